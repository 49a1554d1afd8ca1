package ospfd

import (
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router/intent"
)

const notAsked = "the intent does not ask for OSPF; apply a topology with --ospf"

// A report is the outcome of one poll. It never changes.
type report struct {
	topology          *pb.Topology // that it is about
	state             pb.OspfState
	reason            string
	connected         bool
	summary           summary
	readAt, changedAt time.Time
	recomputations    uint64
	leftOut           []string
}

// publish also logs what is new.
func (f *Follower) publish(state pb.OspfState, reason string) {
	r := &report{f.topology, state, reason, f.reader.connected, f.reader.summary, f.reader.readAt, f.reader.changedAt, f.recomputations, nil}
	if v := f.reader.view; v != nil {
		r.leftOut = slices.Concat(v.ignored, v.halves, f.target.problems)
	}
	last := f.report.Swap(r)
	if last == nil {
		last = &report{}
	}
	switch {
	case state == last.state && reason == last.reason:
	case state == pb.OspfState_OSPF_STATE_HOLDING:
		f.opts.Log.Warn("cannot follow OSPF, so the tables stay", "reason", reason)
	case state == pb.OspfState_OSPF_STATE_FAILED:
		f.opts.Log.Error("the tables for OSPF's links were refused, so the old ones stay", "reason", reason)
	case last.state == pb.OspfState_OSPF_STATE_HOLDING:
		f.opts.Log.Info("following OSPF")
	}
	// What is left out only while the database settles is not worth a warning.
	if state == pb.OspfState_OSPF_STATE_CONVERGED && !slices.Equal(r.leftOut, f.warned) {
		if f.warned = r.leftOut; len(r.leftOut) > 0 {
			f.opts.Log.Warn("some of what OSPF has is left out", "count", len(r.leftOut), "first", r.leftOut[:min(len(r.leftOut), 10)])
		}
	}
}

// Status describes a topology, which is the one in force or nil. So may f be, for a daemon that follows no ospfd.
func (f *Follower) Status(t *pb.Topology) (*pb.OspfStatus, error) {
	if t.GetOspf() == nil {
		return &pb.OspfStatus{State: pb.OspfState_OSPF_STATE_OFF, Reason: notAsked}, nil
	}
	u, err := intent.ReadUnderlay(t)
	if err != nil {
		return nil, err
	}
	s := u.Describe()
	if f == nil {
		s.State, s.Reason = pb.OspfState_OSPF_STATE_OFF, "the daemon was started without --ospfd"
		return s, nil
	}
	s.State, s.Reason = pb.OspfState_OSPF_STATE_SETTLING, "the intent has just changed"
	if r := f.report.Load(); r != nil {
		if r.topology == t {
			s.State, s.Reason = r.state, r.reason
		}
		if r.summary.router.IsValid() {
			s.RouterId, s.Area = r.summary.router.String(), r.summary.area
		}
		s.Connected, s.ReadAt, s.ChangedAt = r.connected, timestamp(r.readAt), timestamp(r.changedAt)
		s.Recomputations, s.LeftOut = r.recomputations, append(s.LeftOut, r.leftOut...)
	}
	s.Converged = s.State == pb.OspfState_OSPF_STATE_CONVERGED
	s.Pending = !s.Converged && s.State != pb.OspfState_OSPF_STATE_HOLDING
	return s, nil
}

func timestamp(t time.Time) *timestamppb.Timestamp {
	if t.IsZero() {
		return nil
	}
	return timestamppb.New(t)
}
