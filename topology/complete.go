package topology

import (
	"cmp"
	"fmt"
)

// unsetPort marks a port that is to be derived.
const unsetPort = -1

// Complete checks the network and gives every field that is unset its default: BSL 256, cost 1 from A and the
// same from B, and derived ports, MACs, addresses and labels that clash with none that are set.
// It assigns no BFR-ids and no BIER-TE bits. It changes nothing in a network that is already complete, so it may
// be called again after nodes and links are added.
//
// A field is unset if it is zero. The exception is Port, where 0 is also a port's number: it means port 0 if the
// end has a MAC or the link has a VLAN, and is otherwise unset. A Port of -1 is always unset.
func (n *Network) Complete() error {
	for i := range n.Links {
		l := &n.Links[i]
		for _, e := range l.ends() {
			if e.Port == 0 && e.MAC == [6]byte{} && l.VLAN == 0 {
				e.Port = unsetPort
			}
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
		c.checkDomain, c.checkNames, c.checkNodes, c.checkBackups, c.checkLinks, c.checkTEBits,
		c.completePorts, c.completeMACs, c.completeAddresses, c.completeLabels,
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

// A place is a key of a node, of a link, or of the network as a whole.
type place struct {
	list  list
	index int
	key   string
}

type list int

const (
	inNodes list = iota + 1
	inLinks
)

func atNode(i int, key string) place { return place{inNodes, i, key} }
func atLink(i int, key string) place { return place{inLinks, i, key} }

// A checker validates and completes one network.
type checker struct {
	*Network
	line func(place) int
}

func (c *checker) errorf(at place, format string, args ...any) error {
	if at.list == 0 {
		return errorAt(c.line(at), format, args...)
	}
	return errorAt(c.line(at), "%s: %s", c.owner(at), fmt.Sprintf(format, args...))
}

func (c *checker) owner(at place) string {
	if at.list == inNodes {
		return "node " + c.name(at.index)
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

func (c *checker) name(node int) string { return quote(c.Nodes[node].Name) }
