package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/base/progress"
	"github.com/biernic/biernic/internal/check/tecase"
	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/render/planfmt"
	"github.com/biernic/biernic/internal/render/report"
	"github.com/biernic/biernic/internal/render/verifyfmt"
	"github.com/biernic/biernic/topology"
)

const maxTTL = 255

var errFaults = errors.New("the tables do not deliver all that the plan claims")

type verifyFlags struct {
	networkFlags
	plan         string
	double       bool
	trees, pairs int
	seed         uint64
	html         output
	from, to     []string
}

func verifyCommand() *cobra.Command {
	var f verifyFlags
	cmd := &cobra.Command{
		Use:   "verify FILE",
		Short: "Walk every single failure through the compiled tables",
		Long: "Walk every link, node and shared-risk-group failure through the compiled tables, and report coverage.\n" +
			"A loss, duplicate or loop for a receiver that the plan claims to protect is a fault, and gives status 1.\n" +
			"With --te, also walk random BIER-TE trees, each with a dead link or node.",
		Example: "  nicmgr verify examples/seven.yaml --html seven.html\n" +
			"  nicmgr verify examples/seven.yaml --strategy lfa --protect link --json\n" +
			"  nicmgr verify examples/seven.yaml --double\n" +
			"  nicmgr verify examples/te-nine.yaml --te --trees 500 --seed 7",
		Args: oneFile,
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.plan, "plan", "", "take routers' plans from `FILE`, as plan --json prints them; the rest are computed")
	f.register(cmd)
	flags.IntVar(&f.trees, "trees", 10000, "with --te, walk `N` random trees")
	flags.BoolVar(&f.double, "double", false, "also count what survives two failures at once, in plain BIER")
	flags.IntVar(&f.pairs, "pairs", 0, "with --double, walk at most `N` pairs of each kind (default all, or a sample in a large network)")
	flags.Uint64Var(&f.seed, "seed", 1, "with --te or --double, the `NUMBER` that decides what is drawn at random")
	f.html.register(cmd, "html", "also write a web page to `FILE` that draws each failure and its repair")
	flags.StringArrayVar(&f.from, "from", nil, "with --html, the `NAME` of a source to draw (repeatable; default as many BFERs as fit)")
	flags.StringArrayVar(&f.to, "to", nil, "with --html, the `NAME` of a receiver to draw (repeatable; default every other BFER)")
	return cmd
}

func (f *verifyFlags) check(cmd *cobra.Command, path string) error {
	err := cmp.Or(
		needs(cmd, "--te", f.te, "trees"), needs(cmd, "--double", f.double, "pairs"), needs(cmd, "--te or --double", f.te || f.double, "seed"),
		f.html.check(cmd, path, f.plan), needs(cmd, "--html", f.html.wanted(), "from", "to"))
	switch {
	case err != nil:
		return err
	case f.trees < 1:
		return badInput("--trees is %d, and must be at least 1", f.trees)
	case f.pairs < 1 && cmd.Flags().Changed("pairs"):
		return badInput("--pairs is %d, and must be at least 1", f.pairs)
	}
	return nil
}

func (f *networkFlags) readVerifiable(cmd *cobra.Command, path string) (*topology.Network, error) {
	net, err := f.readNetwork(cmd, path)
	if err == nil && len(net.Nodes) > verify.MaxNodes {
		return nil, badInput("%s has %d nodes, and %s takes at most %d; plan has no such limit", path, len(net.Nodes), cmd.Name(), verify.MaxNodes)
	}
	return net, err
}

func (f *verifyFlags) run(cmd *cobra.Command, path string) error {
	if err := f.check(cmd, path); err != nil {
		return err
	}
	net, err := f.readVerifiable(cmd, path)
	if err != nil {
		return err
	}
	if f.double && len(allBFERs(net, nil)) < 2 {
		return badInput("--double follows plain BIER from one BFER to another, and fewer than two nodes have a bfr-id")
	}
	var page *report.Walked
	if f.html.wanted() {
		if page, err = f.startPage(path, net); err != nil {
			return err
		}
	}
	opts := f.options()
	if cmd.Flags().Changed("plan") {
		if opts.Plans, err = readPlans(f.plan, net); err != nil {
			return err
		}
	}
	var t netplan.Compiled
	if err := f.compile(cmd, netplan.NewBuilder(net, opts), allNodes(net), t.Add); err != nil {
		return err
	}
	verifier := verify.New(net, t.Routers, t.Images)
	results, err := f.walk(cmd, net, verifier)
	if err != nil {
		return err
	}
	if err = f.print(cmd, results, verifyfmt.Results(results)); err == nil && page != nil {
		page.Results, page.Verifier = results, verifier
		err = f.writePage(cmd, page)
	}
	if err == nil && len(results.Faults()) > 0 {
		err = errFaults
	}
	return err
}

// print writes a report as JSON, if that is asked for, or else its text.
func (f *networkFlags) print(cmd *cobra.Command, report any, text string) error {
	if f.json {
		return json.NewEncoder(cmd.OutOrStdout()).Encode(report)
	}
	_, err := io.WriteString(cmd.OutOrStdout(), text)
	return err
}

// walk verifies plain BIER, which also runs beside BIER-TE, and then does what the flags add.
func (f *verifyFlags) walk(cmd *cobra.Command, net *topology.Network, v *verify.Verifier) (r verify.Results, err error) {
	meter := progress.New(cmd.ErrOrStderr(), "walking failures")
	r.Single, err = v.Single(cmd.Context(), meter.Update)
	if meter.Done(); err != nil {
		return r, err
	}
	if r.Single.MaxHops > maxTTL {
		warn(cmd, "some paths take up to %d hops, and no TTL lasts for more than %d", r.Single.MaxHops, maxTTL)
	}
	if f.te {
		cases, err := tecase.New(net, f.domain, f.seed)
		if err != nil {
			return r, badInput("--te: %w", err)
		}
		meter = progress.New(cmd.ErrOrStderr(), "walking trees")
		r.TE, err = v.TE(cmd.Context(), verify.TEOptions{Cases: cases, Trees: f.trees, FRR: f.frr, Progress: meter.Update})
		if meter.Done(); err != nil {
			return r, err
		}
	}
	if f.double {
		meter = progress.New(cmd.ErrOrStderr(), "walking pairs of failures")
		r.Double, err = v.Double(cmd.Context(), verify.DoubleOptions{Pairs: f.pairs, Seed: f.seed, Progress: meter.Update})
		meter.Done()
	}
	return r, err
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
