package main

import (
	"encoding/json"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/planfmt"
	"github.com/biernic/biernic/internal/progress"
	"github.com/biernic/biernic/internal/verify"
	"github.com/biernic/biernic/topology"
)

const maxTTL = 255

var errFaults = errors.New("the tables do not deliver all that the plan claims")

type verifyFlags struct {
	networkFlags
	plan  string
	trees int
	seed  uint64
}

func verifyCommand() *cobra.Command {
	var f verifyFlags
	cmd := &cobra.Command{
		Use:   "verify FILE",
		Short: "Walk every single failure through the compiled tables",
		Long: "Walk every link, node and shared-risk-group failure through the compiled tables, and report coverage.\n" +
			"A loss, duplicate or loop for a receiver that the plan claims to protect is a fault, and gives status 1.\n" +
			"With --te, also walk random BIER-TE trees, each with a dead link or node.",
		Example: "  nicmgr verify examples/seven.yaml\n" +
			"  nicmgr verify examples/seven.yaml --strategy lfa --protect link --json\n" +
			"  nicmgr verify examples/te-nine.yaml --te --trees 500 --seed 7",
		Args: oneFile,
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	cmd.Flags().StringVar(&f.plan, "plan", "", "take routers' plans from `FILE`, as plan --json prints them; the rest are computed")
	f.register(cmd)
	cmd.Flags().IntVar(&f.trees, "trees", 10000, "with --te, walk `N` random trees")
	cmd.Flags().Uint64Var(&f.seed, "seed", 1, "with --te, the `NUMBER` that decides the trees and their failures")
	return cmd
}

func (f *verifyFlags) run(cmd *cobra.Command, path string) error {
	if err := needTE(cmd, f.te, "trees", "seed"); err != nil {
		return err
	} else if f.trees < 1 {
		return badInput("--trees is %d, and must be at least 1", f.trees)
	}
	net, err := f.readNetwork(cmd, path)
	if err != nil {
		return err
	}
	if len(net.Nodes) > verify.MaxNodes {
		return badInput("%s has %d nodes, and verify takes at most %d; plan has no such limit", path, len(net.Nodes), verify.MaxNodes)
	}
	opts := f.options()
	if cmd.Flags().Changed("plan") {
		if opts.Plans, err = readPlans(f.plan, net); err != nil {
			return err
		}
	}
	var routers []*netplan.Router
	var images []*driver.Image
	err = f.compile(cmd, net, netplan.NewBuilder(net, opts), allNodes(net), func(c compiled) {
		c.router.Config = nil // the image has taken its place, and is far smaller
		routers, images = append(routers, c.router), append(images, c.image)
	})
	if err != nil {
		return err
	}

	meter := progress.New(cmd.ErrOrStderr(), "walking failures")
	report, err := verify.Run(cmd.Context(), net, routers, images, meter.Update)
	meter.Done()
	if err != nil {
		return err
	}
	if report.MaxHops > maxTTL {
		warn(cmd, "some paths take up to %d hops, and no TTL lasts for more than %d", report.MaxHops, maxTTL)
	}
	if f.te {
		return f.walkTrees(cmd, net, routers, images, report)
	}
	if f.json {
		err = json.NewEncoder(cmd.OutOrStdout()).Encode(report)
	} else {
		err = report.Print(cmd.OutOrStdout())
	}
	if err == nil && len(report.Faults) > 0 {
		err = errFaults
	}
	return err
}

func readPlans(path string, net *topology.Network) (map[int]*frr.Plan, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, badInput("--plan: %w", err)
	}
	defer file.Close()
	plans, err := planfmt.Read(file, net)
	if err != nil {
		return nil, badInput("%s: %w", path, err)
	}
	return plans, nil
}
