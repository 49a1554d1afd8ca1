package grpcapi

import (
	"cmp"
	"context"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router"
	"github.com/biernic/biernic/internal/router/flows"
)

// WriteFlows changes flows and deliveries.
func (s *Service) WriteFlows(ctx context.Context, req *pb.WriteFlowsRequest) (*pb.WriteFlowsResponse, error) {
	updates, err := flows.ParseUpdates(req.Updates)
	if err != nil {
		// A client that is deposed, or has no edge or intent to write to, hears of that first.
		_, _, refusal := s.router.WriteFlows(ctx, router.Call{ElectionID: req.ElectionId, DryRun: true}, flows.Write{})
		return nil, coded(cmp.Or(refusal, router.InputError(err)))
	}
	change, warnings, err := s.router.WriteFlows(ctx, callOf(req), flows.Write{Owner: req.Owner, Replace: req.Replace, IfRevision: req.IfRevision, Updates: updates})
	if err != nil {
		return nil, coded(err)
	}
	count := change.New.Owners[req.Owner].Count
	response := &pb.WriteFlowsResponse{Warnings: warnings, Flows: uint32(count[flows.FlowKind]), Deliveries: uint32(count[flows.DeliveryKind])}
	inForce := change.New
	if req.DryRun {
		inForce = change.Old
	}
	response.Revision = inForce.Owners[req.Owner].Revision
	for _, u := range updates {
		response.Revisions = append(response.Revisions, inForce.Get(req.Owner, u.Key).Revision)
	}
	return response, nil
}

// ListFlows returns flows and deliveries, with their problems and counters.
func (s *Service) ListFlows(_ context.Context, req *pb.ListFlowsRequest) (*pb.ListFlowsResponse, error) {
	q, err := flows.ParseQuery(req)
	if err != nil {
		return nil, coded(router.InputError(err))
	}
	list, _ := s.router.ListFlows(q)
	return list, nil
}
