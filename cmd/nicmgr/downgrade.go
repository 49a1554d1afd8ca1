package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/internal/router/store"
)

func downgradeCommand() *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use:   "downgrade",
		Short: "Prepare a state folder for the previous release",
		Long: "Write the present state to state.json, as the previous release reads it. Stop the daemon first; the NIC goes on.\n" +
			"If this release starts again, it migrates that file again.",
		Example: "  nicmgr downgrade --state-dir /var/lib/nicmgr",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			warnings, err := store.Downgrade(dir)
			if err != nil {
				return err
			}
			for _, text := range warnings {
				warn(cmd, "%s", text)
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "The previous release can now run on %s.\n", dir)
			return err
		},
	}
	stateDirFlag(cmd, &dir)
	return cmd
}
