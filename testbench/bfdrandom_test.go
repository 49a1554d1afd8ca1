package testbench

import (
	"maps"
	"reflect"
	"slices"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/bfdwire"
	"github.com/biernic/biernic/testbench/internal/forwarder"
)

// mutant returns a frame of the peer's with up to three things changed, under checksums that are mostly right.
func (p *peer) mutant() cosim.Arrival {
	random, q := p.r.random, *p
	q.says.State, q.says.Flags = uint8(random.IntN(4)), uint8(random.field(6))&^(bfdwire.Authenticated|bfdwire.Multipoint)
	if random.oneIn(2) {
		q.says.Your, q.says.State = 0, pick[uint8](random, bfdwire.Down, bfdwire.Down, q.says.State)
	}
	null := map[bool]uint32{false: 0, true: 2}[q.way.From.Is6()]
	q.way.Labels = pick(random, nil, nil, nil, nil, []uint32{null}, []uint32{nodeLabel, null},
		pick(random, []uint32{2 - null}, []uint32{nodeLabel}, []uint32{nodeLabel + 1, null}, []uint32{nodeLabel, nodeLabel, null}))
	port, padding := p.config.Port, pick(random, 0, 0, 0, 2, 40)
	switch random.IntN(16) {
	case 0:
		port = random.IntN(p.r.sizes.Ports)
		q.way.Dst = portMAC(port)
	case 1:
		q.way.TCIs = pick(random, nil, []uint16{0}, []uint16{7<<13 | p.config.VLAN}, []uint16{p.config.VLAN, 1})
	case 2:
		q.way.TTL = pick(random, 0, 254, p.config.MinTTL, p.config.MinTTL-1)
	case 3:
		q.way.DstPort = pick[uint16](random, bfdwire.SingleHop, bfdwire.Multihop, bfdwire.SingleHop+1)
	case 4:
		q.says.Flags, q.says.Length = q.says.Flags|bfdwire.Authenticated, uint8(bfdwire.Size+padding)
	case 5:
		*pick(random, &q.says.My, &q.says.Your) = 0
	case 6:
		q.says.Mult = 0
	}
	f := q.way.Wrap(append(q.says.Bytes(), make([]byte, padding)...))
	for range random.IntN(3) {
		i := random.IntN(len(f.Bytes) - padding)
		f.Bytes[i] = pick(random, f.Bytes[i]^1<<random.IntN(8), f.Bytes[i]+1, f.Bytes[i]-1, 0, 0xff)
	}
	if !random.oneIn(6) {
		f.Seal()
	}
	if random.oneIn(12) {
		f.Bytes = f.Bytes[:random.between(14, len(f.Bytes))]
	} else if random.oneIn(8) {
		f.Bytes = append(f.Bytes, make([]byte, random.IntN(80))...)
	}
	return cosim.Arrival{Port: port, Bytes: f.Bytes}
}

func (r *bfdRig) receiver(port int) *bfdwire.Receiver {
	receiver := &bfdwire.Receiver{MAC: portMAC(port), NodeLabel: nodeLabel}
	for _, p := range r.peers {
		c := &p.config
		receiver.Sessions = append(receiver.Sessions, bfdwire.Session{
			Discriminator: p.says.Your, Local: c.Local, Peer: c.Peer, Multihop: c.Multihop, Port: c.Port, VLAN: c.VLAN, MinTTL: c.MinTTL,
		})
	}
	return receiver
}

// Reading counters takes long, so frames go in batches for which one counter is predicted.
func TestBFDRandomArrivals(t *testing.T) {
	t.Parallel()
	r := newBFDRig(t, standard)
	configs := r.everyShape()
	for i := range configs {
		configs[i].Labels, configs[i].Multihop = nil, i&4 != 0
		if configs[i].Port = r.random.IntN(standard.Ports); configs[i].Multihop {
			configs[i].MinTTL = uint8(r.random.between(1, 255))
		}
	}
	peers := r.add(configs...)
	r.must(r.device.SetBFDStrangers(0))

	type fate struct {
		port    int
		counter driver.Counter
	}
	batches, taken, other := map[fate][]cosim.Arrival{}, make([]uint64, len(peers)), forwarder.New(r.state)
	for range 8000 * *rounds {
		in := pick(r.random, peers...).mutant()
		v, isBFD := r.receiver(in.Port).Judge(in.Port, in.Bytes)
		if !isBFD {
			v.Counter = other.Forward(in).Outcome
		} else if v.Counter == driver.CountBFDAccepted {
			taken[v.Session]++
		}
		batches[fate{in.Port, v.Counter}] = append(batches[fate{in.Port, v.Counter}], in)
	}
	goesTo := func(f fate, batch ...cosim.Arrival) (counts, bool) {
		for i, in := range batch {
			r.router.Inject(at(r.sim.Now()+cosim.Time(i)*20*cosim.Cycle, in))
		}
		r.drain()
		got := r.outcomes(f.port)
		return got, maps.Equal(got, counts{f.counter: uint64(len(batch))})
	}
	for port := range standard.Ports {
		for counter := driver.CountPassed; counter < driver.CountBFDOverflow; counter++ {
			f := fate{port, counter}
			if len(batches[f]) == 0 {
				if counter >= driver.CountBFDAccepted {
					t.Errorf("no frame was made for %v on port %d", counter, port)
				}
			} else if got, ok := goesTo(f, batches[f]...); !ok {
				t.Errorf("%d frames for %v were counted as %v", len(batches[f]), counter, got)
				_ = slices.ContainsFunc(batches[f], func(in cosim.Arrival) bool {
					got, ok := goesTo(f, in)
					if !ok {
						t.Errorf("port %d counts %x as %v", port, in.Bytes, got)
					}
					return !ok
				})
			}
		}
	}
	for i, p := range peers {
		if got := p.record().RxPackets; got != taken[i] && !t.Failed() {
			t.Errorf("session %d took %d packets, want %d", i, got, taken[i])
		}
	}
	r.collect()
}

