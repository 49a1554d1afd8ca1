package frr_test

import (
	"slices"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/topology"
)

const far = 1 << 40

// An oracle answers questions about a network by brute force. It shares no code and no trick with the planner:
// it knows all distances, and follows every equal-cost path link by link.
type oracle struct {
	net   *topology.Network
	edges [][]edge
	dist  [][]int
}

type edge struct{ to, link, cost int }

// A wreck is what has failed.
type wreck struct{ nodes, links []int }

func (w wreck) hits(e edge) bool {
	return slices.Contains(w.nodes, e.to) || slices.Contains(w.links, e.link)
}

func newOracle(net *topology.Network, without topology.Failure) *oracle {
	o := &oracle{net: net, edges: make([][]edge, len(net.Nodes))}
	for n := range net.Nodes {
		o.dist = append(o.dist, slices.Repeat([]int{far}, len(net.Nodes)))
		o.dist[n][n] = 0
	}
	for i, l := range net.Links {
		if slices.Contains(without.Links, i) || slices.Contains(without.Nodes, l.A.Node) || slices.Contains(without.Nodes, l.B.Node) {
			continue
		}
		for _, e := range [][2]topology.End{{l.A, l.B}, {l.B, l.A}} {
			a, b, cost := e[0].Node, e[1].Node, int(e[0].Cost)
			o.edges[a] = append(o.edges[a], edge{b, i, cost})
			o.dist[a][b] = min(o.dist[a][b], cost)
		}
	}
	for via := range o.dist {
		for a := range o.dist {
			for b := range o.dist {
				o.dist[a][b] = min(o.dist[a][b], o.dist[a][via]+o.dist[via][b])
			}
		}
	}
	return o
}

func (o *oracle) isBFR(n int) bool { return !o.net.Nodes[n].NoBIER }

// next returns the first links of the shortest paths from a to b.
func (o *oracle) next(a, b int) (edges []edge) {
	for _, e := range o.edges[a] {
		if o.dist[a][b] < far && e.cost+o.dist[e.to][b] == o.dist[a][b] {
			edges = append(edges, e)
		}
	}
	return edges
}

// clear reports whether every shortest path from a to b misses the wreck.
func (o *oracle) clear(a, b int, w wreck) bool {
	for _, e := range o.next(a, b) {
		if w.hits(e) || !o.clear(e.to, b, w) {
			return false
		}
	}
	return o.dist[a][b] < far
}

// firstBFRs returns the first BFR of each shortest path from a, which counts, to b.
func (o *oracle) firstBFRs(a, b int) (nodes []int) {
	if o.isBFR(a) {
		return []int{a}
	}
	for _, e := range o.next(a, b) {
		nodes = append(nodes, o.firstBFRs(e.to, b)...)
	}
	return nodes
}

// inside returns the nodes of the shortest paths from a to b, without b.
func (o *oracle) inside(a, b int) (nodes []int) {
	for n := range o.dist {
		if n != b && o.dist[a][n]+o.dist[n][b] == o.dist[a][b] {
			nodes = append(nodes, n)
		}
	}
	return nodes
}

// sharingRisk returns a link and all that share a group with it.
func (o *oracle) sharingRisk(link int) []int {
	links := []int{link}
	for i, l := range o.net.Links {
		if slices.ContainsFunc(l.SRLGs, func(g uint32) bool { return slices.Contains(o.net.Links[link].SRLGs, g) }) {
			links = append(links, i)
		}
	}
	return links
}

// follow returns the cost of a hop, and whether it is well formed and always misses the wreck.
func (o *oracle) follow(router int, h frr.Hop, w wreck) (cost int, ok bool) {
	at := router
	for _, s := range append([]frr.Segment{{Node: -1, Link: h.Link}}, h.Segments...) {
		if s.Link == frr.ShortestPaths {
			if !o.clear(at, s.Node, w) {
				return 0, false
			}
			cost, at = cost+o.dist[at][s.Node], s.Node
			continue
		}
		i := slices.IndexFunc(o.edges[at], func(e edge) bool { return e.link == s.Link })
		if i < 0 || w.hits(o.edges[at][i]) || s.Node >= 0 && s.Node != o.edges[at][i].to {
			return 0, false
		}
		cost, at = cost+o.edges[at][i].cost, o.edges[at][i].to
	}
	return cost, at == h.Nbr
}

// ranks returns for each node the simplest way to it that misses the wreck, as by rank, or far.
func (o *oracle) ranks(router int, w wreck) []int {
	ranks := slices.Repeat([]int{far}, len(o.dist))
	for _, e := range o.edges[router] {
		if !w.hits(e) {
			ranks[e.to] = 0
		}
	}
	for segments := range o.dist {
		for a, r := range slices.Clone(ranks) {
			if (r+1)/2 != segments {
				continue
			}
			for b := range o.dist {
				if o.clear(a, b, w) {
					ranks[b] = min(ranks[b], rank(segments+1, true))
				}
			}
			for _, e := range o.edges[a] {
				if !w.hits(e) {
					ranks[e.to] = min(ranks[e.to], rank(segments+1, false))
				}
			}
		}
	}
	return ranks
}

// rank is 0 for a normal LFA, 1 for a remote one, and otherwise twice the number of segments.
func rank(segments int, endsInNode bool) int {
	if segments == 1 && endsInNode {
		return 1
	}
	return 2 * segments
}

// cheapestLFA returns the cost of the best normal LFA or, with remote, the best remote one.
func (o *oracle) cheapestLFA(router, bfer int, w wreck, remote bool) int {
	least := far
	for _, e := range o.edges[router] {
		for end := range o.dist {
			if !w.hits(e) && remote == (end != e.to) && o.isBFR(end) && o.clear(e.to, end, w) && o.clear(end, bfer, w) {
				least = min(least, e.cost+o.dist[e.to][end]+o.dist[end][bfer])
			}
		}
	}
	return least
}
