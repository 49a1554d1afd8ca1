package router_test

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router"
	"github.com/biernic/biernic/internal/router/neighbors"
	"github.com/biernic/biernic/internal/router/store"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// threeRouters is router A, with B on port 0 and C on port 1, and then the links that are given.
func threeRouters(links string) string {
	return `{nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2}, {name: C, bfr-id: 3}],
		links: [{a: A, b: B}, {a: A, b: C}, {a: B, b: C}` + links + `]}`
}

const parallel = ", {a: A, b: B, cost: 5}"

// applyAtA returns the warnings.
func (r *rig) applyAtA(text string, failedLinks ...uint32) string {
	topology := &pb.Topology{File: &pb.Topology_Text{Text: text}, Router: "A", FailedLinks: failedLinks}
	outcome := testkit.Must(r.Apply(r.tb.Context(), &pb.ApplyRequest{Intent: &pb.Intent{Form: &pb.Intent_Topology{Topology: topology}}})).Outcome
	return strings.Join(outcome.Warnings, "\n")
}

func (r *rig) storedHolds() (names []string) {
	for _, n := range r.stored().Neighbors {
		if n.Held {
			names = append(names, n.Name)
		}
	}
	return names
}

// wantHolds checks the list and the store. An absent neighbour's name is in brackets.
func (r *rig) wantHolds(want ...string) {
	r.tb.Helper()
	var listed []string
	for _, n := range testkit.Must(r.ListNeighbors(r.tb.Context(), nil)).Neighbors {
		if n.State == stateHeld && n.Absent {
			listed = append(listed, "["+n.Name+"]")
		} else if n.State == stateHeld {
			listed = append(listed, n.Name)
		}
	}
	if stored := r.storedHolds(); !slices.Equal(listed, want) || len(stored) != len(want) {
		r.tb.Fatalf("%q are listed as held, and %q stored; want %q", listed, stored, want)
	}
}

func (r *rig) wantPortToB(want int) {
	r.tb.Helper()
	if port := r.portTo(2); port != want {
		r.tb.Fatalf("packets for B leave by port %d, not %d", port, want)
	}
}

func (r *rig) copiesTo(adjacency string) uint64 {
	list := testkit.Must(r.ReadCounters(r.tb.Context(), nil)).Adjacencies
	return list[slices.IndexFunc(list, func(a *pb.AdjacencyCounters) bool { return a.Name == adjacency })].Copies
}

func TestHoldAndCountersFollowANewName(t *testing.T) {
	for name, renamed := range map[string]string{"B@0": threeRouters(parallel), "Berlin": strings.ReplaceAll(threeRouters(""), "B", "Berlin")} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.applyAtA(threeRouters(""))
			r.wantPortToB(0)
			r.switchover("B")
			bit := r.neighbor("B").DownBit

			var warnings string
			writes := r.writes(func() { warnings = r.applyAtA(renamed) })
			testkit.Contains(t, warnings, `the held neighbour "B" is now called "`+name+`"`)
			if slices.ContainsFunc(writes, func(a access) bool { return a.address == downClearAddress }) {
				t.Error("a down bit was cleared")
			}
			for range 2 {
				r.wantHolds(name)
				r.wantPortToB(1)
				if n := r.neighbor(name); n.DownBit != bit || n.Switchovers != 1 || r.copiesTo(name) != 1 {
					t.Errorf("%v, with %d copies", n, r.copiesTo(name))
				}
				r.restart()
			}

			r.applyAtA(threeRouters(""))
			r.wantHolds("B")
			r.revert("B")
			r.wantPortToB(0)
		})
	}
}

func TestHoldOutlastsAnAbsence(t *testing.T) {
	text := string(testkit.Must(os.ReadFile("../../examples/tunnels.yaml")))
	const tunnel = "B via P"
	r := newRig(t)
	r.applyAtA(text)
	network := r.router.Intent().Network()
	var qToB uint32
	for i, l := range network.Links {
		if ends := network.Nodes[l.A.Node].Name + network.Nodes[l.B.Node].Name; ends == "QB" || ends == "BQ" {
			qToB = uint32(i)
		}
	}
	r.switchover(tunnel)

	testkit.Contains(t, r.applyAtA(text, qToB), `"B via P" is not in the new tables; the hold stays until revert`)
	r.wantHolds("[B via P]")
	r.restart()
	r.switchover(tunnel) // is no error, and holds no other
	r.wantHolds("[B via P]")

	// The bit is set before the tables that use it are in force.
	var warnings string
	writes := r.writes(func() { warnings = r.applyAtA(text) })
	testkit.Contains(t, warnings, `"B via P" is back, and is still held`)
	r.wantHolds(tunnel)
	set := slices.Index(writes, access{true, downSetAddress, 1 << r.neighbor(tunnel).DownBit})
	if commit := slices.IndexFunc(writes, func(a access) bool { return a.address == commitAddress }); set < 0 || set > commit {
		t.Errorf("the bit is set by write %d, and the commit is write %d", set, commit)
	}

	r.applyAtA(text, qToB)
	r.revert(tunnel)
	r.wantHolds()
	wantError[*pb.RevertResponse](t, codes.NotFound, "no neighbour")(r.Revert(t.Context(), &pb.RevertRequest{Neighbors: []string{tunnel}}))
	r.restart()
	if r.applyAtA(text); r.neighbor(tunnel).State != stateUp || r.neighbor(tunnel).Switchovers != 1 {
		t.Errorf("%v", r.neighbor(tunnel))
	}
}

