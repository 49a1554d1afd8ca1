package main

import (
	"context"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/render/apifmt"
)

type neighborsResponse interface {
	proto.Message
	GetNeighbors() []*pb.NeighborStatus
}

func switchoverCommand() *cobra.Command {
	var f clientFlags
	return f.neighborCommand(&cobra.Command{
		Use:     "switchover NAME...",
		Short:   "Move neighbours' traffic to its backups, and hold it there",
		Long:    "Move the traffic of the named neighbours to its backups. It stays there until revert, even over a restart.",
		Example: "  nicmgr switchover B6",
	}, func(ctx context.Context, c pb.RouterServiceClient, names []string) (neighborsResponse, error) {
		return c.Switchover(ctx, &pb.SwitchoverRequest{ElectionId: f.election, DryRun: f.dryRun, Neighbors: names})
	})
}

func revertCommand() *cobra.Command {
	var f clientFlags
	return f.neighborCommand(&cobra.Command{
		Use:   "revert NAME...",
		Short: "Move neighbours' traffic back from its backups",
		Long: "End the hold of the named neighbours, or their wait to restore, and move their traffic back at once.\n" +
			"The traffic of a neighbour whose link or BFD session has failed stays on its backups.",
		Example: "  nicmgr revert B6",
	}, func(ctx context.Context, c pb.RouterServiceClient, names []string) (neighborsResponse, error) {
		return c.Revert(ctx, &pb.RevertRequest{ElectionId: f.election, DryRun: f.dryRun, Neighbors: names})
	})
}

// neighborCommand completes a command that changes the neighbours that its arguments name.
func (f *clientFlags) neighborCommand(
	cmd *cobra.Command, change func(context.Context, pb.RouterServiceClient, []string) (neighborsResponse, error),
) *cobra.Command {
	cmd.Args = someNames("name a neighbour; 'nicmgr show neighbors' lists them")
	cmd.ValidArgsFunction = f.completeNeighbors
	cmd.RunE = func(cmd *cobra.Command, names []string) error {
		return f.call(cmd, func(ctx context.Context, c pb.RouterServiceClient) error {
			response, err := change(ctx, c, names)
			if err != nil {
				return err
			}
			text := apifmt.Neighbors(response.GetNeighbors())
			if f.dryRun {
				text = "Dry run: this would be accepted. The state is still:\n" + text
			}
			return f.print(cmd, response, text)
		})
	}
	f.registerChanging(cmd)
	return cmd
}
