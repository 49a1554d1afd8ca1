package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/sim/lab"
)

type labUpFlags struct {
	*labFlags
	policy labPolicy
	spec   lab.Spec
	ospf   bool
	frr    lab.OSPF
	sizes  *driver.Sizes
}

func (f *labFlags) upCommand() *cobra.Command {
	up := labUpFlags{labFlags: f}
	cmd := &cobra.Command{
		Use:   "up FILE",
		Short: "Start a lab",
		Long:  "Start a lab of the network in FILE, and return once every router forwards, BFD is Up and OSPF has converged.",
		Example: "  nicmgr lab up examples/seven.yaml --ospf\n" +
			"  nicmgr lab up examples/egress-eight.yaml --host viewer=D,H --dir egress",
		Args: up.check,
		RunE: func(cmd *cobra.Command, args []string) error {
			return f.inFolder(func(folder lab.Folder) error { return up.run(cmd, folder, args[0]) })
		},
	}
	up.policy.register(cmd)
	flags := cmd.Flags()
	flags.DurationVar(&up.spec.WaitToRestore, "wait-to-restore", 2*time.Second, "how long a link must be back before traffic returns to it")
	flags.Var(hostsValue{&up.spec.Hosts}, "host", "add a host on a LAN with some routers: `NAME=ROUTER,...` (repeatable)")
	flags.BoolVar(&up.ospf, "ospf", false, "run FRRouting's zebra and ospfd in each router, and follow them")
	flags.StringVar(&up.frr.Root, "frr", "/", "with --ospf: the `DIR` into which the package frr is unpacked")
	flags.DurationVar(&up.frr.Hello, "ospf-hello", time.Second, "with --ospf: the time between hellos")
	flags.DurationVar(&up.frr.Dead, "ospf-dead", 4*time.Second, "with --ospf: a neighbour is dead after this time without a hello")
	flags.Var(sizesValue{&up.sizes}, "device-size", "simulate devices of these sizes: a `LIST` such as ports=8,rows=128 (default one that fits)")
	f.registerTimeout(cmd)
	return cmd
}

func (f *labUpFlags) check(cmd *cobra.Command, args []string) error {
	if err := needs(cmd, "--ospf", f.ospf, "frr", "ospf-hello", "ospf-dead"); err != nil {
		return err
	}
	if f.spec.WaitToRestore < 0 || f.timeout < 0 {
		return errors.New("--wait-to-restore and --timeout cannot be negative")
	}
	if err := checkUTF8(f.policy.network.costAttr, f.dir, f.frr.Root); err != nil {
		return err
	}
	return oneFile(cmd, args)
}

func (f *labUpFlags) run(cmd *cobra.Command, folder lab.Folder, path string) (err error) {
	spec := &f.spec
	if spec.FileName, spec.File, err = readInput(cmd, path); err != nil {
		return err
	}
	if f.ospf {
		if f.frr.Root, err = filepath.Abs(f.frr.Root); err != nil {
			return err
		}
		spec.OSPF = &f.frr
	}
	spec.CostAttr, spec.Policy = f.policy.network.costAttr, map[string]string{}
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if f.policy.names[flag.Name] {
			spec.Policy[flag.Name] = flag.Value.String()
		}
	})
	if f.sizes != nil {
		spec.Sizes = *f.sizes
	}
	policy, err := f.policy.message()
	if err != nil {
		return err
	}
	if err := spec.Prepare(policy, intent.Needs, func(text string) { warn(cmd, "%s", text) }); err != nil {
		return err
	}
	var status *lab.Status
	log := func(text string) { fmt.Fprintln(cmd.ErrOrStderr(), "nicmgr:", text) }
	err = lab.Up(cmd.Context(), folder, spec, log, func(l *lab.Lab) (err error) {
		status, err = f.apply(cmd, l, policy)
		return err
	})
	if err != nil {
		return err
	}
	return printLab(cmd, status, false)
}

type hostsValue struct{ hosts *[]lab.Host }

func (v hostsValue) Set(s string) error {
	name, routers, _ := strings.Cut(s, "=")
	if name == "" || routers == "" {
		return errors.New("write a name and its routers, as in viewer=D,H")
	}
	*v.hosts = append(*v.hosts, lab.Host{Name: name, Routers: strings.Split(routers, ",")})
	return checkUTF8(s)
}

func (hostsValue) String() string { return "" }
func (hostsValue) Type() string   { return "pair" }
