package testbench

import (
	"slices"
	"testing"
	"time"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/scoreboard"
)

func outcomesOf(packets []*scoreboard.Packet) counts {
	n := counts{}
	for _, p := range packets {
		n[p.Result().Outcome]++
	}
	return n
}

// Walks of all lengths end out of order, and frames that need none queue behind them. The board checks the order
// between each pair of ports, and every frame here goes to the host.
func TestRepairKeepsOrder(t *testing.T) {
	t.Parallel()
	r := newRig(t, standard)
	tr := r.plant(shape{routers: 60, depth: 60, branches: 1, shuffled: true})
	seen := counts{}
	for range 4 * *rounds {
		r.randomModes()
		b := r.board()
		for _, port := range r.ports() {
			for range 120 {
				length := r.random.between(64, 200)
				switch n := r.random.IntN(8); {
				case n < 2:
					r.send(b, r.bier(port, length, append(slices.Clone(tr.bits[:r.random.between(2, len(tr.bits))]), tr.decap)...))
				case n < 6 || port == host:
					r.send(b, r.bier(port, length, tr.decap))
				default:
					r.send(b, r.forHost(port, length))
				}
			}
		}
		r.finish(b)
		r.checkPortCounters()
		for outcome, n := range outcomesOf(b.Packets) {
			seen[outcome] += n
		}
	}
	if seen[driver.CountRepaired] < 200 {
		t.Errorf("too few frames were repaired: %v", seen)
	}
}

// A frame under repair reaches the head of its ingress in each cycle around that in which a later one gets its verdict.
func TestRepairHoldsItsPlaceAtEveryPhase(t *testing.T) {
	t.Parallel()
	r := newRig(t, standard)
	tr := r.plant(longestChain)
	for phase := range cosim.Time(24) {
		b, start := r.board(), r.sim.Now()
		r.send(b, r.bier(0, 16*beatBytes, tr.decap))
		r.send(b, r.bier(0, 64, tr.decap))
		r.send(b, r.bier(0, 64, tr.bits...))
		r.send(b, at(start+(16+phase)*cosim.Cycle, r.bier(0, 64, tr.decap)))
		r.finish(b)
	}
	r.checkPortCounters()
}

// fillRepairUnits sends as many packets to each unit as it holds, from all of its ingresses.
func (r *rig) fillRepairUnits(b *scoreboard.Board, tr tree) {
	for n := range scoreboard.RepairPlaces {
		r.send(b, r.bier(n%2, 100, tr.bits...))
		r.send(b, r.bier([]int{2, 3, host}[n%3], 100, tr.bits...))
	}
}

// wantNothingSent checks that packets are still under repair.
func (r *rig) wantNothingSent() {
	r.Helper()
	if early := r.sim.Departures(); len(early) > 0 {
		r.Fatalf("a frame left in cycle %v, too early for this test", cycles(early[0].FirstBeat))
	}
}

// The other tables have the same key, and other bits, grafts and adjacencies. Those that follow them are written
// over the first as soon as the core allows.
func TestRepairKeepsItsBankAndDownVector(t *testing.T) {
	t.Parallel()
	r := newRig(t, standard)
	for name, change := range map[string]func(){
		"a commit": func() {
			r.must(r.manager.Commit())
			if !r.status().Draining {
				t.Error("the old bank is not draining")
			}
			r.wantNothingSent()
			r.must(r.manager.Stage(t.Context(), r.compile(&bushyShuffled.tree(standard, r.random).Config)))
		},
		"a restored neighbour": func() {
			r.setDown()
			r.wantNothingSent()
		},
	} {
		tr := r.plant(longestChain)
		r.must(r.manager.Stage(t.Context(), r.compile(&bushy.tree(standard, r.random).Config)))
		b := r.board()
		r.fillRepairUnits(b, tr)
		r.runFor(60 * cosim.Cycle)
		change()
		r.finish(b)
		if got := outcomesOf(b.Packets); got[driver.CountRepaired] != uint64(len(b.Packets)) {
			t.Errorf("after %s the outcomes are %v", name, got)
		}
		r.checkPortCounters()
	}
}

func TestRepairOverflow(t *testing.T) {
	t.Parallel()
	const extra = 20
	r := newRig(t, standard)
	tr := r.plant(longestChain)
	for _, port := range r.ports() {
		b := r.board()
		for range scoreboard.RepairPlaces + extra {
			r.send(b, r.bier(port, 100, append(slices.Clone(tr.bits), tr.decap)...))
		}
		r.finish(b)
		for i, p := range b.Packets {
			want, sent := driver.CountRepaired, 2
			if i >= scoreboard.RepairPlaces {
				want, sent = driver.CountRepairOverflow, 1
			}
			if p.Result().Outcome != want || len(p.Out) != sent || sentOn(host, p) != 1 {
				t.Fatalf("want %v for %s", want, p)
			}
		}
		if n := r.count(port, driver.CountRepairOverflow); n != extra {
			t.Errorf("port %d counted %d overflows, want %d", port, n, extra)
		}
	}
	r.checkPortCounters()
}

