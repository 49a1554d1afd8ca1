package frr

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"testing"
	"time"

	"github.com/biernic/biernic/topology"
)

// shapes call link for each link of a network of n routers.
var shapes = []struct {
	name string
	draw func(n int, r *rand.Rand, link func(a, b int))
}{
	// Ten links at every router, and a small diameter.
	{"mesh", func(n int, r *rand.Rand, link func(a, b int)) {
		for range 5 {
			ring := r.Perm(n)
			for i := range n {
				link(ring[i], ring[(i+1)%n])
			}
		}
	}},
	// Ten links at every router, and a diameter of n/10.
	{"band", func(n int, _ *rand.Rand, link func(a, b int)) {
		for i := range 5 * n {
			link(i/5, (i/5+1+i%5)%n)
		}
	}},
	// A ring with a few short cuts, where hardly any LFA is a normal one.
	{"ring", func(n int, r *rand.Rand, link func(a, b int)) {
		for i := range n {
			if link(i, (i+1)%n); i%10 == 5 {
				link(i, (i+2+r.IntN(20))%n)
			}
		}
	}},
	// Ten long chains between routers 0 and 1: ten links at router 0, and a distant LFA for nearly every BFER.
	{"chains", func(n int, _ *rand.Rand, link func(a, b int)) {
		for i := 2; i < n+10; i++ {
			switch {
			case i < 12:
				link(0, i)
			case i < n:
				link(i-10, i)
			default:
				link(i-10, 1)
			}
		}
	}},
}

var costings = []struct {
	name string
	set  func(l *topology.Link, r *rand.Rand)
}{
	{"unit", func(l *topology.Link, _ *rand.Rand) { l.A.Cost, l.B.Cost = 1, 1 }},
	{"random", func(l *topology.Link, r *rand.Rand) { l.A.Cost = 1 + r.Uint32N(100); l.B.Cost = l.A.Cost }},
	{"asymmetric", func(l *topology.Link, r *rand.Rand) { l.A.Cost, l.B.Cost = 1+r.Uint32N(100), 1+r.Uint32N(100) }},
}

// drawNetwork returns one with 100 BFERs.
func drawNetwork(n int, draw func(int, *rand.Rand, func(a, b int)), cost func(*topology.Link, *rand.Rand)) *topology.Network {
	r, net := rand.New(rand.NewPCG(1, 2)), &topology.Network{BSL: 256, Nodes: make([]topology.Node, n)}
	for i, node := range r.Perm(n)[:100] {
		net.Nodes[node].BFRID = i + 1
	}
	draw(n, r, func(a, b int) {
		l := topology.Link{A: topology.End{Node: a}, B: topology.End{Node: b}}
		cost(&l, r)
		net.Links = append(net.Links, l)
	})
	return net
}

// BenchmarkPlanOneRouter plans a router from nothing, with TI-LFA and node protection, for 100 BFERs.
//
// spf-runs is the time that takes over the time of one run of a plain Dijkstra on the same graph, which is
// given its graph and buffers ready made. peak-MB is the whole heap, network included, with the collector off.
func BenchmarkPlanOneRouter(b *testing.B) {
	for _, n := range []int{1000, 10000} {
		for _, shape := range shapes {
			for _, costing := range costings {
				b.Run(fmt.Sprintf("%d/%s/%s", n, shape.name, costing.name), func(b *testing.B) {
					benchmarkPlan(b, drawNetwork(n, shape.draw, costing.set))
				})
			}
		}
	}
}

func benchmarkPlan(b *testing.B, net *topology.Network) {
	g, _ := newGraphs(net, topology.Failure{})
	dist, q := make([]int64, len(net.Nodes)), queue{}
	const runs = 10
	var planning, baseline time.Duration
	for b.Loop() {
		start := time.Now()
		plan := NewPlanner(net, Options{}).Plan(0)
		planning += time.Since(start)
		if len(plan.Entries) < 99 {
			b.Fatalf("only %d entries", len(plan.Entries))
		}
		start = time.Now()
		for range runs {
			g.plainDijkstra(0, dist, &q)
		}
		baseline += time.Since(start)
	}
	b.ReportMetric(float64(planning)/float64(b.N), "ns/op")
	b.ReportMetric(float64(planning)/float64(baseline)*runs, "spf-runs")

	runtime.GC()
	runtime.GC() // a sync.Pool keeps its content for two
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	NewPlanner(net, Options{}).Plan(0)
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	b.ReportMetric(float64(m.HeapAlloc)/1e6, "peak-MB")
}
