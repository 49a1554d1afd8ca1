package router

import (
	"cmp"
	"context"
	"errors"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/fault"
	"github.com/biernic/biernic/internal/router/flows"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/tablemgr"
)

// Sizes returns the device's, as they were when it was last opened.
func (r *Router) Sizes() driver.Sizes { return r.nic.view.Load().device.Sizes() }

// Status returns the device's state.
func (r *Router) Status() *pb.Status { return r.hub.getStatus() }

// Observe gives observe the status, now and at each change. It must not wait, or call the Router.
func (r *Router) Observe(observe func(*pb.Status)) { r.hub.observe(observe) }

// Neighbors looks at the device first.
func (r *Router) Neighbors() ([]*pb.NeighborStatus, error) {
	list, err := r.tracker.List()
	return list, fault.Unavailable.Mark(err)
}

// ReadTables reads the active bank, whoever wrote it. No commit may come between its reads, so it is the owner's job.
func (r *Router) ReadTables(ctx context.Context) (*pb.ReadTablesResponse, error) {
	response := &pb.ReadTablesResponse{}
	read := func() error {
		v := r.nic.view.Load()
		state, err := tablemgr.NewManager(v.device).Read()
		if err == nil {
			response = cmp.Or(v.compiled, &tables.Compiled{}).Describe(state)
		} else if !errors.Is(err, tablemgr.ErrNotLoaded) {
			return fault.Unavailable.Mark(err)
		}
		response.Generation = v.generation
		return nil
	}
	err := r.owner.do(ctx, func() error { return r.owner.aside(read) })
	return response, err
}

// Counters reads the ports' and the adjacencies' counters.
func (r *Router) Counters() (*pb.ReadCountersResponse, error) {
	v, response := r.nic.view.Load(), &pb.ReadCountersResponse{}
	for i := range v.device.Sizes().Ports + 1 {
		port, counted := i, &pb.PortCounters{Port: new(uint32(i)), Traffic: map[string]uint64{}, Drops: map[string]uint64{}}
		if i == v.device.Sizes().Ports {
			port, counted.Port = driver.HostPort, nil
		}
		counters, err := v.device.Counters(port)
		if err != nil {
			return nil, fault.Unavailable.Mark(err)
		}
		for c, n := range counters {
			if c.IsDrop() {
				counted.Drops[c.String()] = n
			} else {
				counted.Traffic[c.String()] = n
			}
		}
		response.Ports = append(response.Ports, counted)
	}
	if v.compiled == nil {
		return response, nil
	}
	for _, a := range v.compiled.Tables.Adjacencies {
		if a.GetDrop() {
			continue
		}
		slot := v.compiled.Slots.Adjacencies[a.Name]
		copies, err := v.device.Copies(v.compiled.Image.Adjacencies[slot].Port, slot)
		if err != nil {
			return nil, fault.Unavailable.Mark(err)
		}
		response.Adjacencies = append(response.Adjacencies, &pb.AdjacencyCounters{Name: a.Name, Copies: copies})
	}
	return response, nil
}

// Watch gives send a snapshot, and then each change. Only the caller's goroutine waits for send.
func (r *Router) Watch(ctx context.Context, withFlows bool, send func(*pb.WatchResponse) error) error {
	backlog := watchBacklog + sessionBacklog*r.Sizes().BFDSessions
	snapshot, changes, stop := r.hub.watch(backlog)
	defer stop()
	var err error
	emit := func(events ...*pb.WatchResponse) {
		for i := 0; i < len(events) && err == nil; i++ {
			err = send(events[i])
		}
	}
	synced := snapshot[len(snapshot)-1]
	emit(snapshot[:len(snapshot)-1]...)
	var batches <-chan flowBatch
	if withFlows {
		set, later, stop := r.hub.watchFlows()
		defer stop()
		batches = later
		for e := range set.All() {
			emit(&pb.WatchResponse{Time: synced.Time, Event: &pb.WatchResponse_Flow{Flow: flows.Diff{New: e}.Event(e.Revision)}})
		}
	}
	for emit(synced); err == nil; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-r.ending:
			return errStopping
		case event, open := <-changes:
			if !open {
				return fault.Behind.Errorf("this watch fell %d changes behind; watch again", backlog)
			}
			emit(event)
		case b, open := <-batches:
			if !open {
				return fault.Behind.Errorf("this watch fell too many changes of flows behind; watch again")
			}
			for _, d := range b.diffs {
				emit(&pb.WatchResponse{Time: b.time, Event: &pb.WatchResponse_Flow{Flow: d.Event(b.revision)}})
			}
		}
	}
	return err
}
