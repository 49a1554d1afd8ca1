package shells

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/biernic/biernic/driver"
)

const cyclesPerMicrosecond = 250

func TestPassThroughAtEveryLength(t *testing.T) {
	eachDesign(t, func(_ *testing.T, r *rig) {
		for from := range Stream(2 * r.Ports) {
			for length := 60; length <= 193; length++ {
				r.pass(from, length, r.Cycle+10*(length-60))
			}
			r.pass(from, 9216, 0)
		}
		r.settle()
	})
}

func TestReplicationAndSwitchover(t *testing.T) {
	eachDesign(t, func(_ *testing.T, r *rig) {
		traffic := func(leftIsDown bool) {
			for from := range Stream(2 * r.Ports) {
				// The tunnel's label takes some of these over the end of a beat.
				for _, length := range []int{64, 124, 125, 128, 1500, 9216} {
					r.replicate(from, length, 0, leftIsDown, 1, 2, 3)
				}
				r.settle()
			}
		}
		down := driver.Bits{1 << leftDown}
		traffic(false)
		r.must(r.device.SetDown(down))
		r.Drain()
		traffic(true)
		r.must(r.device.ClearDown(down))
		r.Drain()
		traffic(false)
	})
}

func TestBackPressure(t *testing.T) {
	eachDesign(t, func(_ *testing.T, r *rig) {
		for range 12 {
			for s := range Stream(2 * r.Ports) {
				r.PauseInput(s, []int{0, 0, 30, 80}[r.random.IntN(4)])
				r.PauseOutput(s, []int{0, 30, 60, 90}[r.random.IntN(4)])
				// No more than the core's queues hold.
				for range 15 {
					if length := 64 + r.random.IntN(900); r.random.IntN(2) == 0 {
						r.pass(s, length, 0)
					} else {
						r.replicate(s, length, 0, false, [][]int{{1}, {2}, {1, 3}, {1, 2, 3}}[r.random.IntN(4)]...)
					}
				}
			}
			r.settle()
		}
	})
}

// At 100 Gb/s a cycle carries 50 bytes, and each frame costs 24 for its FCS, preamble and gap.
func wireCycles(frames, length int) int { return frames * (length + 24) / 50 }

// Frames come at line rate, and must leave in the time that they took to come.
func TestLineRate(t *testing.T) {
	const frames = 600
	loads := map[string]func(r *rig, length, cycle int){
		"each wire to another": func(r *rig, length, cycle int) {
			for port := range r.Ports {
				r.replicate(r.Wire(port), length, cycle, false, 3-port)
			}
		},
		"one wire to all and the host": func(r *rig, length, cycle int) {
			r.replicate(r.Wire(0), length, cycle, false, []int{1, 2, 3}[:r.Ports+1]...)
		},
		"the host's streams in turn": func(r *rig, length, cycle int) {
			r.pass(r.Host(r.random.IntN(r.Ports)), length, cycle)
		},
	}
	eachDesign(t, func(t *testing.T, r *rig) {
		for name, load := range loads {
			for _, length := range []int{80, 129, 1025} {
				start := r.Cycle + 1
				for i := range frames {
					load(r, length, start+wireCycles(i, length))
				}
				var cycles []int
				for _, f := range r.settle() {
					cycles = append(cycles, f.Cycle)
				}
				took, allowed := slices.Max(cycles)-slices.Min(cycles), wireCycles(frames, length)+length/64+16
				if took > allowed {
					t.Errorf("%s: frames of %d bytes took %d cycles, and line rate allows %d", name, length, took, allowed)
				}
			}
		}
	})
}

func eachDesignWithTwoPorts(t *testing.T, test func(*testing.T, *rig)) {
	for _, d := range []Design{openNIC2, corundum2} {
		t.Run(d.String(), func(t *testing.T) { test(t, newRig(t, d, usualClock(d))) })
	}
}

func TestHostStreamsTakeTurns(t *testing.T) {
	eachDesignWithTwoPorts(t, func(t *testing.T, r *rig) {
		for range 50 {
			r.pass(r.Host(0), 256, 0)
			r.pass(r.Host(1), 256, 0)
		}
		r.Run(200)
		first, second := len(r.frames[r.Wire(0)]), len(r.frames[r.Wire(1)])
		if first < 15 || first-second > 1 || second-first > 1 {
			t.Errorf("the ports have sent %d and %d frames", first, second)
		}
		r.settle()
	})
}

