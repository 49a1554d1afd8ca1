// Package shortest finds distances in a graph of any form. The planner has a faster search of its own, over its own
// arrays, and this one can therefore judge it.
package shortest

import (
	"container/heap"
	"math"
	"slices"
)

// Far is the distance of a node that cannot be reached. A cost can be added to it.
const Far = math.MaxInt64 / 4

// Distances returns each node's distance from root, by Dijkstra's algorithm. Arcs calls arc for each that leaves a node.
func Distances(nodes, root int, arcs func(from int, arc func(to int, cost int64))) []int64 {
	dist, todo := slices.Repeat([]int64{Far}, nodes), &queue{{root, 0}}
	dist[root] = 0
	var at reached
	relax := func(to int, cost int64) {
		if d := at.dist + cost; d < dist[to] {
			dist[to] = d
			heap.Push(todo, reached{to, d})
		}
	}
	for todo.Len() > 0 {
		if at = heap.Pop(todo).(reached); at.dist == dist[at.node] {
			arcs(at.node, relax)
		}
	}
	return dist
}

type reached struct {
	node int
	dist int64
}

type queue []reached

func (q queue) Len() int           { return len(q) }
func (q queue) Less(i, j int) bool { return q[i].dist < q[j].dist }
func (q queue) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *queue) Push(x any)        { *q = append(*q, x.(reached)) }

func (q *queue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
