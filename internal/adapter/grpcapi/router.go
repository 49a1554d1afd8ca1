package grpcapi

import (
	"context"
	"errors"

	"google.golang.org/grpc"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router"
	"github.com/biernic/biernic/internal/router/fault"
	"github.com/biernic/biernic/internal/router/flows"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/router/tables"
)

type change interface {
	GetElectionId() uint64
	GetDryRun() bool
}

func callOf(req change) router.Call {
	return router.Call{ElectionID: req.GetElectionId(), DryRun: req.GetDryRun()}
}

func (s *Service) GetCapabilities(context.Context, *pb.GetCapabilitiesRequest) (*pb.GetCapabilitiesResponse, error) {
	z := s.router.Sizes()
	return &pb.GetCapabilitiesResponse{
		Version: s.opts.Version, Device: s.opts.Device,
		Ports: uint32(z.Ports), MaxBsl: uint32(z.BSL), MaxBifts: uint32(z.Tables), MaxRowsPerBift: uint32(z.Rows),
		MaxNeighbors: uint32(z.DownBits), MaxAdjacencies: uint32(z.Adjacencies - tables.ReservedAdjacencies),
		MaxLabels: uint32(z.Labels), MaxPushLabels: driver.MaxPush, MaxEcmpPaths: driver.Buckets, MaxRequestBytes: MaxRequestBytes,
		MaxBfdSessions: uint32(z.BFDSessions), MaxTeFrrBsl: uint32(min(z.RepairBits, z.BSL)), MaxFlowOwners: flows.MaxOwners,
	}, nil
}

func (s *Service) GetStatus(context.Context, *pb.GetStatusRequest) (*pb.GetStatusResponse, error) {
	return &pb.GetStatusResponse{Status: s.router.Status()}, nil
}

func (s *Service) Apply(ctx context.Context, req *pb.ApplyRequest) (*pb.ApplyResponse, error) {
	outcome, err := s.router.Apply(ctx, callOf(req), req.Intent)
	return &pb.ApplyResponse{Outcome: outcome}, coded(err)
}

func (s *Service) Write(ctx context.Context, req *pb.WriteRequest) (*pb.WriteResponse, error) {
	outcome, err := s.router.Write(ctx, callOf(req), req.Updates)
	return &pb.WriteResponse{Outcome: outcome}, coded(err)
}

func (s *Service) GetIntent(context.Context, *pb.GetIntentRequest) (*pb.GetIntentResponse, error) {
	state := s.router.State()
	return &pb.GetIntentResponse{Intent: state.Intent, Tables: state.Tables, Generation: state.Generation}, nil
}

func (s *Service) GetTree(_ context.Context, req *pb.GetTreeRequest) (*pb.GetTreeResponse, error) {
	state := s.router.State()
	tree, err := state.Parsed.Tree(req.GetFrom(), req.GetTo())
	if err != nil {
		return nil, intentError(err)
	}
	tree.Generation = state.Generation
	return tree, nil
}

func (s *Service) GetBackupEgressTlvs(_ context.Context, req *pb.GetBackupEgressTlvsRequest) (*pb.GetBackupEgressTlvsResponse, error) {
	state := s.router.State()
	response, err := state.Parsed.OwnTLVs(req.GetTypes())
	if err != nil {
		return nil, intentError(err)
	}
	response.Generation = state.Generation
	return response, nil
}

func intentError(err error) error {
	if errors.Is(err, intent.ErrNoTE) || errors.Is(err, intent.ErrNoTopology) {
		err = fault.Precondition.Mark(err)
	}
	return coded(router.InputError(err))
}

func (s *Service) GetOspf(context.Context, *pb.GetOspfRequest) (*pb.GetOspfResponse, error) {
	state := s.router.State()
	status, err := s.opts.OSPF(state.Parsed)
	if err != nil {
		return nil, coded(fault.Precondition.Mark(err))
	}
	status.Generation = state.Generation
	return &pb.GetOspfResponse{Status: status}, nil
}

func (s *Service) ReadTables(ctx context.Context, _ *pb.ReadTablesRequest) (*pb.ReadTablesResponse, error) {
	response, err := s.router.ReadTables(ctx)
	return response, coded(err)
}

func (s *Service) ListNeighbors(context.Context, *pb.ListNeighborsRequest) (*pb.ListNeighborsResponse, error) {
	list, err := s.router.Neighbors()
	return &pb.ListNeighborsResponse{Neighbors: list}, coded(err)
}

func (s *Service) ListBfdSessions(_ context.Context, req *pb.ListBfdSessionsRequest) (*pb.ListBfdSessionsResponse, error) {
	list, err := s.router.Sessions(req.GetNames()...)
	return &pb.ListBfdSessionsResponse{Sessions: list}, coded(err)
}

func (s *Service) ReadCounters(context.Context, *pb.ReadCountersRequest) (*pb.ReadCountersResponse, error) {
	response, err := s.router.Counters()
	return response, coded(err)
}

func (s *Service) Switchover(_ context.Context, req *pb.SwitchoverRequest) (*pb.SwitchoverResponse, error) {
	list, err := s.router.Switchover(callOf(req), req.Neighbors)
	return &pb.SwitchoverResponse{Neighbors: list}, coded(err)
}

func (s *Service) Revert(_ context.Context, req *pb.RevertRequest) (*pb.RevertResponse, error) {
	list, err := s.router.Revert(callOf(req), req.Neighbors)
	return &pb.RevertResponse{Neighbors: list}, coded(err)
}

func (s *Service) Watch(req *pb.WatchRequest, stream grpc.ServerStreamingServer[pb.WatchResponse]) error {
	return coded(s.router.Watch(stream.Context(), req.GetFlows(), stream.Send))
}
