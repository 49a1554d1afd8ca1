package main

import (
	"cmp"
	"context"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/base/endpoint"
	"github.com/biernic/biernic/internal/render/apifmt"
)

// clientFlags are shared by the commands that call the daemon.
type clientFlags struct {
	server   string
	security endpoint.Security
	timeout  time.Duration
	json     bool

	changes  bool // the command has the next two
	election uint64
	dryRun   bool
}

func (f *clientFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.BoolVar(&f.json, "json", false, "print JSON")
	flags.StringVar(&f.server, "server", cmp.Or(os.Getenv("NICMGR_SERVER"), endpoint.Default),
		"the daemon's `ADDRESS`, unix:PATH or tcp:HOST:PORT; $NICMGR_SERVER sets the default")
	flags.DurationVar(&f.timeout, "timeout", time.Minute, "how long to wait for the daemon's answer; 0 for ever")
	securityFlags(cmd, &f.security)
}

// registerChanging is register for a command that changes something.
func (f *clientFlags) registerChanging(cmd *cobra.Command) {
	f.changes = true
	cmd.Flags().Uint64Var(&f.election, "election-id", 0, "act as the controller of election `N`; the daemon refuses one below the highest it has seen")
	cmd.Flags().BoolVar(&f.dryRun, "dry-run", false, "check everything and change nothing")
	f.register(cmd)
}

// connect runs work on a connection of its own, and puts its error into a user's terms.
func (f *clientFlags) connect(work func(pb.RouterServiceClient) error) error {
	if f.timeout < 0 {
		return badInput("--timeout cannot be negative")
	}
	e, err := endpoint.Parse(f.server, f.security)
	if err != nil {
		return badInput("--server: %w", err)
	}
	var trace callTrace
	conn, err := e.Client(func(err error) { trace.dialError.Store(&err) }, grpc.WithStatsHandler(&trace))
	if err != nil {
		return badInput("--server: %w", err)
	}
	defer conn.Close()
	return f.explain(work(pb.NewRouterServiceClient(conn)), &trace, e)
}

// call is connect within the timeout.
func (f *clientFlags) call(cmd *cobra.Command, work func(context.Context, pb.RouterServiceClient) error) error {
	ctx := cmd.Context()
	if f.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, f.timeout)
		defer cancel()
	}
	return f.connect(func(c pb.RouterServiceClient) error { return work(ctx, c) })
}

// An rpc is a method of pb.RouterServiceClient that has one response.
type rpc[Q, R any] = func(pb.RouterServiceClient, context.Context, Q, ...grpc.CallOption) (R, error)

// ask makes one call, and prints the response: itself under --json, and else its text.
func ask[Q any, R proto.Message](f *clientFlags, cmd *cobra.Command, method rpc[Q, R], request Q, text func(R) string) error {
	return f.call(cmd, func(ctx context.Context, c pb.RouterServiceClient) error {
		response, err := method(c, ctx, request)
		if err != nil {
			return err
		}
		return f.print(cmd, response, text(response))
	})
}

// print writes the message under --json, and else the text.
func (f *clientFlags) print(cmd *cobra.Command, message proto.Message, text string) (err error) {
	if f.json {
		if text, err = apifmt.JSON(message); err != nil {
			return err
		}
	}
	_, err = io.WriteString(cmd.OutOrStdout(), text)
	return err
}