func TestBFDLeavesForwardingAlone(t *testing.T) {
	t.Parallel()
	r, configs := newBFDRig(t, standard), spread(32, standard.Ports)
	peers := r.up(configs...)
	sent := 0
	for range 2 * *rounds {
		c := r.randomConfig(r.state.Config, false)
		r.load(c)
		for range 4 {
			r.randomModes()
			b := r.board()
			r.randomBurst(b, c)
			for _, p := range peers {
				if p.way.Dst = [6]byte{2}; p.config.Port < len(c.Ports) {
					p.way.Dst = c.Ports[p.config.Port].MAC
				}
				p.sendAt(r.sim.Now()+cosim.Time(r.random.IntN(int(2*us))), flagged(bfdwire.Poll))
			}
			r.drain()
			r.runFor(prompt)
			r.must(b.Check(r.takeOthers(), r.tally))
			sent++
		}
	}
	for _, p := range peers {
		if finals := slices.DeleteFunc(p.heard, func(h packet) bool { return !h.Has(bfdwire.Final) }); len(finals) != sent {
			t.Errorf("%d of %d Polls were answered", len(finals), sent)
		}
	}
}

// bfdRun has sessions that come Up, send, are polled and expire, among data, with pauses of all lengths.
func bfdRun(t *testing.T, everyCycle bool) (h history, records []driver.BFDSession, cycles int64) {
	r := withBFD(newRigWith(t, tiny, cosim.Options{Seed: *seed, EveryCycle: everyCycle}))
	configs := spread(6, 1)
	for i := range configs {
		configs[i].DownBit = bfdBit + i
	}
	peers := r.up(configs...)
	r.must(r.device.SetBFDStrangers(1))
	for range 150 * *rounds {
		p := pick(r.random, peers...)
		p.says.Tx, p.says.Rx = uint32(r.random.between(10, 80)), uint32(r.random.between(0, 200))
		switch n := r.random.IntN(10); {
		case n < 1:
			r.poll()
		case n < 2:
			down, err := r.device.Down()
			r.must(err)
			h.downs = append(h.downs, down)
		case n < 3:
			r.router.Inject(r.bier(0, r.random.between(60, 2000), 1))
		case n < 5:
			p.sendAt(r.sim.Now(), func(c *bfdwire.Control) { c.Your++ })
		default:
			p.sendAt(r.sim.Now(), saying(pick[uint8](r.random, bfdwire.Init, bfdwire.Up)), flagged(pick[uint8](r.random, 0, bfdwire.Poll, bfdwire.Final)))
		}
		r.runFor(cosim.Time(r.random.IntN(pick(r.random, 40, 400, 16000))) * cosim.Cycle)
	}
	failures := uint32(0)
	for _, p := range peers {
		records = append(records, p.record())
		failures += records[p.place].Failures
	}
	for _, d := range r.sim.Departures() {
		d.Router = nil
		h.departures = append(h.departures, d)
	}
	if len(h.departures) < 50 || failures == 0 {
		t.Fatalf("only %d frames left, and %d sessions failed", len(h.departures), failures)
	}
	h.counters, h.end = r.countersOf(r.ports()...), r.sim.Now()
	return h, records, r.sim.Cycles()
}

func TestSkippingIdleCyclesChangesNoBFD(t *testing.T) {
	t.Parallel()
	every, a, all := bfdRun(t, true)
	skipping, b, some := bfdRun(t, false)
	wantSameHistory(t, every, skipping)
	if !reflect.DeepEqual(a, b) || some > all/2 {
		t.Errorf("with %d cycles of %d, the sessions end as\n%+v, and else as\n%+v", some, all, b, a)
	}
}