func TestHoldStaysWithTheLinkAndNotTheName(t *testing.T) {
	r := newRig(t)
	r.applyAtA(threeRouters(""))
	r.switchover("B")
	r.applyAtA(strings.Replace(threeRouters(""), "{a: A, b: B}, {a: A, b: C}", "{a: A, b: C}, {a: A, b: B}", 1))
	r.wantHolds("[B']")
	r.wantPortToB(1)
	r.applyAtA(threeRouters(""))
	r.wantHolds("B")
	r.wantPortToB(1)
}

func TestCopiesAreCountedOnAfterAnAbsence(t *testing.T) {
	r := newRig(t)
	r.applyAtA(threeRouters(""))
	r.wantPortToB(0)
	// Each of these has new adjacencies, which must leave B's place alone.
	for _, port := range []string{"2", "3"} {
		r.applyAtA(strings.Replace(threeRouters(""), "{a: A, b: B}, {a: A, b: C}", "{a: A, b: C, ports: ["+port+", 0]}", 1))
		r.restart()
	}
	r.applyAtA(threeRouters(""))
	if r.wantPortToB(0); r.copiesTo("B") != 2 || len(r.stored().Slots.Absent) == 0 {
		t.Errorf("%d copies, with the slots %v", r.copiesTo("B"), r.stored().Slots)
	}
	for _, slot := range r.stored().Slots.Absent {
		if slices.Contains(slices.Collect(maps.Values(r.stored().Slots.Adjacencies)), slot) {
			t.Errorf("slot %d is both absent and in use", slot)
		}
	}
}

func TestForgottenNameDisplacesNoHold(t *testing.T) {
	r, keyless := newRig(t), tablesIntent(&pb.Tables{Neighbors: []*pb.Neighbor{{Name: "B"}}})
	r.apply(keyless)
	r.applyAtA(threeRouters(parallel))
	r.applyAtA(threeRouters(""))
	r.switchover("B")
	r.apply(keyless)
	r.wantHolds("B")
}

func TestWaitFollowsTheLink(t *testing.T) {
	without := strings.Replace(threeRouters(""), "{a: A, b: B}, {a: A, b: C}", "{a: A, b: C, ports: [1, 0]}", 1)
	for name, disturb := range map[string]func(*rig) string{
		"a new name": func(r *rig) string { r.applyAtA(threeRouters(parallel)); return "B@0" },
		"an absence": func(r *rig) string { r.applyAtA(without); r.after(0); r.applyAtA(threeRouters("")); return "B" },
		"a restart":  func(r *rig) string { r.restart(); return "B" },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.applyAtA(threeRouters(""))
			for _, up := range []bool{false, true, false, true} {
				r.router.NetdevChanged(0, up)
			}
			end := r.clock.Add(2 * testDamping.WaitToRestore)
			r.after(router.NotePeriod)
			name := disturb(r)
			r.after(end.Sub(r.clock) - 1)
			if n := r.neighbor(name); n.State != stateWaiting || !n.RestoreAt.AsTime().Equal(end) || n.Flaps != 2 || n.Switchovers != 1 {
				t.Errorf("%v; want a wait until %v", n, end)
			}
			r.wantPortToB(1)
			r.after(1)
			r.wantPortToB(0)
		})
	}
}

func TestRestartTrustsTheDeviceOverAStoredWait(t *testing.T) {
	r := newRig(t)
	r.apply(seven())
	r.router.NetdevChanged(0, false)
	r.router.NetdevChanged(0, true)
	r.after(router.NotePeriod)
	r.revert("B6") // needs no save
	if writes := r.writes(r.restart); !onlySelects(writes) {
		t.Errorf("a restart wrote %v", writes)
	}
	r.wantB6(stateUp)
}

