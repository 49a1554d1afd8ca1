package testbench

import (
	"bytes"
	"slices"
	"testing"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/testbench/internal/bfdwire"
)

// frameOf returns what a session must send. The source port is the core's to choose.
func frameOf(c *bfd.Config, srcPort uint16, control bfdwire.Control) []byte {
	const networkControl = 6
	e := bfdwire.Envelope{
		Dst: c.Dst, Src: c.Src, From: c.Local, To: c.Peer, Class: networkControl, TTL: 255, SrcPort: srcPort, DstPort: bfdwire.SingleHop,
	}
	if c.Multihop {
		e.DstPort = bfdwire.Multihop
	}
	if c.VLAN != 0 {
		e.TCIs = []uint16{networkControl<<13 | c.VLAN}
	}
	if len(c.Labels) > 0 {
		e.Labels = append(slices.Clone(c.Labels), map[bool]uint32{false: 0, true: 2}[c.Peer.Is6()])
	}
	return e.Wrap(control.Bytes()).Bytes
}

func sourcePort(frame []byte) uint16 {
	_, e, _ := bfdwire.Open(frame)
	return e.SrcPort
}

// everyShape returns a session for each length of frame: IPv4 and IPv6, tagged or not, under 0 to 7 labels.
func (r *bfdRig) everyShape() (configs []bfd.Config) {
	for n := range 32 {
		c := session(n, n%r.sizes.Ports)
		if n&1 != 0 {
			c = overIPv6(c)
		}
		if n&2 != 0 {
			c.VLAN = uint16(r.random.between(1, 4094))
		}
		for range n / 4 {
			c.Labels = append(c.Labels, uint32(r.random.between(16, 1<<20-1)))
		}
		c.Multihop, c.Multiplier = n >= 3, uint8(r.random.between(1, 255))
		configs = append(configs, c)
	}
	return configs
}

func TestBFDSendsExactly(t *testing.T) {
	t.Parallel()
	r := newBFDRig(t, standard)
	r.setPorts(cosim.PortMode{Stall: 0.5})
	peers, ports := r.up(r.everyShape()...), map[uint16]bool{}
	for _, p := range peers {
		p.says.Rx = 1
		p.sendAt(r.sim.Now(), flagged(bfdwire.Poll))
	}
	r.runFor(150 * us)
	for _, p := range peers {
		heard := p.listen(0)
		if len(heard) < 2 {
			t.Fatalf("%+v sent %d packets", p.config, len(heard))
		}
		port := sourcePort(heard[0].frame)
		if port < 49152 || ports[port] { // RFC 5881 section 4
			t.Errorf("source port %d is low, or not the session's own", port)
		}
		ports[port] = true
		for i, h := range heard {
			want := bfdwire.Control{
				Version: 1, State: bfdwire.Up, Flags: bfdwire.Independent, Mult: p.config.Multiplier, Length: bfdwire.Size,
				My: p.says.Your, Your: p.says.My, Tx: 100, Rx: 100,
			}
			if i == 0 {
				want.Flags |= bfdwire.Final
			}
			if want := frameOf(&p.config, port, want); !bytes.Equal(h.frame, want) {
				t.Fatalf("packet %d is\n%x, want\n%x", i, h.frame, want)
			}
		}
	}
}

// The peer's discriminator steers the sum of what the core sends through all ones, where a checksum comes out as
// zero and must be sent as all ones (RFC 768). The rig checks the checksum of every packet.
func TestBFDChecksumsOnDeparture(t *testing.T) {
	forEachIPVersion(t, func(t *testing.T, c bfd.Config) {
		p := newBFDRig(t, tiny).up(c)[0]
		checksumFor := func(discriminator uint32) uint16 {
			p.says.My = discriminator
			p.send(flagged(bfdwire.Poll))
			f, _, _ := bfdwire.Open(p.firstSaying(bfdwire.Up, p.listen(0)).frame)
			return uint16(f.Get(f.UDP + 6))
		}
		for _, high := range []uint32{1 << 16, 0x8000 << 16, 0xffff << 16} {
			zero := checksumFor(high)
			for step := range uint16(17) {
				if got := checksumFor(high | uint32(zero+step-8)); step == 8 && got != 0xffff {
					t.Errorf("the checksum is %#x, want all ones", got)
				}
			}
		}
	})
}

// Packets wait behind a stalled port while the path changes again and again. Each must be one path's, whole.
func TestBFDPathChangesBetweenPackets(t *testing.T) {
	t.Parallel()
	r, c := newBFDRig(t, tiny), overIPv6(session(0, 0))
	c.Multihop, c.TxInterval = true, bfd.MinInterval
	p := r.up(c)[0]
	p.says.Rx = 1
	p.send()
	paths := []bfd.Config{c}
	for i := range 60 {
		r.setPort(0, cosim.PortMode{Stall: map[bool]float64{true: 1}[i%10 >= 7 && i < 50]})
		p.config.Dst, p.config.VLAN = r.random.mac(), uint16(r.random.IntN(2)*(1+i))
		p.config.Labels = slices.Repeat([]uint32{uint32(100 + i)}, r.random.IntN(8))
		r.apply()
		paths = append(paths, p.config)
		r.runFor(cosim.Time(r.random.IntN(500)) * cosim.Cycle)
	}
	heard := p.listen(30 * us)
	for i, h := range heard {
		for len(paths) > 0 && !bytes.Equal(h.frame, frameOf(&paths[0], sourcePort(heard[0].frame), h.Control)) {
			paths = paths[1:]
		}
		if len(paths) == 0 {
			t.Fatalf("packet %d is on no path, or on an earlier one than the last: %x", i, h.frame)
		}
	}
	if len(paths) != 1 || slices.Max(gaps(heard)) > 20*us {
		t.Errorf("%d paths were never used, and packets were up to %v µs apart", len(paths)-1, micros(slices.Max(gaps(heard))))
	}
	r.wantAllUp()
}

// bfd.Check allows no more than this, and the frames are those that take longest to make.
func TestBFDKeepsUpAtTheHighestRate(t *testing.T) {
	t.Parallel()
	const duration = 200 * us
	r, configs := newBFDRig(t, standard), spread(55, standard.Ports)
	for i, c := range configs {
		c = overIPv6(session(i, c.Port))
		c.Multihop, c.VLAN, c.Labels = true, 1, slices.Repeat([]uint32{16}, 7)
		c.TxInterval, c.RxInterval, c.Multiplier = bfd.MinInterval, bfd.MinInterval, 1
		configs[i] = c
	}
	peers := r.up(configs...)
	for _, p := range peers {
		p.says.Tx, p.says.Rx = 8, 10
		p.keepSending(duration + 20*us)
	}
	r.runFor(duration)
	for _, p := range peers {
		if heard := p.listen(0); len(heard) < 19 || slices.Max(gaps(heard)) > 15*us || heard[len(heard)-1].State != bfdwire.Up {
			t.Fatalf("session %d sent packets %v ps apart", p.place, gaps(heard))
		}
	}
}
