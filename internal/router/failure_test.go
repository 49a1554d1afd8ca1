package router_test

import (
	"slices"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router/neighbors"
	"github.com/biernic/biernic/internal/router/store"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func TestLifeOfAFailure(t *testing.T) {
	for source, setLink := range map[string]func(*rig, bool){
		"signal": func(r *rig, up bool) { r.core.SetLink(0, up) },
		"netdev": func(r *rig, up bool) { r.router.NetdevChanged(0, up) },
	} {
		t.Run(source, func(t *testing.T) {
			r := newRig(t)
			r.apply(seven())
			r.wantB6(stateUp)

			setLink(r, false)
			r.after(time.Hour)
			r.wantB6(stateDown)
			wantError[*pb.RevertResponse](t, codes.FailedPrecondition, "on port 0, is down")(
				r.Revert(t.Context(), &pb.RevertRequest{Neighbors: []string{"B6"}}))

			// The reconverged tables avoid the link by themselves, and the old ones find the bit still set.
			reconverged := seven()
			reconverged.GetTopology().FailedLinks = []uint32{0}
			r.apply(reconverged)
			r.wantB6(stateDown)
			r.apply(seven())

			// Each flap doubles the wait, up to the most.
			for i, wait := range []time.Duration{10 * time.Second, 20 * time.Second, 35 * time.Second, 35 * time.Second} {
				setLink(r, true)
				r.after(0)
				r.after(wait - 1)
				if n := r.wantB6(stateWaiting); n.Flaps != uint32(i+1) || !n.RestoreAt.AsTime().Equal(r.clock.Add(1)) {
					t.Fatalf("flap %d: %v", i+1, n)
				}
				if i%2 == 1 {
					r.after(1)
					r.wantB6(stateUp)
				}
				setLink(r, false)
				r.after(0)
			}

			// A calm spell forgets them.
			setLink(r, true)
			r.after(0)
			r.after(2*testDamping.MaxWait + 1)
			setLink(r, false)
			r.after(0)
			if n := r.wantB6(stateDown); n.Flaps != 1 || n.Switchovers != 4 {
				t.Errorf("after a calm spell: %v", n)
			}
		})
	}
}

func TestFailureTooShortToSee(t *testing.T) {
	r := newRig(t)
	r.apply(seven())
	r.core.SetLink(0, false)
	r.portTo(2)
	r.core.SetLink(0, true)
	r.after(0)
	r.wantB6(stateWaiting)
	r.after(testDamping.WaitToRestore)
	r.wantB6(stateUp)
}

func TestSwitchoverIsOneWriteAndComesFirst(t *testing.T) {
	// The session of B2's second bit leaves by B6's port.
	for also, switchover := range map[string]func(*rig){
		"B6": func(r *rig) { r.switchover("B6", "B6") }, "B2/node": func(r *rig) { r.router.NetdevChanged(0, false) },
	} {
		r := newRig(t)
		r.apply(seven())
		want := access{true, downSetAddress, 1<<r.wantB6(stateUp).DownBit | 1<<r.neighbor(also).DownBit}
		if got := r.writes(func() { switchover(r) }); !slices.Equal(got, []access{want}) || r.accesses[0] != want {
			t.Errorf("accesses %v, want %v first and no other write", r.accesses, want)
		}
		for _, row := range r.tables().Bifts[0].Rows {
			if row.Bea != slices.Equal(row.WhileDown, []string{"B6"}) {
				t.Errorf("BEA of %v", row)
			}
		}
	}
}

func TestSwitchoverDoesNotWaitForAnUpdate(t *testing.T) {
	r := newRig(t)
	r.apply(seven())
	r.onAccess = func(a access) {
		if a.address == selectAddress {
			r.onAccess = nil
			r.switchover("B6") // would deadlock if it needed what the update holds
		}
	}
	r.apply(seven("B3"))
	r.restart()
	r.wantB6(stateHeld)
}

func TestSwitchoverDoesNotWaitForTheDisk(t *testing.T) {
	r := newRig(t)
	r.apply(seven())
	release, answered := r.router.Occupy(), make(chan struct{})
	go func() {
		defer close(answered)
		r.switchover("B6")
	}()
	testkit.Eventually(t, "the neighbour is held", func() bool { return r.neighbor("B6").State == stateHeld })
	r.wantB6(stateHeld)
	r.router.NetdevChanged(1, false)
	if n := r.neighbor("B2"); !n.OnBackup || r.storedHolds() != nil {
		t.Errorf("%v, and the stored holds are %q", n, r.storedHolds())
	}
	release()
	<-answered
	r.wantHolds("B6")
}

func TestHoldOutlivesLinkRestartAndReset(t *testing.T) {
	r := newRig(t)
	r.apply(seven())
	testkit.Must(r.Switchover(t.Context(), &pb.SwitchoverRequest{Neighbors: []string{"B6"}, DryRun: true}))
	wantError[*pb.SwitchoverResponse](t, codes.NotFound, `no neighbour "B9"; there are ["B2" "B2/node" "B6" "B6/node"]`)(
		r.Switchover(t.Context(), &pb.SwitchoverRequest{Neighbors: []string{"B6", "B9"}}))
	r.wantB6(stateUp)

	r.switchover("B6")
	r.after(time.Hour)
	r.restart()
	r.wantB6(stateHeld)
	r.core.Reset()
	r.after(0)
	r.wantB6(stateHeld)

	// With the link down, a revert ends only the hold.
	r.router.NetdevChanged(0, false)
	testkit.Must(r.Revert(t.Context(), &pb.RevertRequest{Neighbors: []string{"B6"}}))
	r.wantB6(stateDown)
	r.router.NetdevChanged(0, true)
	r.wantB6(stateWaiting)
	testkit.Must(r.Revert(t.Context(), &pb.RevertRequest{Neighbors: []string{"B6"}}))
	r.wantB6(stateUp)
	r.restart()
	r.wantB6(stateUp)
}

func TestRestartWaitsOutALatchedBit(t *testing.T) {
	r := newRig(t)
	r.apply(seven())
	r.router.NetdevChanged(0, false)
	r.restart()
	r.wantB6(stateWaiting)
}

func TestNewNeighborInheritsNoFailure(t *testing.T) {
	r := newRig(t)
	named := &pb.Tables{}
	for i := range 32 {
		named.Neighbors = append(named.Neighbors, &pb.Neighbor{Name: string(rune('A' + i))})
	}
	r.apply(tablesIntent(named))
	r.switchover("A")
	testkit.Must(r.Write(t.Context(), &pb.WriteRequest{Updates: []*pb.Update{
		{Change: &pb.Update_DeleteNeighbor{DeleteNeighbor: "A"}},
		{Change: &pb.Update_SetNeighbor{SetNeighbor: &pb.Neighbor{Name: "0"}}},
	}}))
	if n := testkit.Must(r.ListNeighbors(t.Context(), nil)).Neighbors[0]; n.Name != "0" || n.DownBit != 0 || n.State != stateUp || len(r.storedHolds()) > 0 {
		t.Errorf("%v, and %q are held", n, r.storedHolds())
	}
}

func TestBitsAreSetBeforeACommitAndClearedAfter(t *testing.T) {
	on := func(name string, port uint32) *pb.Intent {
		return tablesIntent(&pb.Tables{Neighbors: []*pb.Neighbor{{Name: name, Port: &port}}})
	}
	want := []access{{true, downSetAddress, 2}, {true, commitAddress, 0}, {true, downClearAddress, 1}}
	for _, killed := range []bool{false, true} {
		r := newRig(t)
		r.apply(on("old", 0))
		r.switchover("old")
		r.router.NetdevChanged(1, false)
		update := func() { r.apply(on("new", 1)) }
		if killed {
			// The state of a daemon that died between the save and the commit.
			next := on("new", 1)
			testkit.Must(0, r.disk.Save(&store.State{
				Config:    &store.Config{Intent: next, Tables: next.GetTables(), Slots: tables.Slots{Neighbors: map[string]int{"new": 1}}},
				Neighbors: []neighbors.Record{{Identity: tables.IdentityOf(next.GetTables().Neighbors[0]), Held: true}},
			}))
			update = r.restart
		}
		got := slices.DeleteFunc(r.writes(update), func(a access) bool {
			return !slices.ContainsFunc(want, func(w access) bool { return w.address == a.address })
		})
		if !slices.Equal(got, want) {
			t.Errorf("killed %v: writes %v, want %v", killed, got, want)
		}
	}
}

func TestUnsavedHoldsCanBeReverted(t *testing.T) {
	r := newRig(t)
	r.apply(seven())
	r.disk.broken = errDisk
	wantError[*pb.SwitchoverResponse](t, codes.Internal, "the traffic is on its backups")(
		r.Switchover(t.Context(), &pb.SwitchoverRequest{Neighbors: []string{"B2", "B6"}}))
	r.wantB6(stateHeld)
	testkit.Must(r.Revert(t.Context(), &pb.RevertRequest{Neighbors: []string{"B6"}}))
	r.wantB6(stateUp)
}
