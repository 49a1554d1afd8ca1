package testbench

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/bfdwire"
)

// A discard is a way to spoil a peer's packet, and the counter that must say so.
type discard struct {
	name    string
	counter driver.Counter
	spoil   func(p *peer) cosim.Arrival
}

func edited(e edit) func(*peer) cosim.Arrival {
	return func(p *peer) cosim.Arrival { return p.arrival(e) }
}

func patched(patch func(f bfdwire.Frame)) func(*peer) cosim.Arrival {
	return func(p *peer) cosim.Arrival {
		f := p.frame()
		patch(f)
		return cosim.Arrival{Port: p.config.Port, Bytes: f.Bytes}
	}
}

func readdressed(change func(*bfdwire.Envelope), edits ...edit) func(*peer) cosim.Arrival {
	return func(p *peer) cosim.Arrival {
		q := *p
		change(&q.way)
		return q.arrival(edits...)
	}
}

// withPassword has the Simple Password section of RFC 5880 section 4.2.
func withPassword(p *peer) cosim.Arrival {
	section := append([]byte{1, 3 + 8, 1}, "password"...)
	c := p.says
	c.Flags, c.Length = c.Flags|bfdwire.Authenticated, uint8(bfdwire.Size+len(section))
	return cosim.Arrival{Port: p.config.Port, Bytes: p.way.Wrap(append(c.Bytes(), section...)).Bytes}
}

// discards follow RFC 5880 section 6.8.6, and then the layers below it.
var discards = []discard{
	{"version 0", driver.CountBFDBadVersion, edited(func(c *bfdwire.Control) { c.Version = 0 })},
	{"version 5", driver.CountBFDBadVersion, edited(func(c *bfdwire.Control) { c.Version = 5 })}, // FRRouting/frr#13673
	{"Length 23", driver.CountBFDBadLength, edited(func(c *bfdwire.Control) { c.Length = 23 })},
	{"Length 25 with the A bit", driver.CountBFDBadLength, func(p *peer) cosim.Arrival {
		c := p.says
		c.Flags, c.Length = bfdwire.Authenticated, 25
		return cosim.Arrival{Port: p.config.Port, Bytes: p.way.Wrap(append(c.Bytes(), 0, 0)).Bytes}
	}},
	{"Length beyond the payload", driver.CountBFDBadLength, edited(func(c *bfdwire.Control) { c.Length = 25 })},
	{"Detect Mult 0", driver.CountBFDBadField, edited(func(c *bfdwire.Control) { c.Mult = 0 })},
	{"Multipoint", driver.CountBFDBadField, edited(flagged(bfdwire.Multipoint))},
	{"My Discriminator 0", driver.CountBFDBadDiscriminator, edited(func(c *bfdwire.Control) { c.My = 0 })},
	{"unknown Your Discriminator", driver.CountBFDNoSession, edited(func(c *bfdwire.Control) { c.Your ^= 1 << 31 })},
	{"Your Discriminator 0 in Init", driver.CountBFDBadDiscriminator, edited(func(c *bfdwire.Control) { c.Your, c.State = 0, bfdwire.Init })},
	{"Your Discriminator 0 in Up", driver.CountBFDBadDiscriminator, edited(func(c *bfdwire.Control) { c.Your, c.State = 0, bfdwire.Up })},
	{"unknown source", driver.CountBFDNoSession, readdressed(func(e *bfdwire.Envelope) { e.From = e.From.Next() }, opening)},
	{"another VLAN", driver.CountBFDNoSession, readdressed(func(e *bfdwire.Envelope) { e.TCIs = []uint16{7} }, opening)},
	{"the A bit", driver.CountBFDAuthenticated, withPassword},

	{"the multihop port", driver.CountBFDNoSession, readdressed(func(e *bfdwire.Envelope) { e.DstPort = bfdwire.Multihop })},
	{"TTL 254", driver.CountBFDBadTTL, readdressed(func(e *bfdwire.Envelope) { e.TTL = 254 })},
	{"TTL 254 by address", driver.CountBFDBadTTL, readdressed(func(e *bfdwire.Envelope) { e.TTL = 254 }, opening)},
	{"UDP checksum", driver.CountBFDBadChecksum, patched(func(f bfdwire.Frame) { f.Payload()[23] ^= 1 })},
	{"IPv4 checksum, or none over IPv6", driver.CountBFDBadChecksum, patched(func(f bfdwire.Frame) {
		if f.Is6() {
			f.Put(f.UDP+6, 0)
		} else {
			f.Bytes[f.IP+4] ^= 1
		}
	})},
	{"UDP length beyond the IP packet", driver.CountBFDBadLength, patched(func(f bfdwire.Frame) { f.Put(f.UDP+4, 33); f.Seal() })},
	{"IP length beyond the frame", driver.CountBFDBadLength, patched(func(f bfdwire.Frame) {
		f.Put(f.IPLengthAt(), f.Get(f.IPLengthAt())+1)
		f.Seal()
	})},
	{"MAC error", driver.CountBadFrame, func(p *peer) cosim.Arrival {
		in := p.arrival()
		in.Flaw = cosim.MACError
		return in
	}},
	{"MAC error after much padding", driver.CountBadFrame, func(p *peer) cosim.Arrival {
		return cosim.Arrival{Port: p.config.Port, Flaw: cosim.MACError, Bytes: append(p.frame().Bytes, make([]byte, 400)...)}
	}},
}

