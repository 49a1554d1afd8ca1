// Package ospfd follows the database of an FRRouting ospfd, and says when a router is to put its links in force.
package ospfd

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/host/nexthop"
	"github.com/biernic/biernic/internal/router/intent"
)

const (
	pollPeriod  = 50 * time.Millisecond  // and so the most by which two routers see one change apart, besides flooding
	quietTime   = 250 * time.Millisecond // for which the links must stay as they are
	retryPeriod = 2 * time.Second        // after tables were refused
)

// Options are a Follower's settings. Step and Hold must be the same at all routers.
type Options struct {
	Socket string        // ospfd.vty
	Step   time.Duration // between the commits of one rank and the next
	Hold   time.Duration // the longest wait for the database to settle

	// Topology returns the intent in force, or nil. It returns the same pointer until that changes.
	Topology func() *pb.Topology
	// Commit puts links in force that were learnt for a topology, which may since have been replaced.
	Commit  func(ctx context.Context, learntFor *pb.Topology, links []*pb.OspfLink) error
	Resolve func(queries []nexthop.Query, probe bool) []nexthop.Way
	Log     *slog.Logger
	Now     func() time.Time
}

// A Follower keeps one router's intent in step with ospfd. Only Status may be called beside Run.
type Follower struct {
	opts   Options
	report atomic.Pointer[report]
	reader reader

	topology *pb.Topology
	underlay *intent.Underlay // of topology; nil unless that asks for OSPF
	target   target

	differsSince   time.Time // zero while the target is in force
	recovering     bool      // ospfd has been away or alone since the last update
	update         *update   // waits for this router's turn
	busyUntil      time.Time // the end of the last rank's turn
	refusal        error     // of the last update
	recomputations uint64
	warned         []string
}

// An update is a change that all routers have begun. It is finished as it is, whatever has happened since, because
// the order of the next is right only among routers that start from the same links.
type update struct {
	links       []*pb.OspfLink
	due         time.Time
	rank, ranks int
	unordered   string // why there is no order
}

// NewFollower connects to nothing yet.
func NewFollower(opts Options) *Follower {
	return &Follower{opts: opts, reader: reader{vty: vty{path: opts.Socket}}}
}

// Run follows ospfd until ctx ends.
func (f *Follower) Run(ctx context.Context) {
	defer f.reader.close()
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-time.After(f.poll(ctx)):
		}
	}
}

// poll does what is due, and returns how long to pause.
func (f *Follower) poll(ctx context.Context) time.Duration {
	if f.loadIntent(); f.update != nil && !f.opts.Now().Before(f.update.due) {
		f.commit(ctx)
		f.loadIntent()
	}
	state, reason, until := f.decide(ctx)
	if f.update != nil {
		state, until = pb.OspfState_OSPF_STATE_ORDERING, f.update.due
		reason = fmt.Sprintf("this router has turn %d of %d", f.update.rank+1, f.update.ranks)
	}
	if state == pb.OspfState_OSPF_STATE_CONVERGED {
		f.refusal = nil
	} else if f.refusal != nil && state != pb.OspfState_OSPF_STATE_HOLDING {
		state, reason = pb.OspfState_OSPF_STATE_FAILED, f.refusal.Error()
	}
	if ctx.Err() == nil {
		f.publish(state, reason)
	}
	if until.IsZero() {
		return pollPeriod
	}
	return min(pollPeriod, until.Sub(f.opts.Now()))
}

func (f *Follower) loadIntent() {
	t := f.opts.Topology()
	if t == f.topology {
		return
	}
	if !intent.SameOSPF(t, f.topology) {
		f.update, f.refusal, f.differsSince = nil, nil, time.Time{}
		f.reader.close()
		f.reader = reader{vty: vty{path: f.opts.Socket}}
	}
	f.topology, f.underlay = t, nil
	f.reader.expire()
	if t.GetOspf() != nil {
		var err error
		if f.underlay, err = intent.ReadUnderlay(t); err != nil {
			f.refusal = err
		}
	}
}

