package router_test

import (
	"slices"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func clears(a access) bool { return a.write && a.address == downClearAddress }

func TestLifeOfASilentFailure(t *testing.T) {
	p := newPair(t)
	p.wantB6(stateUp)
	if s, n := p.session("B2"), testkit.Must(p.ListNeighbors(t.Context(), nil)).Neighbors[0]; s.Local.State != bfdDown || s.Failed || n.State != stateUp {
		t.Errorf("a session that never came Up is no failure, but: %v, %v", s, n)
	}
	_, events, stop := p.router.Changes()
	defer stop()

	p.cut()
	if port := p.portTo(5); port != 1 {
		t.Fatalf("before the daemon has looked, packets leave by port %d", port)
	}
	p.router.NetdevChanged(1, true) // a step that cannot ask the engine
	if n := p.wantB6(stateDown); !n.BfdFailed || n.Flaps != 1 || n.Switchovers != 1 {
		t.Errorf("after one failure: %v", n)
	}
	if s := (<-events).GetBfdSession(); !s.GetFailed() || s.Session.Neighbor != "B6" || s.Local.DiagnosticText != "detection time expired" {
		t.Errorf("the first event is %v", s)
	}
	wantError[*pb.RevertResponse](t, codes.FailedPrecondition, `BFD session that watches neighbour "B6" has failed`)(
		p.Revert(t.Context(), &pb.RevertRequest{Neighbors: []string{"B6"}}))

	reconverged := watched("B1")
	reconverged.GetTopology().FailedLinks = []uint32{0}
	p.apply(reconverged)
	p.after(time.Hour)
	p.apply(watched("B1"))
	p.wantB6(stateDown)

	p.mend()
	p.after(testDamping.WaitToRestore - 1)
	p.wantB6(stateWaiting)
	p.after(1)
	p.wantB6(stateUp)
}

func TestAdminDownIsNoFailure(t *testing.T) {
	p := newPair(t)
	for r, name := range map[*rig]string{p.rig: "B6", p.peer: "B1"} {
		testkit.Must(r.write(change(&pb.BfdSession{Name: name, AdminDown: true}, "admin_down")))
		p.attended(5)
		if s := p.session("B6"); s.Failures != 0 || s.Local.State != bfdAdminDown && s.Remote.State != bfdAdminDown {
			t.Errorf("with %s shut down: %v", name, s)
		}
		p.wantB6(stateUp)
		testkit.Must(r.write(change(&pb.BfdSession{Name: name}, "admin_down")))
		p.awaitUp()
	}

	// So does the end of a session say AdminDown.
	unwatched := watched("B6")
	unwatched.GetTopology().Policy = nil
	p.peer.apply(unwatched)
	p.attended(10)
	if n := p.wantB6(stateUp); n.Switchovers != 0 {
		t.Errorf("in the end: %v", n)
	}
}

func TestFailedSessionKeepsItsBit(t *testing.T) {
	p := newPair(t)
	p.cut()
	if writes := p.writes(func() { p.restart(); p.after(time.Hour); p.after(time.Hour) }); slices.ContainsFunc(writes, clears) {
		t.Error("a restart cleared the bit")
	}
	p.wantB6(stateDown)

	// It fails again when the wait is over, and the daemon has not polled since.
	p.mend()
	p.cut()
	p.clock = p.clock.Add(time.Hour)
	if writes := p.writes(func() { p.router.NetdevChanged(1, true); testkit.Must(0, p.router.PollNeighbors()) }); slices.ContainsFunc(writes, clears) {
		t.Error("the end of the wait cleared the bit")
	}
	p.wantB6(stateDown)

	// It fails between the last look and the write that clears.
	for _, restore := range []func(){
		func() { p.after(time.Hour) },
		func() { testkit.Must(p.Revert(t.Context(), &pb.RevertRequest{Neighbors: []string{"B6"}})) },
	} {
		p.mend()
		p.onAccess = func(a access) {
			if clears(a) {
				p.onAccess = nil
				p.cut()
			}
		}
		if restore(); p.onAccess != nil || p.portTo(5) != 1 {
			t.Fatal("the bit was not cleared, or not set again")
		}
		p.wantB6(stateDown)
	}
}

func TestSessionsComeUpDuringAnUpdate(t *testing.T) {
	p := newPair(t)
	p.cut()
	defer p.router.Occupy()()
	p.inward.Set(true)
	for range 2500 {
		p.unattended(bfdInterval)
		p.peer.after(0)
		testkit.Must(0, p.router.BFD().Poll())
		if testkit.Must(0, p.router.PollNeighbors()); !p.router.BFD().Latches().Failed.Has(0) && p.session("B6").Local.State == bfdUp {
			return
		}
	}
	t.Errorf("the session is %v", p.session("B6"))
}

func TestSessionsOutliveTheDevice(t *testing.T) {
	p := newPair(t)
	discriminator := p.session("B6").Local.Discriminator

	p.core.Halt()
	p.after(0)
	wantError[*pb.ListBfdSessionsResponse](t, codes.Unavailable, "")(p.ListBfdSessions(t.Context(), nil))
	wantError[*pb.WriteResponse](t, codes.Unavailable, "")(p.write(add(standalone("late", "198.51.100.2"))))
	if s := p.router.BFD().Sessions()[0]; s.Problem == "" {
		t.Errorf("on a dead device: %+v", s)
	}

	p.core.Reset()
	p.after(0)
	p.awaitUp()
	if s := p.session("B6"); s.Local.Discriminator != discriminator || s.Problem != "" {
		t.Errorf("after a reset: %v", s)
	}
	p.wantSessions("B2", "B2/node", "B6", "B6/node")
	p.cut()
	p.wantB6(stateDown)
}

// The core stays the same, and only says that it is smaller, which spares the tests a build.
func TestSessionsFollowOtherSizes(t *testing.T) {
	r := newRig(t)
	testkit.Must(r.write(add(standalone("a", "198.51.100.2")), add(standalone("b", "198.51.100.3"))))

	r.core.Reset()
	r.reads = map[uint32]uint32{bfdSessionsAddress: 0}
	if writes := r.writes(func() { r.after(0); r.after(0) }); len(writes) > 0 {
		t.Errorf("a device without the engine got %d writes", len(writes))
	}
	if s := r.session("b"); s.Running || s.Problem != "the device has no place for it" {
		t.Errorf("without the engine: %v", s)
	}
	wantError[*pb.WriteResponse](t, codes.OutOfRange, "the device has 0")(r.write(add(standalone("c", "198.51.100.4"))))
	testkit.Must(r.write(remove("a")))

	r.reads = nil
	r.restart()
	r.unattended(bfdInterval)
	if s := r.session("b"); !s.Running || s.TxPackets == 0 {
		t.Errorf("with the engine back: %v", s)
	}
	if got := testkit.Must(r.GetCapabilities(t.Context(), nil)).MaxBfdSessions; int(got) != driver.DefaultSizes().BFDSessions {
		t.Errorf("the limit is %d", got)
	}
}
