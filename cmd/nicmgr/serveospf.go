package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/internal/base/endpoint"
	"github.com/biernic/biernic/internal/router/underlay"
)

// ospfFlags make the daemon follow FRRouting's ospfd.
type ospfFlags struct {
	socket string
	underlay.Options
}

func (f *ospfFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.socket, "ospfd", "", "for apply --ospf: follow the FRRouting ospfd whose vty socket is `PATH`, such as /run/frr/ospfd.vty")
	flags.DurationVar(&f.Step, "ospf-step", 250*time.Millisecond, "the time between the commits of routers that must update in order; the same at all of them")
	flags.DurationVar(&f.Hold, "ospf-hold", 15*time.Second, "the longest wait for OSPF's database to settle; the same at all routers")
}

func (f *ospfFlags) check(cmd *cobra.Command) error {
	switch given := cmd.Flags().Changed; {
	case f.socket == "" && given("ospfd"):
		return badInput("--ospfd needs the path of ospfd.vty")
	case f.socket == "" && (given("ospf-step") || given("ospf-hold")):
		return badInput("--ospf-step and --ospf-hold are only for --ospfd")
	case len(f.socket) > endpoint.MaxPath:
		return badInput("--ospfd has %d bytes, and the path of a socket can have %d", len(f.socket), endpoint.MaxPath)
	case f.Step < 0 || f.Step > time.Minute:
		return badInput("--ospf-step is %v, and must be from 0 to 1m", f.Step)
	case f.Hold < time.Second || f.Hold > time.Hour:
		return badInput("--ospf-hold is %v, and must be from 1s to 1h", f.Hold)
	}
	return nil
}
