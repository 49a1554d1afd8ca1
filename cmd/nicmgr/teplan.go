package main

import (
	"github.com/spf13/cobra"

	"github.com/biernic/biernic/internal/render/planfmt"
	"github.com/biernic/biernic/topology"
)

// checkTEFlags refuses the flags that would have no effect.
func (f *planFlags) checkTEFlags(cmd *cobra.Command) error {
	given := cmd.Flags().Changed
	if err := needs(cmd, "--te", f.te, "from", "to"); err != nil {
		return err
	}
	switch {
	case f.te && given("layout"):
		return badInput("--layout is for plain BIER; --te has one layout")
	case given("to") && !given("from"):
		return badInput("--to needs --from")
	}
	for _, name := range []string{"router", "fail-link", "fail-node"} {
		if given("from") && given(name) {
			return badInput("--%s is for the tables, and --from prints a tree in their place", name)
		}
	}
	return nil
}

func (f *planFlags) printTree(cmd *cobra.Command, net *topology.Network) error {
	from, err := net.Find(f.from)
	if err != nil {
		return badInput("--from: %w", err)
	}
	to, err := f.findReceivers(net, from, f.to)
	if err != nil {
		return err
	}
	bits, err := f.domain.Tree(from, to)
	if err != nil {
		return badInput("%w", err)
	}
	return planfmt.PrintTree(cmd.OutOrStdout(), net, f.domain, from, bits, planfmt.Options{JSON: f.json})
}
