package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/internal/host/edge"
)

// edgeFlags turn on the host edge.
type edgeFlags struct{ name, mode string }

func (f *edgeFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.name, "edge", "", "carry applications' multicast: run the host edge, and make the interface `NAME` for them")
	flags.Var(newChoice(&f.mode, string(edge.Auto), string(edge.Native), string(edge.Generic)),
		"edge-xdp", "with --edge, the `MODE` of XDP on the ports' netdevs: auto, native or generic")
}

func (f *edgeFlags) check(cmd *cobra.Command) error {
	switch {
	case f.name == "" && cmd.Flags().Changed("edge"):
		return badInput("--edge needs a name for the interface, such as bier0")
	case f.name == "" && cmd.Flags().Changed("edge-xdp"):
		return badInput("--edge-xdp is only for --edge")
	}
	if err := checkUTF8(f.name); err != nil {
		return badInput("--edge: %w", err)
	}
	return nil
}

func (f *edgeFlags) options() edge.Options {
	return edge.Options{Interface: f.name, Mode: edge.Mode(f.mode)}
}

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
