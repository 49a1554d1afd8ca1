package router

import (
	"cmp"
	"context"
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
func (r *Router) WriteFlows(ctx context.Context, call Call, w flows.Write) (change *flows.Change, warnings []string, err error) {
	err = r.owner.do(ctx, func() error {
		domain := r.edge.domain.Load()
		switch err := r.checkElection(call); {
		case err != nil:
			return err
		case r.edge.programs == nil:
			return fault.Precondition.Errorf(noEdge)
		case domain == nil:
			return fault.Precondition.Errorf("flows need an intent; first apply a topology or tables")
		}
		var patch edge.Patch
		if err := r.owner.aside(func() (err error) {
			if change, err = r.State().Flows.Write(w); err != nil {
				return err
			}
			if patch, warnings, err = domain.Judge(change, missingInterfaces()); err != nil {
				return err
			}
			return r.edge.programs.Check(edge.Config{Flows: patch.Flows, Deliveries: patch.Deliveries})
		}); err != nil {
			return InputError(err)
		}
		if idle := change.New == change.Old && call.ElectionID <= r.State().ElectionID && !r.edge.stale; idle || call.DryRun || ctx.Err() != nil {
			return ctx.Err()
		}
		err := r.transact(call, func(s *State) { s.Flows = change.New }, func() error {
			if err := r.patchEdge(patch); err != nil {
				return fault.Unavailable.Errorf("the host edge: %w", err)
			}
			count := change.New.Owners[w.Owner].Count
			r.opts.Log.Info("flows accepted", "flows", count[flows.FlowKind], "deliveries", count[flows.DeliveryKind],
				"owner", w.Owner, "revision", change.New.Revision, "election_id", call.ElectionID)
			return nil
		})
		r.hub.setFlows(r.State().Flows)
		return err
	})
	return change, warnings, err
}

// missingInterfaces asks the kernel at most once. Without its answer, no interface is called missing.
func missingInterfaces() flows.Missing {
	list := sync.OnceValues(net.Interfaces)
	return func(name string) bool {
		all, err := list()
		return err == nil && !slices.ContainsFunc(all, func(i net.Interface) bool { return i.Name == name })
	}
}

// ListFlows works with a broken edge too, which is when the list is wanted most. The counters are then nil.
func (r *Router) ListFlows(q flows.Query) (list *pb.ListFlowsResponse, read *edge.Counters) {
	set := r.hub.getFlows() // the state can have a write that is about to be undone
	if r.edge.programs == nil {
		return flows.Idle(noEdge).List(set, q, edge.Counters{}, missingInterfaces()), nil
	}
	attached := r.edge.programs.Status()
	s := &pb.EdgeStatus{Interface: r.edge.name, Error: r.Status().EdgeError, Mtu: uint32(attached.MTU)}
	for _, port := range slices.Sorted(maps.Keys(r.opts.Netdevs)) {
		s.Ports = append(s.Ports, &pb.EdgePort{Port: uint32(port), Netdev: r.opts.Netdevs[port], Xdp: string(attached.Modes[port])})
	}
	counters, err := r.edge.programs.Counters(q.Groups)
	if err == nil {
		s.Drops, read = counters.Drops, &counters
	} else if s.Error == "" {
		s.Error = err.Error()
	}
	list = cmp.Or(r.edge.domain.Load(), flows.Idle("there is no intent to resolve it by")).List(set, q, counters, missingInterfaces())
	list.Edge = s
	return list, read
}
