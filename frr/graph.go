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

	start, symmetric := make([]int32, len(net.Nodes)+1), true
	for i := range net.Links {
		l := &net.Links[i]
		if deadLink[i] = deadLink[i] || deadNode[l.A.Node] || deadNode[l.B.Node]; !deadLink[i] {
			start[l.A.Node+1]++
			start[l.B.Node+1]++
			symmetric = symmetric && l.A.Cost == l.B.Cost
		}
	}
	for n := range net.Nodes {
		start[n+1] += start[n]
	}

	fill := func(turned bool) *graph {
		g, next := &graph{start, make([]arc, start[len(net.Nodes)])}, slices.Clone(start)
		for i := range net.Links {
			if deadLink[i] {
				continue
			}
			l := &net.Links[i]
			ab, ba := l.A.Cost, l.B.Cost
			if turned {
				ab, ba = ba, ab
			}
			g.arcs[next[l.A.Node]] = arc{int32(l.B.Node), int32(i), ab}
			g.arcs[next[l.B.Node]] = arc{int32(l.A.Node), int32(i), ba}
			next[l.A.Node]++
			next[l.B.Node]++
		}
		return g
	}
	if forward = fill(false); symmetric {
		return forward, forward
	}
	return forward, fill(true)
}

// shortestPaths fills dist with each node's distance from root, by Dijkstra's algorithm.
func (g *graph) shortestPaths(root int32, dist []int64, q *queue) {
	for i := range dist {
		dist[i] = unreachable
	}
	dist[root] = 0
	*q = append((*q)[:0], item{0, root})
	for len(*q) > 0 {
		it := q.pop()
		if it.key > dist[it.id] {
			continue
		}
		for _, a := range g.from(it.id) {
			if d := it.key + int64(a.cost); d < dist[a.to] {
				dist[a.to] = d
				q.push(item{d, a.to})
			}
		}
	}
}

// A queue is a binary heap. container/heap would box each item and call through an interface.
type queue []item

type item struct {
	key int64
	id  int32
}

func (q *queue) push(it item) {
	*q = append(*q, it)
	h, i := *q, len(*q)-1
	for i > 0 && h[(i-1)/2].key > it.key {
		h[i] = h[(i-1)/2]
		i = (i - 1) / 2
	}
	h[i] = it
}

func (q *queue) pop() item {
	h := *q
	n := len(h) - 1
	top, last := h[0], h[n]
	i := 0
	for child := 1; child < n; child = 2*i + 1 {
		// The sign bit picks the smaller child without a branch, which would be mispredicted half the time.
		child += int(uint64(h[child+1].key-h[child].key) >> 63)
		if h[child].key >= last.key {
			break
		}
		h[i], i = h[child], child
	}
	h[i] = last
	*q = h[:n]
	return top
}
