package router

import (
	"context"

	"github.com/biernic/biernic/internal/router/fault"
)

// An owner is the goroutine that makes all changes, one job at a time. Nothing that jobs share needs a lock.
//
// A job sets its slow parts aside, such as planning and the writing of tables. Meanwhile the owner runs urgent jobs,
// which may use the tracker and the store, and may change nothing of the state but the neighbours and the election id.
type owner struct {
	jobs, urgent chan func()
	stop         context.CancelFunc
	stopped      chan struct{}
}

func startOwner() *owner {
	ctx, stop := context.WithCancel(context.Background())
	o := &owner{jobs: make(chan func()), urgent: make(chan func()), stop: stop, stopped: make(chan struct{})}
	go func() {
		defer close(o.stopped)
		o.serve(o.jobs, ctx.Done())
	}()
	return o
}

func (o *owner) serve(jobs <-chan func(), until <-chan struct{}) {
	for {
		select {
		case job := <-o.urgent:
			job()
			continue
		default:
		}
		select {
		case job := <-o.urgent:
			job()
		case job := <-jobs:
			job()
		case <-until:
			return
		}
	}
}

// close waits for the job in progress.
func (o *owner) close() {
	o.stop()
	<-o.stopped
}

// do runs a job in its turn, unless ctx ends first. A job must not call it.
func (o *owner) do(ctx context.Context, job func() error) error { return o.submit(ctx, o.jobs, job) }

// doUrgently runs a job before those that wait, and beside the slow parts of the one in progress.
func (o *owner) doUrgently(job func() error) error {
	return o.submit(context.Background(), o.urgent, job)
}

func (o *owner) submit(ctx context.Context, queue chan<- func(), job func() error) error {
	done := make(chan error, 1)
	select {
	case queue <- func() { done <- job() }:
		return <-done
	case <-ctx.Done():
		return ctx.Err()
	case <-o.stopped:
		return errStopping
	}
}

var errStopping = fault.Unavailable.Errorf("the daemon is stopping")

// aside is for a job's slow part, which must not save.
func (o *owner) aside(work func() error) (err error) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		err = work()
	}()
	o.serve(nil, done)
	return err
}
