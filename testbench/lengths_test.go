package testbench

import (
	"slices"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/testbench/internal/forwarder"
	"github.com/biernic/biernic/testbench/internal/frames"
)

// Every way to strip words from a frame's front meets every way to add some, at every length around the headers.
func TestEveryLengthWithEveryRewrite(t *testing.T) {
	forEachBuild(t, func(t *testing.T, sizes driver.Sizes) {
		const node, swap, pop = 500, 501, 502
		r, sent := newRig(t, sizes), 0
		r.setPorts(cosim.PortMode{})
		for words := range driver.MaxPush + 2 {
			p := &plan{}
			p.NodeLabel = node
			out := p.hop(0, slices.Repeat([]uint32{0xabcde}, min(words, driver.MaxPush))...)
			if words > driver.MaxPush {
				p.Adjacencies[out.Adjacency].VLAN = 7
			}
			p.Labels = []driver.Label{
				{In: swap, Primary: driver.LabelHop{Adjacency: out.Adjacency, Out: 77}},
				{In: pop, Primary: driver.LabelHop{Adjacency: out.Adjacency, Pop: true}},
			}
			p.BIFTs = []tablemgr.BIFT{{BSL: sizes.BSL, Label: starLabel}}
			p.route(1, out)
			r.load(&p.Config)

			bier := frames.Entry{Label: starLabel, S: 1, TTL: 9}.Append(nil)
			bier = frames.Header{Nibble: frames.NibbleMPLS, BSL: frames.BSLCode(sizes.BSL)}.Append(bier)
			bier = append(bier, frames.NewBitString(sizes.BSL, 1, sizes.BSL)...)
			under := frames.Entry{Label: 88, TTL: 5}.Append(nil)
			for _, tags := range [][]uint16{nil, {0xe005}} {
				plain := frames.Ethernet(portMAC(0), portMAC(9), frames.TypeMPLS, tags...)
				for _, front := range [][]byte{plain, frames.Entry{Label: node, TTL: 7}.Append(slices.Clone(plain))} {
					sent += r.sendEveryLength(slices.Concat(front, bier))
					sent += r.sendEveryLength(slices.Concat(front, frames.Entry{Label: swap, TTL: 9}.Append(nil)))
					sent += r.sendEveryLength(slices.Concat(front, frames.Entry{Label: pop, TTL: 9}.Append(nil), under))
				}
			}
			r.checkPortCounters()
		}
		r.checkCounters()
		t.Logf("%d frames", sent)
	})
}

// sendEveryLength cuts or extends a head to each length until it has passed a whole beat, and returns how many it sent.
func (r *rig) sendEveryLength(head []byte) int {
	r.Helper()
	sent, b, room := 0, r.board(), queueBeats
	for length := 1; length <= max(len(head)+beatBytes, 2*beatBytes+16); length++ {
		if room -= beats(length); room < 0 {
			r.finish(b)
			b, room = r.board(), queueBeats-beats(length)
		}
		// Padding can make the copies of two short frames equal, unless their payloads differ from zero.
		frame := slices.Concat(head, slices.Repeat([]byte{byte(length) | 0x80}, max(0, length-len(head))))[:length]
		r.send(b, cosim.Arrival{Port: 0, Bytes: frame})
		sent++
	}
	r.finish(b)
	return sent
}

func TestLongestFrames(t *testing.T) {
	t.Parallel()
	r := newRig(t, tiny)
	p := star(tiny)
	p.route(9, p.hop(0, 1, 2, 3, 4, 5, 6, 7, 8))
	r.load(&p.Config)
	const longest = forwarder.MaxLength
	// Beyond the limit, lengths at which a count of beats or bytes would wrap.
	for _, length := range []int{9216, longest - 1, longest, longest + 1, 16384 + 100, 32768 + 100, 65536 + 100} {
		got := r.exchange(r.bier(0, length, 1, 9, ownBit), r.bier(0, 100, 1))
		if fits := length <= longest; fits != (len(got[0].Out) == 3) {
			t.Errorf("%d bytes: %s", length, got[0])
		}
	}
	r.checkCounters()
}

func TestFrameDroppedOnItsLastBeat(t *testing.T) {
	t.Parallel()
	r := newStarRig(t, standard)
	for _, length := range []int{60, 64, 65, 128, 129, 1500, 9216} {
		for _, mode := range []cosim.PortMode{{}, {Pause: 0.5, Stall: 0.5}} {
			r.setPorts(mode)
			bad := r.bier(0, length, 2, 3, ownBit)
			bad.Flaw = cosim.MACError
			got := r.exchange(r.bier(0, length, 2, 3), bad, r.bier(0, 61, 2, 3), bad, bad, r.bier(0, length, 2, 3))
			if n := sentOn(1, got...); n != 3 {
				t.Errorf("%d bytes: port 1 sent %d frames, want the 3 good ones", length, n)
			}
		}
	}
	r.checkCounters()
}

func TestCountersPassSixteenBits(t *testing.T) {
	t.Parallel()
	r := newStarRig(t, tiny)
	for range 7 {
		b := r.board()
		r.stream(b, 0, 10000, 86, 1)
		r.finish(b)
		r.checkCounters()
	}
	if n := r.count(0, driver.CountForwarded); n != 70000 {
		t.Errorf("forwarded is %d, want 70000", n)
	}
}
