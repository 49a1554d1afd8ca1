package main

import (
	"errors"

	"github.com/spf13/cobra"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/render/apifmt"
)

func treeCommand() *cobra.Command {
	var f clientFlags
	var request pb.GetTreeRequest
	cmd := &cobra.Command{
		Use:   "tree RECEIVER...",
		Short: "Print the BitString of a BIER-TE tree in the daemon's topology",
		Long: "Print the BitString of the shortest-path tree from the daemon's router to the receivers. It avoids what the\n" +
			"intent plans without. The intent must be a topology that was applied with --te.",
		Example: "  nicmgr tree D H\n  nicmgr tree D H --from A --json",
		Args: func(_ *cobra.Command, names []string) error {
			if request.To = names; len(names) == 0 {
				return errors.New("name a receiver")
			}
			return checkUTF8(append([]string{request.From}, names...)...)
		},
		ValidArgsFunction: f.completeRouters,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return ask(&f, cmd, pb.RouterServiceClient.GetTree, &request, apifmt.Tree)
		},
	}
	cmd.Flags().StringVar(&request.From, "from", "", "the `NAME` of the root (default the daemon's router)")
	f.completeRouterFlag(cmd, "from")
	f.register(cmd)
	return cmd
}
