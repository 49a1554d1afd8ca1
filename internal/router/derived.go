package router

import (
	"context"
	"errors"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router/intent"
)

// GetTree builds a BIER-TE tree in the stored topology.
func (d *Daemon) GetTree(_ context.Context, req *pb.GetTreeRequest) (*pb.GetTreeResponse, error) {
	s := d.state()
	tree, err := intent.Tree(s.Intent.GetTopology(), req.GetFrom(), req.GetTo())
	if errors.Is(err, intent.ErrNoTE) {
		return nil, withCode(codes.FailedPrecondition, err)
	}
	if err != nil {
		return nil, inputError(err)
	}
	tree.Generation = s.Generation
	return tree, nil
}

// GetBackupEgressTlvs encodes this router's backup egress in the stored topology.
func (d *Daemon) GetBackupEgressTlvs(_ context.Context, req *pb.GetBackupEgressTlvsRequest) (*pb.GetBackupEgressTlvsResponse, error) {
	s := d.state()
	if s.Intent.GetTopology() == nil {
		return nil, status.Error(codes.FailedPrecondition, "only a topology says which backup egress this router has, and the intent is none")
	}
	response, err := intent.OwnTLVs(s.Intent.GetTopology(), req.GetTypes())
	if err != nil {
		return nil, inputError(err)
	}
	response.Generation = s.Generation
	return response, nil
}
