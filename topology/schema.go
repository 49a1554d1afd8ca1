package topology

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/biernic/biernic/internal/base/textfile"
)

var (
	fileKeys = []string{"nodes", "links", "lans", "bsl", "sub-domain"}
	nodeKeys = []string{
		"name", "bfr-id", "bier", "backup-egress", "te-bit", "address", "label", "bier-label", "longitude", "latitude",
	}
	linkKeys = []string{
		"a", "b", "cost", "cost-ba", "srlg", "te-bits", "ports", "macs", "addresses", "labels", "vlan", "delay",
	}
	lanKeys    = []string{"name", "members", "subnet", "srlg", "vlan", "delay"}
	memberKeys = []string{"node", "cost", "port", "mac", "address"}
	backupKeys = []string{"node", "mode"}
)

// A schema builds a Network from the tree of a YAML or JSON file.
type schema struct {
	decoder
	net   Network
	index map[string]int // of nodes, by nameKey

	file               object
	nodes, links, lans []object
	members            [][]object
}

func decodeNetwork(root *yaml.Node) (*Network, error) {
	s := schema{index: map[string]int{}}
	s.file = s.object(s.visit("the file", root), fileKeys)
	s.net.BSL = scalar(&s.decoder, s.file.get("bsl"), says(validBSLs), func(text string) (int, bool) {
		x, ok := parseNumber(text)
		return int(x), ok && x == float64(int(x)) && isBSL(int(x))
	})
	s.net.SubDomain = int(s.integer(s.file.get("sub-domain"), 0, maxSubDomain))

	s.nodes = s.objects(s.file.get("nodes"), "a node", nodeKeys, maxNodes)
	for _, o := range s.nodes {
		s.addNode(o)
	}
	if s.err == nil {
		// A repeated name is the cause of the unknown name that a link would report.
		s.err = (&checker{&s.net, s.line}).checkNames()
	}
	for i, o := range s.nodes {
		s.net.Nodes[i].BackupEgress = s.backupEgress(o.get("backup-egress"))
	}
	s.links = s.objects(s.file.get("links"), "a link", linkKeys, maxLinks)
	for _, o := range s.links {
		s.addLink(o)
	}
	s.lans = s.objects(s.file.get("lans"), "a LAN", lanKeys, maxLANs)
	for _, o := range s.lans {
		s.addLAN(o)
	}
	if s.err != nil {
		return nil, s.err
	}
	err := s.net.complete(s.line)
	return new(s.net), err // a copy, so that the result does not keep the tree alive
}

func (s *schema) line(at place) int {
	switch at.list {
	case inNodes:
		return s.nodes[at.index].get(at.key).line
	case inLinks:
		if lan := s.net.Links[at.index].LAN; lan != 0 {
			return s.lans[lan-1].line
		}
		return s.links[at.index].get(at.key).line
	case inLANs:
		return s.lans[at.index].get(at.key).line
	case inMembers:
		return s.members[at.index][at.member].get(at.key).line
	}
	return s.file.get(at.key).line
}

func (s *schema) objects(list field, each string, known []string, limit int) []object {
	var objects []object
	for i, item := range s.list(list) {
		if i == limit && s.err == nil {
			s.err = textfile.TooMany(item.line, limit, list.key)
		}
		if s.err != nil {
			return nil
		}
		item.key = each
		objects = append(objects, s.object(item, known))
	}
	return objects
}

func (s *schema) addNode(o object) {
	bier := o.get("bier")
	node := Node{
		Name:      s.required(o, "a node", "name"),
		BFRID:     int(s.integer(o.get("bfr-id"), 1, maxBFRID)),
		NoBIER:    bier.given() && !s.boolean(bier),
		Address:   s.address(o.get("address")),
		Label:     s.label(o.get("label")),
		BIERLabel: s.label(o.get("bier-label")),
		TEBit:     s.teBit(o.get("te-bit")),
	}
	switch lon, lat := o.get("longitude"), o.get("latitude"); {
	case lon.given() && lat.given():
		node.Position = &Position{s.degrees(lon), s.degrees(lat)}
	case lon.given() || lat.given():
		s.failf(max(lon.line, lat.line), "give both longitude and latitude, or neither")
	}
	s.index[nameKey(node.Name)] = len(s.net.Nodes)
	s.net.Nodes = append(s.net.Nodes, node)
}

