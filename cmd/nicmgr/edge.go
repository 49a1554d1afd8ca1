package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/internal/host/edge"
)

func edgeCommand() *cobra.Command {
	cmd := commandGroup("edge", "Take the host edge off this host", &cobra.Command{
		Use:   "remove NAME",
		Short: "Detach the host edge's programs, and delete its interface",
		Long: "The host edge outlives the daemon. This detaches the one that 'serve --edge NAME' made, and deletes its interface.\n" +
			"First stop the daemon, or restart it without --edge. The stored flows are kept. It needs root.",
		ValidArgsFunction: completeInterfaces,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("give the name that serve --edge had")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := edge.Remove(args[0]); err != nil {
				return err
			}
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "This host has no edge %q now.\n", args[0])
			return err
		},
	})
	cmd.Example = "  nicmgr edge remove bier0"
	return cmd
}
