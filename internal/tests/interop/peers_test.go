package interop

import (
	"cmp"
	"fmt"
	"slices"
	"testing"

	"github.com/gopacket/gopacket/layers"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

// A peer is a BFD daemon on the near or the far host.
type peer interface {
	set(timers)
	views() map[string]view // by our address
}

// A meeting is the sessions of some links, with a daemon of one kind at their other ends.
type meeting struct {
	*network
	links []link
	peers map[bool]peer // by whether it is multihop
}

func (n *network) meet(start func(*host, []link, timers) peer, theirs timers, links ...link) *meeting {
	m := &meeting{n, links, map[bool]peer{}}
	for multihop, h := range map[bool]*host{false: n.near, true: n.far} {
		if own := slices.DeleteFunc(slices.Clone(links), func(l link) bool { return l.multihop() != multihop }); len(own) > 0 {
			m.peers[multihop] = start(h, own, theirs)
		}
	}
	return m
}

// theirs returns an error for the first link that its peer does not see as wanted.
func (m *meeting) theirs(wanted func(view) bool) error {
	for multihop, p := range m.peers {
		views := p.views()
		for _, l := range m.links {
			if v, known := views[l.ours]; l.multihop() == multihop && (!known || !wanted(v)) {
				return fmt.Errorf("the peer on %s has %+v", l.name, views)
			}
		}
	}
	return nil
}

// settled returns an error while either end is not Up, or polls.
func (m *meeting) settled() error {
	steady := func(p *layers.BFD) bool { return p.State == layers.BFDStateUp && !p.Poll && !p.Final }
	return cmp.Or(m.wire.last(m.links, toNIC, steady), m.wire.last(m.links, fromNIC, steady))
}

// agree waits until both ends are Up, with the intervals that follow from these timers.
func (m *meeting) agree(what string, ours, theirs timers) {
	m.t.Helper()
	await(m.t, what, func() error {
		if err := m.settled(); err != nil {
			return err
		}
		return cmp.Or(m.theirs(func(v view) bool { return v == theirs.against(ours) }), m.nic.all(m.links, func(s *pb.BfdSessionStatus) bool {
			return !s.Failed && ours.against(theirs) == view{isUp(s), int(s.IntervalUs / 1000), int(s.DetectionUs / 1000)}
		}))
	})
}

func notUp(v view) bool { return !v.up }

func says(diagnostic layers.BFDDiagnostic) func(*layers.BFD) bool {
	return func(p *layers.BFD) bool { return p.State != layers.BFDStateUp && p.Diagnostic == diagnostic }
}

func failed(diagnostic layers.BFDDiagnostic, failures uint64) func(*pb.BfdSessionStatus) bool {
	return func(s *pb.BfdSessionStatus) bool {
		return !isUp(s) && s.Failed && s.Local.Diagnostic == uint32(diagnostic) && s.Failures == failures
	}
}

func TestFRR(t *testing.T)  { testPeer(t, startFRR) }
func TestBIRD(t *testing.T) { testPeer(t, startBIRD) }

func testPeer(t *testing.T, start func(*host, []link, timers) peer) {
	if !enter(t) {
		return
	}
	ours, theirs := timers{100, 150, 45}, timers{120, 110, 35}
	m := newNetwork(t).meet(start, theirs, single4, single6, linkLocal, tagged4, tagged6, multi4, multi6)
	var names []string
	for _, l := range m.links {
		m.nic.add(l, ours)
		names = append(names, l.name)
	}
	m.agree("all are Up", ours, theirs)

	stayedUp := m.wire.watch(t, m.links)
	ours = timers{200, 100, 25}
	for _, name := range names {
		m.nic.nicmgr(append([]string{"bfd", "set", name}, ours.flags()...)...)
	}
	m.agree("the peer follows our timers", ours, theirs)
	theirs = timers{250, 300, 20}
	for _, p := range m.peers {
		p.set(theirs)
	}
	m.agree("we follow the peer's timers", ours, theirs)

	m.nic.daemon.Kill()
	theirs = timers{130, 100, 40}
	for _, p := range m.peers {
		p.set(theirs)
	}
	await(t, "the RTL alone has answered the peer's Poll", func() error {
		return cmp.Or(m.theirs(func(v view) bool { return v == theirs.against(ours) }),
			m.wire.last(m.links, toNIC, func(p *layers.BFD) bool { return !p.Poll && int(p.DesiredMinTxInterval) == 1000*theirs.tx }))
	})
	m.nic.serve()
	m.agree("a new daemon has adopted the sessions", ours, theirs)
	stayedUp()

	m.nic.nicmgr(append([]string{"bfd", "shutdown"}, names...)...)
	await(t, "the peer sees AdminDown", func() error {
		return cmp.Or(m.theirs(notUp), m.wire.last(m.links, toNIC, says(layers.BFDDiagnosticNeighborSignalDown)),
			m.wire.last(m.links, fromNIC, func(p *layers.BFD) bool { return p.State == layers.BFDStateAdminDown }))
	})
	m.nic.nicmgr(append([]string{"bfd", "enable"}, names...)...)
	m.agree("all are Up after our shutdown", ours, theirs)

	// BIRD has no way to say AdminDown.
	if near, is := m.peers[false].(*frr); is {
		far := m.peers[true].(*frr)
		near.each("shutdown")
		far.each("shutdown")
		await(t, "we see AdminDown, and no failure", func() error {
			return m.nic.all(m.links, func(s *pb.BfdSessionStatus) bool {
				return s.Local.State == pb.BfdState_BFD_STATE_DOWN && s.Remote.State == pb.BfdState_BFD_STATE_ADMIN_DOWN && !s.Failed
			})
		})
		near.each("no shutdown")
		far.each("no shutdown")
		m.agree("all are Up after the peer's shutdown", ours, theirs)
	}

	m.wire.cut(toNIC)
	await(t, "we detect a cut", func() error {
		return cmp.Or(m.nic.all(m.links, failed(layers.BFDDiagnosticTimeExpired, 1)), m.theirs(notUp))
	})
	m.wire.cut(nowhere)
	m.agree("all are Up after the first cut", ours, theirs)

	m.wire.cut(fromNIC)
	await(t, "the peer detects a cut", func() error {
		return cmp.Or(m.theirs(notUp), m.wire.last(m.links, toNIC, says(layers.BFDDiagnosticTimeExpired)),
			m.nic.all(m.links, failed(layers.BFDDiagnosticNeighborSignalDown, 2)))
	})
	m.wire.cut(nowhere)
	m.agree("all are Up after the second cut", ours, theirs)
	m.dissect(m.links)
}
