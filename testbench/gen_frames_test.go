package testbench

import (
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/testbench/internal/forwarder"
	"github.com/biernic/biernic/testbench/internal/frames"
	"github.com/biernic/biernic/testbench/internal/scoreboard"
)

// A frameMaker makes random frames that are mostly meant for a Config, and often just miss.
type frameMaker struct {
	source
	config *tablemgr.Config
	ports  int
	faults int // each field is wrong in one frame of so many
}

func (r *rig) randomFrame(c *tablemgr.Config, port int) cosim.Arrival {
	// Some frames have many faults at once, to try the order of the checks.
	m := frameMaker{r.random, c, r.sizes.Ports, pick(r.random, 40, 40, 40, 3)}
	head := m.headers(port)
	length := m.length(len(head))
	in := cosim.Arrival{Port: port, Bytes: append(head, m.bytes(max(0, length-len(head)))...)[:length]}
	if port == host {
		in.To = pick(m.source, m.IntN(m.ports), m.IntN(m.ports), m.ports, m.IntN(32))
	}
	if m.oneIn(30) {
		if in.Flaw = cosim.MACError; r.keepGaps && m.oneIn(2) {
			in.Flaw = cosim.KeepGap
		}
	}
	return in
}

func (m frameMaker) length(headers int) int {
	switch n := m.IntN(200); {
	case n < 1:
		return pick(m.source, m.between(9208, 9220), m.between(forwarder.MaxLength-2, forwarder.MaxLength), m.between(1500, 9280))
	case n < 2:
		return pick(m.source, forwarder.MaxLength+1, m.between(forwarder.MaxLength+1, 9500))
	case n < 8:
		return m.between(300, 1518)
	case n < 22:
		return m.between(1, headers)
	case n < 50:
		return headers + m.between(-4, 4)
	case n < 100:
		return (beats(headers)+m.IntN(3))*beatBytes + m.between(-2, 2)
	}
	return headers + m.IntN(150)
}

// orWrong mostly returns the right value of a field, and else that with one bit flipped, or any value.
func (m frameMaker) orWrong(right uint32, bits int) uint32 {
	if !m.oneIn(m.faults) {
		return right
	}
	return pick(m.source, right^1<<m.IntN(bits), m.field(bits))
}

func (m frameMaker) entry(label, bottom uint32) frames.Entry {
	ttl := m.field(8)
	if m.oneIn(min(m.faults, 5)) {
		ttl = pick[uint32](m.source, 0, 1, 1, 1, 2, 255)
	}
	return frames.Entry{Label: m.orWrong(label, 20), TC: m.field(3), S: m.orWrong(bottom, 1), TTL: ttl}
}

func (m frameMaker) ethernet(port int, ethertype uint16) []byte {
	dst := m.mac()
	if port != host && m.config.Ports[port].MAC != [6]byte{} {
		if dst = m.config.Ports[port].MAC; m.oneIn(20) {
			dst[m.IntN(6)] ^= 1 << m.IntN(8)
		}
	}
	tags := make([]uint16, pick(m.source, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, m.IntN(3)))
	for i := range tags {
		tags[i] = uint16(m.field(16))
	}
	if m.oneIn(40) {
		ethertype = pick(m.source, ethertype^1<<m.IntN(16), 0x8848, 0x88a8)
	}
	return frames.Ethernet(dst, m.mac(), ethertype, tags...)
}

func (m frameMaker) mpls(port int) []byte {
	head := m.ethernet(port, frames.TypeMPLS)
	for odds := 3; m.config.NodeLabel != 0 && m.oneIn(odds); odds = 20 {
		head = m.entry(m.config.NodeLabel, 0).Append(head)
	}
	return head
}

func (m frameMaker) headers(port int) []byte {
	switch n := m.IntN(10); {
	case n < 1:
		return m.ethernet(port, frames.TypeIPv4)
	case n < 4:
		bottom := pick[uint32](m.source, 0, 0, 1)
		head := m.entry(pick(m.source, m.config.Labels...).In, bottom).Append(m.mpls(port))
		if bottom == 0 {
			head = m.entry(m.field(20), m.field(1)).Append(head)
		}
		return head
	}
	return m.bier(port, &m.config.BIFTs[m.IntN(len(m.config.BIFTs))])
}

// bier now and then uses the key that a table lacks, which is then 0 and must find nothing.
func (m frameMaker) bier(port int, b *tablemgr.BIFT) []byte {
	h := frames.Header{
		Version: m.orWrong(0, 4), BSL: m.orWrong(frames.BSLCode(b.BSL), 4), Entropy: m.field(20),
		OAM: m.field(2), Rsv: m.field(2), DSCP: m.field(6), BFIR: m.field(16),
		Proto: pick(m.source, 3, 4, 6, 32+m.field(3), m.field(3), m.field(6)),
	}
	mpls := b.BIFTID == 0 || b.Label != 0 && !m.oneIn(3)
	var head []byte
	if mpls != m.oneIn(30) {
		head, h.Nibble = m.entry(b.Label, 1).Append(m.mpls(port)), m.orWrong(frames.NibbleMPLS, 4)
	} else {
		head, h.Nibble = m.entry(b.BIFTID, m.field(1)).Append(m.ethernet(port, frames.TypeNonMPLS)), m.field(4)
	}
	return append(h.Append(head), m.bitString(b)...)
}

func (m frameMaker) bitString(b *tablemgr.BIFT) frames.BitString {
	if b.TE != nil && !m.oneIn(20) {
		return m.teBitString(b)
	}
	bits := frames.NewBitString(b.BSL)
	switch n := m.IntN(20); {
	case n < 1 || len(b.Entries) == 0:
	case n < 2:
		return m.bytes(b.BSL / 8)
	case n < 4:
		bits.Set(pick(m.source, 1, b.BSL, m.between(1, b.BSL)))
	case n < 5:
		for _, e := range b.Entries {
			bits.Set(e.Bit)
		}
	default:
		for range pick(m.source, 1, 2, 3, 5, 12) {
			bits.Set(pick(m.source, b.Entries...).Bit)
		}
	}
	return bits
}

// randomBurst offers every port at once as many frames as one queue is sure to hold, so that none may be lost.
func (r *rig) randomBurst(b *scoreboard.Board, configs ...*tablemgr.Config) {
	r.randomBeats(b, queueBeats, configs...)
}

// randomBeats offers every port so many beats of random frames.
func (r *rig) randomBeats(b *scoreboard.Board, each int, configs ...*tablemgr.Config) {
	for _, port := range r.ports() {
		at, idle := r.sim.Now(), pick(r.random, 0, 0, 2, 8)
		for room := each; room > 0; {
			in := r.randomFrame(pick(r.random, configs...), port)
			in.At = at
			n := beats(len(in.Bytes))
			if n <= room && (r.unwanted == nil || !r.unwanted(in)) && r.offer(b, in) {
				room -= n
				at += cosim.Time(n+r.random.IntN(1+idle)) * cosim.Cycle
			}
		}
	}
}

// randomModes gives each port its own pace, back-pressure and pauses, or in one burst of three none at all.
func (r *rig) randomModes() {
	calm := r.random.oneIn(3)
	for _, port := range r.ports() {
		mode := cosim.PortMode{Paced: r.random.oneIn(2)}
		if !calm {
			mode.Stall, mode.Pause = pick(r.random, 0, 0.05, 0.3, 0.6), pick(r.random, 0, 0, 0.1, 0.5)
		}
		r.setPort(port, mode)
	}
}
