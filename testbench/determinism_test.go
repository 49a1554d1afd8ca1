package testbench

import (
	"reflect"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/scoreboard"
)

// A history is all that a run shows to the outside.
type history struct {
	departures []cosim.Departure
	downs      []driver.Bits
	counters   map[scoreboard.Key]uint64
	end        cosim.Time
}

// sparseRun has frames, commits, link changes and a stall, with pauses of all lengths between them.
func sparseRun(t *testing.T, sizes driver.Sizes, opts cosim.Options) (h history, cycles int64) {
	r := newRigWith(t, sizes, opts)
	r.must(r.device.SetStallLimit(1))
	for range 3 * *rounds {
		r.load(r.randomConfig(r.state.Config, false))
		for range 150 {
			port := r.random.IntN(sizes.Ports)
			switch n := r.random.IntN(20); {
			case n < 3:
				r.router.SetLink(port, !r.random.oneIn(4))
			case n < 4:
				r.must(r.device.ClearDown(bitsOf(watchedBits(r.state.Config)...)))
			case n < 5:
				down, err := r.device.Down()
				r.must(err)
				h.downs = append(h.downs, down)
			case n < 7:
				r.setPort(port, cosim.PortMode{Paced: r.random.oneIn(2), Stall: pick(r.random, 0, 0, 0.5, 0.5, 1), Pause: pick(r.random, 0, 0.7)})
				r.runFor(cosim.Time(r.random.IntN(3)) * cosim.Microsecond)
			case n < 9:
				r.randomModes()
			default:
				in := r.randomFrame(r.state.Config, pick(r.random, r.ports()...))
				r.router.Inject(at(r.sim.Now()+cosim.Time(r.random.IntN(int(cosim.Microsecond))), in))
			}
			r.runFor(cosim.Time(r.random.IntN(pick(r.random, 4, 40, 400))) * cosim.Cycle)
		}
		r.setPorts(cosim.PortMode{})
		r.drain()
	}
	for _, d := range r.sim.Departures() {
		d.Router = nil
		h.departures = append(h.departures, d)
	}
	if len(h.departures) < 50 {
		t.Fatalf("only %d frames left", len(h.departures))
	}
	h.counters, h.end = r.allCounters(), r.sim.Now()
	return h, r.sim.Cycles()
}

func wantSameHistory(t *testing.T, a, b history) {
	t.Helper()
	for i := range min(len(a.departures), len(b.departures)) {
		if !reflect.DeepEqual(a.departures[i], b.departures[i]) {
			t.Fatalf("departure %d differs:\n%+v\n%+v", i, a.departures[i], b.departures[i])
		}
	}
	if !reflect.DeepEqual(a, b) {
		t.Errorf("the runs differ: %d and %d departures, ends at %d and %d ps, down vectors %v and %v, counters equal: %t",
			len(a.departures), len(b.departures), a.end, b.end, a.downs, b.downs, reflect.DeepEqual(a.counters, b.counters))
	}
}

func TestSkippingIdleCyclesChangesNothing(t *testing.T) {
	forEachBuild(t, func(t *testing.T, sizes driver.Sizes) {
		every, all := sparseRun(t, sizes, cosim.Options{Seed: *seed, EveryCycle: true})
		skipping, some := sparseRun(t, sizes, cosim.Options{Seed: *seed})
		wantSameHistory(t, every, skipping)
		if some >= all || cosim.Time(all)*cosim.Cycle != every.end {
			t.Errorf("%d cycles with skipping and %d without, in a run of %d", some, all, every.end/cosim.Cycle)
		}
	})
}

func TestSeedDecidesTheRun(t *testing.T) {
	t.Parallel()
	first, _ := sparseRun(t, tiny, cosim.Options{Seed: *seed})
	again, _ := sparseRun(t, tiny, cosim.Options{Seed: *seed})
	wantSameHistory(t, first, again)
	if other, _ := sparseRun(t, tiny, cosim.Options{Seed: *seed + 1}); reflect.DeepEqual(first, other) {
		t.Error("another seed gave the same back-pressure")
	}
}
