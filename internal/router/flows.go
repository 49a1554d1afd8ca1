package router

import (
	"context"
	"errors"
	"maps"
	"net"
	"slices"
	"sync"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/host/edge"
	"github.com/biernic/biernic/internal/router/fault"
	"github.com/biernic/biernic/internal/router/flows"
)

const noEdge = "this daemon runs no host edge; restart it with serve --edge NAME"

// WriteFlows changes flows and deliveries. It leaves the device alone, and so works while that has failed.
func (r *Router) WriteFlows(ctx context.Context, req *pb.WriteFlowsRequest) (response *pb.WriteFlowsResponse, err error) {
	err = r.owner.do(ctx, func() (err error) {
		response, err = r.writeFlows(ctx, Call{ElectionID: req.ElectionId, DryRun: req.DryRun}, req)
		return err
	})
	return response, err
}

func (r *Router) writeFlows(ctx context.Context, call Call, req *pb.WriteFlowsRequest) (*pb.WriteFlowsResponse, error) {
	if err := r.checkElection(call); err != nil {
		return nil, err
	}
	switch {
	case r.edge.programs == nil:
		return nil, fault.Precondition.Errorf(noEdge)
	case r.edge.domain == nil:
		return nil, fault.Precondition.Errorf("flows need an intent; first apply a topology or tables")
	}
	old := r.State().Flows
	if req.Replace {
		old = nil
	}
	change, err := flows.Update(old, req.Updates)
	if err != nil {
		return nil, flowError(err)
	}
	resolved := r.edge.domain.Resolve(change.Set)
	warnings, err := resolved.Judge(change, missingInterfaces())
	if err == nil {
		err = r.edge.programs.Check(resolved.Config)
	}
	if err != nil {
		return nil, flowError(err)
	}
	response := &pb.WriteFlowsResponse{Warnings: warnings, Flows: uint32(len(change.Set.Flows)), Deliveries: uint32(len(change.Set.Deliveries))}
	if call.DryRun || ctx.Err() != nil {
		return response, ctx.Err()
	}
	err = r.transact(call, func(s *State) { s.Flows = change.Set }, func() error {
		if err := r.applyEdge(resolved); err != nil {
			return fault.Unavailable.Errorf("the host edge: %w", err)
		}
		r.opts.Log.Info("flows accepted", "flows", response.Flows, "deliveries", response.Deliveries, "election_id", call.ElectionID)
		return nil
	})
	if r.State().Flows == change.Set {
		r.edge.resolved.Store(resolved)
	}
	return response, err
}

func flowError(err error) error {
	switch {
	case errors.Is(err, flows.ErrNotFound):
		return fault.NotFound.Mark(err)
	case errors.Is(err, flows.ErrTooMany):
		return fault.TooLarge.Mark(err)
	case errors.Is(err, flows.ErrNoTE):
		return fault.Precondition.Mark(err)
	}
	return InputError(err)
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
func (r *Router) ListFlows(_ context.Context, req *pb.ListFlowsRequest) (*pb.ListFlowsResponse, error) {
	wanted := map[string]bool{}
	for _, text := range req.GetGroups() {
		group, err := flows.ParseGroup(text)
		if err != nil {
			return nil, InputError(err)
		}
		wanted[group.String()] = true
	}
	list, _ := r.AllFlows()
	if len(wanted) > 0 {
		list.Flows = slices.DeleteFunc(list.Flows, func(s *pb.FlowStatus) bool { return !wanted[s.Flow.Group] })
		list.Deliveries = slices.DeleteFunc(list.Deliveries, func(s *pb.DeliveryStatus) bool { return !wanted[s.Delivery.Group] })
	}
	return list, nil
}

// AllFlows works with a broken edge too, which is when the list is wanted most. The counters are then nil.
func (r *Router) AllFlows() (list *pb.ListFlowsResponse, read *edge.Counters) {
	if r.edge.programs == nil {
		return flows.ListIdle(r.State().Flows, noEdge), nil
	}
	attached := r.edge.programs.Status()
	s := &pb.EdgeStatus{Interface: r.edge.name, Error: r.Status().EdgeError, Mtu: uint32(attached.MTU)}
	for _, port := range slices.Sorted(maps.Keys(r.opts.Netdevs)) {
		s.Ports = append(s.Ports, &pb.EdgePort{Port: uint32(port), Netdev: r.opts.Netdevs[port], Xdp: string(attached.Modes[port])})
	}
	counters, err := r.edge.programs.Counters()
	if err == nil {
		s.Drops, read = counters.Drops, &counters
	} else if s.Error == "" {
		s.Error = err.Error()
	}
	if resolved := r.edge.resolved.Load(); resolved != nil {
		list = resolved.List(counters, missingInterfaces())
	} else {
		list = flows.ListIdle(r.State().Flows, "there is no intent to resolve it by")
	}
	list.Edge = s
	return list, read
}
