// Package tecase draws random BIER-TE trees, each with a failure that it meets.
package tecase

import (
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/topology"
)

// A Kind is what fails in a Case.
type Kind uint8

// The kinds.
const (
	DeadLink    Kind = iota
	DeadTransit      // a node that passes the packet on, and may receive it too
	DeadLeaf         // a receiver that passes nothing on
)

// A Case is a tree and a failure on it. The root never fails. All lists ascend.
type Case struct {
	From    int
	Bits    []int
	To      []int
	Kind    Kind
	Failure topology.Failure // one link, node, LAN or attachment to one

	// Connected are those of To that From still reaches by adjacencies which the failure does not touch.
	Connected []int

	// Repairable are those of Connected to whose branch the router before the failure has a way. They are all of
	// them unless the network has non-BFR nodes, across which an adjacency need not have an opposite.
	Repairable []int

	// LinkRepairable are those of Repairable that need no way round the end of the failed adjacency.
	LinkRepairable []int

	InTunnel bool // the packet meets the failure beyond the first link of a forward_routed adjacency
}

// A Generator draws the cases of one network. A seed always gives the same ones.
type Generator struct {
	net   *topology.Network
	te    *frr.TE
	rand  *rand.Rand
	out   [][]frr.TEAdjacency // by node
	roots []int               // the nodes from which another can receive
}

// New returns a Generator, or an error if the domain has no tree.
func New(net *topology.Network, te *frr.TE, seed uint64) (*Generator, error) {
	g := &Generator{net: net, te: te, rand: rand.New(rand.NewPCG(seed, 0))}
	for n := range net.Nodes {
		g.out = append(g.out, slices.DeleteFunc(te.Adjacencies(n), func(a frr.TEAdjacency) bool { return !a.Usable }))
	}
	for n := range net.Nodes {
		for other, reached := range g.reach(n, topology.Failure{}) {
			if reached && other != n && te.Decap(other) != 0 {
				g.roots = append(g.roots, n)
				break
			}
		}
	}
	if len(g.roots) == 0 {
		return nil, errors.New("no router can reach another that has a bfr-id or a te-bit, so there is no tree")
	}
	return g, nil
}

// Next draws a case. Of ten, about four have a dead link, five a dead transit node, and one a dead leaf.
func (g *Generator) Next() Case {
	c := Case{From: pick(g.rand, g.roots)}
	in := g.span(c.From)
	c.To = g.receivers(in)

	var links, transits []int
	taken := make([]bool, len(in))
	for _, n := range c.To {
		for c.Bits = append(c.Bits, g.te.Decap(n)); n != c.From && !taken[n]; n = in[n].From {
			taken[n], c.Bits, links = true, append(c.Bits, in[n].Bit), append(links, in[n].Crosses...)
			for _, at := range append([]int{in[n].From}, g.via(in[n])...) {
				if at != c.From && !slices.Contains(transits, at) {
					transits = append(transits, at)
				}
			}
		}
	}
	slices.Sort(c.Bits)

	switch draw := g.rand.IntN(10); {
	case draw == 0:
		leaves := slices.DeleteFunc(slices.Clone(c.To), func(n int) bool { return slices.Contains(transits, n) })
		c.Kind, c.Failure.Nodes = DeadLeaf, []int{pick(g.rand, leaves)}
	case draw <= 5 && len(transits) > 0:
		c.Kind, c.Failure.Nodes = DeadTransit, []int{pick(g.rand, transits)}
	default:
		c.Kind, c.Failure = DeadLink, g.failLink(pick(g.rand, links))
	}
	g.judge(&c, in)
	return c
}

// failLink fails a link, or if it is on a LAN, either of its attachments or all.
func (g *Generator) failLink(link int) topology.Failure {
	l := &g.net.Links[link]
	if l.LAN == 0 {
		return topology.Failure{Links: []int{link}}
	}
	return g.net.Detach(l.LAN-1, [][]int{{l.A.Node}, {l.B.Node}, nil}[g.rand.IntN(3)]...)
}

func pick(r *rand.Rand, from []int) int { return from[r.IntN(len(from))] }

// span returns the way into each node on a random spanning tree, without regard to cost. Any tree can come out.
// How often it grows from its newest node varies from one tree to the next, so that some are bushy and some deep.
func (g *Generator) span(root int) []*frr.TEAdjacency {
	in, deep := make([]*frr.TEAdjacency, len(g.out)), g.rand.Float64()
	var frontier []*frr.TEAdjacency
	enter := func(n int) {
		for _, i := range g.rand.Perm(len(g.out[n])) {
			frontier = append(frontier, &g.out[n][i])
		}
	}
	for enter(root); len(frontier) > 0; {
		i := len(frontier) - 1
		if g.rand.Float64() >= deep {
			i = g.rand.IntN(len(frontier))
		}
		a := frontier[i]
		if frontier = slices.Delete(frontier, i, i+1); a.Nbr != root && in[a.Nbr] == nil {
			in[a.Nbr] = a
			enter(a.Nbr)
		}
	}
	return in
}

// receivers picks from one to all of the nodes that a spanning tree enters and that can receive.
func (g *Generator) receivers(in []*frr.TEAdjacency) (to []int) {
	for _, n := range g.rand.Perm(len(in)) {
		if in[n] != nil && g.te.Decap(n) != 0 {
			to = append(to, n)
		}
	}
	to = to[:1+g.rand.IntN(len(to))]
	slices.Sort(to)
	return to
}