func TestStoredWaitEndsThoughTheClockIsSetBack(t *testing.T) {
	r := newRig(t)
	r.apply(seven())
	r.router.NetdevChanged(0, false)
	r.router.NetdevChanged(0, true)
	r.after(router.NotePeriod)
	r.clock = r.clock.Add(-1000 * time.Hour)
	r.restart()
	r.wantB6(stateWaiting)
	r.after(testDamping.WaitToRestore)
	r.wantB6(stateUp)
}

// The release that had no keys stored a hold by its name.
func TestUpgradedHoldFollowsItsLink(t *testing.T) {
	r := newRig(t)
	r.applyAtA(threeRouters(""))
	r.switchover("B")
	r.kill()
	testkit.Must(store.Downgrade(r.dir))
	if file := string(testkit.Must(os.ReadFile(filepath.Join(r.dir, "state.json")))); strings.Contains(file, "NEIGHBOR_KIND") {
		t.Fatalf("the file has keys: %s", file)
	}
	if writes := r.writes(r.restart); slices.ContainsFunc(writes, func(a access) bool { return a.address == commitAddress || clears(a) }) {
		t.Error("the upgrade committed tables, or cleared a bit")
	}
	r.applyAtA(threeRouters(parallel))
	r.wantHolds("B@0")
	r.wantPortToB(1)
}

func TestSessionsFollowANewName(t *testing.T) {
	r, mine := newRig(t), standalone("mine", "198.51.100.2")
	apply := func(text string, policy *pb.Policy) {
		r.apply(&pb.Intent{Form: &pb.Intent_Topology{Topology: &pb.Topology{File: &pb.Topology_Text{Text: text}, Router: "A", Policy: policy}}})
	}
	apply(threeRouters(""), nil)
	mine.Neighbor = "B"
	testkit.Must(r.write(add(mine)))
	if apply(threeRouters(parallel), nil); r.session("mine").Session.Neighbor != "B@0" || !r.router.BFD().Latches().Watched.Has(int(r.neighbor("B@0").DownBit)) {
		t.Errorf("%v", r.session("mine"))
	}

	policy := &pb.Policy{Bfd: &pb.BfdPolicy{IntervalUs: 1000}}
	testkit.Must(r.write(remove("mine")))
	apply(threeRouters(""), policy)
	testkit.Must(r.write(change(&pb.BfdSession{Name: "B", AdminDown: true}, "admin_down")))
	if apply(threeRouters(parallel), policy); !r.session("B@0").Session.AdminDown || r.session("B@2").Session.AdminDown {
		t.Errorf("%v", r.sessions())
	}
}

func TestUpgradedCounterFollowsItsLink(t *testing.T) {
	r := newRig(t)
	r.applyAtA(threeRouters(""))
	r.wantPortToB(0)
	r.kill()
	testkit.Must(store.Downgrade(r.dir))
	r.restart()
	if r.applyAtA(threeRouters(parallel)); r.copiesTo("B@0") != 1 {
		t.Errorf("B@0 has %d copies", r.copiesTo("B@0"))
	}
}

func TestHoldOnAbsentNeighborIsListedWhateverWasStored(t *testing.T) {
	// The first is a migrated hold. The second is saved if the device fails in the middle of a switchover.
	for _, state := range []pb.NeighborState{pb.NeighborState_NEIGHBOR_STATE_UNSPECIFIED, stateDown} {
		r := newRig(t)
		stored := r.stored()
		stored.Neighbors = []neighbors.Record{{Identity: tables.IdentityOf(&pb.Neighbor{Name: "B"}), Held: true, State: state}}
		testkit.Check(t, r.disk.Save(&stored))
		r.restart()
		if n := r.neighbor("B"); n.State != stateHeld || !n.Since.AsTime().Equal(r.clock) {
			t.Errorf("%v", n)
		}
		r.revert("B")
		r.wantHolds()
	}
}

func TestHoldRenamedByWriteIsStoredAtOnce(t *testing.T) {
	r, key := newRig(t), &pb.NeighborKey{Kind: pb.NeighborKind_NEIGHBOR_KIND_LINK, Node: "B"}
	r.apply(tablesIntent(&pb.Tables{Neighbors: []*pb.Neighbor{{Name: "B", Key: key}}}))
	r.switchover("B")
	testkit.Must(r.write(
		&pb.Update{Change: &pb.Update_DeleteNeighbor{DeleteNeighbor: "B"}},
		&pb.Update{Change: &pb.Update_SetNeighbor{SetNeighbor: &pb.Neighbor{Name: "Berlin", Key: key}}},
	))
	r.restart()
	r.wantHolds("Berlin")
}
