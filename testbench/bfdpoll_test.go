package testbench

import (
	"slices"
	"testing"
	"time"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/testbench/internal/bfdwire"
)

// These are the rules of RFC 5880 section 6.8.3 for the core's own intervals.

// wantAll checks the Poll bit and the intervals of some packets.
func (p *peer) wantAll(heard []packet, poll bool, tx, rx uint32) {
	p.r.Helper()
	i := slices.IndexFunc(heard, func(h packet) bool { return h.Has(bfdwire.Poll) != poll || h.Tx != tx || h.Rx != rx })
	if len(heard) == 0 {
		p.r.Error("it sent nothing")
	} else if i >= 0 {
		p.r.Errorf("it sent %+v; want Poll %t, Tx %d and Rx %d", heard[i].Control, poll, tx, rx)
	}
}

// retime changes the session's intervals, and forgets what it sent before.
func (p *peer) retime(tx, rx time.Duration) {
	p.config.TxInterval, p.config.RxInterval = tx*time.Microsecond, rx*time.Microsecond
	p.r.apply()
	p.listen(prompt)
}

// answer ends a Poll Sequence, and lets the manager see that.
func (p *peer) answer() {
	p.send(flagged(bfdwire.Final))
	p.r.poll()
	p.listen(prompt)
}

func TestBFDPollsOnComingUp(t *testing.T) {
	t.Parallel()
	r := newBFDRig(t, tiny)
	p := r.add(session(0, 0))[0]
	heard := p.listen(5 * second)
	p.wantPace(heard, second)
	p.wantAll(heard, false, slow, 100)

	p.says.State, p.says.Rx = bfdwire.Init, 100
	p.send()
	p.listen(0)
	r.poll()
	heard = p.listen(ms)
	p.wantPace(heard[1:], 100*us)
	p.wantAll(heard, true, 100, 100)

	p.says.State = bfdwire.Up
	p.send(flagged(bfdwire.Final)) // which needs no manager
	p.listen(0)
	p.wantAll(p.listen(ms), false, 100, 100)
}

func TestBFDSlowsDownOnlyAfterTheFinal(t *testing.T) {
	t.Parallel()
	_, p := oneUp(t)
	p.says.Rx = 10
	p.send()
	p.retime(400, 100)
	p.send() // no Final
	heard := p.listen(ms)
	p.wantPace(heard, 100*us)
	p.wantAll(heard, true, 400, 100)

	p.send(flagged(bfdwire.Poll)) // the Polls cross
	if heard := p.listen(0); !slices.ContainsFunc(heard, func(h packet) bool { return h.Has(bfdwire.Final) }) {
		t.Errorf("it answered a Poll with %+v", heard)
	}
	p.wantAll(p.listen(ms), true, 400, 100)

	p.answer()
	heard = p.listen(3 * ms)
	p.wantPace(heard, 400*us)
	p.wantAll(heard, false, 400, 100)

	p.send()
	p.retime(60, 70) // faster counts at once
	heard = p.listen(ms)
	p.wantPace(heard, 60*us)
	p.wantAll(heard, true, 60, 70)
}

func TestBFDDetectsSoonerOnlyAfterTheFinal(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		rx        time.Duration
		detection cosim.Time
		answered  bool
	}{"lower": {40, 300, false}, "lower and answered": {40, 120, true}, "higher": {200, 600, false}} {
		t.Run(name, func(t *testing.T) {
			_, p := oneUp(t)
			p.says.Tx = 10
			last := p.send()
			p.retime(100, c.rx) // and the timer that is running follows
			if c.answered {
				p.answer()
				last = p.send()
			}
			p.wantExpiry(last + c.detection*us)
		})
	}
}

func TestBFDKeepsPollSequencesApart(t *testing.T) {
	t.Parallel()
	r, p := oneUp(t)
	p.says.Rx = 10
	p.send()
	p.retime(200, 100)
	p.retime(300, 100)
	p.wantAll(p.listen(ms), true, 200, 100)

	// A second Final, for a second packet of the first sequence, must not end the next.
	p.answer()
	p.answer()
	heard := p.listen(ms)
	p.wantPace(heard, 200*us)
	p.wantAll(heard, false, 200, 100)

	p.send()
	r.poll()
	p.listen(prompt)
	heard = p.listen(ms)
	p.wantPace(heard, 200*us)
	p.wantAll(heard, true, 300, 100)
	p.answer()
	p.wantPace(p.listen(2*ms), 300*us)
	r.wantAllUp()
}
