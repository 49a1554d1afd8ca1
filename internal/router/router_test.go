package router_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/tablemgr"
)

func onlySelects(writes []access) bool {
	return !slices.ContainsFunc(writes, func(a access) bool { return a.address != selectAddress })
}

func TestRestartAdoptsTheDevice(t *testing.T) {
	r := newRig(t)
	if s := r.router.Status(); s.Device != pb.DeviceState_DEVICE_STATE_UNCONFIGURED || len(r.writes(r.restart)) > 0 {
		t.Errorf("without an intent: %v, %v", s, r.accesses)
	}
	// These leave the rows in another order than a fresh compile gives.
	for _, failed := range [][]string{{"B6"}, {"B3"}, nil} {
		r.apply(seven(failed...))
	}
	before := r.tables()
	if writes := r.writes(r.restart); !onlySelects(writes) || !proto.Equal(before, r.tables()) {
		t.Errorf("a restart wrote %v", writes)
	}
	if s := r.router.Status(); s.Device != pb.DeviceState_DEVICE_STATE_FORWARDING || s.Generation != 3 || s.Repairs+s.Reloads != 0 {
		t.Errorf("%v", s)
	}
}

func TestAuditMendsAStrangersCommit(t *testing.T) {
	r := newRig(t)
	r.apply(seven())
	if writes := r.writes(func() { r.router.Maintain(t.Context(), true) }); !onlySelects(writes) {
		t.Errorf("an audit of sound tables wrote %v", writes)
	}
	// Twice, which spoils both banks.
	stranger := tablemgr.NewManager(testkit.Must(driver.Open(r)))
	for range 2 {
		testkit.Must(0, stranger.Apply(t.Context(), &driver.Image{Adjacencies: make([]driver.Adjacency, 200)}))
	}
	if got := r.tables(); len(got.Bifts) != 0 || got.Adjacencies[199].Name != "#199" || r.portTo(5) != -1 {
		t.Errorf("a read does not show what the hardware holds: %v", got)
	}
	r.router.Maintain(t.Context(), true)
	r.wantB6(stateUp)
	r.apply(seven())
	r.wantB6(stateUp)
	if r.router.Maintain(t.Context(), true); r.router.Status().Repairs != 1 {
		t.Errorf("%v", r.router.Status())
	}
}

func TestDeviceGoneAndBack(t *testing.T) {
	r := newRig(t)
	r.apply(seven())
	r.core.Halt()
	r.after(0)
	if s := r.router.Status(); s.Device != pb.DeviceState_DEVICE_STATE_FAILED || !strings.Contains(s.Error, "rescan") {
		t.Errorf("%v", s)
	}
	wantError[*pb.ApplyResponse](t, codes.Unavailable, "all ones")(r.Apply(t.Context(), &pb.ApplyRequest{Intent: seven("B6")}))
	wantError[*pb.SwitchoverResponse](t, codes.Unavailable, "all ones")(r.Switchover(t.Context(), &pb.SwitchoverRequest{Neighbors: []string{"B6"}}))
	r.core.Reset()
	r.after(0)
	r.wantB6(stateUp)
	if s := r.router.Status(); s.Device != pb.DeviceState_DEVICE_STATE_FORWARDING || s.Reloads != 1 || s.Generation != 1 {
		t.Errorf("%v", s)
	}
}

func TestUpdateIsAllOrNothing(t *testing.T) {
	strikeAt := func(address uint32, strike func(*rig)) func(*rig) {
		return func(r *rig) {
			r.onAccess = func(a access) {
				if a.address == address {
					r.onAccess = nil
					strike(r)
				}
			}
		}
	}
	for name, c := range map[string]struct {
		spoil, mend func(*rig)
		code        codes.Code
		text        string
	}{
		"the disk fails": {
			func(r *rig) { r.disk.broken = errDisk }, func(r *rig) { r.disk.broken = nil },
			codes.Internal, "saving the state",
		},
		"the device dies at the commit": {
			strikeAt(commitAddress, func(r *rig) { r.core.Halt() }), func(r *rig) { r.core.Reset() }, codes.Unavailable, "all ones",
		},
		"the device is reset under the writes": {
			strikeAt(selectAddress, func(r *rig) { r.core.Reset() }), func(*rig) {}, codes.Unavailable, "was reset",
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.apply(seven())
			c.spoil(r)
			wantError[*pb.ApplyResponse](t, c.code, c.text)(r.Apply(t.Context(), &pb.ApplyRequest{Intent: seven("B6")}))
			c.mend(r)
			r.after(0)
			r.wantB6(stateUp)
			r.restart()
			if r.wantB6(stateUp); r.router.Status().Generation != 1 {
				t.Errorf("%v", r.router.Status())
			}
		})
	}
}

