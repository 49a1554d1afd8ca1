package testbench

import (
	"fmt"
	"slices"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/testbench/internal/scoreboard"
	"github.com/biernic/biernic/testbench/internal/software"
)

const fanNeighbours = 16

var softwareModes = []software.Mode{software.FullCopy, software.HeaderOnly}

// fanOut fills all four egresses with so many copies of each frame: 1, or a multiple of 4. Its table has 256 BFERs
// behind 16 neighbours, and a frame is for one or two of the BFERs of each neighbour that gets a copy.
func fanOut(copies int) load {
	p := newPlan(standard)
	for i := range fanNeighbours {
		hop := p.hop(i % standard.Ports)
		for bit := i; bit < standard.BSL; bit += fanNeighbours {
			p.route(bit+1, hop)
		}
	}
	return load{p, nil, allPorts[:max(1, len(allPorts)/copies)], allPorts, func(r *rig, port, n, length int) cosim.Arrival {
		var bits []int
		for i := range 2 * copies {
			neighbour := (port + n + i/2) % fanNeighbours
			bits = append(bits, 1+neighbour+fanNeighbours*r.random.IntN(standard.BSL/fanNeighbours))
		}
		return r.bier(port, length, bits...)
	}}
}

func buildSoftware(r *rig) *software.Forwarder {
	f, err := software.Build(r.Context(), r.TempDir())
	r.must(err)
	return f
}

// inSoftware has the scoreboard check the software's copies of some frames, and returns how many it makes a second.
func (r *rig) inSoftware(f *software.Forwarder, mode software.Mode, in []cosim.Arrival, rounds int) float64 {
	r.Helper()
	copies, rate, err := f.Run(r.Context(), r.state.Config, in, mode, rounds)
	r.must(err)
	b := r.board()
	for _, a := range in {
		if !b.Expect(a) {
			r.Fatalf("two frames have the same copy: %x", a.Bytes)
		}
	}
	r.must(b.Check(copies, scoreboard.Tally{}))
	return rate
}

// Some frames have a bit flipped in their headers, so that the yardstick can skip no check and no rewrite.
// Those that a flip would send to the host are left out, as the software has none.
func TestSoftwareAgreesWithScoreboard(t *testing.T) {
	t.Parallel()
	const afterLabel, bitString = 8*16 + 4, 8 * 26
	r := newRig(t, standard)
	f := buildSoftware(r)
	for _, copies := range []int{1, 4, fanNeighbours} {
		l := fanOut(copies)
		r.state.Config = &l.plan.Config
		var in []cosim.Arrival
		for n := range 2 * bitString {
			a := l.frame(r, n%standard.Ports, n, r.random.between(smallestSize-fcs, 400))
			if n >= afterLabel && n < bitString {
				a.Bytes[n/8] ^= 0x80 >> (n % 8)
			}
			in = append(in, a)
		}
		for _, mode := range softwareModes {
			r.inSoftware(f, mode, in, 0)
		}
	}
}

// copiesPerSecond sums the rates of the egresses, from each one's first frame of that length to its last.
func copiesPerSecond(departures []cosim.Departure, length int) (rate float64) {
	for _, port := range allPorts {
		sent := slices.DeleteFunc(slices.Clone(departures), func(d cosim.Departure) bool { return d.Port != port || d.Length != length })
		rate += float64(len(sent)) * float64(second) / float64(sent[len(sent)-1].End-sent[0].Start)
	}
	return rate
}

// BenchmarkAgainstSoftware gives the RTL and then the software the same table and the same frames.
// The RTL's rate is simulated, and the software's is timed.
func BenchmarkAgainstSoftware(b *testing.B) {
	const perEgress, ring, rounds = 2000, 64, 15
	for _, size := range []int{smallestSize, 512, 1518} {
		for _, copies := range []int{1, 4, fanNeighbours} {
			b.Run(fmt.Sprintf("bytes=%d/copies=%d", size, copies), func(b *testing.B) {
				r, l, length := newRig(b, standard), fanOut(copies), size-fcs
				f := buildSoftware(r)
				r.load(&l.plan.Config)
				for b.Loop() {
					board := r.board()
					r.offerLoad(board, l, true, length, min(perEgress*cosim.WireTime(length), 40*us))
					b.ReportMetric(float64(len(allPorts))*float64(second)/float64(cosim.WireTime(length)), "wire-copies/s")
					b.ReportMetric(copiesPerSecond(r.finish(board), length), "rtl-copies/s")

					var in []cosim.Arrival
					for _, p := range board.Packets {
						if len(p.In.Bytes) == length && len(in) < ring {
							in = append(in, p.In)
						}
					}
					for _, mode := range softwareModes {
						b.ReportMetric(r.inSoftware(f, mode, in, rounds), mode.String()+"-copies/s")
					}
				}
				r.checkPortCounters()
				b.ReportMetric(0, "ns/op")
			})
		}
	}
}
