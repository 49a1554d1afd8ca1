package router

import (
	"context"
	"log/slog"
	"path"
	"time"

	"google.golang.org/grpc"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/status"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

// MaxRequestBytes is the size of the largest request that the server takes.
const MaxRequestBytes = 16 << 20

const maxStreams = 128 // on one connection

// NewServer returns a gRPC server with the API, health and reflection.
func (d *Daemon) NewServer(options ...grpc.ServerOption) *grpc.Server {
	note := func(ctx context.Context, req any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
		response, err := handler(ctx, req)
		method, outcome, level := path.Base(info.FullMethod), status.Convert(err), slog.LevelDebug
		if err != nil {
			level = slog.LevelWarn
		}
		d.calls.WithLabelValues(method, outcome.Code().String()).Inc()
		d.opts.Log.Log(ctx, level, "call", "method", method, "code", outcome.Code().String(), "error", outcome.Message())
		return response, err
	}
	server := grpc.NewServer(append(options,
		grpc.MaxRecvMsgSize(MaxRequestBytes), grpc.MaxConcurrentStreams(maxStreams), grpc.UnaryInterceptor(note),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: time.Minute}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: 5 * time.Second, PermitWithoutStream: true}),
	)...)
	pb.RegisterRouterServiceServer(server, d)
	healthpb.RegisterHealthServer(server, d.health)
	reflection.Register(server)
	return server
}
