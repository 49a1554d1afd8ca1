package testbench

import (
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/testbench/internal/scoreboard"
)

const (
	latencyTarget    = 23 * cosim.Cycle
	latencyUnderLoad = 32 * cosim.Cycle
)

// latency returns the longest time from a smallest frame's first beat in to a copy's first beat out, between any
// two ports of an idle core, by a primary or by a backup with eight labels.
func latency(tb testing.TB) (worst cosim.Time) {
	r := newRig(tb, standard)
	p := newPlan(standard)
	for i, port := range r.ports() {
		p.route(i+1, watching(p.hop(port), 8), p.hop(port, 1, 2, 3, 4, 5, 6, 7, 8))
	}
	r.load(&p.Config)
	for _, down := range [][]int{nil, {8}} {
		r.setDown(down...)
		for _, port := range r.ports() {
			packet := r.exchange(r.bier(port, smallestSize-fcs, 1, 2, 3, 4, 5))[0]
			for _, d := range packet.Out {
				worst = max(worst, d.FirstBeat-packet.In.At)
			}
		}
	}
	if worst == 0 || worst > latencyTarget {
		tb.Errorf("the latency is %v cycles, and the target %v", cycles(worst), cycles(latencyTarget))
	}
	return worst
}

func TestLatency(t *testing.T) {
	t.Parallel()
	t.Logf("%v cycles", cycles(latency(t)))
}

func BenchmarkLatency(b *testing.B) {
	for b.Loop() {
		b.ReportMetric(cycles(latency(b)), "cycles")
	}
}

// A switchover is timed from the clock edge on which the core takes the write, or first sees the link signal off.
// A probe of one beat is tried in every cycle around that edge, on every port, each in a run of its own.
type switchover struct {
	// From this time on, every probe that enters takes the backups. It is negative when a probe that is already
	// in the core, but has not reached the rows, takes them too.
	entry cosim.Time
	// The first beat of the earliest probe that takes the backups leaves at this time: the whole way from cause
	// to effect, with the rest of the pipeline.
	exit cosim.Time
}

// protected has tables of so many rows, all of which depend on port 1's link.
func protected(tables, rows int) (p *plan, bits []int) {
	p = newPlan(standard)
	var paths []tablemgr.Path
	for i := range rows / 2 {
		paths = append(paths, tablemgr.Path{watching(p.hop(1), 1), p.hop(2)})
		bits = append(bits, i+1)
	}
	for t := range tables {
		if t > 0 {
			p.BIFTs = append(p.BIFTs, tablemgr.BIFT{BSL: standard.BSL, Label: uint32(starLabel + t)})
		}
		for bit := range standard.BSL {
			p.route(bit+1, paths[bit%len(paths)]...)
		}
	}
	return p, bits
}

func measureSwitchover(tb testing.TB, byLink bool, tables, rows int) switchover {
	const window = 24 * cosim.Cycle
	r := newRig(tb, standard)
	p, bits := protected(tables, rows)
	if img := r.compile(&p.Config); len(img.Tables[tables-1].Rows) != rows {
		tb.Fatalf("the tables have %d rows, want %d", len(img.Tables[tables-1].Rows), rows)
	}
	r.load(&p.Config)
	worst := switchover{-window, -window}
	for _, port := range r.ports() {
		var first *switchover
		for offset := -window; offset <= window; offset += cosim.Cycle {
			probe, event := r.probeSwitchover(byLink, 2*window, at(offset, r.bier(port, 60, bits...)))
			switch backup := probe.States[0] == 1; {
			case backup && first == nil:
				first = &switchover{probe.In.At - event, probe.Out[0].FirstBeat - event}
			case !backup && first != nil:
				tb.Fatalf("an earlier probe took the backups, but not %s", probe)
			}
		}
		if first == nil || first.entry <= -window {
			tb.Fatalf("on port %d the switchover lies outside the %v cycles on either side", port, cycles(window))
		}
		worst = switchover{max(worst.entry, first.entry), max(worst.exit, first.exit)}
	}
	r.checkCounters()
	if worst.entry > switchoverTarget || worst.exit > switchoverTarget+latencyTarget {
		tb.Errorf("backups are taken by frames that enter from cycle %v on, and leave from %v; the targets are %v and %v",
			cycles(worst.entry), cycles(worst.exit), cycles(switchoverTarget), cycles(switchoverTarget+latencyTarget))
	}
	return worst
}

// probeSwitchover switches over after a lead time, from which the probe's time counts, and then back.
func (r *rig) probeSwitchover(byLink bool, lead cosim.Time, probe cosim.Arrival) (*scoreboard.Packet, cosim.Time) {
	later := r.state
	later.Down = bitsOf(1)
	b := r.board(later)
	event := r.sim.Now() + lead
	r.send(b, at(event+probe.At, probe))
	r.must(r.sim.RunUntil(event))
	if byLink {
		r.router.SetLink(1, false)
		b.MayLose(1, driver.CountPortDown)
	} else {
		r.must(r.device.SetDown(later.Down))
		r.drain()
		event = r.lastWrite()
	}
	b.Changed(event, event+lead)
	r.finish(b)
	r.router.SetLink(1, true)
	r.runFor(switchoverTarget)
	r.must(r.device.ClearDown(later.Down))
	r.wantDown()
	return b.Packets[0], event
}

// switchovers measures one table of two rows and a full bank, which must be equally quick.
func switchovers(tb testing.TB, byLink bool) (few, many switchover) {
	few, many = measureSwitchover(tb, byLink, 1, 2), measureSwitchover(tb, byLink, standard.Tables, standard.Rows)
	if few != many {
		tb.Errorf("the switchover depends on the number of rows: %+v ps with few, %+v with many", few, many)
	}
	return few, many
}

func TestSwitchoverDelay(t *testing.T) {
	t.Parallel()
	for name, byLink := range map[string]bool{"write": false, "link": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			_, many := switchovers(t, byLink)
			t.Logf("entry in cycle %v, exit in %v", cycles(many.entry), cycles(many.exit))
		})
	}
}

func benchmarkSwitchover(b *testing.B, byLink bool) {
	for b.Loop() {
		few, many := switchovers(b, byLink)
		b.ReportMetric(cycles(few.entry), "entry-cycles/2-rows")
		b.ReportMetric(cycles(many.entry), "entry-cycles/1024-rows")
		b.ReportMetric(cycles(few.exit), "exit-cycles/2-rows")
		b.ReportMetric(cycles(many.exit), "exit-cycles/1024-rows")
	}
}

func BenchmarkSwitchoverByWrite(b *testing.B) { benchmarkSwitchover(b, false) }
func BenchmarkSwitchoverByLink(b *testing.B)  { benchmarkSwitchover(b, true) }
