package testbench

import (
	"fmt"
	"testing"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/bfdwire"
)

// sessionIn returns a session in a state, whose peer is slow.
func sessionIn(t *testing.T, state uint8) (*bfdRig, *peer) {
	t.Helper()
	r, c := newBFDRig(t, tiny), session(0, 0)
	c.AdminDown = state == bfdwire.AdminDown
	p := r.add(c)[0]
	switch state {
	case bfdwire.Init:
		p.send(opening)
		r.poll()
	case bfdwire.Up:
		r.bringUp(p)
	}
	if got := p.state(); got != state {
		t.Fatalf("the session is in state %d, want %d", got, state)
	}
	p.listen(prompt)
	return r, p
}

// The table is the figure of RFC 5880 section 6.2.
func TestBFDStateMachine(t *testing.T) {
	t.Parallel()
	const a, d, i, u = bfdwire.AdminDown, bfdwire.Down, bfdwire.Init, bfdwire.Up
	for local, row := range [4][4]uint8{a: {a, a, a, a}, d: {d, i, u, d}, i: {d, i, u, u}, u: {d, d, u, u}} {
		for remote, want := range row {
			t.Run(fmt.Sprint(bfd.State(local), " hears ", bfd.State(remote)), func(t *testing.T) {
				r, p := sessionIn(t, uint8(local))
				p.send(saying(uint8(remote)))
				if want != d { // the way Down needs no manager
					r.poll()
				}
				heard := p.listen(prompt)
				if state := p.state(); state != want {
					t.Fatalf("the state is %v, want %v", bfd.State(state), bfd.State(want))
				}
				if int(want) != local {
					sent := p.firstSaying(want, heard)
					if sent.Your != p.says.My || (sent.Diag == 3) != (want == d) || (sent.Tx >= slow) != (want != u) {
						t.Errorf("it sent %+v", sent.Control)
					}
				} else if len(heard) > 0 {
					t.Errorf("nothing changed, and it sent %+v", heard[0].Control)
				}

				var down []int
				if local == u && remote == d {
					down = []int{bfdBit}
				}
				r.wantDown(down...)
				if s := p.status(); uint8(s.Local.State) != want || s.Failed != (down != nil) || s.Failures != uint64(len(down)) {
					t.Errorf("the status is %+v", s)
				}
			})
		}
	}
}

func TestBFDExpiryInEachState(t *testing.T) {
	t.Parallel()
	// For each state, what the peer can say without changing it.
	for state, remote := range [4]uint8{bfdwire.Down, bfdwire.Up, bfdwire.Down, bfdwire.Up} {
		t.Run(bfd.State(state).String(), func(t *testing.T) {
			r, p := sessionIn(t, uint8(state))
			p.says.State, p.says.Tx = remote, 100
			last := p.send()
			want := bfdwire.Control{State: uint8(state)}
			switch state {
			case bfdwire.AdminDown:
				want.Diag = 7
			case bfdwire.Init, bfdwire.Up:
				p.wantExpiry(last + 300*us)
				want.State, want.Diag = bfdwire.Down, 1
			}
			heard := p.listen(4 * second)
			p.wantPace(heard, second)
			if got := heard[0]; got.State != want.State || got.Diag != want.Diag || got.Your != 0 {
				t.Errorf("it sends %+v", got.Control)
			}
			if state == bfdwire.Up {
				r.wantDown(bfdBit)
			} else {
				r.wantDown()
			}
		})
	}
}

// RFC 5882 section 3.2, for the peer's AdminDown and then the core's own.
func TestBFDAdminDownIsNoFailure(t *testing.T) {
	t.Parallel()
	r, p := oneUp(t)
	p.says.Tx = 100
	p.send()
	p.send(saying(bfdwire.AdminDown))
	r.runFor(5 * second)
	r.wantDown()

	r.bringUp(p)
	p.says.Tx = 100
	p.send()
	p.config.AdminDown = true
	r.apply()
	if sent := p.firstSaying(bfdwire.AdminDown, p.listen(prompt)); sent.Diag != 7 || sent.Your != p.says.My {
		t.Errorf("it sent %+v", sent.Control)
	}
	p.send(saying(bfdwire.Down), flagged(bfdwire.Poll))
	r.runFor(5 * second)
	r.wantDown()
	if s := p.status(); s.Local.State != bfd.AdminDown || s.Failed || s.Failures != 0 {
		t.Errorf("the status is %+v", s)
	}

	p.config.AdminDown = false
	r.apply()
	p.firstSaying(bfdwire.Down, p.listen(prompt))
	r.bringUp(p)
}

func TestBFDLatch(t *testing.T) {
	t.Parallel()
	r, configs := newBFDRig(t, tiny), spread(3, 1)
	configs[0].DownBit, configs[1].DownBit, configs[2].Latch = 31, 1, false
	peers := r.up(configs...)
	for i, want := range [][]int{{31}, {1, 31}, {1, 31}} {
		peers[i].send(opening) // it has restarted
		r.wantDown(want...)
		if s := peers[i].status(); !s.Failed || s.Local.Diag != bfd.NeighborSignaledDown {
			t.Errorf("the status is %+v", s)
		}
	}
	r.must(r.device.ClearDown(bitsOf(1)))
	r.bringUp(peers...)
	r.wantDown(31) // only software restores
}

