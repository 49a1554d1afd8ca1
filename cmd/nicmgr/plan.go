package main

import (
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/base/progress"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/render/planfmt"
	"github.com/biernic/biernic/topology"
)

type planFlags struct {
	networkFlags
	failures failureFlags
	routers  []string
	layout   string
	from     string
	to       []string

	reconverged bool
}

func planCommand() *cobra.Command {
	var f planFlags
	cmd := &cobra.Command{
		Use:   "plan FILE",
		Short: "Print each router's forwarding table and its backups",
		Long: "Print each router's BIFT with its backup entries, as draft-ietf-bier-frr-05 draws them.\n" +
			"With --fail-link or --fail-node, the BEA column shows which backups that failure makes active.\n" +
			"With --reconverged as well, print the tables that take their place.\n" +
			"With --te, print the BIER-TE bits and BIFTs, as draft-chen-bier-te-frr-02 draws them, or with --from a tree's BitString.",
		Example: "  nicmgr plan examples/seven.yaml --router B1\n" +
			"  nicmgr plan examples/seven.yaml --router B1 --strategy lfa --protect link --fail-link B1:B6\n" +
			"  nicmgr plan examples/te-nine.yaml --te --from A --to D --to H",
		Args: oneFile,
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	cmd.Flags().StringArrayVar(&f.routers, "router", nil, "print only the router `NAME` (repeatable)")
	cmd.Flags().Var(newChoice(&f.layout, planfmt.Layouts...),
		"layout", "`FORM` of the tables: extended, single-backup or per-failure, or for egress protection integrated or per-egress")
	f.failures.register(cmd)
	cmd.Flags().BoolVar(&f.reconverged, "reconverged", false, "print the tables that the routers have once they leave the failure out")
	f.register(cmd)
	cmd.Flags().StringVar(&f.from, "from", "", "with --te, print the shortest-path tree from the router `NAME`")
	cmd.Flags().StringArrayVar(&f.to, "to", nil, "the `NAME` of a receiver on that tree (repeatable; default every other BFER)")
	return cmd
}

func (f *planFlags) run(cmd *cobra.Command, path string) error {
	if err := f.checkTEFlags(cmd); err != nil {
		return err
	}
	net, err := f.readNetwork(cmd, path)
	if err != nil {
		return err
	}
	failure, err := f.failures.failure(net)
	if err != nil {
		return err
	}
	nodes, err := f.nodes(net)
	if err != nil {
		return err
	}
	opts := f.options()
	if f.reconverged {
		if len(failure.Links)+len(failure.Nodes) == 0 {
			return badInput("--reconverged needs --fail-link or --fail-node")
		}
		if opts, err = opts.Without(net, failure); err != nil {
			return err
		}
		f.domain = opts.TE
		nodes = slices.DeleteFunc(nodes, func(n int) bool { return slices.Contains(failure.Nodes, n) })
		if len(nodes) == 0 {
			return badInput("--reconverged: a failed node has no tables, and no other is asked for")
		}
	}
	builder := netplan.NewBuilder(net, opts)
	if f.sizes != nil {
		// A pass of its own, so that a refusal leaves no half-printed plan.
		if err := f.compile(cmd, builder, nodes, func(*netplan.Router, *driver.Image) {}); err != nil {
			return err
		}
	}
	nodes = slices.DeleteFunc(nodes, func(n int) bool { return net.Nodes[n].NoBIER })
	if cmd.Flags().Changed("from") {
		return f.printTree(cmd, net)
	} else if f.te {
		return planfmt.PrintTE(cmd.OutOrStdout(), net, f.domain, nodes, planfmt.Options{JSON: f.json, Failure: failure})
	}

	out, status := cmd.OutOrStdout(), cmd.ErrOrStderr()
	if progress.IsTerminal(out) {
		status = io.Discard // the tables scrolling by are progress enough, and a meter would break into them
	}
	meter := progress.New(status, "planning routers")
	defer meter.Done()
	printer := planfmt.NewPrinter(out, net, planfmt.Options{JSON: f.json, Layout: f.layout, Failure: failure})
	err = progress.InOrder(cmd.Context(), len(nodes), meter.Update,
		func(i int) ([]byte, error) { return printer.Format(builder.Plan(nodes[i])), nil },
		func(_ int, text []byte) error { return printer.Print(text) })
	if err != nil {
		return err
	}
	return printer.Close()
}

// nodes returns those that --router names, or else all.
func (f *planFlags) nodes(net *topology.Network) ([]int, error) {
	if len(f.routers) == 0 {
		return allNodes(net), nil
	}
	return findNodes(net, "--router", f.routers, func(node int) bool { return !net.Nodes[node].NoBIER }, "has bier: false, and so no BIFT")
}
