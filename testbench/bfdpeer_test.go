package testbench

import (
	"slices"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/bfdwire"
)

// A peer is the far end of a session. It has no state machine: it says what the test makes it say.
type peer struct {
	r      *bfdRig
	place  int // in the core
	config bfd.Config
	way    bfdwire.Envelope
	says   bfdwire.Control
	heard  []packet
}

// A packet is one that the core sent.
type packet struct {
	bfdwire.Control
	at    cosim.Time
	frame []byte
}

// An edit changes one packet of a peer.
type edit = func(*bfdwire.Control)

func flagged(flags uint8) edit { return func(c *bfdwire.Control) { c.Flags |= flags } }

func saying(state uint8) edit { return func(c *bfdwire.Control) { c.State = state } }

// opening makes the first packet of a peer that knows nothing.
func opening(c *bfdwire.Control) { c.State, c.Your = bfdwire.Down, 0 }

func newPeer(r *bfdRig, c bfd.Config) *peer {
	p := &peer{
		r: r, place: len(r.peers), config: c,
		way: bfdwire.Envelope{
			Dst: portMAC(c.Port), Src: c.Dst, From: c.Peer, To: c.Local, TTL: 255, SrcPort: 50000, DstPort: bfdwire.SingleHop,
		},
		says: bfdwire.Control{Version: 1, State: bfdwire.Down, Mult: 3, Length: bfdwire.Size, My: r.random.Uint32() | 1, Tx: slow, Rx: slow},
	}
	if c.Multihop {
		p.way.DstPort = bfdwire.Multihop
	}
	if c.VLAN != 0 {
		p.way.TCIs = []uint16{c.VLAN}
	}
	return p
}

func (p *peer) frame(edits ...edit) bfdwire.Frame {
	c := p.says
	for _, e := range edits {
		e(&c)
	}
	return p.way.Wrap(c.Bytes())
}

func (p *peer) arrival(edits ...edit) cosim.Arrival {
	return cosim.Arrival{Port: p.config.Port, Bytes: p.frame(edits...).Bytes}
}

func (p *peer) sendAt(t cosim.Time, edits ...edit) { p.r.router.Inject(at(t, p.arrival(edits...))) }

// send returns when the packet arrived, once it has had its effect.
func (p *peer) send(edits ...edit) cosim.Time {
	now := p.r.sim.Now()
	p.sendAt(now, edits...)
	p.r.runFor(prompt)
	return now
}

// keepSending sends at the peer's own interval from now on for so long.
func (p *peer) keepSending(d cosim.Time) {
	for t := p.r.sim.Now(); t < p.r.sim.Now()+d; t += cosim.Time(p.says.Tx) * us {
		p.sendAt(t)
	}
}

// listen runs for so long, and returns all that the peer has heard since it last did.
func (p *peer) listen(d cosim.Time) []packet {
	p.r.Helper()
	p.r.runFor(d)
	p.r.collect()
	heard := p.heard
	p.heard = nil
	return heard
}

// record reads the session behind the manager's back, which moves nothing on.
func (p *peer) record() driver.BFDSession {
	p.r.Helper()
	s, err := p.r.device.LoadBFD(p.place)
	p.r.must(err)
	return s
}

func (p *peer) state() uint8 {
	s := p.record()
	return bfdwire.ParseControl(s.Sent[:]).State
}

func (p *peer) status() bfd.Status {
	p.r.Helper()
	s, err := p.r.sessions.Read(p.config.Key())
	p.r.must(err)
	return s[0]
}

// firstSaying returns the first of some packets that has a state.
func (p *peer) firstSaying(state uint8, heard []packet) packet {
	p.r.Helper()
	i := slices.IndexFunc(heard, func(h packet) bool { return h.State == state })
	if i < 0 {
		p.r.Fatalf("none of %d packets to %v has state %d", len(heard), p.config.Peer, state)
	}
	return heard[i]
}

// wantExpiry checks that the session says Down at a deadline, and no earlier.
func (p *peer) wantExpiry(deadline cosim.Time) {
	p.r.Helper()
	p.wantExpiryWithin(prompt, deadline)
}

func (p *peer) wantExpiryWithin(slack, deadline cosim.Time) {
	p.r.Helper()
	down := p.firstSaying(bfdwire.Down, p.listen(deadline+slack+prompt-p.r.sim.Now()))
	if late := down.at - deadline; late < 0 || late > slack || down.Diag != 1 || down.Your != 0 || down.Tx < slow {
		p.r.Errorf("%v µs after the deadline, the session sent %+v", micros(late), down.Control)
	}
}

// gaps returns the times between packets.
func gaps(heard []packet) (between []cosim.Time) {
	for i := 1; i < len(heard); i++ {
		between = append(between, heard[i].at-heard[i-1].at)
	}
	return between
}

// wantPace checks that there are some packets, and that they are an interval apart, less jitter.
func (p *peer) wantPace(heard []packet, interval cosim.Time) {
	p.r.Helper()
	if len(heard) < 3 {
		p.r.Fatalf("%d packets, want one every %v µs", len(heard), micros(interval))
	}
	if g := gaps(heard); slices.Min(g) < interval*3/4 || slices.Max(g) > interval {
		p.r.Errorf("packets are %v to %v µs apart, at an interval of %v", micros(slices.Min(g)), micros(slices.Max(g)), micros(interval))
	}
}

func micros(t cosim.Time) float64 { return float64(t) / float64(us) }
