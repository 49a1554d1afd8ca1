package bfd

import (
	"errors"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func TestSessionsComeUpFailAndRecover(t *testing.T) {
	t.Parallel()
	p, all := newPair(t), configs(0, 4)
	all[1].Local, all[1].Peer = netip.MustParseAddr("fe80::1"), netip.MustParseAddr("fe80::2")
	all[2].VLAN, all[3].Multihop = 7, true
	p.bringUp(all)
	testkit.Must(p.near.Poll())
	p.run(time.Millisecond)
	if before := p.near.bus.accesses; len(testkit.Must(p.near.Poll())) != 0 || p.near.bus.accesses != before+1 {
		t.Errorf("without news, Poll took %d accesses", p.near.bus.accesses-before)
	}

	p.wires[0].Set(false) // one way only, so that the near end learns it from the far one
	p.run(310 * time.Microsecond)
	for e, diag := range map[end]Diag{p.near: NeighborSignaledDown, p.far: DetectionTimeExpired} {
		changed := testkit.Must(e.Poll())
		if down := testkit.Must(e.device.Down()); len(changed) != len(all) || !slices.Equal(down, driver.Bits{0b1111}) {
			t.Fatalf("%d sessions changed, and the down bits are %b", len(changed), down)
		}
		for _, s := range changed {
			if !s.Failed || s.Local.Diag != diag || s.Failures != 1 || s.LastFailure.IsZero() {
				t.Errorf("the status is %+v", s)
			}
		}
	}

	p.wires[0].Set(true)
	p.run(time.Second)
	p.settle()
	for _, s := range testkit.Must(p.near.Read()) {
		if s.Local.State != Up || s.Failed || s.Ups != 2 || s.Local.Diag != NoDiag || s.Detection != 300*time.Microsecond {
			t.Errorf("the status is %+v", s)
		}
	}
}

func TestPeerMayPollWhileNoManagerRuns(t *testing.T) {
	t.Parallel()
	p, all := newPair(t), configs(0, 2)
	p.bringUp(all)
	p.near.bus.life = 0
	for _, interval := range []time.Duration{400, 150, 700} {
		theirs := mirrored(all)
		theirs[0].TxInterval, theirs[0].RxInterval = interval*time.Microsecond, interval*time.Microsecond
		p.must(p.far.Set(theirs))
		for range 4 {
			p.run(time.Millisecond)
			testkit.Must(p.far.Poll())
		}
		if s := testkit.Must(p.far.Read())[0]; s.Local.Poll || s.Interval != interval*time.Microsecond || s.Failures != 0 {
			t.Fatalf("the peer's status is %+v", s)
		}
	}
	p.near = p.start(p.near.bus.Router)
	if changed := testkit.Must(p.near.Poll()); len(changed) != 0 || p.near.bus.writes != 0 {
		t.Error("a Manager touched the device before its first Set")
	}
	p.must(p.near.Set(all))
	p.wantUp(all)
}

func TestResetOfTheDevice(t *testing.T) {
	t.Parallel()
	p, all := newPair(t), configs(0, 3)
	p.bringUp(all)
	before := testkit.Must(p.near.Read())
	p.near.bus.Halt()
	if _, err := p.near.Poll(); !errors.Is(err, driver.ErrGone) {
		t.Errorf("the error is %v", err)
	}
	p.near.bus.Reset()
	testkit.Must(p.near.Poll())
	for i, s := range testkit.Must(p.far.Read()) {
		if s.Remote.Diag != ForwardingPlaneReset || s.Remote.MyDiscriminator != before[i].Local.MyDiscriminator || s.Failures != 1 {
			t.Errorf("the peer's status is %+v", s)
		}
	}
	p.settle()
	for _, s := range testkit.Must(p.near.Read()) {
		if s.Local.State != Up || s.Ups != 2 {
			t.Errorf("the status is %+v", s)
		}
	}
	p.wantClean(len(all))
}

func TestRetirement(t *testing.T) {
	t.Parallel()
	p, all := newPair(t), relaxed(configs(0, 3))
	p.bringUp(all)
	p.must(p.near.Set(all[1:]))
	p.run(2900 * time.Millisecond)
	p.settle()
	if s := testkit.Must(p.far.Read())[0]; s.Local.State != Down || s.Remote.State != AdminDown || s.Remote.Diag != AdministrativelyDown {
		t.Errorf("the peer's status is %+v", s)
	}
	if len(testkit.Must(p.near.Read(all[0].Key()))) != 0 {
		t.Error("Read returns a session that is not wanted")
	}
	p.wantClean(3)

	p.must(p.near.Set(all[:2])) // one comes back in time
	p.run(time.Second)
	p.settle()
	p.run(3 * time.Second)
	p.settle()
	p.wantUp(all[:2])
	p.wantClean(2)

	p.must(p.near.Set(nil))
	p.run(7 * time.Second)
	p.settle()
	p.wantClean(0)
	if down := testkit.Must(p.far.device.Down()); down != nil {
		t.Errorf("the peer saw failures: %b", down)
	}
	p.bringUp(all)
}

func TestFullDevice(t *testing.T) {
	t.Parallel()
	p, all := newPair(t), configs(0, tiny.BFDSessions)
	for i := range all {
		all[i].TxInterval, all[i].RxInterval = 400*time.Microsecond, 400*time.Microsecond
	}
	p.bringUp(all)
	if before, err := p.near.bus.accesses, p.near.Set(configs(0, len(all)+1)); !errors.Is(err, driver.ErrTooLarge) || p.near.bus.accesses != before {
		t.Errorf("one too many gives %v, after %d accesses", err, p.near.bus.accesses-before)
	}
	// The new sessions need the places of those that they replace, at once.
	for i := 0; i < len(all); i += 2 {
		all[i].Peer = config(100 + i).Peer
		all[i].Local = config(100 + i).Local
	}
	p.bringUp(all)
	p.wantClean(len(all))
}

func TestSessionWaitsForItsNextHop(t *testing.T) {
	t.Parallel()
	p, all, unresolved := newPair(t), configs(0, 1), configs(0, 1)
	unresolved[0].Dst = [6]byte{}
	p.must(p.near.Set(unresolved))
	p.run(5 * time.Second)
	if s := testkit.Must(p.near.Read())[0]; s.HasPath || s.TxPackets != 0 {
		t.Errorf("the status is %+v", s)
	}
	p.bringUp(all)

	p.near = p.start(p.near.bus.Router)
	p.must(p.near.Set(unresolved))
	p.settle()
	p.wantUp(all)
}

func TestChangeOfPathLosesNoPacket(t *testing.T) {
	t.Parallel()
	p, all := newPair(t), configs(0, 1)
	all[0].Multihop, all[0].TxInterval, all[0].RxInterval = true, MinInterval, MinInterval
	p.bringUp(all)
	for i := range 50 {
		all[0].VLAN, all[0].Dst[5], all[0].MinTTL = uint16(i%2*i), byte(i+1), uint8(i)
		p.must(p.near.Set(all))
		p.run(time.Duration(p.random.IntN(8000)))
	}
	p.wantUp(all)

	all[0].AdminDown = true // so that the counts stand still
	p.must(p.near.Set(all))
	p.settle()
	near, far := testkit.Must(p.near.Read())[0], testkit.Must(p.far.Read())[0]
	if near.TxPackets != far.RxPackets || far.TxPackets != near.RxPackets+1 { // its first came before the session
		t.Errorf("the two ends are\n%+v and\n%+v", near, far)
	}
}
