package main

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/status"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/render/apifmt"
)

func watchCommand() *cobra.Command {
	var f clientFlags
	var request pb.WatchRequest
	cmd := &cobra.Command{
		Use:   "watch",
		Short: "Print each change of the device, its neighbours and its BFD sessions",
		Long: "Print the present state, then a line that says \"synced\", and then each change, until interrupted.\n" +
			"--timeout bounds only the wait for the first line.",
		Example: "  nicmgr watch\n  nicmgr watch --flows --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			err := f.connect(func(c pb.RouterServiceClient) error { return f.watch(cmd, c, &request) })
			if errors.Is(cmd.Context().Err(), context.Canceled) {
				return nil // that is how a watch is meant to end
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&request.Flows, "flows", false, "also print each flow and delivery, and each change of them")
	f.register(cmd)
	return cmd
}

func (f *clientFlags) watch(cmd *cobra.Command, c pb.RouterServiceClient, request *pb.WatchRequest) error {
	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()
	stopTimer := func() bool { return false }
	if f.timeout > 0 {
		stopTimer = time.AfterFunc(f.timeout, cancel).Stop
	}
	defer stopTimer()

	if err := needOwners(ctx, c, request.Flows); err != nil && ctx.Err() == nil {
		return err
	}
	stream, err := c.Watch(ctx, request)
	for err == nil {
		var event *pb.WatchResponse
		if event, err = stream.Recv(); err == nil {
			stopTimer()
			err = f.print(cmd, event, apifmt.Event(event))
		}
	}
	switch {
	case ctx.Err() != nil:
		return status.FromContextError(context.DeadlineExceeded).Err()
	case errors.Is(err, io.EOF):
		return errors.New("the daemon ended the watch")
	}
	return err
}
