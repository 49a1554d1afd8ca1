package testbench

import (
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
)

// BenchmarkSimulator measures the CPU time that a cycle of one router takes.
func BenchmarkSimulator(b *testing.B) {
	b.Run("idle", func(b *testing.B) {
		r := newRigWith(b, standard, cosim.Options{Seed: *seed, EveryCycle: true})
		report := r.meter(b)
		for b.Loop() {
			r.must(r.sim.RunUntil(r.sim.Now() + 100000*cosim.Cycle))
		}
		report()
	})
	b.Run("loaded", benchmarkFullPorts)
}

// benchmarkFullPorts fills every port with the shortest frames.
func benchmarkFullPorts(b *testing.B) {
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
	report, offered := r.meter(b), 0
	for b.Loop() {
		for _, frame := range frames {
			r.router.Inject(at(r.sim.Now()+frame.At, frame))
		}
		offered += len(frames)
		r.drain()
	}
	var sent uint64
	for _, port := range l.egresses {
		sent += r.count(port, driver.CountTxFrames)
	}
	if sent != uint64(offered) {
		b.Errorf("%d of %d frames left", sent, offered)
	}
	b.ReportMetric(float64(offered)/report().Seconds(), "frames/cpu-s")
}

// meter returns a function that reports the simulator's CPU time. That ends the simulation, since the kernel
// gives a child's time only when it has ended.
func (r *rig) meter(b *testing.B) (report func() time.Duration) {
	children := func() time.Duration {
		var usage unix.Rusage
		r.must(unix.Getrusage(unix.RUSAGE_CHILDREN, &usage))
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	before := children() // a build's compilers, if there was one
	return func() time.Duration {
		r.sim.Close()
		spent := children() - before
		b.ReportMetric(float64(spent)/float64(r.sim.Cycles()), "cpu-ns/cycle")
		return spent
	}
}
