package main

import (
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/internal/sim/netsim"
)

// detectFlags say how simulated routers notice a failure.
type detectFlags struct {
	detect     string
	interval   time.Duration
	multiplier int
}

func (f *detectFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(newChoice(&f.detect, "link", "bfd"), "detect", "`HOW` routers notice a failure: link, by the link signal, or bfd, when it is silent")
	flags.DurationVar(&f.interval, "bfd-interval", 100*time.Microsecond, "the time between a BFD session's packets; with --detect link the default is 10us, or more for a slow stream")
	flags.IntVar(&f.multiplier, "bfd-multiplier", 3, "a BFD session fails after `N` intervals without a packet")
}

func (f *detectFlags) timers() (*netsim.Timers, error) {
	switch {
	case f.interval < bfd.MinInterval || f.interval > bfd.MaxInterval || f.interval%time.Microsecond != 0:
		return nil, badInput("--bfd-interval is %v, and must be whole microseconds from %v to %v", f.interval, bfd.MinInterval, bfd.MaxInterval)
	case f.multiplier < 1 || f.multiplier > math.MaxUint8:
		return nil, badInput("--bfd-multiplier is %d, and must be from 1 to %d", f.multiplier, math.MaxUint8)
	}
	return &netsim.Timers{Interval: f.interval, Multiplier: uint8(f.multiplier)}, nil
}