func forEachIPVersion(t *testing.T, test func(*testing.T, bfd.Config)) {
	t.Parallel()
	for name, c := range map[string]bfd.Config{"IPv4": session(0, 0), "IPv6": overIPv6(session(0, 0))} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, c)
		})
	}
}

// Each bad packet would change all that a packet can, if it were taken, and comes when it would save the session.
func TestBFDDiscards(t *testing.T) {
	forEachIPVersion(t, func(t *testing.T, c bfd.Config) {
		for _, d := range discards {
			t.Run(d.name, func(t *testing.T) {
				r := newBFDRig(t, tiny)
				p := r.up(c)[0]
				r.must(r.device.SetBFDStrangers(0))
				p.says.Tx = 100
				last := p.send()
				before := p.record()
				r.outcomes(0)

				liar := *p
				liar.says.Diag, liar.says.Flags, liar.says.Mult = 5, bfdwire.Poll|bfdwire.Demand, 9
				liar.says.My, liar.says.Tx, liar.says.Rx = p.says.My+2, 7000, 7000
				r.router.Inject(at(last+200*us, d.spoil(&liar)))
				if heard := p.listen(last + 250*us - r.sim.Now()); len(heard) > 0 {
					t.Errorf("it was answered with %+v", heard[0].Control)
				}
				if after := p.record(); after != before {
					t.Errorf("the session changed from\n%+v to\n%+v", before, after)
				}
				r.wantOutcomes(d.name, 0, counts{d.counter: 1})
				p.wantExpiry(last + 300*us)
				r.wantDown(bfdBit)
				if others := r.takeOthers(); len(others) > 0 {
					t.Errorf("port %d sent %x", others[0].Port, others[0].Bytes)
				}
			})
		}
	})
}

func TestBFDTruncatedAtEveryLength(t *testing.T) {
	forEachIPVersion(t, func(t *testing.T, c bfd.Config) {
		r := newBFDRig(t, tiny)
		c.VLAN = 9
		p := r.up(c)[0]
		r.outcomes(0)
		before := p.record()
		for _, way := range []bfdwire.Envelope{{}, {TCIs: []uint16{9}}, {Labels: []uint32{nodeLabel}}} {
			p.way.TCIs, p.way.Labels = way.TCIs, way.Labels
			f := p.frame(saying(bfdwire.Down))
			for length := 1; length < len(f.Bytes); length++ {
				// The whole frame goes first, so that the bus still holds the bytes that the short one lacks.
				r.router.Inject(cosim.Arrival{Bytes: f.Bytes, Flaw: cosim.MACError})
				r.router.Inject(cosim.Arrival{Bytes: f.Bytes[:length]})
			}
			r.drain()
			portsEnd := uint64(f.UDP + 4) // until which nothing says that it is BFD
			r.wantOutcomes(fmt.Sprint("VLANs ", way.TCIs, " and labels ", way.Labels), 0, counts{
				driver.CountBadFrame: uint64(len(f.Bytes) - 1), driver.CountRunt: 13,
				driver.CountPassed: portsEnd - 14, driver.CountBFDBadLength: uint64(len(f.Bytes)) - portsEnd,
			})
		}
		if after := p.record(); after != before {
			t.Errorf("the session changed from\n%+v to\n%+v", before, after)
		}
	})
}

func TestBFDMultihopLeastTTL(t *testing.T) {
	forEachIPVersion(t, func(t *testing.T, c bfd.Config) {
		r := newBFDRig(t, tiny)
		c.Multihop = true
		p := r.up(c)[0]
		r.outcomes(0)
		for _, least := range []uint8{0, 1, 128, 254, 255} {
			p.config.MinTTL = least
			r.apply()
			for ttl := range 256 {
				p.way.TTL = uint8(ttl)
				p.sendAt(r.sim.Now() + cosim.Time(ttl)*50*cosim.Nanosecond)
			}
			r.drain()
			want := counts{driver.CountBFDAccepted: 256 - uint64(least)}
			if least > 0 {
				want[driver.CountBFDBadTTL] = uint64(least)
			}
			r.wantOutcomes(fmt.Sprint("least TTL ", least), 0, want)
		}
		r.wantAllUp()
	})
}

