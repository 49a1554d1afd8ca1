package testbench

import (
	"bytes"
	"slices"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/bfdwire"
	"github.com/biernic/biernic/testbench/internal/frames"
)

// slot is the time that a frame takes on a full port. The smallest BFD frame needs two beats, which is longer than
// it takes on the wire.
func slot(in cosim.Arrival) cosim.Time {
	return max(pace(true).of(len(in.Bytes)), pace(false).of(len(in.Bytes)))
}

// saturate fills an ingress without a gap from now on for so long. Frames that are due, which must be in order, go
// first, and the filler takes the rest. It returns how many the filler made.
func (r *rig) saturate(d cosim.Time, due []cosim.Arrival, filler func(n int) cosim.Arrival) (n int) {
	for t := r.sim.Now(); t < r.sim.Now()+d; {
		var in cosim.Arrival
		if len(due) > 0 && due[0].At <= t {
			in, due = due[0], due[1:]
		} else {
			in = filler(n)
			n++
		}
		r.router.Inject(at(t, in))
		t += slot(in)
	}
	return n
}

// forHost returns a frame that is neither BFD nor BIER.
func (r *rig) forHost(port, length int) cosim.Arrival {
	const typeARP = 0x0806
	return r.fill(port, length, frames.Ethernet(portMAC(port), [6]byte{2}, typeARP))
}

func TestBFDFloodStarvesNobody(t *testing.T) {
	t.Parallel()
	const limit, good, duration = 5, 20, 20 * us
	r := newBFDRig(t, tiny)
	peers := r.up(session(0, 0), session(1, 0))
	p, victim := peers[0], peers[1]
	r.must(r.device.SetBFDStrangers(limit))
	r.outcomes(0)
	for _, d := range discards {
		r.runFor(2*ms - r.sim.Now()%(1024*us) + 48*us) // a new allowance, which lasts the flood
		var due []cosim.Arrival
		for i := range cosim.Time(good) {
			when := r.sim.Now() + i*duration/good
			due = append(due, at(when, p.arrival(flagged(bfdwire.Poll))), at(when, r.forHost(0, 1500)))
		}
		bad := d.spoil(victim)
		flood := r.saturate(duration, due, func(int) cosim.Arrival { return bad })

		finals, passed := len(p.listen(duration+prompt)), 0
		want := counts{driver.CountBFDAccepted: good, driver.CountPassed: good, d.counter: uint64(flood)}
		if d.counter == driver.CountBFDNoSession {
			passed = limit
			want[driver.CountPassed] += limit
			want[d.counter] -= limit
		}
		r.wantOutcomes(d.name, 0, want)
		if toHost := len(r.takeOthers()); finals != good || toHost != good+passed {
			t.Errorf("%s: %d of %d Polls were answered, and the host got %d frames of %d", d.name, finals, good, toHost, good+passed)
		}
	}
	r.wantAllUp()
}

// Packets that pass every check may come faster than the engine takes them. That must cost only their own port.
func TestBFDFloodOfGoodPacketsKeepsToItsPort(t *testing.T) {
	t.Parallel()
	const duration = 40 * us
	r, configs := newBFDRig(t, standard), spread(8, standard.Ports)
	for i := range configs {
		configs[i].TxInterval, configs[i].RxInterval = configs[i].TxInterval/5, configs[i].RxInterval/5
	}
	peers := r.up(configs...)
	for port := range standard.Ports {
		r.outcomes(port)
	}
	for _, port := range []int{0, 1, 2} {
		poll := peers[port].arrival(flagged(bfdwire.Poll))
		r.saturate(duration, nil, func(int) cosim.Arrival { return poll })
	}
	steady, failing := peers[3], peers[7]
	steady.says.Tx, steady.says.Rx, failing.says.Tx = 10, 10, 10
	steady.keepSending(duration + 10*us)
	failing.wantExpiryWithin(prompt+us, failing.send()+30*us) // the flood adds 1.3 µs, at any phase of the microsecond
	if heard := steady.listen(4 * us); len(heard) < 4 || slices.Max(gaps(heard)) > 11*us {
		t.Errorf("on the quiet port, packets were %v ps apart", gaps(heard))
	}
	r.wantOutcomes("the quiet port", 3, counts{driver.CountBFDAccepted: 6})
	if got := r.outcomes(0); got[driver.CountBFDOverflow] == 0 || got[driver.CountBFDAccepted] == 0 {
		t.Errorf("a flooded port counted %v", got)
	}
}

