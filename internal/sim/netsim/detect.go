package netsim

import (
	"slices"
	"time"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/topology"
)

// A Detection plans how the routers of a scenario notice its failure.
type Detection struct {
	Builder  *netplan.Builder // of the healthy network
	NoEngine bool             // the build runs no BFD
	Rate     *Rate            // the stream's, which Plan may lower

	// The user has given the stream's rate, its length or the BFD interval, which Plan then leaves as it is.
	FixedRate, FixedPackets, FixedInterval bool

	Warn func(format string, args ...any)
}

// Plan gives the nodes the sessions that have to run, and fits the timers and the stream to them.
func (d *Detection) Plan(network *topology.Network, nodes []Node, s *Scenario) {
	sessionsOf := func(node int) []netplan.Session { return d.Builder.Sessions(nodes[node].Healthy.Router) }
	if s.Silent {
		for i := range nodes {
			nodes[i].Sessions = sessionsOf(i)
			for _, text := range d.Builder.SessionWarnings(nodes[i].Healthy.Router) {
				d.Warn("%s", text)
			}
		}
		d.fitStream(network, nodes, s)
		d.warnOfSlowBFD(network, nodes, s)
		return
	}

	if d.NoEngine {
		if s.BFD = nil; len(s.Failure.Nodes) > 0 {
			d.Warn("this build has no BFD engine, so no router learns that a node is dead")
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
	if !d.FixedInterval {
		s.BFD.Interval = quickInterval(network, nodes, s.Interval)
	}
	if awaited {
		d.fitStream(network, nodes, s)
	}
	d.warnOfSlowBFD(network, nodes, s)
}

const (
	mostDefaultPackets = 100_000
	manyBFDPackets     = 1e6 // which take minutes to simulate
)

// fitStream makes the stream go on after the failure for twice as long as BFD may take, by whichever of its rate and
// length is not fixed. A lower rate comes first, since it costs nothing.
func (d *Detection) fitStream(network *topology.Network, nodes []Node, s *Scenario) {
	notice := s.BFD.Notice(network, nodes)
	wanted := 2 * cosim.FromDuration(notice)
	afterFailure := func() cosim.Time { return cosim.Time(s.Packets-1-s.Packets/2) * s.Interval }
	for !d.FixedRate && s.Packets > 2 && afterFailure() < wanted && *d.Rate > LeastRate {
		*d.Rate = d.Rate.lower()
		s.Interval = d.Rate.Interval(s.FrameSize)
	}
	if !d.FixedPackets && afterFailure() < wanted {
		s.Packets = int(min(mostDefaultPackets, (2*wanted/s.Interval/1000+1)*1000))
	}

	if len(s.Failure.Links)+len(s.Failure.Nodes) > 0 && afterFailure() <= cosim.FromDuration(notice) {
		d.Warn("the stream ends %v after the failure, and BFD may take %v to detect it; raise --packets or lower --rate to see the repair",
			time.Duration(afterFailure()/cosim.Nanosecond), notice)
	}
}

func (d *Detection) warnOfSlowBFD(network *topology.Network, nodes []Node, s *Scenario) {
	if n := s.BFD.Packets(network, nodes, cosim.Time(s.Packets)*s.Interval); n > manyBFDPackets {
		d.Warn("this run simulates about %.0f million BFD packets, which is slow; a longer --bfd-interval makes them fewer", n/1e6)
	}
}
