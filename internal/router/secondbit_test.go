package router_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// In the triangle, each router has the earlier of the other two on port 0.
const triangle = `
nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2, backup-egress: {node: C, mode: switch}}, {name: C, bfr-id: 3}]
links: [{a: A, b: B}, {a: A, b: C}, {a: B, b: C}]`

// What A makes of a packet for B.
const (
	onPrimary      = "0 400256 2"
	onBackupPath   = "1 400512 2"
	onBackupEgress = "1 400512 3"
	dropped        = ""
)

func corner(text, router string, bfd *pb.BfdPolicy) *pb.Intent {
	return &pb.Intent{Form: &pb.Intent_Topology{Topology: &pb.Topology{
		File: &pb.Topology_Text{Text: text}, Router: router, Policy: &pb.Policy{Bfd: bfd},
	}}}
}

func (r *rig) wantSecondBit(state pb.NeighborState, copies string) {
	r.tb.Helper()
	if n := r.neighbor("B/node"); n.State != state {
		r.tb.Errorf("%v, want %v", n, state)
	}
	r.wantCopies(copies, r.bift(plainKind), 2)
}

func TestSecondBitFollowsItsSession(t *testing.T) {
	const intervalUs = 50_000 // so that the seconds which a session takes to come Up hold few packets
	a := newRig(t)
	all := []*rig{a}
	for range 2 {
		all = append(all, &rig{tb: t, dir: t.TempDir(), sim: a.sim, core: testkit.Must(a.sim.AddRouter(driver.DefaultSizes()))})
	}
	join := func(from, fromPort, to, toPort int) *cosim.Wire {
		all[to].core.Connect(toPort, all[from].core, fromPort, cosim.WireOptions{})
		return all[from].core.Connect(fromPort, all[to].core, toPort, cosim.WireOptions{})
	}
	link, detour := join(1, 0, 0, 0), join(1, 1, 2, 1)
	join(0, 1, 2, 0)
	for i, r := range all {
		if r != a {
			r.restart()
		}
		r.apply(corner(triangle, "ABC"[i:i+1], &pb.BfdPolicy{IntervalUs: intervalUs}))
	}
	attend := func() {
		for range 4 {
			a.unattended(intervalUs * cosim.Microsecond)
			for _, r := range all {
				r.after(0)
			}
		}
	}
	set := func(wire *cosim.Wire, works bool, session string) {
		t.Helper()
		wire.Set(works)
		for round := 0; works && (a.session(session).DetectionUs != 3*intervalUs || a.session(session).Local.State != bfdUp); round++ {
			if attend(); round == 20 {
				t.Fatalf("the session does not come Up: %v", a.session(session))
			}
			if a.session(session).Local.State != bfdUp {
				a.unattended(cosim.FromDuration(time.Second))
			}
		}
		attend()
	}
	set(link, true, "B")
	set(detour, true, "B/node")

	// A failure of the detour is forgotten as soon as it is over, so the next dead link is no dead node.
	set(detour, false, "")
	a.wantSecondBit(stateDown, onPrimary)
	set(detour, true, "B/node")
	set(link, false, "")
	a.wantSecondBit(stateUp, onBackupPath)

	// A node that comes back must first stay for the wait, also over a restart.
	set(detour, false, "")
	a.wantSecondBit(stateDown, onBackupEgress)
	set(detour, true, "B/node")
	if slices.ContainsFunc(a.writes(a.restart), clears) {
		t.Error("a restart cleared a bit")
	}
	a.after(testDamping.WaitToRestore - 1)
	a.wantSecondBit(stateWaiting, onBackupEgress)
	a.after(1)
	a.wantSecondBit(stateUp, onBackupPath)
}

// The link signal of the detour's port sets the second bit too, which needs no peers.
func TestSecondBitWaitsOnlyWhereThatIsFree(t *testing.T) {
	const link, detour, onBackupPath = 0, 2, "2 400768 2"
	// The detour is by T, so that the way to C does not share its fate.
	network := strings.NewReplacer("{a: B, b: C}", "{a: A, b: T}, {a: T, b: B}", "bfr-id: 3}", "bfr-id: 3}, {name: T}").Replace(triangle)
	r := newRig(t)
	r.apply(corner(network, "A", nil))
	signal := func(port int, up bool) {
		r.core.SetLink(port, up)
		r.after(0)
	}

	// It was too short for the daemon to see.
	r.core.SetLink(detour, false)
	r.unattended(cosim.Microsecond)
	signal(detour, true)
	if r.wantSecondBit(stateUp, onPrimary); r.neighbor("B/node").Flaps != 0 {
		t.Errorf("a failure that moved no traffic counts: %v", r.neighbor("B/node"))
	}

	// B outlived the detour, so the two bits never meant its death.
	signal(detour, false)
	r.after(time.Second)
	signal(link, false)
	signal(detour, true)
	r.wantSecondBit(stateUp, onBackupPath)

	// The wait ends with the link's.
	signal(detour, false)
	signal(detour, true)
	r.wantSecondBit(stateWaiting, onBackupEgress)
	signal(link, true)
	r.revert("B")
	r.wantSecondBit(stateUp, onPrimary)

	// Without a backup egress, a wait would only drop more.
	r.apply(corner(strings.Replace(network, ", backup-egress: {node: C, mode: switch}", "", 1), "A", nil))
	signal(link, false)
	r.switchover("B/node")
	r.wantSecondBit(stateHeld, dropped)
	r.revert("B/node")
	signal(detour, false)
	signal(detour, true)
	r.wantSecondBit(stateUp, onBackupPath)
}
