package testbench

import (
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
)

// BenchmarkSimulator times one router whose ports are all full of the shortest frames, from Inject until the last has left.
// make bench-sim copies this file into an earlier commit.
func BenchmarkSimulator(b *testing.B) {
	const perPort = 20000
	r := newStarRig(b, standard)
	l := allAtOnce()
	for _, port := range r.ports() {
		r.router.SetPort(port, cosim.PortMode{Paced: true})
	}
	var frames []cosim.Arrival
	for n := range perPort {
		for _, port := range l.ingresses {
			frames = append(frames, at(cosim.Time(n)*cosim.WireTime(smallestSize-fcs), l.frame(r, port, n, smallestSize-fcs)))
		}
	}
	before, offered := r.sim.Cycles(), 0
	for b.Loop() {
		for _, frame := range frames {
			r.router.Inject(at(r.sim.Now()+frame.At, frame))
		}
		offered += len(frames)
		r.drain()
	}
	b.ReportMetric(float64(offered)/b.Elapsed().Seconds(), "frames/s")
	b.ReportMetric(float64(r.sim.Cycles()-before)/b.Elapsed().Seconds(), "router-cycles/s")
	var sent uint64
	for _, port := range l.egresses {
		sent += r.count(port, driver.CountTxFrames)
	}
	if sent != uint64(offered) {
		b.Errorf("%d of %d frames left", sent, offered)
	}
}
