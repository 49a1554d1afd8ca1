package testbench

import (
	"slices"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/forwarder"
	"github.com/biernic/biernic/testbench/internal/scoreboard"
)

// Frame sizes here include the FCS, as is usual for a line rate.
const (
	fcs          = 4
	smallestSize = 90
	largestSize  = 9216

	leastFrames = 4               // in a burst, on each ingress
	jitter      = 2 * cosim.Cycle // by which delays differ on a port that is not full
)

// A load is traffic that should keep some ports exactly full.
type load struct {
	plan      *plan
	down      []int
	ingresses []int
	egresses  []int
	frame     func(r *rig, port, n, length int) cosim.Arrival // the nth of a burst; all of a port's cost the same
}

var allPorts = []int{0, 1, 2, 3}

func oneToAll() load {
	return load{star(standard), nil, []int{0}, []int{1, 2, 3}, func(r *rig, port, _, length int) cosim.Arrival {
		return r.bier(port, length, 2, 3, 4)
	}}
}

// allAtOnce sends to the three other ports in turn, so that every egress changes its queue with every frame.
func allAtOnce() load {
	return load{star(standard), nil, allPorts, allPorts, func(r *rig, port, n, length int) cosim.Arrival {
		return r.bier(port, length, (port+1+n%3)%4+1)
	}}
}

// backups has every primary down, and another kind of backup on each port.
func backups() load {
	p := newPlan(standard)
	failed := p.hop(0)
	plain, merged := p.hop(1), p.hop(1)
	p.route(1, watching(failed, 8), plain)
	p.route(10, merged)
	for i := range 4 { // with the primary five rows, which lie in two groups of four
		p.route(11+i, watching(failed, 8+i), merged)
	}
	p.route(2, watching(failed, 8), p.hop(2, 3000))
	p.route(3, watching(failed, 8), p.hop(3, 3000, 3001, 3002, 3003, 3004, 3005, 3006, 3007))
	p.route(4, watching(failed, 8), p.hop(0))
	p.route(5, watching(failed, 8), p.hop(0, 3000))
	p.route(6, watching(failed, 8), p.hop(0, 3000, 3001, 3002))
	// A burst starts with a merged copy, whose latency is a cycle longer, so that this is not taken for a gap.
	bits := [][][]int{{{10, 11, 12, 13, 14}, {10, 11, 12, 13, 14}, {1}}, {{2}}, {{3}}, {{4, 5, 6}}}
	return load{p, []int{8, 9, 10, 11}, allPorts, allPorts, func(r *rig, port, n, length int) cosim.Arrival {
		return r.bier(port, length, bits[port][n%len(bits[port])]...)
	}}
}

// labels swaps, pops, swaps and pushes, and swaps by a backup, each on one port.
func labels() load {
	p := newPlan(standard)
	p.Labels = []driver.Label{
		{In: 100, Primary: driver.LabelHop{Adjacency: p.hop(1).Adjacency, Out: 200}},
		{In: 101, Primary: driver.LabelHop{Adjacency: p.hop(2).Adjacency, Pop: true}},
		{In: 102, Primary: driver.LabelHop{Adjacency: p.hop(3, 3000, 3001).Adjacency, Out: 202}},
		{In: 103, Backup: &driver.LabelHop{Adjacency: p.hop(0).Adjacency, Out: 203}, Watch: 8},
	}
	// A pop shortens a frame, so its ingress is the full one, and its egress is bound to have gaps.
	return load{p, []int{8}, allPorts, []int{0, 1, 3}, func(r *rig, port, _, length int) cosim.Arrival {
		return r.labelled(port, length, uint32(100+port))
	}}
}

// A pace is the time that a frame may take: on a 100 Gb/s wire, or on the core's own bus.
type pace bool

func (paced pace) of(length int) cosim.Time {
	if paced {
		return cosim.WireTime(length)
	}
	return cosim.Time(beats(length)) * cosim.Cycle
}

// cost returns the time for which a frame occupies the busiest of its ingress and its egresses.
func (paced pace) cost(in cosim.Arrival, result forwarder.Result) cosim.Time {
	most, busy := paced.of(len(in.Bytes)), map[int]cosim.Time{}
	for _, c := range result.Copies {
		busy[c.Port] += paced.of(len(c.Bytes))
		most = max(most, busy[c.Port])
	}
	return most
}

// rates sums up some bursts.
type rates struct {
	frames int
	gbps   float64    // the lowest of any full port at any size, preamble and gap included
	gap    cosim.Time // between frames on a wire, in all
	idle   cosim.Time // between frames on an unpaced port, in all
	growth cosim.Time // of the delay within a burst, at most
	missed []int      // sizes
}

func (a *rates) add(b rates) {
	if a.frames += b.frames; a.gbps == 0 || b.gbps != 0 && b.gbps < a.gbps {
		a.gbps = b.gbps
	}
	a.gap, a.idle, a.growth = a.gap+b.gap, a.idle+b.idle, max(a.growth, b.growth)
	a.missed = append(a.missed, b.missed...)
}

