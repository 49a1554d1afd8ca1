package testbench

import (
	"errors"
	"fmt"
	"slices"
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

// Its first packet is no different from its last, and must wake the sweep all the same.
func TestBFDSessionThatIsEnabledAgainExpires(t *testing.T) {
	t.Parallel()
	r, p := oneUp(t)
	p.says.Tx = 100
	p.send()
	for _, enabled := range []bool{false, true} {
		s := p.record()
		s.Enabled = enabled
		r.must(r.device.StoreBFD(p.place, &s, false))
		r.runFor(2 * prompt)
	}
	p.wantExpiry(p.send() + 300*us)
}

func TestBFDEventStaysUntilLoaded(t *testing.T) {
	const sessions, changed = 40, 35
	t.Parallel()
	r := newBFDRig(t, standard)
	peers := r.up(spread(sessions, standard.Ports)...)
	r.poll()
	wantEvents := func(want ...int) {
		t.Helper()
		if events, err := r.device.BFDEvents(sessions); err != nil || !slices.Equal(members(events), want) {
			t.Errorf("the events are %v (%v), want %v", members(events), err, want)
		}
	}
	peers[changed].says.Mult++
	for _, n := range []int{changed, changed, changed - 32} {
		peers[n].send()
	}
	wantEvents(changed)
	peers[changed].record()
	wantEvents()
}

func TestBFDSlowestPeerIsFoundByAddress(t *testing.T) {
	t.Parallel()
	r := newBFDRig(t, tiny)
	p := r.add(session(0, 0))[0]
	p.says.Tx, p.says.Rx = 1<<32-1, 1<<32-1
	p.send(opening)
	r.wantOutcomes("opening", 0, counts{driver.CountBFDAccepted: 1})
}

func TestBFDUnderAnotherRoutersLabelIsNotOurs(t *testing.T) {
	t.Parallel()
	r, p := oneUp(t)
	r.outcomes(0)
	for label, want := range map[uint32]driver.Counter{nodeLabel: driver.CountBFDAccepted, nodeLabel + 1: driver.CountPassed} {
		p.way.Labels = []uint32{label}
		p.send()
		r.wantOutcomes(fmt.Sprint("under label ", label), 0, counts{want: 1})
	}
}

func TestBFDHeadersHaveNoUnlistedBits(t *testing.T) {
	const regHeader, regRemoteHeader = 0x30084, 0x3009c
	t.Parallel()
	r, p := oneUp(t)
	p.record()
	const upTimesThree = bfdwire.Up<<22 | 3<<8
	const independent = 1 << 19
	if own, remote := r.peek(regHeader), r.peek(regRemoteHeader); own&^independent != upTimesThree || remote != upTimesThree {
		t.Errorf("the headers read as %#x and %#x", own, remote)
	}
}

// The driver refuses such a path, but no other writer may stop the engine with one.
func TestBFDPathLengthIsClamped(t *testing.T) {
	const regPathSelect, regPathEnd, wordsBit, checksumAndPacket = 0x30014, 0x3017c, 16, 2 + bfdwire.Size
	t.Parallel()
	r, p := oneUp(t)
	s := p.record()
	r.must(r.router.Write32(regPathSelect, uint32(s.PathSlot)))
	for words, want := range map[uint32]int{0: 10, 9: 10, 25: 24, 31: 24} {
		r.must(r.router.Write32(regPathEnd, words<<wordsBit))
		r.must(r.device.StoreBFD(p.place, &s, true))
		r.runFor(prompt)
		if sent := r.sim.Departures(); len(sent) != 1 || sent[0].Length != 4*want+checksumAndPacket {
			t.Errorf("a path of %d words sends %+v", words, sent)
		}
	}
}

// Only software brings a session up, so it is told again for as long as it has not.
func TestBFDRepeatedInitIsNews(t *testing.T) {
	t.Parallel()
	r := newBFDRig(t, tiny)
	p := r.add(session(0, 0))[0]
	for n := range 3 {
		p.record()
		p.send(saying(bfdwire.Init))
		if events, err := r.device.BFDEvents(1); err != nil || !events.Has(p.place) {
			t.Errorf("packet %d is no news (%v)", n, err)
		}
	}
}
