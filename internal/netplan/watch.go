package netplan

import (
	"cmp"
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/topology"
)

// A Watch is what one down bit stands for: the way to Nbr that starts on Link.
//
// A router's first bits are those of its links, in link order, with Nbr the far end; reconvergence never moves
// them. One bit follows for each BFR-NBR that a link leads to by a tunnel.
type Watch struct {
	Link int
	Nbr  int
}

// Down reports whether a failure sets the bit at a node: the link or its far end has failed, or the tunnelled
// neighbour, which BFD shows (draft-ietf-bier-frr-05 section 3.3).
func (w Watch) Down(net *topology.Network, node int, f topology.Failure) bool {
	_, far := net.Links[w.Link].Ends(node)
	return slices.Contains(f.Links, w.Link) || slices.Contains(f.Nodes, far.Node) || slices.Contains(f.Nodes, w.Nbr)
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

// addWatches numbers the down bits, and ties each to its port's link signal.
func (c *configurer) addWatches() {
	for _, l := range c.links[c.Node] {
		_, far := c.net.Links[l].Ends(c.Node)
		c.Watches = append(c.Watches, Watch{l, far.Node})
	}
	c.Watches = append(c.Watches, c.tunnels(c.Node, c.Router.Plan)...)

	for bit, w := range c.Watches {
		near, _ := c.net.Links[w.Link].Ends(c.Node)
		for len(c.Config.Ports) <= near.Port {
			c.Config.Ports = append(c.Config.Ports, driver.Port{})
		}
		c.Config.Ports[near.Port].MAC = near.MAC
		c.Config.Ports[near.Port].Watches.Add(bit)
		c.bits[w] = bit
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
					tunnels = append(tunnels, Watch{p.Link, p.Nbr})
				}
			}
		}
		slices.SortFunc(tunnels, func(a, b Watch) int { return cmp.Or(cmp.Compare(a.Link, b.Link), cmp.Compare(a.Nbr, b.Nbr)) })
		return slices.Clone(slices.Compact(tunnels)) // the copy is far smaller
	})
}
