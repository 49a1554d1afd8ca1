package frr

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/biernic/biernic/topology"
)

// plainDijkstra is the textbook's, with a binary heap.
func (g *graph) plainDijkstra(root int32, dist []int64, q *queue) {
	for i := range dist {
		dist[i] = unreachable
	}
	dist[root] = 0
	for q.push(item{0, root}); len(*q) > 0; {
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

// The failures leave dead ends and islands. A bare ring has no junction, and nor have two nodes with two links.
func TestShortestPathsAreDijkstras(t *testing.T) {
	const n = 120
	draws := []func(int, *rand.Rand, func(a, b int)){func(n int, _ *rand.Rand, link func(a, b int)) {
		link(n-2, n-1)
		link(n-1, n-2)
		for i := range n - 2 {
			link(i, (i+1)%(n-2))
		}
	}}
	for _, s := range shapes {
		draws = append(draws, s.draw)
	}
	costs := []func(*topology.Link, *rand.Rand){func(l *topology.Link, r *rand.Rand) {
		l.A.Cost, l.B.Cost = math.MaxUint32>>r.IntN(32), math.MaxUint32
	}}
	for _, c := range costings {
		costs = append(costs, c.set)
	}
	var q radixQueue
	got, want := make([]int64, n), make([]int64, n)
	for d, draw := range draws {
		for c, cost := range costs {
			for _, without := range []topology.Failure{{}, {Nodes: []int{20, 50}, Links: []int{40, 99}}} {
				g, _ := newGraphs(drawNetwork(n, draw, cost), without)
				for root := range int32(n) {
					g.shortestPaths(root, got, &q)
					if g.plainDijkstra(root, want, new(queue)); !slices.Equal(got, want) {
						t.Fatalf("shape %d, costs %d, without %v, from %d: got %v, want %v", d, c, without, root, got, want)
					}
				}
			}
		}
	}
}
