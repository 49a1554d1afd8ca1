package testbench

import (
	"flag"
	"fmt"
	"slices"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/testbench/internal/forwarder"
	"github.com/biernic/biernic/testbench/internal/scoreboard"
)

var soakFrames = flag.Uint64("frames", 20_000, "how many frames TestSoak sends at least")

// A soak keeps its own books beside the core's counters. It forgets each burst once that is checked.
type soak struct {
	*rig
	spare *tablemgr.Config // staged

	in, out uint64
	dropped scoreboard.Range
	events  coverage
}

// An event is something that happens in mid-burst, and leaves the router in a new state.
type event struct {
	name   string
	then   forwarder.State
	happen func(*scoreboard.Board)
}

// A hardship makes ports lose copies. Bursts have them in turn.
type hardship int

const (
	none hardship = iota
	deadLink
	stalledPort
	overload
)

var (
	hardships = []hardship{deadLink, none, stalledPort, none, deadLink, none, none, overload}
	drops     = []driver.Counter{driver.CountQueueFull, driver.CountPortDown, driver.CountPortStalled}
)

// The core is never reset, so that whatever leaks or drifts adds up.
func TestSoak(t *testing.T) {
	t.Parallel()
	s := &soak{rig: newRig(t, standard), events: coverage{}}
	s.keepGaps = true
	s.must(s.device.SetStallLimit(2))
	s.load(s.randomConfig(nil, false))
	// A seed that has missed something gets some more frames to reach it.
	for told := uint64(0); s.in < *soakFrames || s.in < 20**soakFrames && len(s.missing()) > 0; {
		s.spare = s.randomConfig(s.state.Config, false)
		for _, h := range hardships {
			s.burst(h)
		}
		s.checkPortCounters()
		if s.in/1e6 > told {
			told++
			t.Logf("%d frames", s.in)
		}
	}
	s.checkCounters()
	s.balance()
	if missing := s.missing(); len(missing) > 0 {
		t.Errorf("the run never reached %v", missing)
	}
}

// missing returns the counters that a soak must move, and has not.
func (s *soak) missing() []driver.Counter {
	return slices.DeleteFunc(append([]driver.Counter{driver.CountForwarded, driver.CountRepaired}, drops...), func(c driver.Counter) bool {
		return slices.ContainsFunc(s.ports(), func(port int) bool { return s.tally[scoreboard.Count(port, c)].Low > 0 })
	})
}

// plan returns the changes of one burst, in their order.
func (s *soak) plan(h hardship, victim int) (events []event) {
	state := s.state
	if s.random.oneIn(3) {
		s.must(s.manager.Stage(s.Context(), s.compile(s.spare)))
		state.Config, s.spare = s.spare, state.Config
		events = append(events, event{"commits", state, s.commit})
	}
	if s.random.oneIn(3) {
		bit := pick(s.random, watchedBits(state.Config)...)
		state.Down = bitsOf(append(members(state.Down), bit)...)
		down := members(state.Down)
		events = append(events, event{"down bits set", state, func(b *scoreboard.Board) {
			s.must(s.device.SetDown(bitsOf(bit)))
			s.wantDown(down...)
			b.Changed(s.lastWrite(), s.lastWrite()+switchoverTarget)
		}})
	}
	if h == deadLink {
		state.Down = bitsOf(slices.Concat(members(state.Down), members(state.Config.Ports[victim].Watches))...)
		events = append(events, event{"links lost", state, func(b *scoreboard.Board) {
			s.router.SetLink(victim, false)
			b.Changed(s.sim.Now(), s.sim.Now()+switchoverTarget)
		}})
	}
	return events
}

// favourRouted thins out the frames that try no table, which are most, and the long ones, which are slow.
func (s *soak) favourRouted() {
	router := forwarder.New(s.state)
	s.unwanted = func(in cosim.Arrival) bool {
		if beats(len(in.Bytes)) > 2 && !s.random.oneIn(4) {
			return true
		}
		result := router.Forward(in)
		return (len(result.Copies) == 0 || result.Outcome == driver.CountPassed) && !s.random.oneIn(6)
	}
}

func (s *soak) burst(h hardship) {
	s.setDown(s.randomDown()...)
	s.randomModes()
	victim := s.random.IntN(s.sizes.Ports)
	events := s.plan(h, victim)
	var later []forwarder.State
	for _, e := range events {
		later = append(later, e.then)
	}
	b, each := s.board(later...), queueBeats
	switch h {
	case deadLink:
		b.MayLose(victim, driver.CountPortDown)
	case stalledPort:
		b.MayLose(victim, driver.CountPortStalled)
		s.setPort(victim, cosim.PortMode{Stall: 1})
		s.events["ports stalled"]++
	case overload:
		for _, port := range s.ports() {
			b.MayLose(port, driver.CountQueueFull)
		}
		s.setPort(pick(s.random, victim, host), cosim.PortMode{Stall: 0.8})
		s.events["overloads"]++
		each *= 4
	}
	s.favourRouted()
	s.randomBeats(b, each, s.state.Config, s.state.Config, s.spare)

	for _, e := range events {
		s.runIntoBurst()
		e.happen(b)
		s.state = e.then
		s.events[e.name]++
	}
	if h == stalledPort {
		s.runFor(3 * cosim.Microsecond)
		s.setPort(victim, cosim.PortMode{})
	}
	s.out += uint64(len(s.finish(b)))
	s.in += uint64(len(b.Packets))
	s.dropped = s.dropped.Plus(b.Dropped)
	s.router.SetLink(victim, true)
}

// balance holds the counters, summed over the ports, against the books.
func (s *soak) balance() {
	total, outcomes, report := counts{}, uint64(0), ""
	for _, port := range s.ports() {
		read, err := s.device.Counters(port)
		s.must(err)
		for c, n := range read {
			total[c] += n
		}
	}
	for c := driver.CountForwarded; c <= driver.CountRepairOverflow; c++ {
		if outcomes += total[c]; total[c] > 0 {
			report += fmt.Sprintf("\n%12d %v", total[c], c)
		}
	}
	s.Logf("in %d cycles: %v", s.sim.Cycles(), s.events)
	s.Logf("%d frames went in; the core counted %d, with %d outcomes:%s", s.in, total[driver.CountRxFrames], outcomes, report)
	if total[driver.CountRxFrames] != s.in || outcomes != s.in {
		s.Error("the frames do not balance")
	}

	dropped, report := uint64(0), ""
	for _, c := range drops {
		dropped += total[c]
		report += fmt.Sprintf("\n%12d %v", total[c], c)
	}
	s.Logf("%d to %d copies were due and %d left; the core counted %d as sent and %d as dropped:%s",
		s.out+s.dropped.Low, s.out+s.dropped.High, s.out, total[driver.CountTxFrames], dropped, report)
	if total[driver.CountTxFrames] != s.out || dropped < s.dropped.Low || dropped > s.dropped.High {
		s.Error("the copies do not balance")
	}
}
