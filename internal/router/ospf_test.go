package router

import (
	"context"
	"slices"
	"sync"
	"testing"
	"time"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/tests/ospftest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func sevenByOSPF() *pb.Intent {
	i := seven()
	i.GetTopology().Ospf = &pb.Ospf{}
	return i
}

// followUntil runs a follower, on the real clock, until the tables are OSPF's and so many links are down.
func (r *rig) followUntil(ospfd *ospftest.Server, down int) (s *pb.OspfStatus) {
	r.opts.Now = time.Now
	follower := r.FollowOSPF(ospfd.Path, time.Millisecond, time.Second)
	ctx, cancel := context.WithCancel(r.tb.Context())
	var running sync.WaitGroup
	running.Go(func() { follower.Run(ctx) })
	defer running.Wait()
	defer cancel()
	testkit.Eventually(r.tb, "OSPF's links are in force", func() bool {
		s = testkit.Must(r.GetOspf(ctx, nil)).Status
		return s.Converged && len(s.DownLinks) == down
	})
	return s
}

func TestFollowOSPF(t *testing.T) {
	r, ospfd := newRig(t), ospftest.Serve(t)
	network := testkit.Must(intent.Network(seven().GetTopology(), nil))
	ospfd.Set(ospftest.Advertise(network, 0, "B1>B6", "B6>B1").Answer)
	testkit.Must(r.Apply(t.Context(), &pb.ApplyRequest{Intent: sevenByOSPF(), ElectionId: 7}))
	wantPort := func(when string, want int) {
		t.Helper()
		if port := r.portTo(5); port != want {
			t.Fatalf("%s, packets for B5 leave by port %d, not %d", when, port, want)
		}
	}
	wantPort("before anything is learnt", 0)

	if s := r.followUntil(ospfd, 1); s.Generation != 2 || r.state().ElectionID != 7 {
		t.Errorf("election id %d, and %v", r.state().ElectionID, s)
	}
	wantPort("without the link to B6", 1)

	writes := r.writes(func() {
		r.restart()
		if s := r.followUntil(ospfd, 1); s.Generation != 2 || s.Recomputations != 0 {
			t.Errorf("after a restart: %v", s)
		}
	})
	if slices.ContainsFunc(writes, func(a access) bool { return a.address == commitAddress }) {
		t.Error("a restart committed tables")
	}

	// An update that began before an Apply keeps what that has changed.
	learntFor, next := r.state().Intent.GetTopology(), sevenByOSPF()
	next.GetTopology().Policy = &pb.Policy{MinCopies: true}
	testkit.Must(r.Apply(t.Context(), &pb.ApplyRequest{Intent: next, ElectionId: 8}))
	wantPort("after a new Apply", 1)
	testkit.Check(t, r.commitLinks(t.Context(), learntFor, learntFor.Ospf.Links))
	if s := r.state(); !s.Intent.GetTopology().GetPolicy().GetMinCopies() || s.ElectionID != 8 {
		t.Errorf("election id %d, and policy %v", s.ElectionID, s.Intent.GetTopology().Policy)
	}

	ospfd.Set(ospftest.Advertise(network, 0).Answer)
	r.followUntil(ospfd, 0)
	wantPort("with the link back", 0)

	testkit.Must(r.Apply(t.Context(), &pb.ApplyRequest{Intent: seven(), ElectionId: 8}))
	if err := r.commitLinks(t.Context(), learntFor, learntFor.Ospf.Links); err == nil || r.state().Intent.GetTopology().Ospf != nil {
		t.Errorf("an intent without OSPF took its links, with error %v", err)
	}
}
