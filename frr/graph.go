package frr

import (
	"slices"

	"github.com/biernic/biernic/topology"
)

// unreachable is a distance beyond any real one, and small enough that a few can be added.
const unreachable = int64(1) << 60

// An arc is one direction of a link.
type arc struct {
	to, link int32
	cost     uint32
}

// A graph holds each node's arcs side by side, in link order.
type graph struct {
	start []int32
	arcs  []arc
}

func (g *graph) from(node int32) []arc {
	return g.arcs[g.start[node]:g.start[node+1]]
}

// newGraphs returns what is left of the network, and the same with every arc turned round.
// The two are one graph if all costs are symmetric.
func newGraphs(net *topology.Network, without topology.Failure) (forward, reverse *graph) {
	deadNode, deadLink := make([]bool, len(net.Nodes)), make([]bool, len(net.Links))
	for _, n := range without.Nodes {
		deadNode[n] = true
	}
	for _, l := range without.Links {
		deadLink[l] = true
	}

	// A Link is large, so the links are read once.
	type edge struct {
		a, b, link int32
		ab, ba     uint32
	}
	edges, start, symmetric := make([]edge, 0, len(net.Links)), make([]int32, len(net.Nodes)+1), true
	for i := range net.Links {
		if l := &net.Links[i]; !deadLink[i] && !deadNode[l.A.Node] && !deadNode[l.B.Node] {
			edges = append(edges, edge{int32(l.A.Node), int32(l.B.Node), int32(i), l.A.Cost, l.B.Cost})
			start[l.A.Node+1]++
			start[l.B.Node+1]++
			symmetric = symmetric && l.A.Cost == l.B.Cost
		}
	}
	for n := range net.Nodes {
		start[n+1] += start[n]
	}

	fill := func(turned bool) *graph {
		g, next := &graph{start, make([]arc, 2*len(edges))}, slices.Clone(start)
		for _, e := range edges {
			if turned {
				e.ab, e.ba = e.ba, e.ab
			}
			g.arcs[next[e.a]], g.arcs[next[e.b]] = arc{e.b, e.link, e.ab}, arc{e.a, e.link, e.ba}
			next[e.a]++
			next[e.b]++
		}
		return g
	}
	if forward = fill(false); symmetric {
		return forward, forward
	}
	return forward, fill(true)
}

// shortestPaths fills dist with each node's distance from root, by Dijkstra's algorithm.
func (g *graph) shortestPaths(root int32, dist []int64, q *radixQueue) {
	for i := range dist {
		dist[i] = unreachable
	}
	dist[root], q.last = 0, 0
	for q.push(item{0, root}); q.filled != 0; {
		it := q.pop()
		if it.key > dist[it.id] {
			continue
		}
		for _, a := range g.from(it.id) {
			// A path goes straight on through a node with two links, so only junctions wait in the queue.
			for d := it.key + int64(a.cost); d < dist[a.to]; d += int64(a.cost) {
				dist[a.to] = d
				onward := g.from(a.to)
				if len(onward) != 2 {
					q.push(item{d, a.to})
					break
				}
				if onward[0].link == a.link {
					a = onward[1]
				} else {
					a = onward[0]
				}
			}
		}
	}
}
