package underlay

import (
	"cmp"
	"hash/crc32"
	"math"
	"net/netip"
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/topology"
)

const (
	// The adjacency labels of links that the file does not list are the highest 65,536.
	learntLabels     = 1 << 16
	firstLearntLabel = 1<<20 - learntLabels
	bierLabels       = 256 // that a node's BIER label reserves

	// The ports of other routers only show which links share one. These are above any that a file can give.
	firstUnknownPort = math.MaxUint16 + 1
)

// addLinks adds those that only the IGP knows.
func (v *View) addLinks(links []*placed) {
	type iface struct {
		node    int
		address netip.Addr
	}
	ports, lans := map[iface]int{}, map[netip.Prefix]int{}
	for number, subnet := range v.lans {
		lans[subnet] = max(lans[subnet], v.Network.Links[number].LAN)
	}
	for _, lan := range v.Network.LANs {
		for _, m := range lan.Members {
			ports[iface{m.Node, m.Address}] = m.Port
		}
	}
	labels := newLabeller(v.Network)
	for _, l := range links {
		labels.noteLink(&l.Link)
	}
	for _, l := range links {
		// A link that only this router cannot use takes its labels too, or ours would differ from the others'.
		l.A.Label, l.B.Label = labels.take(l.A, l.interfaces[0], l.B.Node), labels.take(l.B, l.interfaces[1], l.A.Node)
		if l.A.Label == 0 || l.B.Label == 0 {
			v.leaveOut(l, "no adjacency label is left for it")
			continue
		}
		if v.own(&l.Link) && !l.located {
			v.leaveOut(l, "its port and MACs are not known")
			continue
		}
		for i, e := range []*topology.End{&l.A, &l.B} {
			if at := (iface{e.Node, l.interfaces[i]}); e.Node != v.Node {
				if _, known := ports[at]; !known {
					ports[at] = firstUnknownPort + len(ports)
				}
				e.Port = ports[at]
			}
		}
		if l.lan.IsValid() {
			lans[l.lan] = v.join(l, lans[l.lan])
		}
		v.lans[len(v.Network.Links)] = l.lan
		v.Network.Links = append(v.Network.Links, l.Link)
	}
}

// join makes a link one of a LAN's, and returns the LAN. They count from 1, and 0 asks for a new one.
func (v *View) join(l *placed, number int) int {
	if number == 0 {
		v.Network.LANs = append(v.Network.LANs, topology.LAN{Name: l.lan.String(), Subnet: l.lan})
		number = len(v.Network.LANs)
	}
	lan := &v.Network.LANs[number-1]
	for _, e := range []topology.End{l.A, l.B} {
		if e.Label = 0; lan.Member(e.Node) == nil {
			lan.Members = append(lan.Members, e)
		}
	}
	l.LAN, l.SRLGs = number, lan.SRLGs
	return number
}

// A labeller derives an adjacency label from the interface and the neighbour, so that it stays while other links
// come and go. Only if that label is taken, or its set in the device's label table is full, does it try another.
type labeller struct {
	network *topology.Network
	sets    uint32
	taken   map[atNode]bool // by label
	inSet   map[atNode]int  // how many labels, by set
}

// An atNode is a label or a set at one node, or for the node labels, everywhere.
type atNode struct {
	node   int
	number uint32
}

const everywhere = -1

// newLabeller assumes the default device, doubled until it suits the network, since routers do not know each other's.
func newLabeller(network *topology.Network) *labeller {
	l := &labeller{network, uint32(driver.DefaultSizes().Labels / driver.LabelWays), map[atNode]bool{}, map[atNode]int{}}
	for int(l.sets) < len(network.Nodes) {
		l.sets *= 2
	}
	for i := range network.Nodes {
		l.note(everywhere, network.Nodes[i].Label)
	}
	for i := range network.Links {
		l.noteLink(&network.Links[i])
	}
	return l
}

func (l *labeller) noteLink(link *topology.Link) {
	l.note(link.A.Node, link.A.Label)
	l.note(link.B.Node, link.B.Label)
}

func (l *labeller) note(node int, label uint32) {
	if label != 0 {
		l.taken[atNode{node, label}] = true
		l.inSet[atNode{node, label % l.sets}]++
	}
}

// take returns the label that an end advertises, or else a new one, or 0 if there is no room.
func (l *labeller) take(e topology.End, address netip.Addr, neighbor int) uint32 {
	if e.Label != 0 {
		return e.Label
	}
	hash := crc32.ChecksumIEEE(slices.Concat(address.AsSlice(), l.network.Nodes[neighbor].Address.AsSlice()))
	bier := l.network.Nodes[e.Node].BIERLabel
	for i := range l.sets + bierLabels {
		label := firstLearntLabel + (hash+i)%learntLabels
		if !cmp.Or(l.taken[atNode{e.Node, label}], l.taken[atNode{everywhere, label}], label-bier < bierLabels) &&
			l.inSet[atNode{e.Node, label % l.sets}]+l.inSet[atNode{everywhere, label % l.sets}] < driver.LabelWays {
			l.note(e.Node, label)
			return label
		}
	}
	return 0
}
