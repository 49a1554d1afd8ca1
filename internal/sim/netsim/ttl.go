package netsim

import (
	"context"
	"math"
	"slices"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/topology"
)

// EnoughTTL returns a TTL with which no packet expires on a path that works. It is no higher, because until the second
// down bit is set, the bit of a dead BFER circles among its neighbours, and multiplies the load on their links.
func EnoughTTL(ctx context.Context, network *topology.Network, nodes []Node, s *Scenario, progress func(done, total int)) (int, error) {
	failures := countFailures(network, s.Failure)
	if s.TE != nil {
		hops := treeDepth(s.TE, s.Tree, s.From) + failures*longestGraft(network, nodes, s.Failure)
		// A forward_routed adjacency in a graft is several hops, and its labels have repairs of their own.
		if slices.ContainsFunc(network.Nodes, func(n topology.Node) bool { return n.NoBIER }) {
			hops += 2 * failures * len(nodes)
		}
		return min(max(hops, treeDepth(s.TE, s.NewTree, s.From))+1, math.MaxUint8), nil
	}
	routers, images := HealthyTables(nodes)
	report, err := verify.Run(ctx, network, routers, images, progress)
	if err != nil {
		return 0, err
	}
	// The walk covers single failures only. Beyond those, allow for a repair of each, and for any path without a loop.
	hops := report.MaxHops * max(1, failures)
	if hops > report.MaxHops || nodes[0].Reconverged != nil {
		hops = max(hops, report.MaxHops+len(nodes))
	}
	return min(hops+1, math.MaxUint8), nil
}

// countFailures counts what fails of one LAN as one.
func countFailures(network *topology.Network, f topology.Failure) int {
	count, lans := len(f.Nodes), map[int]bool{}
	for _, l := range f.Links {
		if lan := network.Links[l].LAN; lan == 0 || !lans[lan] {
			count, lans[lan] = count+1, true
		}
	}
	return count
}

// treeDepth returns the most hops from a node along a tree's bits.
func treeDepth(te *frr.TE, tree []int, node int) (depth int) {
	for _, a := range te.Adjacencies(node) {
		if slices.Contains(tree, a.Bit) {
			depth = max(depth, len(a.Crosses)+treeDepth(te, tree, a.Nbr))
		}
	}
	return depth
}

// longestGraft returns the most bits that a router which notices a failure sets for one backup path.
func longestGraft(network *topology.Network, nodes []Node, failure topology.Failure) (longest int) {
	for i := range nodes {
		r := nodes[i].Healthy.Router
		table := slices.IndexFunc(r.Keys, func(k netplan.BIFTKey) bool { return k.Kind == netplan.TE })
		if table < 0 {
			continue
		}
		down := r.Down(network, failure)
		for _, e := range r.Config.BIFTs[table].TE.Entries {
			if e.FRR == nil || !down.Has(e.FRR.Watch) {
				continue
			}
			for _, g := range e.FRR.Grafts {
				longest = max(longest, len(g.Set))
			}
		}
	}
	return longest
}
