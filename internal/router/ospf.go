package router

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/adapter/ospfd"
	"github.com/biernic/biernic/internal/host/nexthop"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/router/store"
)

// ospfState holds nil unless the daemon follows an ospfd.
type ospfState = atomic.Pointer[ospfd.Follower]

// FollowOSPF returns the follower of an ospfd's vty socket, for the caller to run.
func (d *Daemon) FollowOSPF(socket string, step, hold time.Duration) *ospfd.Follower {
	f := ospfd.NewFollower(ospfd.Options{
		Socket: socket, Step: step, Hold: hold, Log: d.opts.Log, Now: d.opts.Now,
		Topology: func() *pb.Topology { return d.state().Intent.GetTopology() },
		Commit:   d.commitLinks, Resolve: nexthop.Resolver{Netdevs: d.opts.Netdevs}.Resolve,
	})
	d.ospf.Store(f)
	return f
}

// commitLinks changes nothing but the links, of whichever intent is in force by then. It acts for the client with
// the highest election id, and so neither deposes one nor is deposed.
func (d *Daemon) commitLinks(ctx context.Context, learntFor *pb.Topology, links []*pb.OspfLink) error {
	for {
		outcome, err := d.change(ctx, d.election.Load(), false, func(old *store.State) (*pb.Intent, error) {
			t := old.Intent.GetTopology()
			if !intent.SameOSPF(t, learntFor) {
				return nil, errors.New("the intent was replaced meanwhile")
			}
			return &pb.Intent{Form: &pb.Intent_Topology{Topology: intent.WithLinks(t, links)}}, nil
		})
		if status.Code(err) == codes.PermissionDenied {
			continue // a client has just raised the id
		}
		if err != nil {
			return errors.New(status.Convert(err).Message())
		}
		for _, text := range outcome.Warnings {
			d.opts.Log.Warn("in the tables for OSPF's links", "warning", text)
		}
		return nil
	}
}

// GetOspf says what has been learnt from OSPF, and whether it is in force.
func (d *Daemon) GetOspf(context.Context, *pb.GetOspfRequest) (*pb.GetOspfResponse, error) {
	state := d.state()
	s, err := d.ospf.Load().Status(state.Intent.GetTopology())
	if err != nil {
		return nil, withCode(codes.FailedPrecondition, err)
	}
	s.Generation = state.Generation
	return &pb.GetOspfResponse{Status: s}, nil
}
