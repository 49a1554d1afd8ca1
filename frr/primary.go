package frr

import (
	"cmp"
	"slices"
)

const noNode = -1

// A primary is one way out of the router, with the BFERs that take it.
type primary struct {
	hop   Hop
	far   int32  // the link's far end, which is hop.Nbr unless the hop is a tunnel
	dests []dest // by BFR-id
}

// A dest is a BFER behind a primary.
type dest struct {
	node  int32
	bfrID int
	path  *Path
}

// primaries fills in the plan's entries and their primary hops.
func (r *router) primaries(plan *Plan) []*primary {
	dist := r.distFrom(r.self)
	var all []*primary
	count := make([]int, len(r.net.Nodes))
	total := 0
	for _, a := range r.forward.from(r.self) {
		if int64(a.cost) != dist[a.to] {
			continue
		}
		first, onLink := r.firstBFRs(dist, a.to), len(all)
		for _, d := range r.bfers {
			nbr := int(first[d])
			if nbr == noNode {
				continue
			}
			i := slices.IndexFunc(all[onLink:], func(pr *primary) bool { return pr.hop.Nbr == nbr })
			if i < 0 {
				i, all = len(all)-onLink, append(all, newPrimary(a, nbr))
				if nbr == int(a.to) { // it is the link's only one
					all[onLink+i].dests = make([]dest, 0, r.countBFERs(first))
				}
			}
			pr := all[onLink+i]
			pr.dests = append(pr.dests, dest{node: d, bfrID: r.net.Nodes[d].BFRID})
			count[d]++
			total++
		}
	}

	paths, entryOf := make([]Path, total), make([]int32, len(r.net.Nodes))
	plan.Entries = make([]Entry, 0, len(r.bfers))
	for _, d := range r.bfers {
		if n := count[d]; n > 0 {
			entryOf[d] = int32(len(plan.Entries))
			plan.Entries = append(plan.Entries, Entry{BFRID: r.net.Nodes[d].BFRID, Node: int(d), Paths: paths[:0:n]})
			paths = paths[n:]
		}
	}
	for _, pr := range all {
		for i := range pr.dests {
			e := &plan.Entries[entryOf[pr.dests[i].node]]
			e.Paths = append(e.Paths, Path{Hop: pr.hop})
			pr.dests[i].path = &e.Paths[len(e.Paths)-1]
		}
	}
	return all
}

// countBFERs counts those that have a first BFR.
func (r *router) countBFERs(first []int32) (n int) {
	for _, d := range r.bfers {
		if first[d] != noNode {
			n++
		}
	}
	return n
}

func newPrimary(a arc, nbr int) *primary {
	pr := &primary{hop: Hop{Nbr: nbr, Link: int(a.link)}, far: a.to}
	if nbr != int(a.to) {
		pr.hop.Action, pr.hop.Segments = Tunnel, []Segment{{nbr, ShortestPaths}}
	}
	return pr
}

// firstBFRs looks at the shortest paths of the tree dist that pass start. For each node that they lead to, it
// returns the nearest BFR on them from start on, and otherwise noNode (RFC 8279 section 6.9).
// Taking the nearest means that no shortest path from start to it passes another BFR.
// The result lasts until the next call.
func (r *router) firstBFRs(dist []int64, start int32) []int32 {
	const transit = -2
	first := r.first
	for i := range first {
		first[i] = noNode
	}
	var bfrs, passed []int32
	r.descend(dist, start, func(n int32) bool {
		if first[n] == transit {
			return false
		}
		first[n], passed = transit, append(passed, n)
		if r.isBFR[n] {
			bfrs = append(bfrs, n)
		}
		return !r.isBFR[n]
	})
	for _, n := range passed {
		first[n] = noNode
	}

	slices.SortFunc(bfrs, func(a, b int32) int { return cmp.Or(cmp.Compare(dist[a], dist[b]), cmp.Compare(a, b)) })
	for _, bfr := range bfrs {
		r.descend(dist, bfr, func(n int32) bool {
			if first[n] != noNode {
				return false
			}
			first[n] = bfr
			return true
		})
	}
	return first
}

// descend offers enter the node start, and the nodes that follow in the tree dist on each one that it accepts.
func (r *router) descend(dist []int64, start int32, enter func(int32) bool) {
	stack := r.stack[:0]
	if enter(start) {
		stack = append(stack, start)
	}
	for len(stack) > 0 {
		n := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		for _, a := range r.forward.from(n) {
			if dist[n]+int64(a.cost) == dist[a.to] && enter(a.to) {
				stack = append(stack, a.to)
			}
		}
	}
	r.stack = stack
}

// between returns, in ascending order, the nodes on any shortest path from start to end, without end.
func (r *router) between(start, end int32) []int {
	dist, nodes := r.distFrom(start), []int{int(end)}
	seen := map[int32]bool{}
	for i := 0; i < len(nodes); i++ {
		n := int32(nodes[i])
		for _, a := range r.reverse.from(n) {
			if dist[a.to]+int64(a.cost) == dist[n] && !seen[a.to] {
				seen[a.to], nodes = true, append(nodes, int(a.to))
			}
		}
	}
	slices.Sort(nodes[1:])
	return nodes[1:]
}
