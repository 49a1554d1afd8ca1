package testbench

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/testbench/internal/bfdwire"
)

// RFC 5880 section 6.8.7.
func TestBFDJitter(t *testing.T) {
	t.Parallel()
	const packets = 300
	for _, interval := range []cosim.Time{50 * us, 3300 * us, 10 * second} {
		for multiplier, percent := range map[uint8]cosim.Time{1: 90, 3: 100} {
			t.Run(fmt.Sprint(micros(interval), " µs × ", multiplier), func(t *testing.T) {
				r, c := newBFDRig(t, tiny), session(0, 0)
				c.TxInterval, c.Multiplier = time.Duration(interval/cosim.Nanosecond), multiplier
				p := r.up(c)[0]
				p.says.Tx, p.says.Rx = uint32(max(interval*10, second)/us), 1
				p.keepSending(packets * interval)
				g := gaps(p.listen(packets * interval)[1:])

				least, most := slices.Min(g), slices.Max(g)
				if least < interval*3/4 || most > interval*percent/100 || most-least < interval*7/100 {
					t.Fatalf("packets are %v to %v µs apart", micros(least), micros(most))
				}
				var halves [2]int
				repeats := 0
				for i, gap := range g {
					halves[(gap-least)*2/(most-least+1)]++
					if i > 0 && max(gap-g[i-1], g[i-1]-gap) < interval/200 {
						repeats++
					}
				}
				if slices.Min(halves[:]) < len(g)/4 || repeats > len(g)/2 {
					t.Errorf("the halves of the range have %v gaps, and %d repeat the one before", halves, repeats)
				}
			})
		}
	}
}

// Sessions wait for each other and for the sweep, and the bounds are for the wire.
func TestBFDJitterAmongManySessions(t *testing.T) {
	t.Parallel()
	r, configs := newBFDRig(t, standard), spread(standard.BFDSessions, standard.Ports)
	for i := range configs {
		configs[i].Multiplier = uint8(1 + i%2*2)
	}
	peers := r.up(configs...)
	for _, p := range peers {
		p.says.Rx = 50
		p.sendAt(r.sim.Now() + cosim.Time(p.place)*fastInterval/cosim.Time(len(peers)))
	}
	r.runFor(8 * fastInterval)
	all := map[uint8][]cosim.Time{}
	for _, p := range peers {
		all[p.config.Multiplier] = append(all[p.config.Multiplier], gaps(p.listen(0))...)
	}
	for multiplier, percent := range map[uint8]cosim.Time{1: 90, 3: 100} {
		if g := all[multiplier]; slices.Min(g) < fastInterval*3/4 || slices.Max(g) > fastInterval*percent/100 {
			t.Errorf("at 50 µs × %d, packets are %v to %v µs apart", multiplier, micros(slices.Min(g)), micros(slices.Max(g)))
		}
	}
}

func TestBFDSessionsDoNotSendInStep(t *testing.T) {
	t.Parallel()
	r := newBFDRig(t, tiny)
	peers := r.up(spread(tiny.BFDSessions, 1)...)
	for _, p := range peers {
		p.says.Rx = 1000
		p.sendAt(r.sim.Now() + ms)
	}
	r.runFor(6 * ms)
	fourth := map[cosim.Time]bool{}
	for _, p := range peers {
		fourth[p.listen(0)[3].at/(5*us)] = true
	}
	if len(fourth) < len(peers)/2 {
		t.Errorf("the fourth packets of %d sessions fall into %d spans of 5 µs", len(peers), len(fourth))
	}
}

// RFC 5880 sections 6.8.2 and 6.8.4. The last case is oxidecomputer/maghemite#798.
func TestBFDNegotiation(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		tx, rx, peerTx, peerRx uint32
		peerMult               uint8
	}{
		{100, 200, 300, 400, 2}, {400, 300, 200, 100, 5}, {100, 100, 0, 1, 255}, {100, 100, 100, 100, 1},
		{2 * slow, 2 * slow, 300_000, 300_000, 3}, {300_000, 300_000, 2 * slow, 2 * slow, 3},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			r, config := newBFDRig(t, tiny), session(0, 0)
			config.TxInterval, config.RxInterval = time.Duration(c.tx)*time.Microsecond, time.Duration(c.rx)*time.Microsecond
			p := r.up(config)[0]
			p.says.Tx, p.says.Rx, p.says.Mult = c.peerTx, c.peerRx, c.peerMult
			sends, hears := cosim.Time(max(c.tx, c.peerRx))*us, cosim.Time(max(c.rx, c.peerTx))*us
			var last cosim.Time
			for range 30 {
				last = p.send()
				r.runFor(hears*9/10 - prompt)
			}
			p.wantPace(p.listen(0), sends)
			detection := cosim.Time(c.peerMult) * hears
			if s := p.status(); s.Failures != 0 || cosim.FromDuration(s.Interval) != sends || cosim.FromDuration(s.Detection) != detection {
				t.Errorf("the status is %+v", s)
			}
			p.wantExpiry(last + detection)
		})
	}
}

