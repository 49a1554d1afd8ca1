package testbench

import (
	"cmp"
	"slices"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
)

// The sessions of these benchmarks fill the default build, and run at 50 µs × 3.
const (
	fastInterval  = 50 * us
	fastDetection = 3 * fastInterval
)

// schedule returns what peers send in a span of time, by port and in order. They are spread over the interval, and
// each one's last packet makes it slow again.
func schedule(peers []*peer, from, until cosim.Time) map[int][]cosim.Arrival {
	due := map[int][]cosim.Arrival{}
	for i, p := range peers {
		for t := from + fastInterval*cosim.Time(i)/cosim.Time(len(peers)); t < until; t += fastInterval {
			if p.says.Tx, p.says.Rx = 50, 50; t+fastInterval >= until {
				p.says.Tx, p.says.Rx = slow, slow
			}
			due[p.config.Port] = append(due[p.config.Port], at(t, p.arrival()))
		}
	}
	for _, list := range due {
		slices.SortFunc(list, func(a, b cosim.Arrival) int { return cmp.Compare(a.At, b.At) })
	}
	return due
}

// BenchmarkBFDFailover lets the peers of some sessions fall silent one after the other, at any phase of the
// microsecond and of the scan. Around each deadline, probes show when data leaves by the backup. No register is
// touched from before a peer's last packet until its probes have left.
func BenchmarkBFDFailover(b *testing.B) {
	const (
		target, spacing, probing = 10 * us, 20 * us, 10 * cosim.Cycle
		victims, turns           = 16, 4
	)
	for b.Loop() {
		r, configs, plan := newBFDRig(b, standard), spread(standard.BFDSessions, standard.Ports), newPlan(standard)
		for i := range configs {
			configs[i].DownBit = bfdBit + i/victims
		}
		for v := range victims {
			plan.route(v+1, watching(plan.hop(1), bfdBit+v), plan.hop(2))
		}
		r.load(&plan.Config)
		peers := r.up(configs...)
		earliest, latest := second, cosim.Time(0)
		for turn := range turns {
			r.wantDown()
			start, written := r.sim.Now(), r.lastWrite()
			end := start + 2*fastInterval + victims*spacing + fastDetection + fastInterval
			var silent []*peer
			var lasts []cosim.Time
			for v := range victims {
				p := peers[v*victims+turn*5]
				last := start + 2*fastInterval + cosim.Time(v)*spacing + cosim.Time(r.random.IntN(500))*cosim.Cycle
				p.says.Tx, p.says.Rx = 50, 50
				for t := last; t >= start; t -= fastInterval {
					p.sendAt(t)
				}
				for t := -2 * us; t <= target+us; t += probing {
					r.router.Inject(at(last+fastDetection+t, r.bier(0, 100, v+1)))
				}
				silent, lasts = append(silent, p), append(lasts, last)
			}
			for _, list := range schedule(slices.DeleteFunc(slices.Clone(peers), func(p *peer) bool { return slices.Contains(silent, p) }), start, end) {
				for _, in := range list {
					r.router.Inject(in)
				}
			}
			r.drain()
			if r.lastWrite() != written {
				b.Fatal("a register was written")
			}
			probes := r.takeOthers()
			each := len(probes) / victims
			for v, last := range lasts {
				mine := probes[v*each : (v+1)*each]
				first := slices.IndexFunc(mine, func(d cosim.Departure) bool { return d.Port == 2 })
				if each != int((target+3*us)/probing)+1 || first < 1 || slices.ContainsFunc(mine[first:], func(d cosim.Departure) bool { return d.Port != 2 }) {
					b.Fatalf("of %d probes, number %d is the first on the backup, or a later one is not on it", each, first)
				}
				earliest, latest = min(earliest, mine[first].Start-last), max(latest, mine[first].Start-last)
			}
			r.bringUp(silent...)
			r.must(r.device.ClearDown(driver.Bits{1<<32 - 1}))
		}
		failures := uint64(0)
		for _, p := range peers {
			failures += p.status().Failures
		}
		b.ReportMetric(victims*turns, "failures")
		b.ReportMetric(micros(earliest), "earliest-µs")
		b.ReportMetric(micros(latest), "latest-µs")
		if earliest < fastDetection || latest > fastDetection+target || failures != victims*turns {
			b.Errorf("data moved %v to %v µs after the last packet, and %d sessions failed", micros(earliest), micros(latest), failures)
		}
	}
}

