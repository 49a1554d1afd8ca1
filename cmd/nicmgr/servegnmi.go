package main

import (
	"context"

	gpb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"

	"github.com/biernic/biernic/internal/adapter/gnmi"
	"github.com/biernic/biernic/internal/router"
)

// serveGNMI adds gNMI to one of the daemon's servers, and so puts it under that listener's rules of access.
func serveGNMI(ctx context.Context, server *grpc.Server, d *router.Daemon) {
	gpb.RegisterGNMIServer(server, gnmi.New(ctx, d.BFD()))
}
