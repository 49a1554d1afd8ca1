package main

import (
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/sim/netsim"
	"github.com/biernic/biernic/topology"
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

// planBFD gives the nodes the sessions that have to run, and fits the timers and the stream to them.
func (f *simFlags) planBFD(cmd *cobra.Command, net *topology.Network, b *netplan.Builder, nodes []netsim.Node, s *netsim.Scenario) {
	sessionsOf := func(node int) []netplan.Session { return b.Sessions(nodes[node].Healthy.Router) }
	if s.Silent {
		for i := range nodes {
			nodes[i].Sessions = sessionsOf(i)
			for _, text := range b.SessionWarnings(nodes[i].Healthy.Router) {
				warn(cmd, "%s", text)
			}
		}
		f.fitStream(cmd, net, nodes, s)
		warnOfSlowBFD(cmd, net, nodes, s)
		return
	}

	if f.sizes != nil && f.sizes.BFDSessions == 0 {
		if s.BFD = nil; len(s.Failure.Nodes) > 0 {
			warn(cmd, "this build has no BFD engine, so no router learns that a node is dead")
		}
		return
	}
	running, awaited := false, false // awaited: a receiver gets nothing until some session has failed
	for i, sessions := range netsim.Witnesses(net, nodes, s.Failure, sessionsOf) {
		nodes[i].Sessions, running = sessions, running || sessions != nil
		awaited = awaited || sessions != nil && s.TE == nil && net.Nodes[i].BackupEgress != nil && slices.Contains(s.To, i)
	}
	if !running {
		s.BFD = nil
		return
	}
	if !cmd.Flags().Changed("bfd-interval") {
		s.BFD.Interval = netsim.QuickInterval(net, nodes, s.Interval)
	}
	if awaited {
		f.fitStream(cmd, net, nodes, s)
	}
	warnOfSlowBFD(cmd, net, nodes, s)
}

const (
	mostDefaultPackets = 100_000
	manyBFDPackets     = 1e6 // which take minutes to simulate
)

// fitStream makes the stream go on after the failure for twice as long as BFD may take, by whichever of --rate and
// --packets is not given. A lower rate comes first, since it costs nothing.
func (f *simFlags) fitStream(cmd *cobra.Command, net *topology.Network, nodes []netsim.Node, s *netsim.Scenario) {
	notice := s.BFD.Notice(net, nodes)
	wanted := 2 * cosim.FromDuration(notice)
	afterFailure := func() cosim.Time { return cosim.Time(s.Packets-1-s.Packets/2) * s.Interval }
	for !cmd.Flags().Changed("rate") && s.Packets > 2 && afterFailure() < wanted && f.rate > leastRate {
		f.rate = f.rate.lower()
		s.Interval = f.rate.interval(s.FrameSize)
	}
	if !cmd.Flags().Changed("packets") && afterFailure() < wanted {
		s.Packets = int(min(mostDefaultPackets, (2*wanted/s.Interval/1000+1)*1000))
	}

	if len(s.Failure.Links)+len(s.Failure.Nodes) > 0 && afterFailure() <= cosim.FromDuration(notice) {
		warn(cmd, "the stream ends %v after the failure, and BFD may take %v to detect it; raise --packets or lower --rate to see the repair",
			time.Duration(afterFailure()/cosim.Nanosecond), notice)
	}
}

func warnOfSlowBFD(cmd *cobra.Command, net *topology.Network, nodes []netsim.Node, s *netsim.Scenario) {
	if n := s.BFD.Packets(net, nodes, cosim.Time(s.Packets)*s.Interval); n > manyBFDPackets {
		warn(cmd, "this run simulates about %.0f million BFD packets, which is slow; a longer --bfd-interval makes them fewer", n/1e6)
	}
}
