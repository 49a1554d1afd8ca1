package testbench

import (
	"sort"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/testbench/internal/frames"
	"github.com/biernic/biernic/testbench/internal/scoreboard"
)

// protection has Bit Protection Switching on port 0, Proxy Backup's delivery on port 1, and healthy BIER-TE on the
// others: DoNotClear under a protected bit, and one bit for a connected and a routed adjacency.
func protection() load {
	const plainLabel = starLabel + 1
	p := newTEPlan(standard)
	p.te().Next[1] = []int{10}
	ring := p.adjacent(1, p.hop(0))
	ring.Adjacencies[0].DoNotClear, ring.FRR = true, frr(failedWatch, tablemgr.Graft{Trigger: 10, Set: []int{2}})
	hub := p.adjacent(2, p.hop(2))
	hub.Adjacencies = append(hub.Adjacencies, tablemgr.TEAdjacency{Paths: []tablemgr.Path{{p.hop(3, 3000)}}})

	p.BIFTs = append(p.BIFTs, tablemgr.BIFT{BSL: standard.BSL, Label: plainLabel})
	failed := p.hop(0)
	p.route(3, watching(failed, 8), p.hop(2))
	p.BIFTs[1].Entries[0].Takeover = &tablemgr.Takeover{Watches: []int{8, 10}, Hop: p.hop(host)}
	p.route(1, watching(failed, 8), tablemgr.Hop{SwitchTo: 2})
	p.route(2, p.hop(1))

	bits := [][][]int{{{1, 2}, {1}}, {{3}}, {{1, 10}}, {{2, 20}}}
	// The tunnel's label makes port 3 the full one of the hub's two.
	return load{p, []int{8, 10}, allPorts, []int{0, 1, 3, host}, func(r *rig, port, n, length int) cosim.Arrival {
		in := r.bier(port, length, bits[port][n%len(bits[port])]...)
		if port < 2 {
			frames.Entry{Label: plainLabel, S: 1, TTL: 64}.Append(in.Bytes[:14])
		}
		return in
	}}
}

func BenchmarkLineRateProtection(b *testing.B) { benchmarkSweep(b, protection) }

const (
	repairTarget = 512 // bytes, from which repair holds line rate

	// A packet waits for a free place in the ring that prunes, so delays differ by up to two laps. A unit that is
	// too slow by a cycle for each frame leaves a longer gap in a burst of repairFrames.
	repairJitter = 12 * cosim.Cycle
	repairFrames = 4 * scoreboard.RepairPlaces
)

// offerRepairs fills some ports of one lookup with packets for a whole tree. Each leaves by a port of its own.
func (r *rig) offerRepairs(tr tree, ingresses []int, size, frames int) (*scoreboard.Board, []cosim.Departure) {
	b, start := r.board(), r.sim.Now()
	for _, port := range ingresses {
		for n := range cosim.Time(frames) {
			r.send(b, at(start+n*cosim.WireTime(size-fcs), steered(port, r.bier(port, size-fcs, tr.bits...))))
		}
	}
	return b, r.finish(b)
}

// repairsAtLineRate reports whether every packet is repaired, with no beat refused and no gap beyond the jitter.
func (r *rig) repairsAtLineRate(tr tree, ingresses []int, size, frames int) bool {
	refused := r.refusals()
	b, departures := r.offerRepairs(tr, ingresses, size, frames)
	if outcomesOf(b.Packets)[driver.CountRepaired] != uint64(len(b.Packets)) || r.refusals() != refused {
		return false
	}
	m := measure(b, departures, load{egresses: allPorts[2:][:len(ingresses)]}, true)
	return m.gap <= cosim.Time(len(ingresses))*repairJitter
}

// lineRateFrom finds by bisection the least size at which a long burst holds line rate.
func (r *rig) lineRateFrom(tr tree, ingresses ...int) int {
	return smallestSize + sort.Search(largestSize-smallestSize, func(i int) bool {
		return i > 2048 || r.repairsAtLineRate(tr, ingresses, smallestSize+i, 4*repairFrames)
	})
}

