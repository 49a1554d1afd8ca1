package testbench

import (
	"errors"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/bfdwire"
)

// Software decides by what it loaded, so its store must fail once the peer has said something else.
func TestBFDStoreIsStaleOnceThePeerMoves(t *testing.T) {
	t.Parallel()
	r := newBFDRig(t, tiny)
	p := r.add(session(0, 0))[0]
	for _, c := range []struct {
		says  uint8
		stale bool
	}{{bfdwire.Down, false}, {bfdwire.Init, true}, {bfdwire.Init, false}, {bfdwire.AdminDown, true}} {
		loaded := p.record()
		p.send(saying(c.says))
		if err := r.device.StoreBFD(p.place, &loaded, false); errors.Is(err, driver.ErrBFDStale) != c.stale {
			t.Errorf("after the peer said state %d, the store returns %v", c.says, err)
		}
	}
}

// The record still says Up, and the peer has gone quiet.
func TestBFDDisabledSessionNeverFails(t *testing.T) {
	t.Parallel()
	r, p := oneUp(t)
	s := p.record()
	s.Enabled = false
	r.must(r.device.StoreBFD(p.place, &s, true))
	if heard, after := p.listen(10*second), p.record(); len(heard) > 0 || after.Failures != 0 {
		t.Errorf("it sent %d packets, and failed %d times", len(heard), after.Failures)
	}
	r.wantDown()
}

func TestBFDResetForgetsAll(t *testing.T) {
	const regStatus = 0x30000
	t.Parallel()
	r, p := oneUp(t)
	loaded := p.record()
	p.send(saying(bfdwire.Down))
	if err := r.device.StoreBFD(p.place, &loaded, false); !errors.Is(err, driver.ErrBFDStale) {
		t.Fatalf("the store returns %v", err)
	}
	r.router.Reset()
	r.sim.Departures()
	r.runFor(3 * second)
	r.wantDown()
	if status, late := r.peek(regStatus), r.sim.Departures(); status != 0 || len(late) > 0 {
		t.Errorf("after a reset the status is %#x, and %d frames left", status, len(late))
	}
}

// A simulator sleeps until the alarm, so an early one would cost it time and show nowhere else.
func TestBFDAlarmIsTheNextDeadline(t *testing.T) {
	t.Parallel()
	r, p := oneUp(t)
	p.says.Rx = 100
	p.send()
	p.listen(prompt)
	for range 10 {
		alarm, set, err := r.router.NextTimer()
		r.must(err)
		if heard := p.listen(alarm + 2*prompt - r.sim.Now()); !set || len(heard) != 1 || heard[0].at < alarm || heard[0].at > alarm+us {
			t.Fatalf("the alarm is for %v µs, and the session sent %+v", micros(alarm), heard)
		}
	}
}

// One sweep hands the worker as many failed sessions as half of its queue holds.
func TestBFDNeighboursFailInOneSweep(t *testing.T) {
	const sessions, each = 16, 40 * cosim.Cycle
	t.Parallel()
	r := newBFDRig(t, tiny)
	peers := r.up(spread(sessions, 1)...)
	for _, p := range peers {
		p.says.Tx = 50
		p.send()
	}
	last := r.sim.Now()
	for _, p := range peers {
		p.sendAt(last)
	}
	r.runFor(200 * us)
	r.collect()
	first := peers[0].firstSaying(bfdwire.Down, peers[0].heard).at
	for _, p := range peers {
		late := p.firstSaying(bfdwire.Down, p.heard).at - first
		if late > sessions*each {
			t.Errorf("session %d said Down %v cycles after the first", p.place, cycles(late))
		}
	}
}
