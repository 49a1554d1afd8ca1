package frr

import "slices"

// A TEPlan is one router's extended BIER-TE BIFT (draft-chen-bier-te-frr-02 section 3.1).
type TEPlan struct {
	Router  int
	Decap   int       // the local_decap bit; 0 if there is none
	Entries []TEEntry // by bit
}

// A TEEntry is an adjacency with its FRR entry.
type TEEntry struct {
	TEAdjacency
	Grafts []Graft // in the order in which they apply; none if nothing can be protected
}

// A Graft is a backup path. While its entry's adjacency is down, it applies to a packet that has Trigger once it is
// pruned to the branches below the router. It takes away every other way into the nodes on its path, so a tree
// stays a tree whichever grafts apply.
type Graft struct {
	Trigger int   // one of the neighbour's bits; under link protection, the entry's own
	To      int   // where Path ends: a next hop of the neighbour, or the neighbour
	Path    []int // the bits to set, from the router on
	Clear   []int // the bits to clear before that, ascending
	Needs   Need
	SRLG    bool // the entry's link is in shared-risk groups, and Path avoids all their links
}

// A Need is what must be alive for a graft to apply. Without it, the routers round a dead node would send a packet
// to one another until its TTL ends.
type Need uint8

// The needs.
const (
	NeedsNothing  Need = iota
	NeedsNbr           // the path ends at the neighbour
	NeedsFirstHop      // the path starts on another of the router's tunnels, which may have failed with the entry's
)

// What a backup path pays for each thing that may have failed together with the adjacency. Each outweighs those
// before it, so the path meets one only where there is no other way.
const (
	sharedRisk   = int64(1) << 41
	sharedTunnel = int64(1) << 47
	sharedLink   = int64(1) << 59
)

// Plan returns a router's extended BIFT. That of a non-BFR node is empty.
// An adjacency that is not Usable keeps its entry, since packets may still have its bit.
func (te *TE) Plan(node int) *TEPlan {
	plan := &TEPlan{Router: node, Decap: te.decaps[node]}
	for _, a := range te.out[node] {
		e := TEEntry{TEAdjacency: a.TEAdjacency}
		if te.opts.Strategy != NoBackup {
			e.Grafts = te.grafts(a)
		}
		plan.Entries = append(plan.Entries, e)
	}
	slices.SortFunc(plan.Entries, func(a, b TEEntry) int { return a.Bit - b.Bit })
	return plan
}

// grafts returns those into the neighbour first, so that a path round it has the last word.
func (te *TE) grafts(failed *teAdjacency) (grafts []Graft) {
	t := te.shortestTree(failed.From, func(a *teAdjacency) int64 {
		if a.Nbr == failed.Nbr {
			return unreachable
		}
		return te.weight(a, failed)
	})
	var round []Graft
	through := []int{failed.Bit} // the triggers that take a path into the neighbour
	if te.opts.Protect == ProtectNode {
		round, through = te.graftsRound(failed, t)
	}
	if path := te.pathInto(failed, t); path != nil {
		for _, trigger := range through {
			grafts = append(grafts, te.graft(failed, trigger, path, NeedsNbr))
		}
	}
	return append(grafts, round...)
}

// graftsRound returns the paths to the neighbour's next hops, and those of its bits that such paths may not serve.
func (te *TE) graftsRound(failed *teAdjacency, t *teTree) (round []Graft, through []int) {
	if decap := te.decaps[failed.Nbr]; decap != 0 {
		through = []int{decap}
	}
	var tunnelled *teTree
	for _, next := range te.out[failed.Nbr] {
		if next.Nbr == failed.From {
			continue
		}
		if t.dist[next.Nbr] < sharedTunnel {
			round = append(round, te.graft(failed, next.Bit, t.path(next.Nbr), NeedsNothing))
			continue
		}
		if through = append(through, next.Bit); !failed.Routed {
			continue
		}
		if tunnelled == nil {
			tunnelled = te.treeByOwnTunnels(failed)
		}
		if path := tunnelled.path(next.Nbr); path != nil {
			round = append(round, te.graft(failed, next.Bit, path, NeedsFirstHop))
		}
	}
	return round, through
}

// treeByOwnTunnels meets the failed tunnel only on first hops, since the router can see whether those still work.
func (te *TE) treeByOwnTunnels(failed *teAdjacency) *teTree {
	return te.shortestTree(failed.From, func(a *teAdjacency) int64 {
		w := te.weight(a, failed)
		if a.Nbr == failed.Nbr || w >= sharedTunnel && a.From != failed.From {
			return unreachable
		}
		return w
	})
}

// weight returns what an adjacency costs on a backup path for another.
func (te *TE) weight(a, failed *teAdjacency) int64 {
	if slices.Contains(a.via, failed.Nbr) {
		return unreachable
	}
	w := a.cost
	if te.sharesRisk(a, failed) {
		w += sharedRisk
	}
	if overlap(a.via, failed.via) {
		w += sharedTunnel
	}
	if slices.Contains(a.Crosses, failed.Link) {
		w += sharedLink
	}
	return w
}

func (te *TE) sharesRisk(a, failed *teAdjacency) bool {
	groups := te.net.Links[failed.Link].SRLGs
	return slices.ContainsFunc(a.Crosses, func(l int) bool { return overlap(te.net.Links[l].SRLGs, groups) })
}

func overlap[T comparable](a, b []T) bool {
	return slices.ContainsFunc(a, func(v T) bool { return slices.Contains(b, v) })
}

// pathInto extends a tree that avoids the neighbour by one adjacency into it. It returns nil if that takes the link.
func (te *TE) pathInto(failed *teAdjacency, t *teTree) []*teAdjacency {
	var last *teAdjacency
	least := sharedLink
	for _, a := range te.in[failed.Nbr] {
		if d := t.dist[a.From] + te.weight(a, failed); a.Usable && d < least {
			last, least = a, d
		}
	}
	if last == nil {
		return nil
	}
	return append(t.path(last.From), last)
}

func (te *TE) graft(failed *teAdjacency, trigger int, path []*teAdjacency, needs Need) Graft {
	g := Graft{Trigger: trigger, To: path[len(path)-1].Nbr, Needs: needs, SRLG: len(te.net.Links[failed.Link].SRLGs) > 0}
	for _, a := range path {
		g.Path, g.SRLG = append(g.Path, a.Bit), g.SRLG && !te.sharesRisk(a, failed)
		for _, in := range te.in[a.Nbr] {
			if in != a {
				g.Clear = append(g.Clear, in.Bit)
			}
		}
	}
	slices.Sort(g.Clear)
	return g
}
