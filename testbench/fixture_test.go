package testbench

import (
	"encoding/binary"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/testbench/internal/frames"
	"github.com/biernic/biernic/testbench/internal/scoreboard"
)

const (
	starLabel = 1000
	starID    = 0x30000
	ownBit    = 64
)

// A plan builds a Config by hand.
type plan struct{ tablemgr.Config }

// hop adds an adjacency, and returns a hop to it that watches no particular bit.
func (p *plan) hop(port int, push ...uint32) tablemgr.Hop {
	n := len(p.Adjacencies)
	p.Adjacencies = append(p.Adjacencies, driver.Adjacency{
		Port: port, Dst: [6]byte{2, 0, 0, 0, 1, byte(n)}, Src: [6]byte{2, 0, 0, 0, 2, byte(port)}, Push: push,
	})
	return tablemgr.Hop{Adjacency: n, BIFTID: uint32(2000 + n)}
}

// route gives a bit of the last BIFT one path.
func (p *plan) route(bit int, path ...tablemgr.Hop) {
	b := &p.BIFTs[len(p.BIFTs)-1]
	b.Entries = append(b.Entries, tablemgr.Entry{Bit: bit, Paths: []tablemgr.Path{path}})
}

func watching(h tablemgr.Hop, bit int) tablemgr.Hop {
	h.Watch = bit
	return h
}

func newPlan(sizes driver.Sizes) *plan {
	p := &plan{}
	p.BIFTs = []tablemgr.BIFT{{BSL: min(sizes.BSL, 256), Label: starLabel, BIFTID: starID}}
	for port := range sizes.Ports {
		p.Ports = append(p.Ports, driver.Port{MAC: portMAC(port), Watches: bitsOf(port)})
	}
	return p
}

func portMAC(port int) [6]byte { return [6]byte{2, 0, 0, 0, 3, byte(port)} }

// star has BFER n+1 behind port n, and protects it by a tunnel through the next port. Down bit n follows port n's link.
func star(sizes driver.Sizes) *plan {
	p := newPlan(sizes)
	for port := range sizes.Ports {
		p.route(port+1, watching(p.hop(port), port), p.hop((port+1)%sizes.Ports, 3000))
	}
	p.route(ownBit, p.hop(host))
	return p
}

// revised returns the same routes with other MACs and labels, so that every copy shows which of the two made it.
func (p *plan) revised() *plan {
	q := &plan{p.Config}
	q.Adjacencies, q.BIFTs = nil, nil
	for _, a := range p.Adjacencies {
		a.Dst[3]++
		q.Adjacencies = append(q.Adjacencies, a)
	}
	for _, b := range p.BIFTs {
		q.BIFTs = append(q.BIFTs, tablemgr.BIFT{BSL: b.BSL, Label: b.Label, BIFTID: b.BIFTID})
		for _, e := range b.Entries {
			var path tablemgr.Path
			for _, h := range e.Paths[0] {
				h.BIFTID += 500
				path = append(path, h)
			}
			q.route(e.Bit, path...)
		}
	}
	return q
}

func newStarRig(tb testing.TB, sizes driver.Sizes) *rig {
	tb.Helper()
	r := newRig(tb, sizes)
	r.load(&star(sizes).Config)
	return r
}

// bier returns a BIER-MPLS frame for a plan's first BIFT, unlike any other.
func (r *rig) bier(port, length int, bits ...int) cosim.Arrival {
	bsl := min(r.sizes.BSL, 256)
	head := frames.Entry{Label: starLabel, S: 1, TTL: 64}.Append(frames.Ethernet(portMAC(port), [6]byte{2}, frames.TypeMPLS))
	r.serial++
	head = frames.Header{
		Nibble: frames.NibbleMPLS, BSL: frames.BSLCode(bsl), Entropy: r.serial & 0xfffff, Proto: 4, BFIR: r.serial >> 20,
	}.Append(head)
	return r.fill(port, length, append(head, frames.NewBitString(bsl, bits...)...))
}

// labelled returns an MPLS frame with one label over the bottom one, unlike any other.
func (r *rig) labelled(port, length int, label uint32) cosim.Arrival {
	head := frames.Entry{Label: label, TTL: 64}.Append(frames.Ethernet(portMAC(port), [6]byte{2}, frames.TypeMPLS))
	r.serial++
	return r.fill(port, length, binary.BigEndian.AppendUint32(frames.Entry{Label: 99, S: 1, TTL: 64}.Append(head), r.serial))
}

func (r *rig) fill(port, length int, head []byte) cosim.Arrival {
	return cosim.Arrival{Port: port, Bytes: append(head, r.random.bytes(length-len(head))...)}
}

func at(t cosim.Time, in cosim.Arrival) cosim.Arrival {
	in.At = t
	return in
}

// sentOn counts the copies of some packets that left a port.
func sentOn(port int, packets ...*scoreboard.Packet) int {
	n := 0
	for _, p := range packets {
		for _, d := range p.Out {
			if d.Port == port {
				n++
			}
		}
	}
	return n
}