// wantAccepted sends a frame that the peer's session must take.
func (p *peer) wantAccepted(what string, frame []byte) {
	p.r.Helper()
	before := p.record().RxPackets
	p.r.router.Inject(cosim.Arrival{Port: p.config.Port, Bytes: frame})
	p.r.runFor(prompt)
	if got := p.record().RxPackets - before; got != 1 {
		p.r.Errorf("%s: the session took %d packets, and the port counted %v", what, got, p.r.outcomes(p.config.Port))
	}
}

func TestBFDAcceptsWhatIsOddButSound(t *testing.T) {
	forEachIPVersion(t, func(t *testing.T, c bfd.Config) {
		r := newBFDRig(t, tiny)
		p := r.up(c)[0]
		null := uint32(0)
		if c.Peer.Is6() {
			null = 2
		}
		for what, change := range map[string]func(*bfdwire.Envelope){
			"a new source address": func(e *bfdwire.Envelope) { e.From = e.From.Next() }, // RFC 5881 section 6
			"a low source port":    func(e *bfdwire.Envelope) { e.SrcPort = 1 },
			"a priority tag":       func(e *bfdwire.Envelope) { e.TCIs, e.Class = []uint16{7 << 13}, 7 },
			"Explicit Null":        func(e *bfdwire.Envelope) { e.Labels = []uint32{null} },
			"all that may precede": func(e *bfdwire.Envelope) { e.TCIs, e.Labels = []uint16{5}, []uint32{nodeLabel, null} },
		} {
			p.wantAccepted(what, readdressed(change)(p).Bytes)
		}
		for _, n := range []int{1, 2, 41, 200, 1400} {
			p.wantAccepted(fmt.Sprint(n, " bytes of UDP padding"), p.way.Wrap(append(p.says.Bytes(), make([]byte, n)...)).Bytes)
			p.wantAccepted(fmt.Sprint(n, " bytes of trailer"), append(p.frame().Bytes, r.random.bytes(n)...))
		}
		p.wantAccepted("an echo interval", p.frame(func(c *bfdwire.Control) { c.Echo = 50000 }).Bytes)
		p.wantAccepted("an unknown diagnostic", p.frame(func(c *bfdwire.Control) { c.Diag = 31 }).Bytes)
		r.wantAllUp()
	})
}

func TestBFDChecksumsOnArrival(t *testing.T) {
	forEachIPVersion(t, func(t *testing.T, c bfd.Config) {
		r := newBFDRig(t, tiny)
		p := r.up(c)[0]
		// A field of zeros that takes the checksum's value makes the sum all ones.
		f := p.frame()
		f.Put(len(f.Bytes)-2, f.Get(f.UDP+6))
		if f.Seal(); f.Get(f.UDP+6) != 0xffff {
			t.Fatalf("the checksum is %#x", f.Get(f.UDP+6))
		}
		p.wantAccepted("a checksum of all ones", f.Bytes)

		r.outcomes(0)
		f.Put(f.UDP+6, 0) // the sum is as right as before
		r.router.Inject(cosim.Arrival{Bytes: f.Bytes})
		r.drain()
		want := counts{driver.CountBFDAccepted: 1}
		if f.Is6() {
			want = counts{driver.CountBFDBadChecksum: 1} // RFC 8200 section 8.1
		}
		r.wantOutcomes("no checksum", 0, want)

		// Nearly all ones, so that sums carry as far as they can, and twice.
		ones, _ := netip.AddrFromSlice(slices.Repeat([]byte{0xff}, c.Peer.BitLen()/8))
		p.way.From, p.way.To, p.way.SrcPort = ones, ones, 0xffff
		p.says.My, p.says.Tx, p.says.Rx = 1<<32-1, 1<<32-1, 1<<32-1
		base := p.frame()
		const near = 40
		for i := range 2 * near {
			f := p.frame()
			f.Put(len(f.Bytes)-2, base.Get(f.UDP+6)+i-near)
			if !f.Is6() {
				f.Put(f.IP+4, base.Get(f.IP+10)+i-near)
			}
			f.Seal()
			r.router.Inject(cosim.Arrival{At: r.sim.Now() + cosim.Time(i)*50*cosim.Nanosecond, Bytes: f.Bytes})
		}
		r.drain()
		r.wantOutcomes("carries", 0, counts{driver.CountBFDAccepted: 2 * near})
	})
}
