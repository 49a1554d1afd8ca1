package frr

import (
	"fmt"
	"slices"

	"github.com/biernic/biernic/topology"
)

// A TE is a BIER-TE domain (RFC 9262): a network's adjacencies and their bits, which are 1 to BSL and all in one set.
// Its methods may run concurrently.
type TE struct {
	net     *topology.Network
	opts    Options
	decaps  []int            // by node
	all     []teAdjacency    // by link, its end A first, and then by neighbour
	out, in [][]*teAdjacency // by node, in the order of all
}

// A TEAdjacency leads from one BFR to another.
type TEAdjacency struct {
	Bit       int
	From, Nbr int
	Link      int   // by which it leaves
	Routed    bool  // forward_routed: Link ends at a non-BFR node, and Nbr's node label does the rest
	Usable    bool  // Options.Without has left it in service
	Crosses   []int // all the links that a packet on it takes, Link first
}

// A teAdjacency also knows what it depends on.
type teAdjacency struct {
	TEAdjacency
	cost int64
	via  []int // the nodes between its ends
}

// NewTE returns the domain of a network that has passed topology's checks and does not change afterwards.
// It keeps the bits that the network gives, and assigns the rest; Options.Without moves none of them.
// Every strategy but NoBackup gives the same fast reroute.
func NewTE(net *topology.Network, opts Options) (*TE, error) {
	te := &TE{net: net, opts: opts, out: make([][]*teAdjacency, len(net.Nodes)), in: make([][]*teAdjacency, len(net.Nodes))}
	if err := te.checkLANs(); err != nil {
		return nil, err
	}
	te.findAdjacencies()
	for i := range te.all {
		a := &te.all[i]
		te.out[a.From], te.in[a.Nbr] = append(te.out[a.From], a), append(te.in[a.Nbr], a)
	}
	if err := te.assignBits(); err != nil {
		return nil, err
	}
	te.traceAdjacencies()
	return te, nil
}

// checkLANs refuses a LAN inside forward_routed adjacencies, many of which would fail together unseen.
func (te *TE) checkLANs() error {
	for i := range te.net.LANs {
		for _, m := range te.net.LANs[i].Members {
			if te.net.Nodes[m.Node].NoBIER && te.opts.Strategy != NoBackup {
				return fmt.Errorf("LAN %q has the member %q, with bier: false, and BIER-TE fast reroute cannot protect a tunnel across a LAN; "+
					"join that node by links, or use the strategy none", te.net.LANs[i].Name, te.name(m.Node))
			}
		}
	}
	return nil
}

// Decap returns a node's local_decap bit. It is 0 if the node has neither a BFR-id nor a bit in the network.
func (te *TE) Decap(node int) int { return te.decaps[node] }

// Adjacencies returns those that leave a node, by link and neighbour.
func (te *TE) Adjacencies(node int) []TEAdjacency {
	all := make([]TEAdjacency, len(te.out[node]))
	for i, a := range te.out[node] {
		all[i] = a.TEAdjacency
	}
	return all
}

// findAdjacencies looks at the whole network, failed parts too. A link to a non-BFR node leads to each BFR that the
// underlay reaches from there without passing another.
func (te *TE) findAdjacencies() {
	whole, beyond := NewPlanner(te.net, Options{}), map[int][]int{}
	bfrsFrom := func(node int) []int {
		if whole.isBFR[node] {
			return []int{node}
		}
		if _, known := beyond[node]; !known {
			r := whole.router(node)
			defer r.release()
			beyond[node] = nil
			for n, first := range r.firstBFRs(r.distFrom(r.self), r.self) {
				if int(first) == n {
					beyond[node] = append(beyond[node], n)
				}
			}
		}
		return beyond[node]
	}
	for i := range te.net.Links {
		l := &te.net.Links[i]
		for _, from := range []int{l.A.Node, l.B.Node} {
			if !whole.isBFR[from] {
				continue
			}
			_, far := l.Ends(from)
			for _, nbr := range bfrsFrom(far.Node) {
				if nbr != from {
					te.all = append(te.all, teAdjacency{TEAdjacency: TEAdjacency{From: from, Nbr: nbr, Link: i, Routed: nbr != far.Node}})
				}
			}
		}
	}
}

// traceAdjacencies follows each adjacency through what Options.Without leaves, as the underlay's routes do.
func (te *TE) traceAdjacencies() {
	without := te.opts.Without
	underlay := NewPlanner(te.net, Options{Without: without})
	trace := func(a *teAdjacency) bool {
		_, first := te.net.Links[a.Link].Ends(a.From)
		path, at := []int{a.Link}, a.From
		if a.Routed {
			path = append(path, underlay.LabelPath(first.Node, a.Nbr)...)
		}
		for _, link := range path {
			near, far := te.net.Links[link].Ends(at)
			a.cost, a.Crosses = a.cost+int64(near.Cost), append(a.Crosses, link)
			if at = far.Node; at == a.Nbr || at == a.From {
				break
			}
			a.via = append(a.via, at)
		}
		return at == a.Nbr
	}
	for i := range te.all {
		a := &te.all[i]
		a.Usable = trace(a) && !slices.Contains(without.Links, a.Link) &&
			!slices.Contains(without.Nodes, a.From) && !slices.Contains(without.Nodes, a.Nbr)
	}
}

func (te *TE) name(node int) string { return te.net.Nodes[node].Name }