func TestBFDPassiveRole(t *testing.T) {
	t.Parallel()
	r, c := newBFDRig(t, tiny), session(0, 0)
	c.Passive = true
	p := r.add(c)[0]
	wantSilence := func(when string) {
		t.Helper()
		if heard := p.listen(10 * second); len(heard) > 0 {
			t.Errorf("%s, it sent %+v", when, heard[0].Control)
		}
	}
	wantSilence("at first")
	p.send(opening)
	r.poll()
	p.firstSaying(bfdwire.Init, p.listen(prompt))
	r.bringUp(p)
	p.says.Tx = 100
	p.send()
	p.listen(290 * us)
	wantSilence("after a detection time")
	r.wantDown(bfdBit)
}

func TestBFDCBitAndRemoteDiagnostics(t *testing.T) {
	t.Parallel()
	r, p := oneUp(t)
	p.says.Rx = 100
	for i, shares := range []bool{false, true, false} {
		p.config.SharesFate, p.says.Diag, p.says.Flags = shares, uint8(6+i), uint8(i%2*bfdwire.Independent)
		r.apply()
		p.send()
		changed := r.poll()
		if len(changed) != 1 || changed[0].Remote.Diag != bfd.Diag(6+i) || changed[0].Remote.Independent != (i%2 == 1) {
			t.Errorf("after %+v, Poll returns %+v", p.says, changed)
		}
		heard := p.listen(200 * us)
		if last := heard[len(heard)-1]; last.Has(bfdwire.Independent) == shares || last.State != bfdwire.Up || last.Diag != 0 {
			t.Errorf("with SharesFate %t, it sent %+v", shares, last.Control)
		}
	}
}

// A packet that the manager gets to only after a detection time must not bring up a session that no timer watches.
func TestBFDLateManagerBringsNothingUp(t *testing.T) {
	t.Parallel()
	r, p := sessionIn(t, bfdwire.Down)
	p.says.State, p.says.Tx = bfdwire.Init, 100
	ups := uint64(0)
	for delay := 295 * us; delay < 303*us; delay += us / 8 {
		last := p.send()
		r.must(r.sim.RunUntil(last + delay))
		r.poll()
		r.runFor(20 * us)
		s := p.status()
		if ups = s.Ups; s.Local.State != bfd.Down {
			t.Fatalf("with a manager %v µs late, the session is %v", micros(delay), s.Local.State)
		}
	}
	if ups == 0 || ups == 64 {
		t.Errorf("the session came Up %d times, so the manager was never near the deadline", ups)
	}
}

func TestBFDSteadyPacketsTroubleNobody(t *testing.T) {
	t.Parallel()
	r, p := oneUp(t)
	p.says.Tx, p.says.Rx = 100, 100
	p.send()
	r.poll()
	before := p.record()
	r.outcomes(0)
	p.listen(0)

	p.keepSending(10 * ms)
	heard := p.listen(10 * ms)
	_, attention, err := r.device.BFDStatus()
	r.must(err)
	events, err := r.device.BFDEvents(1)
	r.must(err)
	if others := r.takeOthers(); attention || len(events) > 0 || len(others) > 0 {
		t.Errorf("attention %t, events %v, and %d other frames", attention, members(events), len(others))
	}
	after := p.record()
	heard = append(heard, p.listen(0)...)
	if after.RxPackets-before.RxPackets != 100 || after.TxPackets-before.TxPackets != uint64(len(heard)) {
		t.Errorf("100 packets came and %d left, and the session went from\n%+v to\n%+v", len(heard), before, after)
	}
	r.wantOutcomes("steady", 0, counts{driver.CountBFDAccepted: 100})

	for what, change := range map[string]func(){
		"Desired Min TX": func() { p.says.Tx++ }, "Required Min RX": func() { p.says.Rx++ }, "Detect Mult": func() { p.says.Mult++ },
		"My Discriminator": func() { p.says.My += 2 }, "the D bit": func() { p.says.Flags ^= bfdwire.Demand },
	} {
		change()
		if p.send(); len(r.poll()) != 1 {
			t.Errorf("a change of %s is no news", what)
		}
	}
}

// FRRouting/frr#10962: traffic moves before any recomputation. Here no register is touched at all.
func TestBFDMovesTrafficByItself(t *testing.T) {
	t.Parallel()
	r, c := newBFDRig(t, standard), session(0, 1)
	c.DownBit = 1
	p := r.up(c)[0]
	p.says.Tx = 100
	last, written := p.send(), r.lastWrite()
	probe := func(late cosim.Time, port int) {
		t.Helper()
		p.listen(last + 300*us + late - r.sim.Now())
		if sentOn(port, r.exchange(r.bier(0, 100, 2))...) != 1 {
			t.Errorf("the packet did not leave by port %d", port)
		}
	}
	probe(-us, 1)
	r.state.Down = bitsOf(1)
	probe(prompt, 2)
	if r.lastWrite() != written {
		t.Error("a register was written")
	}
}
