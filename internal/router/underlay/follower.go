package underlay

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/biernic/biernic/internal/host/nexthop"
)

const (
	pollPeriod  = 50 * time.Millisecond // and so the most by which two routers see one change apart, besides flooding
	retryPeriod = 2 * time.Second       // after tables were refused
)

// ErrChanging is a Source's error for a database that it should be asked for again.
var ErrChanging = errors.New("the database changed while it was read")

// A Source is an IGP's adapter. One goroutine calls it.
type Source interface {
	Names() Names
	// Read is called at every poll, with the view in force. It returns the same snapshot until it has taken another.
	Read(ctx context.Context, v *View, now time.Time) (*Snapshot, error)
	// Reset ends the reading for one scope. That for another may follow.
	Reset()
}

// Names are what messages call an IGP, the program that speaks it, and the flag that sets Options.Step.
type Names struct{ IGP, Speaker, StepFlag string }

// A Router has the tables that are to follow an IGP.
type Router interface {
	// InForce returns the same view until the intent changes. It is nil if that asks for no IGP, or cannot be read.
	InForce() (*View, error)
	// Commit puts in force what was learnt in a scope, unless the intent has left that scope.
	Commit(Scope, Learnt) error
}

// Options are a Follower's settings. Step and Hold must be the same at all routers.
type Options struct {
	Step    time.Duration // between the commits of one rank and the next
	Hold    time.Duration // the longest wait for the database to settle
	Resolve func(queries []nexthop.Query, probe bool) []nexthop.Way
	Log     *slog.Logger
	Now     func() time.Time // nil for time.Now
}

// A Follower keeps one router in step with a Source. Only Report may be called beside Run.
type Follower struct {
	source Source
	names  Names
	router Router
	opts   Options
	report atomic.Pointer[Report]

	view   *View // in force
	seen   history
	target target

	differsSince   time.Time // zero while the target is in force
	recovering     bool      // the source has been away or alone since the last update
	update         *update   // waits for this router's turn
	busyUntil      time.Time // the end of the last rank's turn
	refusal        error     // of the last update
	recomputations uint64
	warned         []string
}

// An update is a change that all routers have begun. It is finished as it is, whatever has happened since, because
// the order of the next is right only among routers that start from the same links.
type update struct {
	learnt      Learnt
	due         time.Time
	rank, ranks int
	unordered   string // why there is no order
}

// NewFollower reads nothing yet.
func NewFollower(source Source, router Router, opts Options) *Follower {
	if opts.Now == nil {
		opts.Now = time.Now
	}
	f := &Follower{source: source, names: source.Names(), router: router, opts: opts}
	f.report.Store(&Report{})
	return f
}

// Run polls until ctx ends.
func (f *Follower) Run(ctx context.Context) {
	defer f.source.Reset()
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-time.After(f.Poll(ctx)):
		}
	}
}

// Poll does what is due, and returns how long to pause.
func (f *Follower) Poll(ctx context.Context) time.Duration {
	if f.loadIntent(); f.update != nil && !f.opts.Now().Before(f.update.due) {
		f.commit()
		f.loadIntent()
	}
	state, reason, until := f.decide(ctx)
	if f.update != nil {
		state, until = Ordering, f.update.due
		reason = fmt.Sprintf("this router has turn %d of %d", f.update.rank+1, f.update.ranks)
	}
	if state == Converged {
		f.refusal = nil
	} else if f.refusal != nil && state != Holding {
		state, reason = Failed, f.refusal.Error()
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
	v, err := f.router.InForce()
	if v != nil && v.Scope.IGP != f.names.IGP {
		v = nil
	}
	if v == nil || f.view == nil || v.Scope != f.view.Scope {
		f.update, f.refusal, f.differsSince, f.seen = nil, err, time.Time{}, history{}
		f.source.Reset()
	}
	f.view = v
}

// read brings the target up to date. It returns an error unless that can be used.
func (f *Follower) read(ctx context.Context, now time.Time) error {
	s, err := f.source.Read(ctx, f.view, now)
	if err != nil {
		return err
	}
	if s != f.seen.Snapshot {
		f.seen.add(s, now)
	}
	// The kernel may still be asking for a new neighbour's MAC.
	if s != f.target.from || f.view != f.target.at || f.target.problems != nil && now.Sub(f.seen.changedAt) < f.opts.Hold {
		f.target = f.locate(s)
	}
	switch {
	case f.target.usable > 0:
		return nil
	case f.target.problems == nil:
		return fmt.Errorf("%s has no full adjacency with a router of the file", f.names.Speaker)
	}
	return fmt.Errorf("none of this router's links can be used: %s", f.target.problems[0])
}

// decide begins an update if it is time for one. If it waits, it says until when.
func (f *Follower) decide(ctx context.Context) (_ State, reason string, until time.Time) {
	if f.view == nil {
		return Off, "", until
	}
	now := f.opts.Now()
	err := f.read(ctx, now)
	if errors.Is(err, ErrChanging) {
		return Settling, err.Error(), until
	}
	if err != nil {
		f.recovering, f.differsSince = true, time.Time{}
		return Holding, err.Error(), until
	}

	heading := f.view.Learnt
	if f.update != nil {
		heading = f.update.learnt
	}
	if heading.Equal(f.target.Learnt) {
		f.recovering, f.differsSince = false, time.Time{}
		return Converged, "", until
	}
	if f.differsSince.IsZero() {
		f.differsSince = now
	}
	if reason, until = f.wait(); f.update == nil && !now.Before(until) {
		f.begin(now)
	}
	return Settling, reason, until
}

func (f *Follower) begin(now time.Time) {
	next, err := f.view.With(f.target.Learnt)
	if err != nil {
		f.refuse(err)
		return
	}
	before, after := graphs(f.view, next)
	u := &update{learnt: f.target.Learnt, ranks: 1}
	switch ranks, ok := order(before, after); {
	case f.recovering:
		u.unordered = f.names.Speaker + " has just come back"
	case !f.view.Protected && before.losesArc(after):
		u.unordered = "no backup carries the traffic meanwhile"
	case !ok:
		u.unordered = "the changes have no common order"
	default:
		u.rank, u.ranks = ranks[next.Node], slices.Max(ranks)+1
	}
	u.due, f.busyUntil = now.Add(time.Duration(u.rank)*f.opts.Step), now.Add(time.Duration(u.ranks)*f.opts.Step)
	f.update, f.recovering, f.differsSince = u, false, time.Time{}
}

func (f *Follower) commit() {
	u, start := f.update, f.opts.Now()
	f.update = nil
	if err := f.router.Commit(f.view.Scope, u.learnt); err != nil {
		f.refuse(err)
		return
	}
	f.refusal = nil
	f.recomputations++
	took := f.opts.Now().Sub(start)
	details := []any{"links", len(u.learnt.Links), "rank", u.rank, "ranks", u.ranks, "took", took.Round(time.Millisecond)}
	if u.unordered != "" {
		details = append(details, "unordered", u.unordered)
	}
	f.opts.Log.Info("recomputed from "+f.names.IGP, details...)
	if late := f.opts.Now().Sub(u.due); u.rank < u.ranks-1 && f.opts.Step > 0 && late > f.opts.Step {
		f.opts.Log.Warn("the commit outlasted this router's turn, so packets may have looped; raise "+f.names.StepFlag, "needed", late.Round(time.Millisecond))
	}
}

func (f *Follower) refuse(err error) {
	f.refusal, f.busyUntil = err, f.opts.Now().Add(retryPeriod)
}
