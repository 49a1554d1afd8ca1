package testbench

import (
	"fmt"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/scoreboard"
)

func (r *rig) refusals() (total int64) {
	r.Helper()
	for _, port := range r.ports() {
		n, err := r.router.Refusals(port)
		r.must(err)
		total += n
	}
	return total
}

// stream offers a port n frames at line rate.
func (r *rig) stream(b *scoreboard.Board, port, n, length int, bits ...int) {
	for i := range n {
		r.send(b, at(r.sim.Now()+cosim.Time(i)*cosim.WireTime(length), r.bier(port, length, bits...)))
	}
}

// wantPrompt requires that a port sent each packet no later than an idle core would have.
func (r *rig) wantPrompt(port int, packets []*scoreboard.Packet) {
	r.Helper()
	for _, p := range packets {
		limit := p.In.At + cosim.Time(beats(len(p.In.Bytes)))*cosim.Cycle + latencyUnderLoad
		for _, d := range p.Out {
			if d.Port == port && d.FirstBeat > limit {
				r.Fatalf("port %d was held up: %s", port, p)
			}
		}
	}
}

// twoCopies is star, and sends bit 9 to port 1 too.
func twoCopies(sizes driver.Sizes) *plan {
	p := star(sizes)
	p.route(9, p.hop(1, 3001, 3002))
	return p
}

func TestStalledPortHoldsUpNothing(t *testing.T) {
	t.Parallel()
	// A short frame stalls whole in the output stage, a long one with most of it still in its queue.
	for _, length := range []int{60, 1500} {
		t.Run(fmt.Sprint(length), func(t *testing.T) {
			r := newRig(t, standard)
			p := twoCopies(standard)
			r.load(&p.Config)
			r.load(&p.revised().Config)
			r.must(r.device.SetStallLimit(3))
			r.setPort(1, cosim.PortMode{Stall: 1})

			b := r.board()
			b.MayLose(1, driver.CountPortStalled)
			r.stream(b, 0, 20, length, 2, 9, 3)
			r.runFor(20*cosim.WireTime(length) + latencyUnderLoad)
			if n := r.count(1, driver.CountPortStalled); n != 0 {
				t.Fatalf("%d copies were dropped before the limit", n)
			}
			for range 3 { // the second needs the bank that the queued frames have
				r.load(&p.Config)
			}
			r.setPort(1, cosim.PortMode{Paced: true})
			r.finish(b)
			r.wantPrompt(2, b.Packets)
			if n := sentOn(1, b.Packets...); n == 0 || n > 8 {
				t.Errorf("the stalled port sent %d of 40 copies, want just those that had begun", n)
			}
			r.exchange(r.bier(0, length, 2, 9))
			r.checkCounters()
		})
	}
}

func TestPortStalledForLong(t *testing.T) {
	t.Parallel()
	r := newStarRig(t, standard)
	r.must(r.device.SetStallLimit(2))
	r.setPort(1, cosim.PortMode{Stall: 1})
	b := r.board()
	b.MayLose(1, driver.CountPortStalled)
	r.stream(b, 0, 300, 1000, 2, 3) // nine times what the queue holds
	r.runFor(301 * cosim.WireTime(1000))
	r.setPort(1, cosim.PortMode{})
	r.finish(b)
	r.wantPrompt(2, b.Packets)

	// A frame that is half sent keeps its place in the queue, so those behind it may find no room.
	full, stalled := r.count(1, driver.CountQueueFull), r.count(1, driver.CountPortStalled)
	if sent := uint64(sentOn(1, b.Packets...)); sent != 1 || stalled == 0 || sent+full+stalled != 300 {
		t.Errorf("of 300 frames %d were sent, %d found the queue full and %d the port stalled", sent, full, stalled)
	}
	if n := r.refusals(); n != 0 {
		t.Errorf("the core refused %d beats", n)
	}
}

func TestStallLimitLowered(t *testing.T) {
	t.Parallel()
	r := newStarRig(t, tiny)
	r.setPort(0, cosim.PortMode{Stall: 1})
	b := r.board()
	r.stream(b, host, 10, 500, 1)
	r.runFor(10 * cosim.Microsecond)
	r.must(r.device.SetStallLimit(2))
	r.runFor(3 * cosim.Microsecond)
	if n := r.count(0, driver.CountPortStalled); n != 9 {
		t.Errorf("stalled for 13 µs with a limit of 2, the port has dropped %d copies, want the 9 that had not begun", n)
	}
}

func TestDeadPortHoldsUpNothing(t *testing.T) {
	t.Parallel()
	r := newRig(t, standard)
	p := twoCopies(standard)
	p.Ports[1].Watches = nil
	r.load(&p.Config)
	r.load(&p.revised().Config)

	// As a MAC without a link may, it also stops taking beats.
	r.router.SetLink(1, false)
	r.setPort(1, cosim.PortMode{Stall: 1})
	b := r.board()
	b.MayLose(1, driver.CountPortDown)
	r.stream(b, 0, 200, 700, 2, 9, 3)
	r.finish(b)
	r.wantPrompt(2, b.Packets)
	if n := r.count(1, driver.CountPortDown); n != 400 {
		t.Errorf("port_down is %d, want all 400 copies", n)
	}
	r.load(&p.Config)
	if r.status().Draining {
		t.Error("the dead port keeps the old bank")
	}

	r.router.SetLink(1, true)
	r.setPort(1, cosim.PortMode{})
	r.exchange(r.bier(0, 700, 2, 9))
	r.checkCounters()
}

