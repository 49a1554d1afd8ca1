package underlay

import (
	"slices"
	"time"
)

// A State is a place in the life of an update.
type State int

// The states.
const (
	Off       State = iota // the intent does not ask for the IGP
	Holding                // the database cannot be read or used, so the tables stay
	Settling               // it has changed, and may not have finished
	Ordering               // the routers are committing in order, and this one's turn has not come
	Converged              // the tables in force are those of the database
	Failed                 // the new tables were refused, so the old ones stay
)

// A Report is the outcome of one poll.
type Report struct {
	State          State
	Reason         string    // why it is not Converged
	ChangedAt      time.Time // when the database last changed
	Recomputations uint64
	LeftOut        []string // besides what the view leaves out

	about *View
}

// Report says whether a view, which is the one in force, is that of the database.
func (f *Follower) Report(v *View) Report {
	r := *f.report.Load()
	if r.about != v {
		r.State, r.Reason = Settling, "the intent has just changed"
	}
	return r
}

// publish also logs what is new.
func (f *Follower) publish(state State, reason string) {
	r := &Report{state, reason, f.seen.changedAt, f.recomputations, nil, f.view}
	if s := f.seen.Snapshot; s != nil {
		r.LeftOut = slices.Concat(s.Ignored, s.Halves, f.target.problems)
	}
	switch last := f.report.Swap(r); {
	case state == last.State && reason == last.Reason:
	case state == Holding:
		f.opts.Log.Warn("cannot follow "+f.names.IGP+", so the tables stay", "reason", reason)
	case state == Failed:
		f.opts.Log.Error("the tables for "+f.names.IGP+"'s links were refused, so the old ones stay", "reason", reason)
	case last.State == Holding:
		f.opts.Log.Info("following " + f.names.IGP)
	}
	// What is left out only while the database settles is not worth a warning.
	if state == Converged && !slices.Equal(r.LeftOut, f.warned) {
		if f.warned = r.LeftOut; len(r.LeftOut) > 0 {
			f.opts.Log.Warn("some of what "+f.names.IGP+" has is left out", "count", len(r.LeftOut), "first", r.LeftOut[:min(len(r.LeftOut), 10)])
		}
	}
}
