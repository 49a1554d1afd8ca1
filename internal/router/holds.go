package router

import (
	"fmt"
	"slices"
	"time"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router/fault"
	"github.com/biernic/biernic/internal/router/neighbors"
	"github.com/biernic/biernic/internal/router/tables"
)

// notePeriod is the least time between saves of the neighbours' waits and counters, so that a link which flaps
// cannot wear out the disk. A crash loses no more of them than that.
const notePeriod = 250 * time.Millisecond

// Switchover moves the traffic first, and saves the hold afterwards.
func (r *Router) Switchover(call Call, names []string) ([]*pb.NeighborStatus, error) {
	if err := r.checkElection(call); err != nil {
		return nil, err
	}
	list, err := r.tracker.Hold(names, call.DryRun)
	if err != nil || call.DryRun {
		return list, fault.Unavailable.Mark(err)
	}
	call.own = true // the traffic has moved, even if the client has been deposed since
	if err := r.owner.doUrgently(func() error {
		records := r.tracker.Records(nil, tables.Edits{})
		return r.saveHolds(call, records, holdsMore(records, r.State().Neighbors))
	}); err != nil {
		return nil, fmt.Errorf("the traffic is on its backups, but a restart would end the hold: %w", err)
	}
	return list, nil
}

// Revert saves the end of the holds, and then moves the traffic.
func (r *Router) Revert(call Call, names []string) (list []*pb.NeighborStatus, err error) {
	err = r.owner.doUrgently(func() (err error) {
		if err := r.checkElection(call); err != nil {
			return err
		}
		var records []neighbors.Record
		if list, records, err = r.tracker.CheckRelease(names); err != nil || call.DryRun {
			return err
		}
		if err = r.saveHolds(call, records, holdsMore(r.State().Neighbors, records)); err == nil {
			list, err = r.tracker.Release(names)
		}
		return err
	})
	return list, fault.Unavailable.Mark(err)
}

// holdsMore reports whether a holds a neighbour that b does not.
func holdsMore(a, b []neighbors.Record) bool {
	return slices.ContainsFunc(a, func(x neighbors.Record) bool {
		return x.Held && !slices.ContainsFunc(b, func(y neighbors.Record) bool { return y.Held && y.Identity == x.Identity })
	})
}

// saveHolds saves only if it must, so that a full disk cannot keep traffic on its backups.
func (r *Router) saveHolds(call Call, records []neighbors.Record, changed bool) error {
	if !changed && call.ElectionID <= r.State().ElectionID {
		return nil
	}
	return r.transact(call, func(s *State) { s.Neighbors = records }, func() error { return nil })
}

// noteNeighbors saves what has happened to the neighbours without any call.
func (r *Router) noteNeighbors() error {
	records := r.tracker.Records(nil, tables.Edits{})
	if slices.Equal(records, r.State().Neighbors) {
		return nil
	}
	err := r.saveHolds(Call{own: true}, records, true)
	if r.noteAt = r.opts.Now().Add(notePeriod); err != nil {
		r.noteAt = r.noteAt.Add(time.Minute) // each failure is logged
	}
	return err
}

// NetdevChanged tells the router of a port's link, for a shell that gives the core no link signal.
func (r *Router) NetdevChanged(port int, up bool) {
	err := r.tracker.NetdevChanged(port, up)
	r.opts.Log.Info("link state", "port", port, "up", up)
	if err != nil {
		r.opts.Log.Error("cannot pass the link state to the device", "port", port, "error", err)
	}
}
