package router_test

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"testing"
	"time"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/adapter/grpcapi"
	"github.com/biernic/biernic/internal/adapter/ospfd"
	"github.com/biernic/biernic/internal/host/nexthop"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/router/underlay"
	"github.com/biernic/biernic/internal/tests/ospftest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func sevenByOSPF() *pb.Intent {
	i := seven()
	i.GetTopology().Ospf = &pb.Ospf{}
	return i
}

// followUntil runs an adapter, on the real clock, until the tables are OSPF's and so many links are down.
func (r *rig) followUntil(server *ospftest.Server, down int) (s *pb.OspfStatus) {
	adapter := ospfd.New(server.Path, r.router, underlay.Options{
		Step: time.Millisecond, Hold: time.Second, Resolve: nexthop.Resolver{}.Resolve, Log: slog.New(slog.DiscardHandler),
	})
	service := grpcapi.New(r.router, grpcapi.Options{OSPF: adapter.Status})
	ctx, cancel := context.WithCancel(r.tb.Context())
	var running sync.WaitGroup
	running.Go(func() { adapter.Run(ctx) })
	defer running.Wait()
	defer cancel()
	testkit.Eventually(r.tb, "OSPF's links are in force", func() bool {
		s = testkit.Must(service.GetOspf(ctx, nil)).Status
		return s.Converged && len(s.DownLinks) == down
	})
	return s
}

func TestFollowOSPF(t *testing.T) {
	r, server, network := newRig(t), ospftest.Serve(t), intent.Restore(seven()).Network()
	server.Set(ospftest.Advertise(network, 0, "B1>B6", "B6>B1").Answer)
	testkit.Must(r.Apply(t.Context(), &pb.ApplyRequest{Intent: sevenByOSPF(), ElectionId: 7}))
	wantPort := func(when string, want int) {
		t.Helper()
		if port := r.portTo(5); port != want {
			t.Fatalf("%s, packets for B5 leave by port %d, not %d", when, port, want)
		}
	}
	wantPort("before anything is learnt", 0)

	if s := r.followUntil(server, 1); s.Generation != 2 || r.stored().ElectionID != 7 {
		t.Errorf("election id %d, and %v", r.stored().ElectionID, s)
	}
	wantPort("without the link to B6", 1)

	writes := r.writes(func() {
		r.restart()
		if s := r.followUntil(server, 1); s.Generation != 2 || s.Recomputations != 0 {
			t.Errorf("after a restart: %v", s)
		}
	})
	if slices.ContainsFunc(writes, func(a access) bool { return a.address == commitAddress }) {
		t.Error("a restart committed tables")
	}

	// An update that began before an Apply keeps what that has changed.
	learner, begun, next := intent.Learner{Owner: r.router}, testkit.Must(r.router.Intent().Underlay()), sevenByOSPF()
	next.GetTopology().Policy = &pb.Policy{MinCopies: true}
	testkit.Must(r.Apply(t.Context(), &pb.ApplyRequest{Intent: next, ElectionId: 8}))
	wantPort("after a new Apply", 1)
	testkit.Check(t, learner.Commit(begun.Scope, begun.Learnt))
	if s := r.stored(); !s.Intent.GetTopology().GetPolicy().GetMinCopies() || s.ElectionID != 8 {
		t.Errorf("election id %d, and policy %v", s.ElectionID, s.Intent.GetTopology().Policy)
	}

	server.Set(ospftest.Advertise(network, 0).Answer)
	r.followUntil(server, 0)
	wantPort("with the link back", 0)

	testkit.Must(r.Apply(t.Context(), &pb.ApplyRequest{Intent: seven(), ElectionId: 8}))
	if err := learner.Commit(begun.Scope, begun.Learnt); err == nil || r.stored().Intent.GetTopology().Ospf != nil {
		t.Errorf("an intent without OSPF took its links, with error %v", err)
	}
}
