package main

import (
	"github.com/spf13/cobra"

	"github.com/biernic/biernic/internal/planfmt"
	"github.com/biernic/biernic/topology"
)

// checkTEFlags refuses the flags that would have no effect.
func (f *planFlags) checkTEFlags(cmd *cobra.Command) error {
	given := cmd.Flags().Changed
	if err := needTE(cmd, f.te, "from", "to"); err != nil {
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

func needTE(cmd *cobra.Command, te bool, flags ...string) error {
	for _, name := range flags {
		if !te && cmd.Flags().Changed(name) {
			return badInput("--%s needs --te", name)
		}
	}
	return nil
}

func (f *planFlags) printTree(cmd *cobra.Command, net *topology.Network) error {
	from, err := net.Find(f.from)
	if err != nil {
		return badInput("--from: %w", err)
	}
	var to []int
	for _, name := range f.to {
		n, err := net.Find(name)
		if err != nil {
			return badInput("--to: %w", err)
		}
		to = append(to, n)
	}
	for n := range net.Nodes {
		if len(f.to) == 0 && n != from && f.domain.Decap(n) != 0 {
			to = append(to, n)
		}
	}
	bits, err := f.domain.Tree(from, to)
	if err != nil {
		return badInput("%w", err)
	} else if len(bits) == 0 {
		return badInput("no node other than %q has a bfr-id or a te-bit, so none can receive", f.from)
	}
	return planfmt.PrintTree(cmd.OutOrStdout(), net, f.domain, from, bits, planfmt.Options{JSON: f.json})
}
