package intent

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"math"
	"net"
	"net/netip"
	"slices"

	pb "github.com/biernic/biernic/api/biernic/v1"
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

func (l *learntLink) locate(node int, m *pb.OspfLink) error {
	near, far := l.Ends(node)
	if m.GetPort() > math.MaxUint16 || m.Vlan > 4094 {
		return fmt.Errorf("port %d is over %d, or VLAN %d over 4094", m.GetPort(), math.MaxUint16, m.Vlan)
	}
	for i, text := range []string{m.LocalMac, m.NeighborMac} {
		mac, err := net.ParseMAC(text)
		if err != nil || len(mac) != len(near.MAC) || mac[0]&1 != 0 {
			return fmt.Errorf("%q is not a unicast MAC", text)
		}
		[]*topology.End{near, far}[i].MAC = [6]byte(mac)
	}
	near.Port, l.VLAN, l.located = int(m.GetPort()), uint16(m.Vlan), true
	return nil
}

// addLinks adds those that only OSPF knows.
func (u *Underlay) addLinks(links []*learntLink) {
	type iface struct {
		node    int
		address netip.Addr
	}
	ports, lans := map[iface]int{}, map[string]int{}
	for number, subnet := range u.lans {
		lans[subnet] = max(lans[subnet], u.Network.Links[number].LAN)
	}
	for _, lan := range u.Network.LANs {
		for _, m := range lan.Members {
			ports[iface{m.Node, m.Address}] = m.Port
		}
	}
	labels := newLabeller(u.Network)
	for _, l := range links {
		// A link that only this router cannot use takes its labels too, or ours would differ from the others'.
		l.A.Label, l.B.Label = labels.take(l.A.Node, l.interfaces[0], l.B.Node), labels.take(l.B.Node, l.interfaces[1], l.A.Node)
		if l.A.Label == 0 || l.B.Label == 0 {
			u.leaveOut(l, "no adjacency label is left for it")
			continue
		}
		if u.own(&l.Link) && !l.located {
			u.leaveOut(l, "its port and MACs are not known")
			continue
		}
		for i, e := range []*topology.End{&l.A, &l.B} {
			if at := (iface{e.Node, l.interfaces[i]}); e.Node != u.Node {
				if _, known := ports[at]; !known {
					ports[at] = firstUnknownPort + len(ports)
				}
				e.Port = ports[at]
			}
		}
		if l.lan != "" {
			lans[l.lan] = u.join(l, lans[l.lan])
		}
		u.lans[len(u.Network.Links)] = l.lan
		u.Network.Links = append(u.Network.Links, l.Link)
	}
}

// join makes a link one of a LAN's, and returns the LAN. They count from 1, and 0 asks for a new one.
func (u *Underlay) join(l *learntLink, number int) int {
	if number == 0 {
		u.Network.LANs = append(u.Network.LANs, topology.LAN{Name: l.lan, Subnet: netip.MustParsePrefix(l.lan)})
		number = len(u.Network.LANs)
	}
	lan := &u.Network.LANs[number-1]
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
	global  labelUse         // the node labels
	local   map[int]labelUse // the adjacency labels, by node
}

type labelUse struct {
	taken map[uint32]bool
	inSet map[uint32]int
}

func newLabelUse() labelUse { return labelUse{map[uint32]bool{}, map[uint32]int{}} }

// newLabeller assumes the default device, doubled until it suits the network, since routers do not know each other's.
func newLabeller(network *topology.Network) *labeller {
	l := &labeller{network, uint32(driver.DefaultSizes().Labels / driver.LabelWays), newLabelUse(), map[int]labelUse{}}
	for int(l.sets) < len(network.Nodes) {
		l.sets *= 2
	}
	for i := range network.Nodes {
		l.note(l.global, network.Nodes[i].Label)
	}
	for i := range network.Links {
		for _, e := range []*topology.End{&network.Links[i].A, &network.Links[i].B} {
			l.note(l.at(e.Node), e.Label)
		}
	}
	return l
}

func (l *labeller) at(node int) labelUse {
	if l.local[node].taken == nil {
		l.local[node] = newLabelUse()
	}
	return l.local[node]
}

func (l *labeller) note(use labelUse, label uint32) {
	use.taken[label] = true
	use.inSet[label%l.sets]++
}

// take returns 0 if there is no room.
func (l *labeller) take(node int, address netip.Addr, neighbor int) uint32 {
	hash := crc32.ChecksumIEEE(slices.Concat(address.AsSlice(), l.network.Nodes[neighbor].Address.AsSlice()))
	local, bier := l.at(node), l.network.Nodes[node].BIERLabel
	for i := range l.sets + bierLabels {
		label := firstLearntLabel + (hash+i)%learntLabels
		if !cmp.Or(local.taken[label], l.global.taken[label], label-bier < bierLabels) &&
			local.inSet[label%l.sets]+l.global.inSet[label%l.sets] < driver.LabelWays {
			l.note(local, label)
			return label
		}
	}
	return 0
}
