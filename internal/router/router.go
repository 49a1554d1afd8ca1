// Package router keeps one device forwarding by a stored intent. It is the daemon's core, and the adapters serve it
// to the outside. Its errors have a fault.Kind, or are a context's.
//
// It can be killed at any moment. An update writes the spare bank, then the store, and then commits; a restart
// compares the device with the store, and writes only if they differ.
package router

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/router/neighbors"
	"github.com/biernic/biernic/internal/router/sessions"
	"github.com/biernic/biernic/internal/router/store"
)

// DefaultPoll is how soon the router sees a reset, or a switchover that the hardware made by itself.
const DefaultPoll = 10 * time.Millisecond

// retryPeriod is the least time between attempts to bring a failed device back.
const retryPeriod = 250 * time.Millisecond

// Options are a Router's settings.
type Options struct {
	Damping     neighbors.Damping
	AuditPeriod time.Duration  // 0 for no audits but those at the start and after a reload
	Poll        time.Duration  // 0 for DefaultPoll
	Netdevs     map[int]string // by port, for the next hops of BFD sessions
	Log         *slog.Logger
	Now         func() time.Time // nil for time.Now
}

// A Store keeps the state, as a *store.Store does.
type Store interface {
	Save(*store.State) error
	Beside(name string) string
}

// A State is what is stored, with its intent parsed. It never changes once it is published.
type State struct {
	store.State
	Parsed *intent.Intent
}

// A Router manages one device. Any goroutine may call it. Changes pass the owner, and readers see what that has
// published. Only a switchover goes round it, straight to the tracker.
type Router struct {
	opts    Options
	owner   *owner
	hub     *hub
	tracker *neighbors.Tracker
	bfd     *sessions.Service
	ending  chan struct{} // closed when Run returns

	// Only the owner changes these.
	nic    *nic
	edge   edgeState
	store  Store
	state  atomic.Pointer[State]
	noteAt time.Time // the earliest time for the next save of the neighbours' waits and counters
}

// New checks the device's identity. It writes nothing before Start.
func New(bus driver.Bus, st Store, stored store.State, opts Options) (*Router, error) {
	device, err := driver.Open(bus)
	if err != nil {
		return nil, err
	}
	if opts.Now == nil {
		opts.Now = time.Now
	}
	opts.Poll = cmp.Or(opts.Poll, DefaultPoll)
	r := &Router{opts: opts, owner: startOwner(), hub: newHub(), ending: make(chan struct{}), store: st}
	r.state.Store(restore(stored, device.Sizes()))
	r.hub.flows = stored.Flows
	r.nic = &nic{bus: bus, log: opts.Log, owner: r.owner, hub: r.hub, stale: true}
	r.nic.view.Store(&view{device: device, generation: stored.Generation})
	r.bfd = sessions.New(device.Sizes(), sessions.Options{
		Netdevs: opts.Netdevs, MemoryFile: st.Beside("bfd-interfaces.json"), Log: opts.Log, Now: opts.Now, Poll: opts.Poll, Verify: r.nic.checkSizes,
		Publish: func(changed []sessions.Session, deleted []string) {
			r.hub.changeSessions(describeSessions(changed), deleted)
		},
	})
	r.tracker = neighbors.NewTracker(stored.Neighbors, neighbors.Options{
		Damping: opts.Damping, Now: opts.Now, Log: opts.Log, BFD: r.bfd, Publish: r.hub.setNeighbors,
	})
	r.nic.bfd, r.nic.tracker = r.bfd, r.tracker
	return r, nil
}

// Start adopts the device as it runs, or loads it. If that fails the status says why, and Run keeps trying.
func (r *Router) Start(ctx context.Context) {
	r.maintain(ctx, false)
	_ = r.owner.do(ctx, func() error { r.startEdge(); return nil })
}

// Run watches over the device until ctx ends. The device then goes on as it is.
func (r *Router) Run(ctx context.Context) {
	defer close(r.ending)
	var all sync.WaitGroup
	all.Go(func() { r.bfd.Run(ctx) })
	all.Go(func() {
		every(ctx, func() time.Duration {
			_ = r.tracker.Poll() // maintain meets the same error, and reports it
			return r.opts.Poll
		})
	})
	audited := r.opts.Now()
	every(ctx, func() time.Duration {
		audit := r.opts.AuditPeriod > 0 && r.opts.Now().Sub(audited) >= r.opts.AuditPeriod
		ok := r.maintain(ctx, audit)
		if audit {
			audited = r.opts.Now()
		}
		if !ok {
			return retryPeriod
		}
		return r.opts.Poll
	})
	all.Wait()
	_ = r.owner.doUrgently(r.noteNeighbors) // it logs the error
}

// Close waits for the change in progress, and refuses later ones. The store may then be closed.
func (r *Router) Close() { r.owner.close() }

// every calls work again and again, with the pauses that it asks for.
func every(ctx context.Context, work func() time.Duration) {
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-time.After(work()):
		}
	}
}

func (r *Router) maintain(ctx context.Context, audit bool) (ok bool) {
	return r.owner.do(ctx, func() error {
		err := r.nic.reconcile(ctx, r.State().Config, audit)
		if ctx.Err() != nil {
			return err
		}
		r.report(err)
		r.maintainEdge(audit)
		if !r.opts.Now().Before(r.noteAt) {
			_ = r.noteNeighbors() // it logs the error, and is tried again
		}
		return err
	}) == nil
}

// report publishes the device's state.
func (r *Router) report(err error) {
	state, text, v := pb.DeviceState_DEVICE_STATE_FORWARDING, "", r.nic.view.Load()
	switch {
	case err != nil:
		state, text, r.nic.stale = pb.DeviceState_DEVICE_STATE_FAILED, err.Error(), true
	case v.compiled == nil:
		state = pb.DeviceState_DEVICE_STATE_UNCONFIGURED
	}
	before := r.Status()
	r.hub.changeStatus(func(s *pb.Status) {
		s.Device, s.Error, s.Generation, s.ElectionId = state, text, v.generation, r.State().ElectionID
	})
	if before.Device == state && before.Error == text {
		return
	}
	if err != nil {
		r.opts.Log.Error("the device failed", "error", err)
	} else {
		r.opts.Log.Info("device state", "state", state.String())
	}
}