// RFC 5880 section 6.8.3: a lower Required Min RX of the peer's counts at once, from the last packet that was sent.
func TestBFDFollowsThePeerAtOnce(t *testing.T) {
	t.Parallel()
	_, p := oneUp(t)
	p.listen(10 * ms)
	p.says.Rx = 5000
	asked := p.send()
	heard := p.listen(ms)
	if len(heard) != 1 || heard[0].at > asked+prompt {
		t.Fatalf("an overdue packet was asked for at %d ps, and it sent %+v", asked, heard)
	}
	p.says.Rx = 2000
	p.send()
	p.wantPace(append(heard, p.listen(10*ms)...), 2*ms)
}

// zebra-rs/zebra-rs#1131: a Final leaves at once, and no arrival puts off the periodic packets.
func TestBFDAnswersPolls(t *testing.T) {
	t.Parallel()
	r, p := oneUp(t)
	p.says.Rx = 1000
	p.send()
	p.listen(2 * ms)
	var polls []cosim.Time
	for i := range 100 {
		if r.runFor(cosim.Time(r.random.between(1, 200_000)) * cosim.Nanosecond); i%2 == 0 {
			polls = append(polls, p.send(flagged(bfdwire.Poll)))
		} else {
			p.send()
		}
	}
	var finals, periodic []packet
	for _, h := range p.listen(0) {
		if h.Has(bfdwire.Final) {
			finals = append(finals, h)
		} else {
			periodic = append(periodic, h)
		}
	}
	if len(finals) != len(polls) {
		t.Fatalf("%d Finals for %d Polls", len(finals), len(polls))
	}
	for i, f := range finals {
		if f.at < polls[i] || f.at > polls[i]+prompt {
			t.Errorf("a Final came %v µs after its Poll", micros(f.at-polls[i]))
		}
	}
	p.wantPace(periodic, ms)
}

func TestBFDAnswersPollsInEachState(t *testing.T) {
	t.Parallel()
	for state, remote := range map[uint8]uint8{bfdwire.Down: bfdwire.Up, bfdwire.Init: bfdwire.Down, bfdwire.Up: bfdwire.Up} {
		_, p := sessionIn(t, state)
		p.says.Rx = 0
		p.send(saying(remote), flagged(bfdwire.Poll|bfdwire.Demand))
		if heard := p.listen(0); len(heard) != 1 || !heard[0].Has(bfdwire.Final) || heard[0].State != state || heard[0].Your != p.says.My {
			t.Errorf("in state %v it sent %+v", bfd.State(state), heard)
		}
	}
}

// RFC 5880 sections 6.8.7 and 6.8.18.
func TestBFDFallsSilentWhenAsked(t *testing.T) {
	t.Parallel()
	for name, ask := range map[string]edit{"Required Min RX 0": func(c *bfdwire.Control) { c.Rx = 0 }, "Demand": flagged(bfdwire.Demand)} {
		t.Run(name, func(t *testing.T) {
			r, p := oneUp(t)
			p.says.Rx = 100
			p.send(ask)
			if heard := p.listen(2 * second); len(heard) > 0 {
				t.Fatalf("it sent %+v", heard[0].Control)
			}
			p.send()
			p.wantPace(p.listen(ms), 100*us)

			// The wish ends with the detection time.
			r.must(r.sim.RunUntil(p.send(ask) + 3*second + prompt))
			p.listen(0)
			p.wantPace(p.listen(4*second), second)
			r.wantDown(bfdBit)
		})
	}
}

