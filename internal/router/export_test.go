package router

import (
	"context"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

// The tests drive a Router through its adapters, and do by hand what Run does by the clock.

const (
	RetryPeriod = retryPeriod
	DrainTime   = drainTime
	NotePeriod  = notePeriod
)

func (r *Router) Maintain(ctx context.Context, audit bool) { r.maintain(ctx, audit) }

func (r *Router) PollNeighbors() error { return r.tracker.Poll() }

func (r *Router) Changes() ([]*pb.WatchResponse, <-chan *pb.WatchResponse, func()) {
	return r.hub.watch(watchBacklog)
}

// Occupy keeps the owner in a job, as a disk that hangs would, until the result is called.
func (r *Router) Occupy() (release func()) {
	released := make(chan struct{})
	r.owner.jobs <- func() { <-released }
	return func() { close(released) }
}
