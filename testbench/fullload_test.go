package testbench

import (
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/testbench/internal/forwarder"
	"github.com/biernic/biernic/testbench/internal/scoreboard"
)

// commitUnderLoad rewrites the spare bank and commits it, again and again, while a load runs at line rate.
// The board finds any copy that is lost, sent twice, or made from both banks.
func commitUnderLoad(tb testing.TB, l load, size, commits int) rates {
	const interval = 3 * cosim.Microsecond // enough to write what differs
	r := newRig(tb, standard)
	// Three, so that no bank ever holds what is to be written to it.
	plans := []*plan{l.plan, l.plan.revised(), l.plan.revised().revised()}
	r.load(&plans[2].Config)
	r.load(&plans[0].Config)
	r.setDown(l.down...)
	var routers, states []*forwarder.Forwarder
	for _, p := range plans {
		state := r.state
		state.Config = &p.Config
		routers = append(routers, forwarder.New(state))
	}
	for i := range commits + 1 {
		states = append(states, routers[i%len(routers)])
	}

	b, start := scoreboard.New(states...), r.sim.Now()
	r.offerLoad(b, l, true, size-fcs, cosim.Time(commits+1)*interval)
	for i := 1; i <= commits; i++ {
		r.must(r.manager.Stage(tb.Context(), r.compile(states[i].Config)))
		r.must(r.sim.RunUntil(start + cosim.Time(i)*(interval+cosim.Cycle)))
		r.commit(b)
	}
	m := measure(b, r.finish(b), l, true)
	r.checkCounters()

	seen := map[int]bool{}
	for _, p := range b.Packets {
		seen[p.States[0]] = true
	}
	if len(seen) != len(states) {
		tb.Errorf("packets saw %d of the %d tables", len(seen), len(states))
	}
	if refused := r.refusals(); m.gap != 0 || m.growth > jitter || refused != 0 {
		tb.Errorf("commits cost gaps of %d ps, %d ps of delay and %d refused beats", m.gap, m.growth, refused)
	}
	return m
}

func TestCommitUnderFullLoad(t *testing.T) {
	t.Parallel()
	commitUnderLoad(t, allAtOnce(), smallestSize, 4)
	commitUnderLoad(t, backups(), smallestSize, 4)
}

func BenchmarkCommitUnderFullLoad(b *testing.B) {
	const commits = 20
	for b.Loop() {
		var total rates
		runs := 0
		for _, l := range []load{oneToAll(), allAtOnce(), backups()} {
			for _, size := range []int{smallestSize, 133, 1518, largestSize} {
				total.add(commitUnderLoad(b, l, size, commits))
				runs++
			}
		}
		b.ReportMetric(float64(runs*commits), "commits")
		b.ReportMetric(float64(total.frames), "frames")
		b.ReportMetric(total.gbps, "worst-Gb/s")
	}
}

// The host shares a lookup with ports 2 and 3. It can wait and they cannot, so it must be the one that does.
func TestHostFloodLeavesWiresTheirRate(t *testing.T) {
	t.Parallel()
	const duration = 10 * cosim.Microsecond
	r, l := newStarRig(t, standard), allAtOnce()
	r.setPort(host, cosim.PortMode{})
	for _, size := range []int{smallestSize, 100, 120, 133, 1518} {
		b := r.board()
		r.offerLoad(b, l, true, size-fcs, duration)
		for range queueBeats {
			r.send(b, r.bier(host, 60, ownBit))
		}
		// The host's turns are one more cause of jitter, and may open a gap once; a lack of rate would open hundreds.
		if m := measure(b, r.finish(b), l, true); m.gap > 4*jitter || m.growth > jitter {
			t.Errorf("%d bytes: the wires had gaps of %d ps, and their delay grew by %d ps", size, m.gap, m.growth)
		}
	}
	for _, port := range l.ingresses {
		if n, err := r.router.Refusals(port); err != nil || n != 0 {
			t.Errorf("port %d was refused %d beats (%v)", port, n, err)
		}
	}
	if r.refusals() == 0 {
		t.Error("the host never had to wait")
	}
	r.checkCounters()
}

func TestWireFloodLeavesTheHostATurn(t *testing.T) {
	t.Parallel()
	const longestWait = 18 * cosim.Cycle // 15 of yielding, and then a round of three
	r := newStarRig(t, standard)
	r.setPorts(cosim.PortMode{})
	b := r.board()
	for range 20 {
		r.send(b, r.bier(host, 60, ownBit))
	}
	for range queueBeats {
		r.send(b, r.bier(2, 60, 1))
		r.send(b, r.bier(3, 60, 2))
	}
	r.finish(b)
	last := b.Packets[0].In.At + latencyUnderLoad
	for _, p := range b.Packets[:20] {
		if p.Out[0].FirstBeat > last+longestWait {
			t.Fatalf("the host waited %v cycles for %s", cycles(p.Out[0].FirstBeat-last), p)
		}
		last = p.Out[0].FirstBeat
	}
	if flood := b.Packets[len(b.Packets)-1].Out[0].FirstBeat; flood < last {
		t.Error("the flood ended before the host's frames")
	}
	r.checkPortCounters()
}