// A queue runs out of beats with long frames, and out of sizes with short ones.
func TestStalledHostStreamHoldsUpNoOther(t *testing.T) {
	for length, count := range map[int]int{1500: 60, 60: 600} {
		t.Run(fmt.Sprint(length), func(t *testing.T) {
			eachDesignWithTwoPorts(t, func(t *testing.T, r *rig) {
				r.PauseOutput(r.Host(0), 100)
				var sent [][]byte
				for i := range count {
					sent = append(sent, r.ipv4(length))
					cycle := r.Cycle + i*60*cyclesPerMicrosecond/count
					r.send(r.Wire(0), Frame{Data: sent[i], Cycle: cycle})
					r.pass(r.Wire(1), length/2+30, cycle)
				}
				r.Run(60 * cyclesPerMicrosecond)
				r.settle()

				r.PauseOutput(r.Host(0), 0)
				r.Run(2000)
				kept := r.Take(r.Host(0))
				if len(kept) == 0 || len(kept) == count {
					t.Fatalf("the stalled stream kept %d frames of %d", len(kept), count)
				}
				dropped := r.counter(driver.HostPort, "port_down") + r.counter(driver.HostPort, "queue_full")
				if len(kept)+int(dropped) != count {
					t.Errorf("of %d frames, %d arrived and %d were counted as dropped", count, len(kept), dropped)
				}
				for i, f := range kept {
					r.checkSignals(r.Host(0), f)
					if !bytes.Equal(f.Data, sent[i]) {
						t.Fatalf("frame %d is not whole", i)
					}
				}
				r.pass(r.Wire(0), length, 0)
				r.settle()
			})
		})
	}
}

func TestSlowHostLosesNothingUncounted(t *testing.T) {
	const count = 100
	eachDesign(t, func(t *testing.T, r *rig) {
		r.PauseOutput(r.Host(0), 80)
		for range count {
			r.send(r.Wire(0), Frame{Data: r.ipv4(1500)})
		}
		r.Run(12000)
		got, dropped := len(r.Take(r.Host(0))), int(r.counter(driver.HostPort, "queue_full"))
		if dropped == 0 || got+dropped != count {
			t.Errorf("of %d frames, %d arrived and %d were counted as dropped", count, got, dropped)
		}
	})
}

// The core's stall limit is the one thing that shows the tick.
func TestTickIsOneMicrosecond(t *testing.T) {
	const limit, reading = 300, 20 // microseconds; the second is enough to read a port's counters
	eachDesign(t, func(t *testing.T, r *rig) {
		r.must(r.device.SetStallLimit(limit))
		r.Drain()
		r.PauseBus(0)
		r.PauseOutput(r.Wire(0), 100)
		start := r.Cycle
		for range 3 {
			r.send(r.Host(0), Frame{Data: r.ipv4(1500)})
		}
		r.Run((limit - reading) * cyclesPerMicrosecond)
		if n := r.counter(0, "port_stalled"); n != 0 {
			t.Errorf("%d frames were dropped within %d cycles", n, r.Cycle-start)
		}
		if r.Cycle-start > limit*cyclesPerMicrosecond {
			t.Fatalf("reading the counters took until cycle %d", r.Cycle-start)
		}
		r.Run(start + (limit+2)*cyclesPerMicrosecond - r.Cycle)
		if r.counter(0, "port_stalled") == 0 {
			t.Errorf("no frame was dropped within %d cycles", r.Cycle-start)
		}
	})
}

func TestCorundumDropsBadFramesAndStillCompletesThem(t *testing.T) {
	r := newRig(t, corundum2, usualClock(corundum2))
	for from := range Stream(2 * r.Ports) {
		r.send(from, Frame{Data: r.ipv4(200), User: 1})
		r.pass(from, 200, 0)
	}
	r.settle()
	for port, want := range map[int]uint64{0: 1, 1: 1, driver.HostPort: 2} {
		if got := r.counter(port, "bad_frame"); got != want {
			t.Errorf("port %d counted %d bad frames, want %d", port, got, want)
		}
	}
}

func TestCorundumLosesNoTagWhileCompletionsWait(t *testing.T) {
	r := newRig(t, corundum2, usualClock(corundum2))
	r.PauseOutput(r.Completions(0), 100)
	r.PauseOutput(r.Completions(1), 90)
	for i := range 40 {
		r.pass(r.Host(0), 60+4*i, 0)
		r.pass(r.Host(1), 60, 0)
	}
	r.Run(1000)
	r.PauseOutput(r.Completions(0), 50)
	r.settle()
}
