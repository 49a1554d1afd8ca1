package router_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// advertising is a router of the draft's network, in which D advertises a backup egress by IS-IS.
func advertising(router string, s, bfrID byte) *pb.Intent {
	intent := example("egress-eight.yaml", router)
	t := intent.GetTopology()
	t.TlvTypes = &pb.TlvTypes{Isis: 250}
	t.BackupEgressTlvs = []*pb.BackupEgressTlv{{Router: "D", Tlv: &pb.BackupEgressTlv_Isis{Isis: []byte{250, 4, 0, s, 0, bfrID}}}}
	return intent
}

// C has B, D, H and F on ports 0 to 3. The BFR-ids of D, F, E and H are 1 to 4.
func TestEgressProtectionAtThePLR(t *testing.T) {
	r := newRig(t)
	outcome := testkit.Must(r.Apply(t.Context(), &pb.ApplyRequest{Intent: example("egress-eight.yaml", "C")})).Outcome
	if len(outcome.Warnings) != 1 || !strings.Contains(outcome.Warnings[0], `without BFD`) || !strings.Contains(outcome.Warnings[0], `"D/node"`) {
		t.Errorf("the warnings are %q", outcome.Warnings)
	}
	plain := r.bift(plainKind)
	const healthy = "1 400768 1; 3 401280 2,3"
	r.wantCopies(healthy, plain, 1, 2, 3)
	r.switchover("D/node")
	if r.wantCopies(healthy, plain, 1, 2, 3); !r.neighbor("D/node").Idle {
		t.Errorf("alone, the second bit is %v", r.neighbor("D/node"))
	}
	r.switchover("D")
	r.wantCopies("2 401792 4; 3 401280 2,3", plain, 1, 2, 3)
	r.wantCopies("2 401792 4", plain, 1, 4)
	if rows := r.active(); len(rows) != 1 || rows[0].Kind != pb.RowKind_ROW_KIND_SWITCH || fmt.Sprint(rows[0].BfrIds, rows[0].SwitchTo) != "[1] [4]" {
		t.Errorf("the active rows are %v", rows)
	}
	r.wantAdoption()

	// The TLV changes the mode, and both holds stay. 401920 is H's proxy label.
	r.apply(advertising("C", 0, 4))
	r.wantCopies("2 401792 4; 2 401920 1", plain, 1, 4)
	r.revert("D/node")
	r.wantCopies("2 16006/401536 1", plain, 1)
	r.revert("D")

	r.switchover("F")
	r.wantCopies("0 100003/401024 2,3", plain, 2, 3)
	r.switchover("F/node")
	r.wantCopies("0 100003/401024 3; 0 100003/401152 2", plain, 2, 3)
	r.wantAdoption()
}

// E has B and F on ports 0 and 1. It stands in for F, and by the TLV also for D, which is no neighbour.
func TestProxyDeliversMarked(t *testing.T) {
	r := newRig(t)
	r.apply(advertising("E", 0, 3))
	plain, proxy := r.bift(plainKind), r.bift(proxyKind)
	if proxy.Label != 401152 {
		t.Errorf("C sends to another label than %d", proxy.Label)
	}
	r.wantCopies("host 401024 1; host 401024 2", proxy, 1, 2, 3)
	r.switchover("F")
	r.wantCopies("0 400256 2; host 401024 3", plain, 2, 3)
	r.switchover("F/node")
	r.wantCopies("host 401024 2; host 401024 3", plain, 2, 3)
	r.switchover("D/standby via F")
	r.wantCopies("0 400256 1", plain, 1)
	r.switchover("D/standby via B")
	r.wantCopies("host 401024 1", plain, 1)
	r.wantAdoption()

	counters := testkit.Must(r.ReadCounters(t.Context(), nil)).Adjacencies
	for _, name := range []string{"host", "host for D", "host for F"} {
		if !slices.ContainsFunc(counters, func(a *pb.AdjacencyCounters) bool { return a.Name == name && a.Copies == 2 }) {
			t.Errorf("%q did not count two copies: %v", name, counters)
		}
	}
}

func TestOwnTLVs(t *testing.T) {
	r := newRig(t)
	get := func(types *pb.TlvTypes) (*pb.GetBackupEgressTlvsResponse, error) {
		return r.GetBackupEgressTlvs(t.Context(), &pb.GetBackupEgressTlvsRequest{Types: types})
	}
	wantError[*pb.GetBackupEgressTlvsResponse](t, codes.FailedPrecondition, "only a topology")(get(nil))
	r.apply(advertising("D", 0, 3))
	writes := r.writes(func() {
		wantError[*pb.ApplyResponse](t, codes.InvalidArgument, "no node has BFR-id 9")(r.Apply(t.Context(), &pb.ApplyRequest{Intent: advertising("D", 1, 9)}))
	})
	r.restart()
	got := testkit.Must(get(&pb.TlvTypes{Ospf: 0x8000}))
	if tlvs := fmt.Sprintf("%x %x", got.Tlvs[0].GetOspf(), got.Tlvs[1].GetIsis()); len(writes) > 0 || got.Generation != 1 || got.Backup != "E" ||
		!got.Proxy || tlvs != "8000000400000003 fa0400000003" {
		t.Errorf("after %d writes: %v", len(writes), got)
	}
	wantError[*pb.GetBackupEgressTlvsResponse](t, codes.InvalidArgument, "1 to 255")(get(&pb.TlvTypes{Isis: 256}))
}
