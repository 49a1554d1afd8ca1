package grpcapi

import (
	"context"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

func (s *Service) WriteFlows(ctx context.Context, req *pb.WriteFlowsRequest) (*pb.WriteFlowsResponse, error) {
	response, err := s.router.WriteFlows(ctx, req)
	return response, coded(err)
}

func (s *Service) ListFlows(ctx context.Context, req *pb.ListFlowsRequest) (*pb.ListFlowsResponse, error) {
	response, err := s.router.ListFlows(ctx, req)
	return response, coded(err)
}
