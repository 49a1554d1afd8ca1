package underlay

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/biernic/biernic/internal/base/shortest"
)

// maxTouched is how many routers' links a change may touch and still be ordered. Each takes a shortest-path search.
const maxTouched = 256

// A graph has, for each node, the least cost to each neighbour.
type graph []map[int]int64

// graphs numbers the nodes of both as after does. Those that only the IGP knows can have other numbers in before.
func graphs(before, after *View) (graph, graph) {
	numbers := maps.Clone(after.nodes)
	for address := range before.nodes {
		if _, stays := numbers[address]; !stays {
			numbers[address] = len(numbers)
		}
	}
	return before.graph(numbers), after.graph(numbers)
}

func (v *View) graph(numbers map[netip.Addr]int) graph {
	g := make(graph, len(numbers))
	for i := range v.Network.Links {
		if l := &v.Network.Links[i]; v.InUse(i) {
			a, b := numbers[v.Network.Nodes[l.A.Node].Address], numbers[v.Network.Nodes[l.B.Node].Address]
			g.add(a, b, int64(l.A.Cost))
			g.add(b, a, int64(l.B.Cost))
		}
	}
	return g
}

func (g graph) add(from, to int, cost int64) {
	if g[from] == nil {
		g[from] = map[int]int64{}
	}
	g[from][to] = min(cost, g.cost(from, to))
}

const far = shortest.Far

func (g graph) cost(from, to int) int64 {
	if cost, has := g[from][to]; has {
		return cost
	}
	return far
}

// cheaperThan returns the arcs that other lacks, or has at a higher cost.
func (g graph) cheaperThan(other graph) (arcs [][2]int) {
	for from := range g {
		for to, cost := range g[from] {
			if cost < other.cost(from, to) {
				arcs = append(arcs, [2]int{from, to})
			}
		}
	}
	return arcs
}

func (g graph) losesArc(after graph) bool {
	return slices.ContainsFunc(g.cheaperThan(after), func(arc [2]int) bool { return after.cost(arc[0], arc[1]) == far })
}

// distancesTo relies on each arc having an opposite.
func (g graph) distancesTo(root int) []int64 {
	return shortest.Distances(len(g), root, func(at int, arc func(int, int64)) {
		for before := range g[at] {
			arc(before, g[before][at])
		}
	})
}

// order returns each node's rank. If the nodes go from before to after by rank, no packet loops (RFC 6976).
//
// Where arcs get worse, a router goes before the next hops by which it used to reach them: a packet that is bound for
// one then meets only old tables, down to the router that repairs it. Where arcs get better, a router goes after the
// next hops by which it will reach them. That covers the RFC's link, router and line card events without telling them
// apart, and also a LAN. There is no order if these rules contradict each other, or if both apply.
func order(before, after graph) (ranks []int, ok bool) {
	worse, better := before.cheaperThan(after), after.cheaperThan(before)
	g, arcs := before, worse
	if better != nil {
		g, arcs = after, better
	}
	distances := map[int][]int64{}
	for _, arc := range arcs {
		distances[arc[0]], distances[arc[1]] = nil, nil
	}
	if worse != nil && better != nil || len(distances) > maxTouched {
		return nil, false
	}
	for node := range distances {
		distances[node] = g.distancesTo(node)
	}

	waits := map[[2]int]bool{} // the first goes before the second
	for _, arc := range arcs {
		toTail, toHead, cost := distances[arc[0]], distances[arc[1]], g[arc[0]][arc[1]]
		for node := range g {
			// A node that is dead on one side of the change takes no part in it.
			if toTail[node]+cost != toHead[node] || before[node] == nil || after[node] == nil {
				continue
			}
			for next, hop := range g[node] {
				switch {
				case hop+toTail[next] != toTail[node]:
				case better != nil:
					waits[[2]int{next, node}] = true
				case after[next] != nil:
					waits[[2]int{node, next}] = true
				}
			}
		}
	}
	return longestChains(len(g), waits)
}

// longestChains returns how many nodes must go one after another before each, unless some wait for each other.
func longestChains(nodes int, waits map[[2]int]bool) (ranks []int, ok bool) {
	ranks, awaited, later := make([]int, nodes), make([]int, nodes), make([][]int, nodes)
	for w := range waits {
		later[w[0]] = append(later[w[0]], w[1])
		awaited[w[1]]++
	}
	var done []int
	for node := range nodes {
		if awaited[node] == 0 {
			done = append(done, node)
		}
	}
	for i := 0; i < len(done); i++ {
		for _, node := range later[done[i]] {
			ranks[node] = max(ranks[node], ranks[done[i]]+1)
			if awaited[node]--; awaited[node] == 0 {
				done = append(done, node)
			}
		}
	}
	return ranks, len(done) == nodes
}
