package router

import (
	"context"
	"errors"
	"maps"
	"net"
	"slices"
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/host/edge"
	"github.com/biernic/biernic/internal/router/flows"
)

const noEdge = "this daemon runs no host edge; restart it with serve --edge NAME"

// WriteFlows changes flows and deliveries. It leaves the device alone, and so works while that has failed.
func (d *Daemon) WriteFlows(ctx context.Context, req *pb.WriteFlowsRequest) (*pb.WriteFlowsResponse, error) {
	d.tablesMu.Lock()
	defer d.tablesMu.Unlock()
	if err := d.checkElection(req.ElectionId); err != nil {
		return nil, err
	}
	switch {
	case d.edge.programs == nil:
		return nil, status.Error(codes.FailedPrecondition, noEdge)
	case d.edge.domain == nil:
		return nil, status.Error(codes.FailedPrecondition, "flows need an intent; first apply a topology or tables")
	}
	old := d.state().Flows
	if req.Replace {
		old = nil
	}
	change, err := flows.Update(old, req.Updates)
	if err != nil {
		return nil, flowError(err)
	}
	resolved := d.edge.domain.Resolve(change.Set)
	warnings, err := resolved.Judge(change, missingInterfaces())
	if err == nil {
		err = d.edge.programs.Check(resolved.Config)
	}
	if err != nil {
		return nil, flowError(err)
	}
	response := &pb.WriteFlowsResponse{Warnings: warnings, Flows: uint32(len(change.Set.Flows)), Deliveries: uint32(len(change.Set.Deliveries))}
	if req.DryRun {
		return response, nil
	}
	if err := ctx.Err(); err != nil {
		return nil, status.FromContextError(err).Err()
	}
	return response, d.commitFlows(req.ElectionId, change.Set, resolved)
}

// commitFlows saves a set, and then gives it to the edge. It needs tablesMu.
func (d *Daemon) commitFlows(election uint64, set *pb.FlowSet, resolved *flows.Resolved) error {
	d.saveMu.Lock()
	defer d.saveMu.Unlock()
	if err := d.checkElection(election); err != nil {
		return err // deposed since the call began
	}
	defer d.hub.changeStatus(func(s *pb.Status) { s.ElectionId = d.election.Load() })
	old, state := d.saved, d.saved
	state.ElectionID, state.Flows = election, set
	if err := d.save(&state); err != nil {
		return diskError(err)
	}
	err := d.applyEdge(resolved)
	if err != nil {
		undo := d.save(&old)
		if undo == nil {
			return status.Errorf(codes.Unavailable, "the host edge: %v", err)
		}
		err = status.Errorf(codes.Unknown, "the host edge: %v; the new flows stay stored, and take effect when it is back, because of: %v", err, undo)
	} else {
		d.opts.Log.Info("flows accepted", "flows", len(set.Flows), "deliveries", len(set.Deliveries), "election_id", election)
	}
	d.edge.resolved.Store(resolved)
	return err
}

func flowError(err error) error {
	switch {
	case errors.Is(err, flows.ErrNotFound):
		return withCode(codes.NotFound, err)
	case errors.Is(err, flows.ErrTooMany):
		return withCode(codes.OutOfRange, err)
	case errors.Is(err, flows.ErrNoTE):
		return withCode(codes.FailedPrecondition, err)
	}
	return inputError(err)
}

// missingInterfaces asks the kernel at most once. Without its answer, no interface is called missing.
func missingInterfaces() flows.Missing {
	list := sync.OnceValues(net.Interfaces)
	return func(name string) bool {
		all, err := list()
		return err == nil && !slices.ContainsFunc(all, func(i net.Interface) bool { return i.Name == name })
	}
}

// ListFlows reads the edge's counters.
func (d *Daemon) ListFlows(_ context.Context, req *pb.ListFlowsRequest) (*pb.ListFlowsResponse, error) {
	wanted := map[string]bool{}
	for _, text := range req.GetGroups() {
		group, err := flows.ParseGroup(text)
		if err != nil {
			return nil, inputError(err)
		}
		wanted[group.String()] = true
	}
	list, _ := d.listFlows()
	if len(wanted) > 0 {
		list.Flows = slices.DeleteFunc(list.Flows, func(s *pb.FlowStatus) bool { return !wanted[s.Flow.Group] })
		list.Deliveries = slices.DeleteFunc(list.Deliveries, func(s *pb.DeliveryStatus) bool { return !wanted[s.Delivery.Group] })
	}
	return list, nil
}

// listFlows works with a broken edge too, which is when the list is wanted most. The counters are then nil.
func (d *Daemon) listFlows() (list *pb.ListFlowsResponse, read *edge.Counters) {
	if d.edge.programs == nil {
		return flows.ListIdle(d.state().Flows, noEdge), nil
	}
	attached := d.edge.programs.Status()
	s := &pb.EdgeStatus{Interface: d.edge.name, Error: d.hub.getStatus().EdgeError, Mtu: uint32(attached.MTU)}
	for _, port := range slices.Sorted(maps.Keys(d.opts.Netdevs)) {
		s.Ports = append(s.Ports, &pb.EdgePort{Port: uint32(port), Netdev: d.opts.Netdevs[port], Xdp: string(attached.Modes[port])})
	}
	counters, err := d.edge.programs.Counters()
	if err == nil {
		s.Drops, read = counters.Drops, &counters
	} else if s.Error == "" {
		s.Error = err.Error()
	}
	if resolved := d.edge.resolved.Load(); resolved != nil {
		list = resolved.List(counters, missingInterfaces())
	} else {
		list = flows.ListIdle(d.state().Flows, "there is no intent to resolve it by")
	}
	list.Edge = s
	return list, read
}
