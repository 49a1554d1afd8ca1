package netplan

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/topology"
)

// A WatchKind is what a down bit means.
type WatchKind uint8

// The kinds.
const (
	Way     WatchKind = iota // the way to Nbr that starts on Link has failed
	Alive                    // the second down bit of that way: Nbr does not answer by a way round it either
	Standby                  // Nbr, for which the router is the backup egress, does not answer a session that leaves on Link
)

func (k WatchKind) String() string { return [...]string{"way", "alive", "standby"}[k] }

// A Watch is what one down bit stands for. Link, Nbr and Kind tell it from a router's others,
// except that the two Standby bits for an egress may leave on one link.
//
// A router's first bits are those of its links, in link order, with Nbr the far end. The Alive bits of its links and its
// Standby bits follow, and reconvergence moves none of these. Last come the bits of the BFR-NBRs that tunnels lead to.
type Watch struct {
	Link int
	Nbr  int
	Kind WatchKind

	crosses string // unless Kind is Way: the links that its session's packets cross in either direction, four bytes each
}

func (w Watch) crossing(links []int) Watch {
	var packed []byte
	for _, l := range links {
		packed = binary.BigEndian.AppendUint32(packed, uint32(l))
	}
	w.crosses = string(packed)
	return w
}

// Crosses returns the links that the session of an Alive or Standby bit needs, in either direction.
// The first is the one by which it leaves.
func (w Watch) Crosses() (links []int) {
	for s := w.crosses; s != ""; s = s[4:] {
		links = append(links, int(binary.BigEndian.Uint32([]byte(s[:4]))))
	}
	return links
}

// Leaves returns the link whose port's signal sets the bit.
func (w Watch) Leaves() int {
	if w.crosses == "" {
		return w.Link
	}
	return int(binary.BigEndian.Uint32([]byte(w.crosses[:4])))
}

// Down reports whether a failure sets the bit at a node. That of a Way is set if the link or its far end has failed,
// or the tunnelled neighbour, which BFD shows (draft-ietf-bier-frr-05 section 3.3). The others are set by
// a failure on their session's paths, unless a non-BFR node happens to repair its label.
func (w Watch) Down(net *topology.Network, node int, f topology.Failure) bool {
	if slices.Contains(f.Nodes, w.Nbr) {
		return true
	}
	if w.Kind == Way {
		_, far := net.Links[w.Link].Ends(node)
		return slices.Contains(f.Links, w.Link) || slices.Contains(f.Nodes, far.Node)
	}
	for s := w.crosses; s != ""; s = s[4:] {
		if f.Breaks(net, int(binary.BigEndian.Uint32([]byte(s[:4])))) {
			return true
		}
	}
	return false
}

// Down returns the down bits that a failure sets.
func (r *Router) Down(net *topology.Network, f topology.Failure) driver.Bits {
	var bits driver.Bits
	for i, w := range r.Watches {
		if w.Down(net, r.Node, f) {
			bits.Add(i)
		}
	}
	return bits
}

// addWatches numbers the down bits, and ties each to the link signal of the port that its session leaves by.
func (c *configurer) addWatches() {
	for _, l := range c.links[c.Node] {
		_, far := c.net.Links[l].Ends(c.Node)
		c.Watches = append(c.Watches, Watch{Link: l, Nbr: far.Node})
	}
	c.linkBits = len(c.Watches)
	tunnels := c.tunnels(c.Node, c.Router.Plan)
	size := c.downBits(c.linkBits + len(tunnels))
	lasting, tunnelled := c.claims()
	refused := c.grant(lasting, size-len(tunnels))
	c.Watches = append(c.Watches, tunnels...)
	if refused = append(refused, c.grant(tunnelled, size)...); refused != nil {
		c.warnOfRoom(refused, size, "down bits")
	}

	for bit, w := range c.Watches {
		near, _ := c.net.Links[w.Leaves()].Ends(c.Node)
		for len(c.Config.Ports) <= near.Port {
			c.Config.Ports = append(c.Config.Ports, driver.Port{})
		}
		c.Config.Ports[near.Port].MAC = near.MAC
		c.Config.Ports[near.Port].Watches.Add(bit)
		if w.Kind == Way {
			c.bits[w] = bit
		}
	}
}

// tunnels returns a node's watches of tunnelled neighbours. The plan may be nil; it is then made if it is needed.
func (b *Builder) tunnels(node int, plan *frr.Plan) []Watch {
	return b.tunnelsOf[node].get(func() (tunnels []Watch) {
		if plan == nil {
			plan = b.Plan(node)
		}
		for _, e := range plan.Entries {
			for i := range e.Paths {
				p := &e.Paths[i]
				if _, far := b.net.Links[p.Link].Ends(node); far.Node != p.Nbr {
					tunnels = append(tunnels, Watch{Link: p.Link, Nbr: p.Nbr})
				}
			}
		}
		tunnels = append(tunnels, b.teTunnels(node)...)
		slices.SortFunc(tunnels, func(a, b Watch) int { return cmp.Or(cmp.Compare(a.Link, b.Link), cmp.Compare(a.Nbr, b.Nbr)) })
		return slices.Clone(slices.Compact(tunnels)) // the copy is far smaller
	})
}
