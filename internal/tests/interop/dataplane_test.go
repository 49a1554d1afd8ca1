package interop

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket/layers"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func TestDataPlane(t *testing.T) {
	if !enter(t) {
		return
	}
	links := []link{single4, single6, linkLocal, multi4, multi6}
	p := newPlane(newNetwork(t, "--bfdd", "unix:dplane.sock"), "unix:dplane.sock", links...)
	p.startBfdd(links...)
	p.agree("all are Up", bfddTimers)
	ours, shown := p.nic.sessions(), p.sessions("bfd peers")
	for _, l := range links {
		s, packets := shown[l.theirs], p.wire.packets(l, toNIC)
		last := packets[len(packets)-1]
		if s.RemoteID != uint32(last.MyDiscriminator) || s.ID == uint32(last.YourDiscriminator) || ours[l.theirs].Session.Name != fmt.Sprint("bfdd-", s.ID) {
			t.Errorf("on %s, bfdd has %+v, nicmgr has %v, and the peer sends %+v", l.name, s, ours[l.theirs], last)
		}
	}

	stayedUp := p.wire.watch(t, links)
	slower := timers{200, 130, 25}
	p.set(slower)
	p.run(p.vtyshCommand("-c", "configure", "-c", "bfd", "-c", "peer 192.0.2.2 interface bier0", "-c", "echo-mode")...)
	await(t, "echo is refused by name", func() error { return said(p.nic.daemon, "refused=echo") })
	p.agree("the peer follows bfdd's timers", slower)

	// These are more than bfdd sends when a data plane connects.
	var crowd []string
	for i := range 70 {
		crowd = append(crowd, fmt.Sprintf("peer 192.0.2.%d interface bier0", 100+i))
	}
	p.configure("bfd\n" + strings.Join(crowd, "\nexit\n") + "\n")
	await(t, "nicmgr has a crowd of sessions", p.count(len(links)+len(crowd)))

	// Two rounds are more answers than bfdd's buffer holds.
	for range 2 {
		await(t, "bfdd shows the RTL's counters", func() error {
			before, counters, after := p.nic.sessions(), p.sessions("bfd peers counters"), p.nic.sessions()
			for _, l := range links {
				c, low, high := counters[l.theirs], before[l.theirs], after[l.theirs]
				if c.In == 0 || c.In < low.RxPackets || c.In > high.RxPackets || c.Out == 0 || c.Out < low.TxPackets || c.Out > high.TxPackets {
					return fmt.Errorf("on %s, bfdd counts %d in and %d out, between %v and %v", l.name, c.In, c.Out, low, high)
				}
			}
			return nil
		})
	}
	if n := strings.Count(p.nic.daemon.Printed(), "connected to bfdd"); n != 1 {
		t.Errorf("nicmgr has connected %d times", n)
	}

	p.nic.daemon.Kill()
	await(t, "bfdd gives up on its data plane", func() error { return p.shown(notUp) })
	p.nic.serve()
	p.agree("a new daemon has all sessions", slower)
	// bfdd sends a deletion only for a session that it has given to a data plane.
	for half := range slices.Chunk(crowd, len(crowd)/2) {
		p.configure("bfd\nno " + strings.Join(half, "\nno ") + "\n")
	}
	await(t, "the crowd is gone", p.count(len(links)))
	stayedUp()

	p.each("shutdown")
	await(t, "the peer sees AdminDown", func() error { return cmp.Or(p.wire.last(links, fromNIC, adminDown), p.theirs(notUp)) })
	p.each("no shutdown")
	p.agree("all are Up after the shutdown", slower)
	p.dissect(links)
}

func TestBGPSeesFailure(t *testing.T) {
	if !enter(t) {
		return
	}
	p := newPlane(newNetwork(t, "--bfdd", "tcp:127.0.0.1:50700"), "ipv4:127.0.0.1:50700", single4)
	p.startBfdd()
	p.daemon("bgpd")
	type neighbor struct {
		BGPState, LastNotificationReason string
		ConnectionsDropped               int
		PeerBFDInfo                      struct{ Status string }
	}
	bgp := func(wanted func(neighbor) bool) func() error {
		return func() error {
			var all map[string]neighbor
			if p.show("bgp neighbors", &all); !wanted(all[single4.theirs]) {
				return fmt.Errorf("bgpd has %+v", all)
			}
			return nil
		}
	}
	// BFD comes second, as bgpd resets itself if it learns its local address while BFD is Up.
	const router = "router bgp 64500\nneighbor 192.0.2.2 "
	p.configure(router + "remote-as 64501\nneighbor 192.0.2.2 timers connect 3\n")
	await(t, "BGP is established", bgp(func(n neighbor) bool { return n.BGPState == "Established" }))
	p.configure(router + "bfd profile test\n")
	p.agree("the RTL runs its BFD", bfddTimers)
	await(t, "bgpd knows that", bgp(func(n neighbor) bool { return n.PeerBFDInfo.Status == "Up" && n.ConnectionsDropped == 0 }))

	p.wire.cut(toNIC)
	await(t, "BGP is reset by BFD", bgp(func(n neighbor) bool {
		return n.ConnectionsDropped == 1 && n.PeerBFDInfo.Status == "Down" && strings.Contains(n.LastNotificationReason, "BFD")
	}))
	testkit.Check(t, p.nic.all([]link{single4}, failed(layers.BFDDiagnosticTimeExpired, 1)))
}

func TestBfddRestarts(t *testing.T) {
	if !enter(t) {
		return
	}
	kept, dropped := []link{single4, multi6}, []link{single6}
	p := newPlane(newNetwork(t, "--bfdd", "unix:dplane.sock", "--bfdd-hold", "20s"), "unix:dplane.sock", single4, multi6, single6)
	p.startBfdd(single4, multi6, single6)
	p.agree("all are Up", bfddTimers)
	old := p.nic.sessions()

	stayedUp := p.wire.watch(t, kept)
	p.bfdd.Kill()
	p.startBfdd(kept...)
	await(t, "the new bfdd has taken over two sessions", func() error {
		return cmp.Or(p.shown(func(v view) bool { return v.up }),
			p.nic.all(kept, func(s *pb.BfdSessionStatus) bool { return s.Session.Name != old[s.Session.Peer].Session.Name }))
	})
	await(t, "the third has ended", func() error { return cmp.Or(p.wire.last(dropped, fromNIC, adminDown), p.count(len(kept))()) })
	stayedUp()

	p.bfdd.Kill()
	await(t, "the rest have ended without bfdd", func() error { return cmp.Or(p.wire.last(kept, fromNIC, adminDown), p.theirs(notUp), p.count(0)()) })
}