// RFC 5880 section 6.6: a peer in Demand mode learns of any change by a Poll Sequence, during which packets flow.
func TestBFDPollsAPeerInDemandMode(t *testing.T) {
	t.Parallel()
	r, p := oneUp(t)
	p.says.Rx, p.says.Flags = 100, bfdwire.Demand
	for _, change := range []func(){func() { p.config.RxInterval *= 2 }, func() { p.config.Multiplier++ }, func() { p.config.SharesFate = true }} {
		p.send()
		change()
		r.apply()
		heard := p.listen(ms)
		if p.wantPace(heard, 100*us); !heard[0].Has(bfdwire.Poll) {
			t.Errorf("it sent %+v", heard[0].Control)
		}
		p.send(flagged(bfdwire.Final))
		r.poll()
		p.listen(0)
		if heard := p.listen(ms); len(heard) > 0 {
			t.Errorf("after the Final it sent %+v", heard[0].Control)
		}
	}
}

func TestBFDDetectionIsNeitherEarlyNorLate(t *testing.T) {
	t.Parallel()
	r, p := oneUp(t)
	saved, lost := 0, 0
	for offset := -2 * us; offset <= prompt; offset += 13 * cosim.Cycle {
		r.runFor(cosim.Time(r.random.IntN(250)) * cosim.Cycle)
		p.says.Tx = 100
		deadline := p.send() + 300*us
		p.says.Tx = slow
		p.sendAt(deadline + offset)
		heard := p.listen(400 * us)
		s := p.status()
		if s.Local.State == bfd.Up {
			if saved++; offset > 2*us || len(heard) > 0 || s.Failures != uint64(lost) {
				t.Fatalf("a packet %v µs after the deadline left %+v, and it sent %+v", micros(offset), s, heard)
			}
			r.wantDown()
			continue
		}
		if lost++; offset < 0 || p.firstSaying(bfdwire.Down, heard).at < deadline || s.Failures != uint64(lost) || !s.Failed {
			t.Fatalf("a packet %v µs after the deadline left %+v", micros(offset), s)
		}
		r.wantDown(bfdBit)
		r.must(r.device.ClearDown(bitsOf(bfdBit)))
		r.bringUp(p)
	}
	t.Logf("%d packets came in time, and %d did not", saved, lost)
}

func TestBFDHugeIntervals(t *testing.T) {
	t.Parallel()
	const longest = (1<<30 - 1) * us
	for _, c := range []struct {
		tx   uint32
		mult uint8
	}{{1<<32 - 1, 255}, {1 << 31, 2}, {1 << 30, 1}, {1 << 25, 128}, {1<<29 + 1, 2}, {1<<29 - 1, 2}} {
		_, p := oneUp(t)
		p.says.Tx, p.says.Mult = c.tx, c.mult
		p.says.Rx = 1<<32 - 1
		p.wantExpiry(p.send() + min(cosim.Time(min(uint64(c.tx)*uint64(c.mult), 1<<32))*us, longest))
	}

	r, p := oneUp(t)
	p.says.Tx, p.says.Rx = 1<<29, 1<<31+5
	p.keepSending(5 * longest)
	p.wantPace(p.listen(5*longest), longest)
	r.wantAllUp()
}

// The microsecond count wraps after 4,295 s. One session is silent for longer than that, so its times are stale.
func TestBFDAcrossTheWrapOfTime(t *testing.T) {
	t.Parallel()
	for _, wrap := range []cosim.Time{1 << 31 * us, 1 << 32 * us} {
		r, configs := newBFDRig(t, tiny), []bfd.Config{session(0, 0), session(1, 0), session(2, 0)}
		configs[1].DownBit, configs[2].Passive = 9, true
		peers := r.add(configs...)
		steady, failing, dormant := peers[0], peers[1], peers[2]
		for _, p := range r.bringUp(steady, failing) {
			p.says.Tx, p.says.Rx = 100*slow, 0
			p.keepSending(wrap - second)
		}
		r.must(r.sim.RunUntil(wrap - 2*ms))
		steady.says.Tx, steady.says.Rx, failing.says.Tx = 100, 100, 100
		steady.keepSending(5 * ms)
		failing.sendAt(wrap - 150*us)
		failing.wantExpiry(wrap + 150*us)
		heard := steady.listen(2 * ms)
		if steady.wantPace(heard, 100*us); heard[0].at > wrap-2*ms+100*us {
			t.Errorf("after a long silence, the first packet took %v µs", micros(heard[0].at-wrap+2*ms))
		}
		r.wantDown(9)

		steady.says.Tx, steady.says.Rx = 100*slow, 0
		steady.sendAt(r.sim.Now() + ms)
		dormant.send(opening)
		dormant.wantPace(dormant.listen(3*second-ms), second)
		r.wantDown(9)
	}
}