// A flood takes all the cycles that the lookup lends to repairs. Its packets go nowhere, so the core is soon idle, and
// must by then have forgotten that.
func TestSkippingIdleCyclesChangesNoRepair(t *testing.T) {
	t.Parallel()
	run := func(everyCycle bool) uint64 {
		r := newRigWith(t, standard, cosim.Options{Seed: *seed, EveryCycle: everyCycle})
		tr := r.plant(chain)
		r.setPorts(cosim.PortMode{})
		ungrafted := slices.Delete(slices.Clone(tr.bits), 1, 2)
		for range 3 {
			for n := range 200 {
				r.router.Inject(r.bier(0, 60, ungrafted[n/100:]...))
				r.router.Inject(r.bier(1, 60, ungrafted[1:]...))
			}
			r.runFor(3 * us)
		}
		return r.count(0, driver.CountRepairOverflow)
	}
	if every, skipping := run(true), run(false); every != skipping || every == 0 {
		t.Errorf("there are %d overflows, and %d with skipping", every, skipping)
	}
}

// Resets meet packets in the walk, in the grafts and on their way back. The unit must then have all its places.
func TestResetInMidRepair(t *testing.T) {
	t.Parallel()
	r := newRig(t, tiny)
	fresh := r.state
	for phase := range cosim.Time(12) {
		tr := r.plant(chain)
		for range scoreboard.RepairPlaces + 4 {
			r.router.Inject(r.bier(0, 60, tr.bits...))
		}
		r.runFor((25 + 5*phase) * cosim.Cycle)
		r.resetWhileBusy()
		r.state = fresh

		tr = r.plant(shape{routers: 55, depth: 55, branches: 1, shuffled: true})
		b := r.board()
		for range scoreboard.RepairPlaces + 1 {
			r.send(b, r.bier(0, 60, tr.bits...))
		}
		r.finish(b)
		if got := outcomesOf(b.Packets); got[driver.CountRepaired] != scoreboard.RepairPlaces {
			t.Fatalf("after a reset in phase %d the outcomes are %v", phase, got)
		}
		r.checkPortCounters()
	}
}

// A MAC cannot wait, so a beat that the core refuses is a frame lost unseen, which may be BFD's. Port 0 is full of
// the smallest frames that need repair. Port 1 shares its lookup, and is full of those, of healthy ones, or idle.
func TestBFDSurvivesRepairOverload(t *testing.T) {
	t.Parallel()
	const interval, duration = 10 * us, 40 * us
	shallow := shape{routers: 2, depth: 2, branches: 1, receivers: true}
	repairs, healthy := func(tr tree) []int { return tr.bits }, func(tr tree) []int { return []int{tr.decap} }
	for name, c := range map[string]struct {
		shape
		beside func(tree) []int
	}{
		"shallow beside healthy": {shallow, healthy}, "shallow on both": {shallow, repairs},
		"chain beside healthy": {chain, healthy}, "bushy on both": {bushyShuffled, repairs}, "dense alone": {dense, nil},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r, configs := newBFDRig(t, standard), spread(2, 2)
			for i := range configs {
				configs[i].TxInterval, configs[i].RxInterval = 10*time.Microsecond, 10*time.Microsecond
			}
			tr := r.plant(c.shape)
			for port, p := range r.up(configs...) {
				var due []cosim.Arrival
				for t := cosim.Time(0); t < duration; t += interval {
					if p.says.Tx = uint32(interval / us); t+interval >= duration {
						p.says.Tx = slow
					}
					due = append(due, at(r.sim.Now()+t, p.arrival()))
				}
				if bits := []func(tree) []int{repairs, c.beside}[port]; bits != nil {
					data := steered(port, r.bier(port, smallestSize-fcs, bits(tr)...))
					r.saturate(duration, due, func(int) cosim.Arrival { return data })
					continue
				}
				for _, in := range due {
					r.router.Inject(in)
				}
			}
			r.drain()
			r.wantAllUp()
			r.wantDown(failedWatch)
			got, refused := r.outcomes(0), r.refusals()
			if got[driver.CountRepaired] == 0 || refused != 0 {
				t.Errorf("the core refused %d beats, and port 0 counted %v", refused, got)
			}
		})
	}
}
