package topology

import (
	"cmp"
	"fmt"

	"github.com/biernic/biernic/internal/base/textfile"
)

// unsetPort marks a port that is to be derived.
const unsetPort = -1

// Complete checks the network and gives every field that is unset its default: BSL 256, cost 1 from A and the
// same from B, and derived ports, MACs, addresses and labels that clash with none that are set.
// It assigns no BFR-ids and no BIER-TE bits. It changes nothing in a network that is already complete, so it may
// be called again after nodes and links are added.
//
// Each LAN gets a link for each two of its members, after the links that there are. Those links keep their numbers,
// labels and BIER-TE bits from then on, and take the rest from the LAN again. One whose member has left is removed.
//
// A field is unset if it is zero. The exception is Port, where 0 is also a port's number: it means port 0 if the
// end has a MAC or the link or LAN has a VLAN, and is otherwise unset. A Port of -1 is always unset.
func (n *Network) Complete() error {
	for at, e := range n.interfaces {
		if e.Port == 0 && e.MAC == [6]byte{} && n.vlan(at) == 0 {
			e.Port = unsetPort
		}
	}
	return n.complete(func(place) int { return 0 })
}

// complete takes Port 0 to be port 0. line finds a place in the file that the network came from.
func (n *Network) complete(line func(place) int) error {
	n.BSL = cmp.Or(n.BSL, defaultBSL)
	for i := range n.Links {
		l := &n.Links[i]
		l.A.Cost = cmp.Or(l.A.Cost, 1)
		l.B.Cost = cmp.Or(l.B.Cost, l.A.Cost)
	}
	c := checker{n, line}
	// Each step relies on those before it.
	for _, step := range []func() error{
		c.checkDomain, c.checkNames, c.checkNodes, c.checkBackups, c.checkLinks, c.checkLANs,
		c.completePorts, c.completeMACs, c.completeAddresses, c.expandLANs, c.checkWires, c.checkTEBits, c.completeLabels,
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (l *Link) ends() [2]*End { return [2]*End{&l.A, &l.B} }

// allEnds yields each end in file order, with the index of its link.
func (n *Network) allEnds(yield func(int, *End) bool) {
	for i := range n.Links {
		if !yield(i, &n.Links[i].A) || !yield(i, &n.Links[i].B) {
			return
		}
	}
}

// interfaces yields the ends of the links that are on no LAN, and then the LANs' members. The place has no key.
func (n *Network) interfaces(yield func(place, *End) bool) {
	for i, e := range n.allEnds {
		if n.Links[i].LAN == 0 && !yield(atLink(i, ""), e) {
			return
		}
	}
	for i := range n.LANs {
		for j := range n.LANs[i].Members {
			if !yield(atMember(i, j, ""), &n.LANs[i].Members[j]) {
				return
			}
		}
	}
}

func (n *Network) vlan(at place) uint16 {
	if at.list == inLinks {
		return n.Links[at.index].VLAN
	}
	return n.LANs[at.index].VLAN
}

// A place is a key of a node, a link, a LAN or one of its members, or of the network as a whole.
type place struct {
	list   list
	index  int
	key    string
	member int
}

type list int

const (
	inNodes list = iota + 1
	inLinks
	inLANs
	inMembers
)

func atNode(i int, key string) place { return place{inNodes, i, key, 0} }
func atLink(i int, key string) place { return place{inLinks, i, key, 0} }
func atLAN(i int, key string) place  { return place{inLANs, i, key, 0} }

func atMember(lan, i int, key string) place { return place{inMembers, lan, key, i} }

// with gives an interface's place the key that it has in a link, or in a member.
func (at place) with(linkKey, memberKey string) place {
	if at.key = linkKey; at.list == inMembers {
		at.key = memberKey
	}
	return at
}

// A checker validates and completes one network.
type checker struct {
	*Network
	line func(place) int
}

func (c *checker) errorf(at place, format string, args ...any) error {
	if at.list == 0 {
		return textfile.Errorf(c.line(at), format, args...)
	}
	return textfile.Errorf(c.line(at), "%s: %s", c.owner(at), fmt.Sprintf(format, args...))
}

func (c *checker) owner(at place) string {
	switch at.list {
	case inNodes:
		return "node " + c.name(at.index)
	case inLANs, inMembers:
		return "LAN " + textfile.Quote(c.LANs[at.index].Name)
	}
	if lan := c.LANOf(at.index); lan != nil {
		return "LAN " + textfile.Quote(lan.Name)
	}
	return fmt.Sprintf("link %d", at.index)
}

// other names the earlier party to a clash.
func (c *checker) other(at place) string {
	if line := c.line(at); line > 0 {
		return fmt.Sprintf("%s (line %d)", c.owner(at), line)
	}
	return c.owner(at)
}

func (c *checker) name(node int) string { return textfile.Quote(c.Nodes[node].Name) }
