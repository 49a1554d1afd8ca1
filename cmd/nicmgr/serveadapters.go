package main

import (
	"errors"
	"net/netip"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/internal/adapter/bfdd"
	"github.com/biernic/biernic/internal/base/endpoint"
	"github.com/biernic/biernic/internal/host/edge"
)

// bfddAddress is a flag whose Network is empty until it is given.
type bfddAddress bfdd.Options

func (a *bfddAddress) Type() string   { return "address" }
func (a *bfddAddress) String() string { return strings.TrimPrefix(a.Network+":"+a.Address, ":") }

func (a *bfddAddress) Set(text string) error {
	e, err := endpoint.Parse(text, endpoint.Security{Insecure: true})
	if !strings.HasPrefix(text, "unix:") {
		if err != nil {
			return errors.New("give unix:PATH, or tcp:HOST:PORT with a loopback address, since bfdd has no authentication")
		}
		if at, err := netip.ParseAddrPort(e.Address); err != nil || at.Port() == 0 {
			return errors.New("the port must be a number from 1 to 65535")
		}
	}
	if err == nil {
		a.Network, a.Address = e.Network, e.Address
	}
	return err
}

// registerAdapters adds the flags of the host edge, and of FRRouting's bfdd and ospfd.
func (f *serveFlags) registerAdapters(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.Edge.Interface, "edge", "", "carry applications' multicast: run the host edge, and make the interface `NAME` for them")
	flags.Var(newChoice((*string)(&f.Edge.Mode), string(edge.Auto), string(edge.Native), string(edge.Generic)),
		"edge-xdp", "with --edge, the `MODE` of XDP on the ports' netdevs: auto, native or generic")
	flags.Var((*bfddAddress)(&f.BFDD), "bfdd", "run the BFD sessions of the FRRouting bfdd whose --dplaneaddr is `ADDRESS`: unix:PATH or tcp:127.0.0.1:PORT")
	flags.DurationVar(&f.BFDD.Hold, "bfdd-hold", 2*time.Minute, "how long bfdd's sessions go on without it")
	flags.StringVar(&f.OSPFD, "ospfd", "", "for apply --ospf: follow the FRRouting ospfd whose vty socket is `PATH`, such as /run/frr/ospfd.vty")
	flags.DurationVar(&f.Underlay.Step, "ospf-step", 250*time.Millisecond, "the time between the commits of routers that must update in order; the same at all of them")
	flags.DurationVar(&f.Underlay.Hold, "ospf-hold", 15*time.Second, "the longest wait for OSPF's database to settle; the same at all routers")
}

func (f *serveFlags) checkAdapters(given func(flag string) bool) error {
	switch err := checkUTF8(f.Edge.Interface); {
	case f.Edge.Interface == "" && given("edge"):
		return badInput("--edge needs a name for the interface, such as bier0")
	case f.Edge.Interface == "" && given("edge-xdp"):
		return badInput("--edge-xdp is only for --edge")
	case err != nil:
		return badInput("--edge: %w", err)
	case f.BFDD.Network == "" && given("bfdd-hold"):
		return badInput("--bfdd-hold is only for --bfdd")
	case f.BFDD.Hold < time.Second:
		return badInput("--bfdd-hold is %v, and must be at least 1s", f.BFDD.Hold)
	case f.OSPFD == "" && given("ospfd"):
		return badInput("--ospfd needs the path of ospfd.vty")
	case f.OSPFD == "" && (given("ospf-step") || given("ospf-hold")):
		return badInput("--ospf-step and --ospf-hold are only for --ospfd")
	case len(f.OSPFD) > endpoint.MaxPath:
		return badInput("--ospfd has %d bytes, and the path of a socket can have %d", len(f.OSPFD), endpoint.MaxPath)
	case f.Underlay.Step < 0 || f.Underlay.Step > time.Minute:
		return badInput("--ospf-step is %v, and must be from 0 to 1m", f.Underlay.Step)
	case f.Underlay.Hold < time.Second || f.Underlay.Hold > time.Hour:
		return badInput("--ospf-hold is %v, and must be from 1s to 1h", f.Underlay.Hold)
	}
	return nil
}
