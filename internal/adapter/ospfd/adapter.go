// Package ospfd reads the database of an FRRouting ospfd, as snapshots for the underlay.
package ospfd

import (
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/router/underlay"
)

var states = map[underlay.State]pb.OspfState{
	underlay.Off: pb.OspfState_OSPF_STATE_OFF, underlay.Holding: pb.OspfState_OSPF_STATE_HOLDING,
	underlay.Settling: pb.OspfState_OSPF_STATE_SETTLING, underlay.Ordering: pb.OspfState_OSPF_STATE_ORDERING,
	underlay.Converged: pb.OspfState_OSPF_STATE_CONVERGED, underlay.Failed: pb.OspfState_OSPF_STATE_FAILED,
}

// An Adapter keeps a router's intent in step with ospfd while it runs.
type Adapter struct {
	*underlay.Follower
	reader reader
}

// New takes the path of ospfd.vty. It connects to nothing yet.
func New(socket string, router intent.Owner, opts underlay.Options) *Adapter {
	a := &Adapter{reader: reader{vty: vty{path: socket}}}
	a.Follower = underlay.NewFollower(&a.reader, intent.Learner{Owner: router}, opts)
	return a
}

// Status describes the intent in force, but for its generation. The Adapter is nil for a daemon that follows no ospfd.
func (a *Adapter) Status(in *intent.Intent) (*pb.OspfStatus, error) {
	v, err := in.Underlay()
	if err != nil {
		return nil, err
	}
	if v == nil {
		return &pb.OspfStatus{State: pb.OspfState_OSPF_STATE_OFF, Reason: "the intent does not ask for OSPF; apply a topology with --ospf"}, nil
	}
	s := describe(v)
	if a == nil {
		s.State, s.Reason = pb.OspfState_OSPF_STATE_OFF, "the daemon was started without --ospfd"
		return s, nil
	}
	r := a.Report(v)
	s.State, s.Reason, s.ChangedAt = states[r.State], r.Reason, timestamp(r.ChangedAt)
	s.Converged, s.Pending = r.State == underlay.Converged, r.State != underlay.Converged && r.State != underlay.Holding
	s.Recomputations, s.LeftOut = r.Recomputations, slices.Concat(v.LeftOut, r.LeftOut)
	if c := a.reader.published.Load(); c != nil {
		if s.Connected, s.ReadAt = c.connected, timestamp(c.readAt); c.summary.router.IsValid() {
			s.RouterId, s.Area = c.summary.router.String(), c.summary.area
		}
	}
	return s, nil
}

// describe returns the part of a status that is about the intent.
func describe(v *underlay.View) *pb.OspfStatus {
	s, nodes := &pb.OspfStatus{Learnt: v.Merged, LeftOut: slices.Clone(v.LeftOut)}, v.Network.Nodes
	for i := range nodes {
		if v.Lives(i) {
			s.Routers = append(s.Routers, nodes[i].Name)
		} else {
			s.DownRouters = append(s.DownRouters, nodes[i].Name)
		}
	}
	for i := range v.Network.Links {
		l := &v.Network.Links[i]
		m := &pb.OspfLinkStatus{
			A: nodes[l.A.Node].Name, B: nodes[l.B.Node].Name, AddressA: l.A.Address.String(), AddressB: l.B.Address.String(),
			Cost: l.A.Cost, CostBa: l.B.Cost, Listed: i < v.Listed,
		}
		if lan := v.LAN(i); lan.IsValid() {
			m.Lan = lan.String()
		}
		if !v.InUse(i) {
			s.DownLinks = append(s.DownLinks, m)
			continue
		}
		if s.Links = append(s.Links, m); m.Lan != "" {
			s.Lans = append(s.Lans, m.Lan)
		}
	}
	slices.Sort(s.Lans)
	s.Lans = slices.Compact(s.Lans)
	return s
}

func timestamp(t time.Time) *timestamppb.Timestamp {
	if t.IsZero() {
		return nil
	}
	return timestamppb.New(t)
}