// The host may run BFD of its own, with authentication too.
func TestBFDStrangersReachTheHost(t *testing.T) {
	t.Parallel()
	r := newBFDRig(t, standard)
	reaching := func(in ...cosim.Arrival) (n int) {
		t.Helper()
		for _, a := range in {
			r.router.Inject(a)
		}
		r.drain()
		for _, d := range r.takeOthers() {
			if n++; !slices.ContainsFunc(in, func(a cosim.Arrival) bool { return bytes.Equal(a.Bytes, d.Bytes) }) {
				t.Errorf("port %d sent %x", d.Port, d.Bytes)
			}
		}
		return n
	}
	flood := func(port int) []cosim.Arrival {
		return slices.Repeat([]cosim.Arrival{newPeer(r, session(9, port)).arrival()}, 100)
	}
	all := flood(0)
	for _, d := range discards {
		if in := d.spoil(newPeer(r, session(9, 0))); in.Flaw == 0 {
			all = append(all, in)
		}
	}
	if n := reaching(all...); n != len(all) {
		t.Errorf("without a session, %d of %d frames passed", n, len(all))
	}

	p := r.up(session(0, 0))[0]
	for range 2 {
		r.runFor(1024*us - r.sim.Now()%(1024*us) + 2*us)
		for port := range standard.Ports {
			if n := reaching(flood(port)...); n != 64 {
				t.Errorf("port %d passed %d strangers, want 64", port, n)
			}
		}
	}
	r.runFor(1024 * us)
	if reaching(withPassword(newPeer(r, session(9, 0))), withPassword(newPeer(r, overIPv6(session(9, 0))))) != 2 {
		t.Errorf("authenticated packets for the host were counted as %v", r.outcomes(0))
	}

	before := p.record().RxPackets
	if reaching(readdressed(func(e *bfdwire.Envelope) { e.Dst[5] ^= 0x80 })(p)) != 1 {
		t.Error("a packet to another MAC did not pass")
	}
	r.router.Inject(cosim.Arrival{Port: host, To: 1, Bytes: p.frame().Bytes})
	r.drain()
	if left := r.sim.Departures(); len(left) != 1 || left[0].Port != 1 || p.record().RxPackets != before {
		t.Errorf("the host's own BFD packet left as %+v", left)
	}
}

func TestBFDGoesAheadOfData(t *testing.T) {
	t.Parallel()
	const duration, length = 30 * us, largestSize - fcs
	r := newBFDRig(t, standard)
	p := r.up(session(0, 0))[0]
	for port := 1; port < standard.Ports; port++ {
		r.saturate(duration, nil, func(int) cosim.Arrival { return r.bier(port, length, 1) })
	}
	r.runFor(duration / 2)
	for range 5 {
		asked := p.send(flagged(bfdwire.Poll))
		// It waits for the frame that is on the wire, and not for the dozen that are queued.
		if heard := p.listen(0); len(heard) != 1 || heard[0].at-asked > cosim.WireTime(length)+us/2 {
			t.Fatalf("a Poll at %d ps was answered with %+v", asked, heard)
		}
	}
	if r.count(0, driver.CountQueueFull) == 0 {
		t.Error("the port was not overloaded")
	}
}

func TestBFDOnAStalledPortHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	r, configs := newBFDRig(t, standard), spread(25, 1)
	configs[0] = spread(2, 2)[1]
	for i := range configs {
		configs[i].TxInterval /= 5
	}
	peers := r.up(configs...)
	r.setPort(0, cosim.PortMode{Stall: 1})
	for _, p := range peers {
		p.says.Rx = 1
		p.sendAt(r.sim.Now() + cosim.Time(p.place)*us/10)
	}
	if heard := peers[0].listen(150 * us); len(heard) < 14 || slices.Max(gaps(heard)) > 11*us {
		t.Errorf("on the other port, packets were %v ps apart", gaps(heard))
	}
	if lost := r.count(0, driver.CountQueueFull); len(peers[1].heard) > 0 || lost < 24*14 {
		t.Errorf("the stalled port sent %d packets of a session, and counted %d drops", len(peers[1].heard), lost)
	}
	r.setPort(0, cosim.PortMode{Paced: true})
	r.runFor(12 * us)
	for _, p := range peers[1:] {
		p.firstSaying(bfdwire.Up, p.listen(0))
	}
}
