package topology

import (
	"cmp"
	"net/netip"
	"slices"
	"strconv"
	"time"
)

// A LAN is a broadcast segment, such as an Ethernet switch, on which each member reaches every other directly.
// It is planned as a full mesh of links, so it has no pseudonode that could be mistaken for a router.
type LAN struct {
	Name    string       // no node has it
	Members []End        // Cost is that of sending to any other member; Label and TEBit are not used
	Subnet  netip.Prefix // holds the members' addresses
	SRLGs   []uint32
	VLAN    uint16
	Delay   time.Duration // from any member to any other
}

// An Attachment is one node's connection to a LAN, which is known by its index.
type Attachment struct {
	LAN, Node int
}

// LANOf returns the LAN that a link crosses, or nil for a point-to-point link.
func (n *Network) LANOf(link int) *LAN {
	if i := n.Links[link].LAN; i > 0 && i <= len(n.LANs) {
		return &n.LANs[i-1]
	}
	return nil
}

// Member returns a node's interface on the LAN, or nil if it has none.
func (l *LAN) Member(node int) *End {
	if i := slices.IndexFunc(l.Members, func(m End) bool { return m.Node == node }); i >= 0 {
		return &l.Members[i]
	}
	return nil
}

func (c *checker) checkLANs() error {
	for i := range c.LANs {
		lan := &c.LANs[i]
		if _, err := strconv.Atoi(lan.Name); err == nil {
			return c.errorf(atLAN(i, "name"), "the name would be taken for a link's number; put a letter in it")
		}
		if n := len(lan.Members); n < 2 || n > maxMembers {
			return c.errorf(atLAN(i, "members"), "it needs 2 to %d members, and has %d", maxMembers, n)
		}
		for j := range lan.Members {
			m := &lan.Members[j]
			if lan.Member(m.Node) != m {
				return c.errorf(atMember(i, j, "node"), "%s is a member twice", c.name(m.Node))
			}
			m.Cost = cmp.Or(m.Cost, 1)
		}
		if err := c.checkMedium(atLAN, i, lan.VLAN, lan.Delay); err != nil {
			return err
		}
	}
	return nil
}

// expandLANs brings the LANs' links into line with their members.
func (c *checker) expandLANs() error {
	type pair struct{ lan, low, high int }
	pairOf := func(l *Link) pair { return pair{l.LAN, min(l.A.Node, l.B.Node), max(l.A.Node, l.B.Node)} }
	have := map[pair]bool{}
	var links []Link
	for i, l := range c.Links {
		if l.LAN != 0 {
			lan := c.LANOf(i)
			if lan == nil || have[pairOf(&l)] || l.A.Node == l.B.Node || lan.Member(l.A.Node) == nil || lan.Member(l.B.Node) == nil {
				continue
			}
			have[pairOf(&l)] = true
			lan.fill(&l)
		}
		links = append(links, l)
	}
	for i := range c.LANs {
		lan := &c.LANs[i]
		for j, a := range lan.Members {
			for _, b := range lan.Members[j+1:] {
				if l := (Link{A: End{Node: a.Node}, B: End{Node: b.Node}, LAN: i + 1}); !have[pairOf(&l)] {
					lan.fill(&l)
					links = append(links, l)
				}
			}
		}
		if len(links) > maxLinks {
			return c.errorf(atLAN(i, "members"), "with a link for each two members, the network has more than %d, which is the limit", maxLinks)
		}
	}
	c.Links = links
	return nil
}

// fill gives a link between two members all that it has from the LAN.
func (l *LAN) fill(link *Link) {
	link.SRLGs, link.VLAN, link.Delay = l.SRLGs, l.VLAN, l.Delay
	for _, e := range link.ends() {
		m := *l.Member(e.Node)
		m.Label, m.TEBit = e.Label, e.TEBit
		*e = m
	}
}