func TestFlappingLinkCutsNoFrame(t *testing.T) {
	t.Parallel()
	r := newRig(t, standard)
	p := twoCopies(standard)
	p.Ports[1].Watches = nil
	r.load(&p.Config)
	for range 10 * *rounds {
		r.randomModes()
		b := r.board()
		b.MayLose(1, driver.CountPortDown)
		for _, port := range r.ports() {
			for range 40 {
				r.send(b, r.bier(port, r.random.between(60, 700), 2, 9))
			}
		}
		for flap := range 60 {
			r.runFor(cosim.Time(r.random.between(1, 12)) * cosim.Cycle)
			r.router.SetLink(1, flap%2 == 1)
		}
		r.finish(b)
		if n := sentOn(1, b.Packets...); n == 0 || n == 2*len(b.Packets) {
			t.Fatalf("%d copies of %d packets left, want some to be lost and some not", n, len(b.Packets))
		}
	}
	r.checkCounters()
}

func TestQueueHoldsItsSize(t *testing.T) {
	t.Parallel()
	r := newRig(t, standard)
	r.load(&twoCopies(standard).Config)
	for _, length := range []int{64, 65, 128, 500, 1024, 9216} {
		r.setPort(1, cosim.PortMode{Stall: 1})
		b := r.board()
		b.MayLose(1, driver.CountQueueFull)
		fits := queueBeats / beats(length)
		r.stream(b, 0, fits+20, length, 2, 9, 3)
		r.runFor(cosim.Time(fits+22)*max(cosim.WireTime(length), pace(false).of(length)) + latencyUnderLoad)
		r.setPort(1, cosim.PortMode{})
		r.finish(b)

		// The output stage holds a few beats besides.
		if kept := sentOn(1, b.Packets[:fits]...); kept != 2*fits {
			t.Errorf("%d bytes: the first %d frames made %d copies, want two each", length, fits, kept)
		}
		if extra := sentOn(1, b.Packets[fits:]...) / 2; extra*beats(length) > 8 {
			t.Errorf("%d bytes: %d frames more than the queue holds were kept", length, extra)
		}
		r.checkPortCounters()
	}
	r.checkCounters()
}

// All ingresses overflow, some in one cycle, while the queues are also being emptied.
func TestOverloadIsCountedExactly(t *testing.T) {
	forEachBuild(t, func(t *testing.T, sizes driver.Sizes) {
		r := newRig(t, sizes)
		p := star(sizes)
		p.route(9, p.hop(0, 3001))
		r.load(&p.Config)
		for _, longest := range []int{60, 200, 1500, 9280} {
			r.setPorts(cosim.PortMode{Stall: 0.5})
			b := r.board()
			b.MayLose(0, driver.CountQueueFull)
			for sent := 0; sent < 4*queueBeats; {
				length := r.random.between(60, longest)
				for _, port := range r.ports() {
					in := r.bier(port, length, 1, 9)
					if r.random.oneIn(10) {
						in.Flaw = cosim.MACError
					}
					r.send(b, in)
				}
				sent += beats(length)
			}
			before := r.count(0, driver.CountQueueFull)
			r.finish(b)
			r.checkPortCounters()
			if r.count(0, driver.CountQueueFull) == before {
				t.Errorf("frames of up to %d bytes filled no queue", longest)
			}
		}
		r.checkCounters()
	})
}

// Frames of one beat on all ports are more than the lookups can take, so the core must push back.
func TestFloodOfShortFramesLosesNone(t *testing.T) {
	forEachBuild(t, func(t *testing.T, sizes driver.Sizes) {
		r := newRig(t, sizes)
		for range 3 * *rounds {
			r.load(r.randomConfig(nil, false))
			b := r.board()
			for _, port := range r.ports() {
				for sent := 0; sent < queueBeats-4; {
					in := r.randomFrame(r.state.Config, port)
					if (len(in.Bytes) <= beatBytes || len(in.Bytes) <= 4*beatBytes && r.random.oneIn(50)) && r.offer(b, in) {
						sent += beats(len(in.Bytes))
					}
				}
			}
			r.finish(b)
		}
		r.checkCounters()
		if r.refusals() == 0 {
			t.Error("the core never pushed back")
		}
	})
}

func TestIngressesTakeTurns(t *testing.T) {
	const each, underWay = 30, 10
	t.Parallel()
	r := newStarRig(t, standard)
	r.setPort(host, cosim.PortMode{Stall: 1})
	b := r.board()
	for port := range standard.Ports {
		for range each {
			r.send(b, r.bier(port, r.random.between(64, 600), ownBit))
		}
	}
	r.runFor(3 * cosim.Microsecond)
	r.setPort(host, cosim.PortMode{})
	// The first were chosen before all had a frame waiting, and so some run out before the others.
	left := r.finish(b)
	for i := underWay; i < len(left)-standard.Ports*underWay; i++ {
		if left[i].From != (left[i-1].From+1)%standard.Ports {
			t.Fatalf("frame %d is port %d's, after one of port %d's", i, left[i].From, left[i-1].From)
		}
	}
}
