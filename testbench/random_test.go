package testbench

import (
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/forwarder"
)

// configsFor gives the smaller builds, which simulate faster and hold less in one Config, more of them.
func configsFor(sizes driver.Sizes) int {
	return *rounds * map[driver.Sizes]int{standard: 12, wide: 16, tiny: 60}[sizes]
}

func TestRandomTraffic(t *testing.T) {
	forEachBuild(t, func(t *testing.T, sizes driver.Sizes) {
		r, seen := newRig(t, sizes), coverage{}
		b := r.board()
		r.randomBurst(b, r.randomConfig(nil, false))
		r.finish(b)
		seen.notePackets(b.Packets, nil)

		// A seed that has missed something gets some more rounds to reach it.
		packets, least := 0, configsFor(sizes)
		for round := 0; round < least || round < 4*least && len(seen.missing(r)) > 0; round++ {
			r.keepGaps = round%2 == 0
			old := r.state.Config
			c := r.randomConfig(old, round%8 == 1)
			r.load(c)
			seen.noteImage(r.compile(c), sizes)
			if old == nil {
				old = c
			}
			for range 3 {
				r.state.Protos = pick(r.random, forwarder.DefaultProtos, r.random.Uint32(), 1<<32-1)
				r.must(r.device.SetProtos(r.state.Protos))
				r.setDown(r.randomDown()...)
				r.randomModes()
				b := r.board()
				r.randomBurst(b, c, c, c, c, c, c, c, old) // the old tables' frames would find what is stale
				r.finish(b)
				seen.notePackets(b.Packets, c.Adjacencies)
				packets += len(b.Packets)
			}
			r.checkPortCounters()
		}
		r.checkCounters()
		if missing := seen.missing(r); len(missing) > 0 {
			t.Errorf("the run never reached %q", missing)
		}
		t.Logf("%d frames in %d cycles", packets, r.sim.Cycles())
	})
}
