package testbench

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/biernic/biernic/cosim"
)

// A script is a run of frames. Each has a head of five bytes: the port, the flaw and tdest, the cycles since the
// frame before, and the length less one. Any bytes are a script, whose last frame may be cut short.
type script []byte

const scriptHead = 5

func (s script) add(port int, in cosim.Arrival, wait byte) script {
	s = append(s, byte(port), byte(in.To)<<3|byte(in.Flaw), wait)
	return append(binary.BigEndian.AppendUint16(s, uint16(len(in.Bytes)-1)), in.Bytes...)
}

func (s script) arrivals(ports []int, at cosim.Time) (all []cosim.Arrival) {
	flaws := [8]cosim.Flaw{cosim.MACError: cosim.MACError, cosim.KeepGap: cosim.KeepGap}
	for len(s) > scriptHead {
		end := min(len(s), scriptHead+1+int(binary.BigEndian.Uint16(s[3:])))
		at += cosim.Time(s[2]) * cosim.Cycle
		all = append(all, cosim.Arrival{
			Port: ports[int(s[0])%len(ports)], To: int(s[1] >> 3), Flaw: flaws[s[1]&7], At: at, Bytes: s[scriptHead:end],
		})
		s = s[end:]
	}
	return all
}

// newFuzzRig has the same tables whatever the seed and the test's name, so that a saved input means the same.
func newFuzzRig(tb testing.TB) *rig {
	r := newRig(tb, standard)
	r.random, r.keepGaps = source{rand.New(rand.NewPCG(1, 1))}, true
	r.load(r.randomConfig(nil, true))
	return r
}

// play sends a script. The bits of down choose down bits, and those of pauses and stalls the ports that have them.
func (r *rig) play(s script, down uint32, pauses, stalls byte) {
	var bits []int
	for bit := range 32 {
		if down>>bit&1 != 0 {
			bits = append(bits, bit)
		}
	}
	r.setDown(bits...)
	for i, port := range r.ports() {
		r.setPort(port, cosim.PortMode{Pause: float64(pauses>>i&1) / 2, Stall: float64(stalls>>i&1) / 2})
	}
	b, offered := r.board(), map[int]int{}
	for _, in := range s.arrivals(r.ports(), r.sim.Now()) {
		// No more than a queue holds, so that none may be lost.
		if offered[in.Port] += beats(len(in.Bytes)); offered[in.Port] <= queueBeats {
			r.offer(b, in)
		}
	}
	r.finish(b)

	// Reading a counter takes longer than forwarding a frame, so those of idle ports wait until they are used.
	used := slices.DeleteFunc(r.ports(), func(port int) bool { return offered[port] == 0 })
	r.must(r.tally.Settle(r.countersOf(used...)))
}

func FuzzFrames(f *testing.F) {
	// Loading the tables takes far longer than an input, so one core serves until an input fails on it.
	shared := newFuzzRig(f)
	for range 40 {
		var s script
		for range shared.random.between(1, 6) {
			port := shared.random.IntN(len(shared.ports()))
			s = s.add(port, shared.randomFrame(shared.state.Config, shared.ports()[port]), byte(shared.random.IntN(4)))
		}
		f.Add([]byte(s), shared.random.Uint32(), byte(shared.random.field(8)), byte(shared.random.field(8)))
	}
	f.Fuzz(func(t *testing.T, s []byte, down uint32, pauses, stalls byte) {
		if shared == nil {
			newFuzzRig(t).play(s, down, pauses, stalls)
			return
		}
		r := shared
		shared, r.TB = nil, t
		r.play(s, down, pauses, stalls)
		shared = r
	})
}