func TestDryRunAndRefusalsTouchNothing(t *testing.T) {
	r := newRig(t)
	r.apply(seven())
	refuse := func(code codes.Code, text string, intent *pb.Intent) {
		wantError[*pb.ApplyResponse](t, code, text)(r.Apply(t.Context(), &pb.ApplyRequest{Intent: intent, ElectionId: 9}))
	}
	writes := r.writes(func() {
		outcome := testkit.Must(r.Apply(t.Context(), &pb.ApplyRequest{Intent: seven("B6"), DryRun: true, ElectionId: 9})).Outcome
		if outcome.Generation != 1 || outcome.RowsUsed == 0 {
			t.Errorf("%v", outcome)
		}
		refuse(codes.InvalidArgument, "neither a topology nor tables", nil)
		refuse(codes.InvalidArgument, "failed node", seven("B99"))
		refuse(codes.OutOfRange, "ports 0 to 3", tablesIntent(&pb.Tables{Ports: []*pb.Port{{Number: 4}}}))
		wantError[*pb.WriteResponse](t, codes.FailedPrecondition, "follow from a topology")(r.Write(t.Context(), &pb.WriteRequest{}))
	})
	if s := r.router.Status(); len(writes) > 0 || s.Generation != 1 || s.ElectionId != 0 {
		t.Errorf("%v after writes %v", s, writes)
	}
}

func TestDeposedControllerIsRefused(t *testing.T) {
	r := newRig(t)
	b6 := []string{"B6"}
	testkit.Must(r.Apply(t.Context(), &pb.ApplyRequest{Intent: seven(), ElectionId: 5}))

	// The successor speaks while the update is being written.
	r.onAccess = func(a access) {
		if a.address == selectAddress {
			r.onAccess = nil
			testkit.Must(r.Revert(t.Context(), &pb.RevertRequest{Neighbors: b6, ElectionId: 6}))
		}
	}
	const text = "election id 5 is deposed: the highest is 6"
	wantError[*pb.ApplyResponse](t, codes.PermissionDenied, text)(r.Apply(t.Context(), &pb.ApplyRequest{Intent: seven("B6"), ElectionId: 5}))
	r.restart()
	wantError[*pb.WriteResponse](t, codes.PermissionDenied, text)(r.Write(t.Context(), &pb.WriteRequest{ElectionId: 5}))
	wantError[*pb.SwitchoverResponse](t, codes.PermissionDenied, text)(r.Switchover(t.Context(), &pb.SwitchoverRequest{Neighbors: b6, ElectionId: 5}))
	wantError[*pb.RevertResponse](t, codes.PermissionDenied, text)(r.Revert(t.Context(), &pb.RevertRequest{Neighbors: b6, ElectionId: 5}))
	r.wantB6(stateUp)
}

func TestCountersAndMetrics(t *testing.T) {
	r := newRig(t)
	r.apply(seven())
	tables := proto.CloneOf(r.router.State().Tables)
	tables.Neighbors = append(tables.Neighbors, &pb.Neighbor{Name: `"} 1 \`})
	r.apply(tablesIntent(tables))
	r.switchover("B6")
	r.portTo(2)
	r.portTo(8)

	want := `
# HELP biernic_neighbor_on_backup 1 while the neighbour's down bit is set.
# TYPE biernic_neighbor_on_backup gauge
biernic_neighbor_on_backup{neighbor="\"} 1 \\"} 0
biernic_neighbor_on_backup{neighbor="B2"} 0
biernic_neighbor_on_backup{neighbor="B2/node"} 0
biernic_neighbor_on_backup{neighbor="B6"} 1
biernic_neighbor_on_backup{neighbor="B6/node"} 0
`
	if err := testutil.CollectAndCompare(r.metrics, strings.NewReader(want), "biernic_neighbor_on_backup"); err != nil {
		t.Error(err)
	}
	if problems := testkit.Must(testutil.CollectAndLint(r.metrics)); len(problems) > 0 {
		t.Error(problems)
	}
	counters := testkit.Must(r.ReadCounters(t.Context(), nil))
	if host := counters.Ports[4]; host.Port != nil || host.Traffic["rx_frames"] != 2 || host.Drops["no_route"] != 1 || counters.Ports[1].Traffic["tx_bytes"] != 86 {
		t.Errorf("%v", counters.Ports)
	}
	for _, a := range counters.Adjacencies {
		if (a.Copies == 1) != (a.Name == "B2") {
			t.Errorf("%v", a)
		}
	}
}