// decide reads ospfd, and begins an update if it is time for one. If it waits, it says until when.
func (f *Follower) decide(ctx context.Context) (_ pb.OspfState, reason string, until time.Time) {
	switch {
	case f.topology.GetOspf() == nil:
		return pb.OspfState_OSPF_STATE_OFF, notAsked, until
	case f.underlay == nil:
		return pb.OspfState_OSPF_STATE_FAILED, f.refusal.Error(), until
	}
	now := f.opts.Now()
	err := f.reader.read(ctx, f.underlay, f.topology.Ospf.Area, now)
	if errors.Is(err, errChanging) {
		return pb.OspfState_OSPF_STATE_SETTLING, err.Error(), until
	}
	if err == nil && (f.reader.fresh || f.target.problems != nil && now.Sub(f.reader.changedAt) < f.opts.Hold) {
		f.target = f.locate(f.reader.view)
	}
	if err == nil && f.target.usable == 0 {
		err = fmt.Errorf("none of this router's links can be used: %s", f.target.problems[0])
	}
	if err != nil {
		f.recovering, f.differsSince = true, time.Time{}
		return pb.OspfState_OSPF_STATE_HOLDING, err.Error(), until
	}

	heading := f.topology.Ospf.Links
	if f.update != nil {
		heading = f.update.links
	}
	if sameLinks(heading, f.target.links) {
		f.recovering, f.differsSince = false, time.Time{}
		return pb.OspfState_OSPF_STATE_CONVERGED, "", until
	}
	if f.differsSince.IsZero() {
		f.differsSince = now
	}
	if reason, until = f.wait(); f.update == nil && !now.Before(until) {
		f.begin(now)
	}
	return pb.OspfState_OSPF_STATE_SETTLING, reason, until
}

// wait says why the target is not to be begun before a time.
func (f *Follower) wait() (reason string, until time.Time) {
	limit := f.differsSince.Add(f.opts.Hold)
	consider := func(why string, t time.Time) {
		if t.After(until) {
			reason, until = why, t
		}
	}
	consider("the links have just changed", f.reader.changedAt.Add(quietTime))
	// The neighbours of a dead router give up on it one by one. To take each for a failed link would send traffic
	// to the others, and while backups carry it there is no hurry.
	if half, since := f.reader.newestHalf(); half != "" && f.underlay.Protected {
		consider("waiting for the "+half, since.Add(f.opts.Hold))
	}
	if f.recovering && f.target.usable < f.underlay.Degree() {
		consider("ospfd has not yet regained all of its adjacencies", limit)
	}
	if until.After(limit) {
		until = limit
	}
	consider("other routers are still committing the last update", f.busyUntil)
	return reason, until
}

func (f *Follower) begin(now time.Time) {
	next, err := intent.ReadUnderlay(intent.WithLinks(f.topology, f.target.links))
	if err != nil {
		f.refuse(err)
		return
	}
	before, after := newGraph(f.underlay.Network, f.underlay.Without), newGraph(next.Network, next.Without)
	u := &update{links: f.target.links, ranks: 1}
	switch ranks, ok := order(before, after); {
	case f.recovering:
		u.unordered = "ospfd has just come back"
	case !f.underlay.Protected && before.losesArc(after):
		u.unordered = "no backup carries the traffic meanwhile"
	case !ok:
		u.unordered = "the changes have no common order"
	default:
		u.rank, u.ranks = ranks[next.Node], slices.Max(ranks)+1
	}
	u.due, f.busyUntil = now.Add(time.Duration(u.rank)*f.opts.Step), now.Add(time.Duration(u.ranks)*f.opts.Step)
	f.update, f.recovering, f.differsSince = u, false, time.Time{}
}

func (f *Follower) commit(ctx context.Context) {
	u, start := f.update, f.opts.Now()
	f.update = nil
	if err := f.opts.Commit(ctx, f.topology, u.links); err != nil {
		f.refuse(err)
		return
	}
	f.refusal = nil
	f.recomputations++
	took := f.opts.Now().Sub(start)
	details := []any{"links", len(u.links), "rank", u.rank, "ranks", u.ranks, "took", took.Round(time.Millisecond)}
	if u.unordered != "" {
		details = append(details, "unordered", u.unordered)
	}
	f.opts.Log.Info("recomputed from OSPF", details...)
	if late := f.opts.Now().Sub(u.due); u.rank < u.ranks-1 && f.opts.Step > 0 && late > f.opts.Step {
		f.opts.Log.Warn("the commit outlasted this router's turn, so packets may have looped; raise --ospf-step", "needed", late.Round(time.Millisecond))
	}
}

func (f *Follower) refuse(err error) {
	f.refusal, f.busyUntil = err, f.opts.Now().Add(retryPeriod)
}
