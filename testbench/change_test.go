package testbench

import (
	"slices"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/scoreboard"
)

// A changeCoverage makes sure that changes fell within the traffic, and split packets that had several copies.
type changeCoverage struct{ before, after int }

func (c *changeCoverage) note(b *scoreboard.Board) {
	for _, p := range b.Packets {
		switch {
		case len(p.States) > 1 || len(p.Out) < 2:
		case p.States[0] == 0:
			c.before++
		default:
			c.after++
		}
	}
}

func (c *changeCoverage) check(t *testing.T) {
	t.Helper()
	t.Logf("of the packets with several copies that the change affects, %d came before it and %d after", c.before, c.after)
	if c.before < 10 || c.after < 10 {
		t.Error("that is too few to show anything")
	}
}

func (r *rig) runIntoBurst() { r.runFor(cosim.Time(r.random.between(60, 400)) * cosim.Cycle) }

// commit commits what is staged, and tells the board when.
func (r *rig) commit(b *scoreboard.Board) {
	r.Helper()
	r.must(r.manager.Commit())
	written := r.lastWrite()
	b.Changed(written, written+switchoverTarget)
}

// Each commit is followed at once by a rewrite of the old bank, which would harm any packet that still used it.
func TestRandomCommits(t *testing.T) {
	forEachBuild(t, func(t *testing.T, sizes driver.Sizes) {
		r := newRig(t, sizes)
		r.load(r.randomConfig(nil, false))
		next := r.randomConfig(r.state.Config, false)
		r.must(r.manager.Stage(t.Context(), r.compile(next)))
		var seen changeCoverage
		draining := 0
		for range 2 * configsFor(sizes) {
			r.setDown(r.randomDown()...)
			r.randomModes()
			later := r.state
			later.Config = next
			b := r.board(later)
			r.randomBurst(b, r.state.Config, next)
			next = r.randomConfig(next, false)

			r.runIntoBurst()
			r.commit(b)
			if r.status().Draining {
				draining++
			}
			r.must(r.manager.Stage(t.Context(), r.compile(next)))
			r.finish(b)
			r.state = later
			r.checkPortCounters()
			seen.note(b)
		}
		r.checkCounters()
		seen.check(t)
		if draining == 0 {
			t.Error("no commit left packets in the old bank")
		}
	})
}

func TestRandomSwitchovers(t *testing.T) {
	forEachBuild(t, func(t *testing.T, sizes driver.Sizes) {
		r := newRig(t, sizes)
		var seen changeCoverage
		for round := range 3 * configsFor(sizes) {
			if round%3 == 0 {
				r.load(r.randomConfig(r.state.Config, false))
			}
			// One write reaches one word of the down vector.
			watched := watchedBits(r.state.Config)
			first := pick(r.random, watched...)
			moved := slices.DeleteFunc(watched, func(n int) bool { return n != first && (n/32 != first/32 || r.random.oneIn(2)) })
			before := slices.DeleteFunc(r.randomDown(), func(n int) bool { return slices.Contains(moved, n) })
			after, write := slices.Concat(before, moved), r.device.SetDown
			if r.random.oneIn(3) {
				before, after, write = after, before, r.device.ClearDown
			}
			r.setDown(before...)
			r.randomModes()
			later := r.state
			later.Down = bitsOf(after...)
			b := r.board(later)
			r.randomBurst(b, r.state.Config)

			r.runIntoBurst()
			r.must(write(bitsOf(moved...)))
			r.wantDown(after...)
			b.Changed(r.lastWrite(), r.lastWrite()+switchoverTarget)
			r.finish(b)
			r.state = later
			r.checkPortCounters()
			seen.note(b)
		}
		r.checkCounters()
		seen.check(t)
	})
}

func TestRandomLinkFailures(t *testing.T) {
	t.Parallel()
	for name, sizes := range map[string]driver.Sizes{"default": standard, "wide": wide} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, sizes)
			var seen changeCoverage
			for round := range 3 * configsFor(sizes) {
				if round%3 == 0 {
					r.load(r.randomConfig(r.state.Config, false))
				}
				seen.note(r.failLinkInBurst(r.random.IntN(sizes.Ports)))
			}
			r.checkCounters()
			seen.check(t)
		})
	}
}

func (r *rig) failLinkInBurst(dead int) *scoreboard.Board {
	r.setDown(pick(r.random, watchedBits(r.state.Config)...))
	r.randomModes()
	later := r.state
	later.Down = bitsOf(append(members(r.state.Down), members(r.state.Config.Ports[dead].Watches)...)...)
	b := r.board(later)
	b.MayLose(dead, driver.CountPortDown)
	r.randomBurst(b, r.state.Config)

	r.runIntoBurst()
	failed := r.sim.Now()
	r.router.SetLink(dead, false)
	b.Changed(failed, failed+switchoverTarget)
	r.finish(b)
	for _, p := range b.Packets {
		if p.In.At >= failed && sentOn(dead, p) > 0 {
			r.Fatalf("port %d had no link, yet sent %s", dead, p)
		}
	}
	r.router.SetLink(dead, true)
	r.state = later
	r.wantDown(members(later.Down)...)
	r.checkPortCounters()
	return b
}

// Every port looks up a frame in each cycle that it may, so that one meets the change in each stage of the lookup.
func TestChangeAtEveryPhase(t *testing.T) {
	t.Parallel()
	r := newRig(t, standard)
	plans := []*plan{star(standard), star(standard).revised()}
	r.load(&plans[0].Config)
	r.setPorts(cosim.PortMode{})
	var seen changeCoverage
	for phase := range 24 {
		r.setDown()
		committed := r.state
		committed.Config = &plans[(phase+1)%2].Config
		switched := committed
		switched.Down = bitsOf(0, 2)
		r.must(r.manager.Stage(t.Context(), r.compile(committed.Config)))

		b := r.board(committed, switched)
		for range 50 {
			for _, port := range r.ports() {
				r.send(b, r.bier(port, 60, 1, 2, 3, 4, ownBit))
			}
		}
		r.runFor(cosim.Time(12+phase) * cosim.Cycle)
		r.commit(b)
		r.must(r.device.SetDown(switched.Down))
		r.wantDown(0, 2)
		b.Changed(r.lastWrite(), r.lastWrite()+switchoverTarget)
		r.finish(b)
		r.state = switched
		seen.note(b)
	}
	r.checkCounters()
	seen.check(t)
}