// offerLoad offers each ingress of a load frames for about so long, as fast as their busiest port can take them.
//
// A frame may wait a cycle for a clock edge, one for a shared lookup, and two behind a frame that the wire holds back.
// So that this opens no gap, the first frame is a beat longer than the rest and, on a wire, two cycles late. That head
// start is the only slack: a core that is too slow uses it up and leaves a gap, long before a queue would overflow.
func (r *rig) offerLoad(b *scoreboard.Board, l load, paced pace, length int, duration cosim.Time) {
	oracle, start := forwarder.New(r.state), r.sim.Now()
	for _, port := range l.ingresses {
		first := at(start, l.frame(r, port, 0, length+beatBytes))
		if paced {
			first.At += 2 * cosim.Cycle
		}
		r.send(b, first)
		sample := l.frame(r, port, 0, length)
		period := paced.cost(sample, oracle.Forward(sample))
		for n := 1; n < leastFrames || cosim.Time(n)*period < duration; n++ {
			r.send(b, at(start+cosim.Time(n)*period, l.frame(r, port, n, length)))
		}
	}
}

// measure finds the gaps and the delays of a burst that the board has checked.
func measure(b *scoreboard.Board, departures []cosim.Departure, l load, paced pace) rates {
	m := rates{frames: len(departures)}
	for _, port := range l.egresses {
		sent := slices.DeleteFunc(slices.Clone(departures), func(d cosim.Departure) bool { return d.Port != port })
		var busy cosim.Time
		for _, d := range sent {
			busy += paced.of(d.Length)
		}
		span := sent[len(sent)-1].End - sent[0].Start
		if paced {
			m.add(rates{gap: span - busy, gbps: 100 * float64(busy) / float64(span)})
		} else {
			m.idle += span - busy
		}
	}
	for _, port := range allPorts {
		m.growth = max(m.growth, delayGrowth(b, port))
	}
	return m
}

// delayGrowth returns how much longer a port's worst delay is in the second half of a burst than in the first.
// It pairs the nth departure with the nth arrival, since frames of two ingresses may change places.
func delayGrowth(b *scoreboard.Board, port int) cosim.Time {
	var in, out []cosim.Time
	for _, p := range b.Packets {
		for _, d := range p.Out {
			if d.Port == port {
				in, out = append(in, p.In.At), append(out, d.Start)
			}
		}
	}
	slices.Sort(in)
	slices.Sort(out)
	var early, late cosim.Time
	for i := range in {
		if in[i] <= in[len(in)/2] {
			early = max(early, out[i]-in[i])
		} else {
			late = max(late, out[i]-in[i])
		}
	}
	return late - early
}

// burstTime is long enough for some hundred of the smallest frames, which have the least time to spare. Whatever
// the size, the unpaced burst shows a single cycle lost for each frame.
func burstTime(size int) cosim.Time {
	if size <= 512 {
		return 2 * cosim.Microsecond
	}
	return 200 * cosim.Nanosecond
}

// sweep runs a load at each size, on wires and unpaced. Every byte and counter is checked too.
func (r *rig) sweep(l load, sizes []int) (total rates) {
	r.Helper()
	r.load(&l.plan.Config)
	r.setDown(l.down...)
	for _, paced := range []pace{true, false} {
		r.setPorts(cosim.PortMode{Paced: bool(paced)})
		for _, size := range sizes {
			b := r.board()
			r.offerLoad(b, l, paced, size-fcs, burstTime(size))
			m := measure(b, r.finish(b), l, paced)
			if m.gap != 0 || m.idle != 0 || m.growth > jitter {
				m.missed = []int{size}
			}
			total.add(m)
		}
	}
	r.checkCounters()
	if n := r.refusals(); n != 0 {
		r.Errorf("the core refused %d beats", n)
	}
	if len(total.missed) > 0 {
		r.Errorf("%d bursts missed line rate, with gaps of %d ps, %d idle cycles and delay grown by %d ps; sizes %v",
			len(total.missed), total.gap, total.idle/cosim.Cycle, total.growth, total.missed[:min(len(total.missed), 40)])
	}
	return total
}

var loads = map[string]func() load{
	"OneToAll": oneToAll, "AllPorts": allAtOnce, "Backups": backups, "Labels": labels, "Protection": protection,
}

// The sizes are those at which a frame, with or without its labels, just needs another beat.
func TestLineRate(t *testing.T) {
	t.Parallel()
	sizes := []int{smallestSize, 91, 100, 101, 121, 125, 128, 129, 132, 133, 137, 165, 193, 196, 197, 261, 326, 517, 1413, 1518, 4101, largestSize}
	for name, l := range loads {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			newRig(t, standard).sweep(l(), sizes)
		})
	}
}

func benchmarkSweep(b *testing.B, l func() load) {
	var sizes []int
	for size := smallestSize; size <= largestSize; size++ {
		sizes = append(sizes, size)
	}
	for b.Loop() {
		m := newRig(b, standard).sweep(l(), sizes)
		b.ReportMetric(float64(len(sizes)), "sizes")
		b.ReportMetric(float64(m.frames), "frames")
		b.ReportMetric(m.gbps, "worst-Gb/s")
		b.ReportMetric(cycles(m.idle), "idle-cycles")
		b.ReportMetric(cycles(m.growth), "delay-growth-cycles")
	}
}

func cycles(t cosim.Time) float64 { return float64(t) / float64(cosim.Cycle) }

func BenchmarkLineRateOneToAll(b *testing.B) { benchmarkSweep(b, oneToAll) }
func BenchmarkLineRateAllPorts(b *testing.B) { benchmarkSweep(b, allAtOnce) }
func BenchmarkLineRateBackups(b *testing.B)  { benchmarkSweep(b, backups) }
func BenchmarkLineRateLabels(b *testing.B)   { benchmarkSweep(b, labels) }