// BenchmarkBFDOverload fills every ingress, and sends each frame to all five ports.
func BenchmarkBFDOverload(b *testing.B) {
	const duration, headers = 600 * us, 128
	for name, size := range map[string]int{"smallest": smallestSize, "jumbo": largestSize} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				r := newBFDRig(b, standard)
				peers := r.up(spread(standard.BFDSessions, standard.Ports)...)
				due := schedule(peers, r.sim.Now(), r.sim.Now()+duration)
				for _, port := range r.ports() {
					r.router.SetPort(port, cosim.PortMode{Paced: true, Capture: headers})
					data := r.bier(port, size-fcs, 1, 2, 3, 4, ownBit)
					r.saturate(duration+us, due[port], func(int) cosim.Arrival { return data })
				}
				for range duration/fastInterval + 1 {
					r.runFor(fastInterval)
					r.takeOthers()
				}
				var longest cosim.Time
				for _, p := range peers {
					if len(p.heard) < int(duration/fastInterval)-2 {
						b.Fatalf("a session sent only %d packets", len(p.heard))
					}
					longest = max(longest, slices.Max(gaps(p.heard)))
				}
				fewest := uint64(1 << 63)
				for _, port := range r.ports() {
					fewest = min(fewest, r.count(port, driver.CountQueueFull))
					if lost := r.count(port, driver.CountBFDOverflow); lost != 0 {
						b.Errorf("port %d lost %d BFD packets", port, lost)
					}
				}
				r.wantAllUp()
				r.wantDown()
				b.ReportMetric(micros(longest), "longest-gap-µs")
				b.ReportMetric(float64(fewest), "least-queue-full")
				// A single lost packet would leave a gap of one and a half intervals.
				if offered := uint64(duration / cosim.WireTime(size-fcs)); longest > fastInterval+prompt || fewest < offered {
					b.Errorf("packets were up to %v µs apart, and a port dropped only %d frames", micros(longest), fewest)
				}
			}
		})
	}
}

// BenchmarkBFDLineRate fills each ingress with data and its sessions' packets, and sends all data on to the next port.
// Jitter makes the core send a little more BFD than the peers do, so no egress has an excuse for a gap.
func BenchmarkBFDLineRate(b *testing.B) {
	const duration, settling = 300 * us, 100 * us
	for b.Loop() {
		r := newBFDRig(b, standard)
		peers := r.up(spread(standard.BFDSessions, standard.Ports)...)
		worstData, worstAll := 100.0, 100.0
		for _, size := range []int{smallestSize, 133, 1518, largestSize} {
			start, offered := r.sim.Now(), 0
			due := schedule(peers, start, start+duration)
			for _, port := range allPorts {
				r.router.SetPort(port, cosim.PortMode{Paced: true, Capture: 14})
				data := r.bier(port, size-fcs, (port+1)%4+1)
				offered += r.saturate(duration+us, due[port], func(int) cosim.Arrival { return data })
			}
			r.drain()
			var data, all, from, until [4]cosim.Time
			for _, d := range r.sim.Departures() {
				isData := d.Bytes[12] == 0x88
				if isData {
					offered--
				}
				if d.Start < start+settling || d.End > start+duration-fastInterval {
					continue
				}
				from[d.Port], until[d.Port] = cmp.Or(from[d.Port], d.Start), d.End
				if all[d.Port] += cosim.WireTime(d.Length); isData {
					data[d.Port] += cosim.WireTime(d.Length)
				}
			}
			for port := range allPorts {
				span := float64(until[port] - from[port])
				worstData, worstAll = min(worstData, 100*float64(data[port])/span), min(worstAll, 100*float64(all[port])/span)
				if share := float64(all[port]-data[port]) / span; share < 0.009 {
					b.Errorf("BFD took only %.2f%% of port %d", 100*share, port)
				}
			}
			if offered != 0 {
				b.Errorf("%d frames of %d bytes were lost", offered, size)
			}
		}
		r.wantAllUp()
		b.ReportMetric(worstData, "worst-data-Gb/s")
		b.ReportMetric(worstAll, "worst-with-BFD-Gb/s")
		if refused := r.refusals(); worstAll < 99.95 || refused != 0 {
			b.Errorf("a port carried only %.3f Gb/s, and the core refused %d beats", worstAll, refused)
		}
	}
}
