package netsim

import (
	"slices"
	"time"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/topology"
)

// planDetection gives the nodes the sessions that have to run, and fits the timers and the stream to them.
func (u *Setup) planDetection(b *netplan.Builder, network *topology.Network, nodes []Node, s *Scenario) {
	sessionsOf := func(node int) []netplan.Session { return b.Sessions(nodes[node].Healthy.Router) }
	if s.Silent {
		for i := range nodes {
			nodes[i].Sessions = sessionsOf(i)
			for _, text := range b.SessionWarnings(nodes[i].Healthy.Router) {
				u.Warn("%s", text)
			}
		}
		u.fitStream(network, nodes, s)
		u.warnOfSlowBFD(network, nodes, s)
		return
	}

	if u.Sizes != nil && u.Sizes.BFDSessions == 0 {
		if s.BFD = nil; len(s.Failure.Nodes) > 0 {
			u.Warn("this build has no BFD engine, so no router learns that a node is dead")
		}
		return
	}
	running, awaited := false, false // awaited: a receiver gets nothing until some session has failed
	for i, sessions := range witnesses(network, nodes, s.Failure, sessionsOf) {
		nodes[i].Sessions, running = sessions, running || sessions != nil
		awaited = awaited || sessions != nil && s.TE == nil && network.Nodes[i].BackupEgress != nil && slices.Contains(s.To, i)
	}
	if !running {
		s.BFD = nil
		return
	}
	if !u.FixedInterval {
		s.BFD.Interval = quickInterval(network, nodes, s.Interval)
	}
	if awaited {
		u.fitStream(network, nodes, s)
	}
	u.warnOfSlowBFD(network, nodes, s)
}

const (
	mostDefaultPackets = 100_000
	manyBFDPackets     = 1e6 // which take minutes to simulate
)

// fitStream makes the stream go on after the failure for twice as long as BFD may take, by whichever of its rate and
// length is not fixed. A lower rate comes first, since it costs nothing.
func (u *Setup) fitStream(network *topology.Network, nodes []Node, s *Scenario) {
	notice := s.BFD.Notice(network, nodes)
	wanted := 2 * cosim.FromDuration(notice)
	afterFailure := func() cosim.Time { return cosim.Time(s.Packets-1-s.Packets/2) * s.Interval }
	for !u.FixedRate && s.Packets > 2 && afterFailure() < wanted && *u.Rate > LeastRate {
		*u.Rate = u.Rate.lower()
		s.Interval = u.Rate.Interval(s.FrameSize)
	}
	if !u.FixedPackets && afterFailure() < wanted {
		s.Packets = int(min(mostDefaultPackets, (2*wanted/s.Interval/1000+1)*1000))
	}

	if len(s.Failure.Links)+len(s.Failure.Nodes) > 0 && afterFailure() <= cosim.FromDuration(notice) {
		u.Warn("the stream ends %v after the failure, and BFD may take %v to detect it; raise --packets or lower --rate to see the repair",
			time.Duration(afterFailure()/cosim.Nanosecond), notice)
	}
}

func (u *Setup) warnOfSlowBFD(network *topology.Network, nodes []Node, s *Scenario) {
	if n := s.BFD.Packets(network, nodes, cosim.Time(s.Packets)*s.Interval); n > manyBFDPackets {
		u.Warn("this run simulates about %.0f million BFD packets, which is slow; a longer --bfd-interval makes them fewer", n/1e6)
	}
}
