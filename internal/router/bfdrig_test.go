package router_test

import (
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/fieldmaskpb"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	bfdAdminDown = pb.BfdState_BFD_STATE_ADMIN_DOWN
	bfdDown      = pb.BfdState_BFD_STATE_DOWN
	bfdUp        = pb.BfdState_BFD_STATE_UP

	bfdInterval = 1000 * cosim.Microsecond
)

// watched is a router of the draft's network, with BFD every millisecond.
func watched(name string) *pb.Intent {
	intent := seven()
	intent.GetTopology().Router = name
	intent.GetTopology().Policy = &pb.Policy{Bfd: &pb.BfdPolicy{IntervalUs: uint32(bfdInterval / cosim.Microsecond)}}
	return intent
}

// A pair is B1 and B6, each with its own daemon, on one link. Their session is Up.
type pair struct {
	*rig
	peer   *rig
	inward *cosim.Wire
}

func newPair(t *testing.T) *pair {
	r := newRig(t)
	p := &pair{rig: r, peer: &rig{tb: t, dir: t.TempDir(), sim: r.sim, core: testkit.Must(r.sim.AddRouter(driver.DefaultSizes()))}}
	p.peer.restart()
	r.core.Connect(0, p.peer.core, 0, cosim.WireOptions{})
	p.inward = p.peer.core.Connect(0, r.core, 0, cosim.WireOptions{})
	r.apply(watched("B1"))
	p.peer.apply(watched("B6"))
	p.awaitUp()
	return p
}

// unattended lets the cores run while no daemon looks.
func (r *rig) unattended(d cosim.Time) { testkit.Must(0, r.sim.RunUntil(r.sim.Now()+d)) }

// attended lets the cores run for some intervals, and both daemons look after each.
func (p *pair) attended(intervals int) {
	for range intervals {
		p.unattended(bfdInterval)
		p.after(0)
		p.peer.after(0)
	}
}

func (p *pair) awaitUp() {
	p.tb.Helper()
	for round := 0; p.session("B6").DetectionUs != 3000 || p.peer.session("B1").DetectionUs != 3000; round++ {
		if p.attended(3); round == 20 {
			p.tb.Fatalf("the session does not come Up: %v", p.session("B6"))
		}
		if p.session("B6").Local.State == bfdDown {
			p.unattended(cosim.FromDuration(time.Second)) // so slow is a session that is not Up
		}
	}
	p.attended(3)
}

// cut is silent: no link signal drops.
func (p *pair) cut() {
	p.inward.Set(false)
	p.unattended(4 * bfdInterval)
}

func (p *pair) mend() {
	p.inward.Set(true)
	p.awaitUp()
}

func (r *rig) sessions() []*pb.BfdSessionStatus {
	return testkit.Must(r.ListBfdSessions(r.tb.Context(), nil)).Sessions
}

func (r *rig) session(name string) *pb.BfdSessionStatus {
	return testkit.Must(r.ListBfdSessions(r.tb.Context(), &pb.ListBfdSessionsRequest{Names: []string{name}})).Sessions[0]
}

func (r *rig) wantSessions(want ...string) {
	r.tb.Helper()
	var names []string
	for _, s := range r.sessions() {
		names = append(names, s.Session.Name)
	}
	if !slices.Equal(names, want) {
		r.tb.Fatalf("the sessions are %q, want %q", names, want)
	}
}

func (r *rig) write(updates ...*pb.Update) (*pb.WriteResponse, error) {
	return r.Write(r.tb.Context(), &pb.WriteRequest{Updates: updates})
}

// standalone needs nothing of the kernel.
func standalone(name, peer string) *pb.BfdSession {
	return &pb.BfdSession{
		Name: name, Peer: peer, Local: "198.51.100.1", WayOut: &pb.BfdSession_Port{Port: 2},
		SourceMac: "02:00:00:00:00:01", DestinationMac: "02:00:00:00:00:02",
	}
}

func add(s *pb.BfdSession) *pb.Update {
	return &pb.Update{Change: &pb.Update_AddBfdSession{AddBfdSession: s}}
}

func change(s *pb.BfdSession, fields ...string) *pb.Update {
	return &pb.Update{Change: &pb.Update_ChangeBfdSession{ChangeBfdSession: &pb.ChangeBfdSession{Session: s, Fields: &fieldmaskpb.FieldMask{Paths: fields}}}}
}

func remove(name string) *pb.Update {
	return &pb.Update{Change: &pb.Update_DeleteBfdSession{DeleteBfdSession: name}}
}
