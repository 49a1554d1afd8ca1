package testbench

import (
	"slices"
	"testing"
	"time"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/bfdwire"
)

// crowded is built for benchmarks only.
var crowded = driver.Sizes{Ports: 2, BSL: 64, Tables: 2, Rows: 8, DownBits: 256, Adjacencies: 8, Labels: 8, BFDSessions: 4096}

const (
	crowdInterval  = 3300 * us
	crowdDetection = 3 * crowdInterval
	crowdTarget    = 20 * us
)

// partner pairs the sessions at every distance in the table, so that packets arrive at every phase of the sweep.
func partner(i int) int { return crowded.BFDSessions - 1 - i }

// crowd returns sessions on ports 0 and 1 in turn, each the peer of its partner. Every 16th has a down bit.
func crowd() []bfd.Config {
	configs := make([]bfd.Config, crowded.BFDSessions)
	for i := range configs {
		c := session(i, i%2)
		c.Local, c.Dst = session(partner(i), 0).Peer, portMAC(1-i%2)
		c.TxInterval, c.RxInterval = 3300*time.Microsecond, 3300*time.Microsecond
		c.Latch, c.DownBit = i%16 == 15, i/16
		configs[i] = c
	}
	return configs
}

// BenchmarkBFDCrowd wires a core's two ports to each other, so that both ends of every session are the RTL.
func BenchmarkBFDCrowd(b *testing.B) {
	for b.Loop() {
		r := newBFDRig(b, crowded)
		wires := []*cosim.Wire{r.router.Connect(0, r.router, 1, cosim.WireOptions{}), r.router.Connect(1, r.router, 0, cosim.WireOptions{})}
		r.add(crowd()...)
		for range 3 { // Init, Up, and the end of the Poll Sequences
			r.poll()
		}
		holdCrowd(b, r)
		for _, w := range wires {
			w.Set(false)
		}
		cutCrowd(b, r)
		r.must(r.device.ClearDown(slices.Repeat(driver.Bits{1<<32 - 1}, crowded.DownBits/32)))
		failCrowdAtOnce(b, r)
	}
}

// holdCrowd runs for longer than a detection time.
func holdCrowd(b *testing.B, r *bfdRig) {
	r.collect()
	for _, p := range r.peers {
		p.heard = nil
	}
	r.runFor(4 * crowdInterval)
	r.collect()
	var all []cosim.Time
	for _, p := range r.peers {
		if len(p.heard) < 4 || slices.ContainsFunc(p.heard, func(h packet) bool { return h.State != bfdwire.Up || h.Tx != 3300 }) {
			b.Fatalf("session %d sent %+v", p.place, p.heard)
		}
		all = append(all, gaps(p.heard)...)
	}
	r.wantDown()
	b.ReportMetric(micros(slices.Min(all)), "shortest-gap-µs")
	b.ReportMetric(micros(slices.Max(all)), "longest-gap-µs")
	if slices.Min(all) < crowdInterval*3/4 || slices.Max(all) > crowdInterval {
		b.Errorf("packets were %v to %v µs apart", micros(slices.Min(all)), micros(slices.Max(all)))
	}
}

// cutCrowd times each session from the last packet that crossed the wire to it until its own that says Down.
func cutCrowd(b *testing.B, r *bfdRig) {
	cut := r.sim.Now()
	r.runFor(crowdDetection + 2*crowdTarget)
	r.collect()
	var late []cosim.Time
	for i, p := range r.peers {
		var last cosim.Time
		for _, h := range r.peers[partner(i)].heard {
			if arrived := h.at + cosim.WireTime(len(h.frame)); arrived <= cut {
				last = arrived
			}
		}
		late = append(late, p.firstSaying(bfdwire.Down, p.heard).at-last-crowdDetection)
	}
	b.ReportMetric(micros(slices.Max(late)), "late-after-cut-µs")
	if slices.Min(late) < 0 || slices.Max(late) > crowdTarget {
		b.Errorf("sessions said Down %v to %v µs after their time", micros(slices.Min(late)), micros(slices.Max(late)))
	}
}

// failCrowdAtOnce scripts the peers, whose last packets make every detection time end at the same moment.
func failCrowdAtOnce(b *testing.B, r *bfdRig) {
	r.bringUp(r.peers...)
	start := (r.sim.Now()/us + 1) * us
	deadline := start + crowdDetection/2
	for i, p := range r.peers {
		sent := start + cosim.Time(i/8)*us
		p.says.Mult, p.says.Tx = 1, uint32((deadline-sent)/us)
		p.sendAt(sent + cosim.Time(i%8)*us/10)
	}
	r.must(r.sim.RunUntil(deadline - us))
	r.wantDown()
	for down := 0; down < crowded.DownBits && r.sim.Now() < deadline+ms; {
		bits, err := r.device.Down()
		r.must(err)
		down = len(members(bits))
	}
	latched := r.sim.Now() - deadline
	r.runFor(ms)
	r.collect()
	var said cosim.Time
	for _, p := range r.peers {
		said = max(said, p.firstSaying(bfdwire.Down, p.heard).at-deadline)
	}
	b.ReportMetric(micros(latched), "late-at-once-µs")
	b.ReportMetric(micros(said), "all-said-Down-µs")
	if latched > crowdTarget {
		b.Errorf("the last down bit was set %v µs after its time", micros(latched))
	}
}
