package interop

import (
	"fmt"

	"github.com/gopacket/gopacket/layers"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// A plane is bfdd on the NIC's host, with the RTL for its data plane. BIRD is the peer, since unlike FRRouting it
// heeds every packet that says Down.
type plane struct {
	*meeting
	*frr
	address string
	bfdd    *testkit.Process
}

var bfddTimers, birdTimers = timers{100, 150, 45}, timers{120, 110, 35}

// newPlane starts all but bfdd.
func newPlane(n *network, address string, links ...link) *plane {
	// bfdd takes a multihop packet only with a TTL of 254, and BIRD sends the kernel's default.
	n.far.shell("echo 255 | tee /proc/sys/net/ipv4/ip_default_ttl /proc/sys/net/ipv6/conf/eth0/hop_limit")
	n.nic.shell(testkit.ShellBlocks(n.t, repository+"/docs/guide/frrouting.md", "nft -f")[0])
	return &plane{meeting: n.meet(startBIRD, birdTimers, links...), frr: newFRR(n.nic.host, nil), address: address}
}

// startBfdd swaps each link's ends, and leaves the local address of a single hop to the data plane.
func (p *plane) startBfdd(links ...link) {
	p.bfdd = p.daemon("bfdd", "--dplaneaddr", p.address)
	p.frr.links = nil
	for _, l := range links {
		mirror := link{l.name, l.theirs, "", "bier0"}
		if l.multihop() {
			mirror.theirs, mirror.via = l.ours, ""
		}
		p.frr.links = append(p.frr.links, mirror)
	}
	// A profile gives a session its timers from its first message.
	p.configure("bfd\nprofile test\n" + bfddTimers.forFRR() + "\n")
	p.each("profile test")
}

// shown returns an error for the first of bfdd's links that it does not show as wanted.
func (p *plane) shown(wanted func(view) bool) error {
	views := p.views()
	for _, l := range p.frr.links {
		if v, known := views[l.ours]; !known || !wanted(v) {
			return fmt.Errorf("bfdd has %+v for %s", v, l.name)
		}
	}
	return nil
}

func (p *plane) agree(what string, ours timers) {
	p.frr.t.Helper()
	p.meeting.agree(what, ours, birdTimers)
	await(p.frr.t, "bfdd shows that", func() error { return p.shown(func(v view) bool { return v == ours.against(birdTimers) }) })
}

func (p *plane) count(want int) func() error {
	return func() error {
		if got := len(p.nic.sessions()); got != want {
			return fmt.Errorf("nicmgr has %d sessions, want %d", got, want)
		}
		return nil
	}
}

func adminDown(p *layers.BFD) bool { return p.State == layers.BFDStateAdminDown }
