// Package grpcapi serves a router's gRPC API.
package grpcapi

import (
	"context"
	"log/slog"
	"path"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/status"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router"
	"github.com/biernic/biernic/internal/router/fault"
	"github.com/biernic/biernic/internal/router/intent"
)

// MaxRequestBytes is the size of the largest request that the server takes.
const MaxRequestBytes = 16 << 20

const maxStreams = 128 // on one connection

// Options are a Service's settings.
type Options struct {
	Device, Version string // for GetCapabilities
	OSPF            func(*intent.Intent) (*pb.OspfStatus, error)
	Answered        func(method, code string) // is told of each unary call
	Log             *slog.Logger
}

// A Service is the RouterService of one router.
type Service struct {
	pb.UnimplementedRouterServiceServer
	router *router.Router
	opts   Options
	health *health.Server
}

// New returns a Service, which is healthy unless the device has failed.
func New(r *router.Router, opts Options) *Service {
	s := &Service{router: r, opts: opts, health: health.NewServer()}
	r.Observe(func(now *pb.Status) {
		serving := healthpb.HealthCheckResponse_SERVING
		if now.Device == pb.DeviceState_DEVICE_STATE_FAILED {
			serving = healthpb.HealthCheckResponse_NOT_SERVING
		}
		s.health.SetServingStatus("", serving)
		s.health.SetServingStatus(pb.RouterService_ServiceDesc.ServiceName, serving)
	})
	return s
}

// NewServer returns a gRPC server with the API, health and reflection.
func (s *Service) NewServer(options ...grpc.ServerOption) *grpc.Server {
	note := func(ctx context.Context, req any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
		response, err := handler(ctx, req)
		method, outcome, level := path.Base(info.FullMethod), status.Convert(err), slog.LevelDebug
		if err != nil {
			level = slog.LevelWarn
		}
		s.opts.Answered(method, outcome.Code().String())
		s.opts.Log.Log(ctx, level, "call", "method", method, "code", outcome.Code().String(), "error", outcome.Message())
		return response, err
	}
	server := grpc.NewServer(append(options,
		grpc.MaxRecvMsgSize(MaxRequestBytes), grpc.MaxConcurrentStreams(maxStreams), grpc.UnaryInterceptor(note),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: time.Minute}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: 5 * time.Second, PermitWithoutStream: true}),
	)...)
	pb.RegisterRouterServiceServer(server, s)
	healthpb.RegisterHealthServer(server, s.health)
	reflection.Register(server)
	return server
}

var codeOf = map[fault.Kind]codes.Code{
	fault.Invalid: codes.InvalidArgument, fault.TooLarge: codes.OutOfRange, fault.NotFound: codes.NotFound,
	fault.Precondition: codes.FailedPrecondition, fault.Deposed: codes.PermissionDenied, fault.Unavailable: codes.Unavailable,
	fault.Behind: codes.ResourceExhausted, fault.DiskFull: codes.ResourceExhausted, fault.Disk: codes.Internal, fault.InDoubt: codes.Unknown,
	fault.Conflict: codes.Aborted,
}

// coded gives one of the router's errors its gRPC code.
func coded(err error) error {
	if code, ok := codeOf[fault.Of(err)]; ok {
		return status.Error(code, err.Error())
	}
	if _, ok := status.FromError(err); ok {
		return err
	}
	return status.FromContextError(err).Err()
}
