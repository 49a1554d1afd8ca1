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
	Trigger int   // one of the neighbour's bits, or the entry's own
	To      int   // where Path ends: a next hop of the neighbour, or the neighbour
	Path    []int // the bits to set, from the router on
	Clear   []int // the bits to clear before that, ascending
	Needs   Need
	SRLG    bool // the entry's link is in shared-risk groups, and Path avoids all their links
}

// A Need is the set of things that must be alive for a graft to apply. Without it, the routers round a dead node
// would send a packet to one another until its TTL ends.
type Need uint8

// The needs.
const (
	NeedsNbr      Need = 1 << iota // the path ends at the neighbour
	NeedsFirstHop                  // the path starts on another of the router's tunnels, which may have failed with the entry's, or the entry is not Usable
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
		if !a.Usable {
			// A further failure on the way round would pass for the neighbour's death. If that is dead, the router
			// before it on the graft's path notices. And these grafts also apply when another adjacency is repaired,
			// so they must not lead into that.
			for i := range e.Grafts {
				e.Grafts[i].Needs = NeedsFirstHop
			}
		}
		plan.Entries = append(plan.Entries, e)
	}
	slices.SortFunc(plan.Entries, func(a, b TEEntry) int { return a.Bit - b.Bit })
	return plan
}