// smallestRate returns the Gb/s, preamble and gap included, that leave repaired for each port that is full of the
// smallest frames.
func (r *rig) smallestRate(tr tree, ingresses ...int) float64 {
	_, departures := r.offerRepairs(tr, ingresses, smallestSize, 1000)
	steady := departures[2*scoreboard.RepairPlaces : len(departures)-scoreboard.RepairPlaces]
	busy := cosim.Time(len(steady)-1) * cosim.WireTime(smallestSize-fcs)
	return 100 * float64(busy) / float64(steady[len(steady)-1].Start-steady[0].Start) / float64(len(ingresses))
}

func (r *rig) repairLatency(tr tree) cosim.Time {
	p := r.exchange(r.bier(0, smallestSize-fcs, tr.bits...))[0]
	return p.Out[0].FirstBeat - p.In.At
}

var targetShapes = map[string]shape{"Chain": chain, "Bushy": bushy, "BushyShuffled": bushyShuffled}

func TestRepairAtLineRate(t *testing.T) {
	t.Parallel()
	r := newRig(t, standard)
	for _, s := range []shape{chain, bushy, bushyShuffled} {
		if !r.repairsAtLineRate(r.plant(s), []int{0}, repairTarget, repairFrames) {
			t.Errorf("%+v misses line rate at %d bytes", s, repairTarget)
		}
	}
	r.checkPortCounters()
}

// BenchmarkRepairLineRate tries each size up to 1,024 bytes and a sample of the rest, since a repair takes as long
// whatever the frame's length. Each thirty-second size has a new tree.
func BenchmarkRepairLineRate(b *testing.B) {
	for name, s := range targetShapes {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				r, tried := newRig(b, standard), 0
				var tr tree
				var missed []int
				for size := repairTarget; size <= largestSize; tried++ {
					if tried%32 == 0 {
						tr = r.plant(s)
					}
					if !r.repairsAtLineRate(tr, []int{0}, size, repairFrames) {
						missed = append(missed, size)
					}
					if size++; size > 1024 && size < largestSize {
						size = min(size+254, largestSize)
					}
				}
				r.checkPortCounters()
				b.ReportMetric(float64(tried), "sizes")
				if missed != nil {
					b.Errorf("%d sizes missed line rate, from %d to %d", len(missed), missed[0], missed[len(missed)-1])
				}
			}
		})
	}
}

// BenchmarkRepairLimits reports the worst of some trees of each shape, from one port of a lookup and from both.
func BenchmarkRepairLimits(b *testing.B) {
	for name, c := range map[string]struct {
		shape
		trees  int
		target bool
	}{"Chain": {chain, 1, true}, "Bushy": {bushy, 4, true}, "BushyShuffled": {bushyShuffled, 8, true}, "Dense": {dense, 4, false}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				r := newRig(b, standard)
				var latency cosim.Time
				from, fromBoth, rate, rateBoth := 0, 0, 100.0, 100.0
				for range c.trees {
					tr := r.plant(c.shape)
					latency = max(latency, r.repairLatency(tr))
					from, fromBoth = max(from, r.lineRateFrom(tr, 0)), max(fromBoth, r.lineRateFrom(tr, 0, 1))
					rate, rateBoth = min(rate, r.smallestRate(tr, 0)), min(rateBoth, r.smallestRate(tr, 0, 1))
				}
				r.checkPortCounters()
				b.ReportMetric(cycles(latency), "latency-cycles")
				b.ReportMetric(float64(from), "line-rate-from-bytes")
				b.ReportMetric(float64(fromBoth), "line-rate-from-bytes/both")
				b.ReportMetric(rate, "Gb/s-at-90")
				b.ReportMetric(rateBoth, "Gb/s-at-90/each-of-both")
				if c.target && from > repairTarget {
					b.Errorf("line rate holds from %d bytes, and the target is %d", from, repairTarget)
				}
			}
		})
	}
}
