package main

import (
	"context"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"

	"github.com/biernic/biernic/internal/daemon"
	"github.com/biernic/biernic/internal/gnmisvc"
)

// serveGNMI adds gNMI to one of the daemon's servers, and so puts it under that listener's rules of access.
func serveGNMI(ctx context.Context, server *grpc.Server, d *daemon.Daemon) {
	gnmi.RegisterGNMIServer(server, gnmisvc.New(ctx, d.BFD()))
}
