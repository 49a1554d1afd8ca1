package main

import (
	"errors"
	"net/netip"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/internal/adapter/bfdd"
	"github.com/biernic/biernic/internal/base/endpoint"
)

// bfddFlags make the daemon the data plane of FRRouting's bfdd.
type bfddFlags struct {
	address bfddAddress
	hold    time.Duration
}

// bfddAddress is a flag whose Network is empty until it is given.
type bfddAddress struct{ endpoint.Endpoint }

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
		a.Endpoint = *e
	}
	return err
}

func (f *bfddFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(&f.address, "bfdd", "run the BFD sessions of the FRRouting bfdd whose --dplaneaddr is `ADDRESS`: unix:PATH or tcp:127.0.0.1:PORT")
	flags.DurationVar(&f.hold, "bfdd-hold", 2*time.Minute, "how long bfdd's sessions go on without it")
}

func (f *bfddFlags) check(cmd *cobra.Command) error {
	switch {
	case f.address.Network == "" && cmd.Flags().Changed("bfdd-hold"):
		return badInput("--bfdd-hold is only for --bfdd")
	case f.hold < time.Second:
		return badInput("--bfdd-hold is %v, and must be at least 1s", f.hold)
	}
	return nil
}

func (f *bfddFlags) options() bfdd.Options {
	return bfdd.Options{Network: f.address.Network, Address: f.address.Address, Hold: f.hold}
}