func (s *schema) backupEgress(f field) *BackupEgress {
	if !f.given() {
		return nil
	}
	o := s.object(f, backupKeys)
	return &BackupEgress{
		Node: s.node(o, f.key, "node"),
		Proxy: scalar(&s.decoder, o.get("mode"), says("switch or proxy"), func(mode string) (bool, bool) {
			i := slices.Index([]string{"switch", "proxy"}, strings.ToLower(mode))
			return i == 1, i >= 0
		}),
	}
}

func (s *schema) addLink(o object) {
	l := Link{
		A:     End{Node: s.node(o, "a link", "a"), Cost: uint32(s.integer(o.get("cost"), 1, maxCost))},
		B:     End{Node: s.node(o, "a link", "b"), Cost: uint32(s.integer(o.get("cost-ba"), 1, maxCost))},
		VLAN:  uint16(s.integer(o.get("vlan"), 1, maxVLAN)),
		Delay: s.duration(o.get("delay")),
		SRLGs: s.groups(o.get("srlg")),
	}
	ports, macs, addresses := s.pair(o.get("ports")), s.pair(o.get("macs")), s.pair(o.get("addresses"))
	labels, teBits := s.pair(o.get("labels")), s.pair(o.get("te-bits"))
	for i, e := range l.ends() {
		e.Port = s.port(ports[i])
		e.MAC = s.mac(macs[i])
		e.Address = s.address(addresses[i])
		e.Label = s.label(labels[i])
		e.TEBit = s.teBit(teBits[i])
	}
	s.net.Links = append(s.net.Links, l)
}

func (s *schema) addLAN(o object) {
	lan := LAN{
		Name:   s.required(o, "a LAN", "name"),
		Subnet: s.prefix(o.get("subnet")),
		SRLGs:  s.groups(o.get("srlg")),
		VLAN:   uint16(s.integer(o.get("vlan"), 1, maxVLAN)),
		Delay:  s.duration(o.get("delay")),
	}
	var members []object
	for _, f := range s.list(o.get("members")) {
		m := object{line: f.line, fields: []field{{"node", f.value, f.line}}}
		if f.key = "a member"; f.value.Kind != yaml.ScalarNode {
			m = s.object(f, memberKeys)
		}
		members = append(members, m)
		lan.Members = append(lan.Members, End{
			Node:    s.node(m, "a member", "node"),
			Cost:    uint32(s.integer(m.get("cost"), 1, maxCost)),
			Port:    s.port(m.get("port")),
			MAC:     s.mac(m.get("mac")),
			Address: s.address(m.get("address")),
		})
	}
	s.net.LANs, s.members = append(s.net.LANs, lan), append(s.members, members)
}

// groups reads one shared-risk group, or a list of them.
func (s *schema) groups(f field) (groups []uint32) {
	items := []field{f}
	if f.given() && f.value.Kind != yaml.ScalarNode {
		items = s.list(f)
	}
	for _, g := range items {
		if g.given() {
			groups = append(groups, uint32(s.integer(g, 0, math.MaxUint32)))
		}
	}
	return groups
}

func (s *schema) port(f field) int {
	if !f.given() {
		return unsetPort
	}
	return int(s.integer(f, 0, maxPort))
}

// node returns the index of the node that a key names.
func (s *schema) node(o object, owner, key string) int {
	name := s.required(o, owner, key)
	i, ok := s.index[nameKey(name)]
	if !ok && s.err == nil {
		s.err = s.net.errUnknownNode(o.get(key).line, name)
	}
	return i
}

func (s *schema) label(f field) uint32 {
	return uint32(s.integer(f, minLabel, maxLabel))
}

func (s *schema) teBit(f field) int {
	return int(s.integer(f, 1, int64(cmp.Or(s.net.BSL, defaultBSL))))
}
