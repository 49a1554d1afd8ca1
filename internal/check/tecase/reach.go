package tecase

import (
	"slices"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/topology"
)

// reach returns, by node, whether adjacencies that a failure does not touch lead to it.
func (g *Generator) reach(from int, f topology.Failure) []bool {
	reached := make([]bool, len(g.out))
	reached[from] = true
	for todo := []int{from}; len(todo) > 0; todo = todo[1:] {
		for i := range g.out[todo[0]] {
			if a := &g.out[todo[0]][i]; !reached[a.Nbr] && !g.touches(f, a) {
				reached[a.Nbr], todo = true, append(todo, a.Nbr)
			}
		}
	}
	return reached
}

func (g *Generator) touches(f topology.Failure, a *frr.TEAdjacency) bool {
	return f.Breaks(g.net, a.Crosses...)
}

// via returns the nodes between an adjacency's ends.
func (g *Generator) via(a *frr.TEAdjacency) (nodes []int) {
	at := a.From
	for _, l := range a.Crosses[:len(a.Crosses)-1] {
		_, far := g.net.Links[l].Ends(at)
		at, nodes = far.Node, append(nodes, far.Node)
	}
	return nodes
}

// inside reports whether a failure lies between an adjacency's first link and its end.
func (g *Generator) inside(f topology.Failure, a *frr.TEAdjacency) bool {
	return g.touches(f, a) && !slices.Contains(f.Links, a.Link) && !slices.Contains(f.Nodes, a.From) && !slices.Contains(f.Nodes, a.Nbr)
}

// judge sorts a case's receivers, given the way into each node of its tree.
func (g *Generator) judge(c *Case, in []*frr.TEAdjacency) {
	reached, byNode, byLink := g.reach(c.From, c.Failure), g.served(c, in, true), g.served(c, in, false)
	for _, n := range c.To {
		if reached[n] {
			c.Connected = append(c.Connected, n)
		}
		if byNode(n) {
			c.Repairable = append(c.Repairable, n)
		}
		if byLink(n) {
			c.LinkRepairable = append(c.LinkRepairable, n)
		}
		for ; n != c.From; n = in[n].From {
			c.InTunnel = c.InTunnel || g.inside(c.Failure, in[n])
		}
	}
}

// yieldsToLAN reports whether the graft for the hop after a failed adjacency leads through its dead end, as the only
// way to avoid as much of the adjacency's LAN.
func (g *Generator) yieldsToLAN(f topology.Failure, failed, next *frr.TEAdjacency) bool {
	lan := g.net.Links[failed.Link].LAN - 1
	if lan < 0 || f.Nodes == nil {
		return false
	}
	return slices.ContainsFunc([]topology.Failure{g.net.Detach(lan), g.net.Detach(lan, failed.From)}, func(part topology.Failure) bool {
		return g.reach(failed.From, part)[failed.Nbr] && !g.reach(failed.From, part.Union(f))[next.Nbr]
	})
}

// served returns a function that reports whether repairs can take the packet to a node of the tree: by paths to the
// end of a failed adjacency, and with roundNbr also by paths to the hops after that.
func (g *Generator) served(c *Case, in []*frr.TEAdjacency, roundNbr bool) (served func(node int) bool) {
	// A router cannot see where inside a tunnel a failure lies, so its way must then avoid all of the tunnel.
	bypass := func(failed *frr.TEAdjacency, node int) bool {
		if g.inside(c.Failure, failed) {
			return g.reach(failed.From, topology.Failure{Nodes: g.via(failed)})[node]
		}
		return g.reach(failed.From, c.Failure)[node]
	}
	known := make(map[int]bool, len(in))
	known[c.From] = true
	return func(node int) bool {
		if _, ok := known[node]; !ok {
			switch a := in[node]; {
			case !served(a.From):
				known[node] = roundNbr && served(in[a.From].From) && bypass(in[a.From], node) &&
					!g.yieldsToLAN(c.Failure, in[a.From], a)
			case g.touches(c.Failure, a):
				known[node] = bypass(a, node)
			default:
				known[node] = true
			}
		}
		return known[node]
	}
}
