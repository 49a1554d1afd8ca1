package main

import (
	"github.com/spf13/cobra"

	"github.com/biernic/biernic/internal/base/progress"
	"github.com/biernic/biernic/internal/check/compare"
	"github.com/biernic/biernic/internal/render/verifyfmt"
)

func compareCommand() *cobra.Command {
	var f networkFlags
	cmd := &cobra.Command{
		Use:   "compare FILE",
		Short: "Set the strategies side by side",
		Long: "Plan, compile and verify the network under every strategy and level of protection, and print the coverage,\n" +
			"path stretch, redundant copies, label depth and rows of each. A fault under any of them gives status 1.",
		Example: "  nicmgr compare examples/seven.yaml\n" +
			"  nicmgr compare examples/seven.yaml --device-size default --json",
		Args: oneFile,
		RunE: func(cmd *cobra.Command, args []string) error { return f.compare(cmd, args[0]) },
	}
	f.registerTuning(cmd)
	f.registerDevice(cmd)
	f.registerJSON(cmd)
	return cmd
}

func (f *networkFlags) compare(cmd *cobra.Command, path string) error {
	net, err := f.readVerifiable(cmd, path)
	if err != nil {
		return err
	}
	meter := progress.New(cmd.ErrOrStderr(), "comparing strategies")
	result, err := compare.Run(cmd.Context(), net, f.options(), f.sizes, meter.Update)
	if meter.Done(); err != nil {
		return err
	}
	if err = f.print(cmd, result, verifyfmt.Comparison(result)); err == nil && result.HasFaults() {
		err = errFaults
	}
	return err
}
