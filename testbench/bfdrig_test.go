package testbench

import (
	"maps"
	"net/netip"
	"testing"
	"time"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/bfdwire"
)

const (
	us     = cosim.Microsecond
	ms     = 1000 * us
	second = 1000 * ms

	slow      = 1_000_000 // µs: the least interval of a session that is not Up
	bfdBit    = 8         // the down bit of a session, unless a test chooses
	nodeLabel = 16001

	// prompt bounds what RFC 5880 wants "as soon as practicable", and the lateness of a timer in a core with few sessions.
	prompt = 3 * us
)

// A bfdRig is a rig with BFD sessions, whose peers the test scripts. The manager runs only when the test says so.
type bfdRig struct {
	*rig
	sessions *bfd.Manager
	peers    []*peer
	byLocal  map[uint32]*peer // by the core's discriminator

	others  []cosim.Departure // all that left and is no session's packet
	counted map[int]counts    // by port, as last read
}

type counts = map[driver.Counter]uint64

func newBFDRig(tb testing.TB, sizes driver.Sizes) *bfdRig {
	tb.Helper()
	return withBFD(newRig(tb, sizes))
}

// withBFD loads star, with a node label.
func withBFD(plain *rig) *bfdRig {
	r := &bfdRig{rig: plain, byLocal: map[uint32]*peer{}, counted: map[int]counts{}}
	r.sessions = bfd.NewManager(r.device, bfd.Options{
		Now:    func() time.Time { return time.Unix(0, int64(r.sim.Now()/cosim.Nanosecond)) },
		Random: r.random.Uint32,
	})
	p := star(r.sizes)
	p.NodeLabel = nodeLabel
	r.load(&p.Config)
	return r
}

// session returns the nth of any number of single-hop IPv4 sessions, at 100 µs × 3.
func session(n, port int) bfd.Config {
	return bfd.Config{
		Local: netip.AddrFrom4([4]byte{10, 0, 0, 1}), Peer: netip.AddrFrom4([4]byte{10, 1, byte(n >> 8), byte(n)}),
		Port: port, Src: portMAC(port), Dst: [6]byte{2, 0, 0, 4, byte(n >> 8), byte(n)},
		TxInterval: 100 * time.Microsecond, RxInterval: 100 * time.Microsecond, Multiplier: 3, Latch: true, DownBit: bfdBit,
	}
}

func overIPv6(c bfd.Config) bfd.Config {
	widen := func(a netip.Addr) netip.Addr {
		return netip.AddrFrom16([16]byte(append([]byte{0x20, 1, 0xd, 0xb8, 1, 2, 3, 4, 5, 6, 7, 8}, a.AsSlice()...)))
	}
	c.Local, c.Peer = widen(c.Local), widen(c.Peer)
	return c
}

// spread returns sessions at 50 µs × 3 on all ports in turn, of which every third is over IPv6.
func spread(n, ports int) []bfd.Config {
	configs := make([]bfd.Config, n)
	for i := range configs {
		c := session(i, i%ports)
		c.TxInterval, c.RxInterval = 50*time.Microsecond, 50*time.Microsecond
		if i%3 == 2 {
			c = overIPv6(c)
		}
		configs[i] = c
	}
	return configs
}

// add creates sessions, and returns their peers, which have not yet spoken.
func (r *bfdRig) add(configs ...bfd.Config) []*peer {
	r.Helper()
	added := map[bfd.Key]*peer{}
	for _, c := range configs {
		added[c.Key()] = newPeer(r, c)
		r.peers = append(r.peers, added[c.Key()])
	}
	r.apply()
	for _, s := range r.poll() {
		if p := added[s.Config.Key()]; p != nil {
			p.says.Your, r.byLocal[s.Local.MyDiscriminator] = s.Local.MyDiscriminator, p
		}
	}
	return r.peers[len(r.peers)-len(configs):]
}

// apply gives the manager the peers' configs as they are now.
func (r *bfdRig) apply() {
	r.Helper()
	var configs []bfd.Config
	for _, p := range r.peers {
		configs = append(configs, p.config)
	}
	r.must(r.sessions.Set(configs))
}

func (r *bfdRig) poll() []bfd.Status {
	r.Helper()
	changed, err := r.sessions.Poll()
	r.must(err)
	return changed
}

// bringUp takes sessions that are Down to Up, and ends their Poll Sequences. The peers stay slow in both directions.
func (r *bfdRig) bringUp(peers ...*peer) []*peer {
	r.Helper()
	for _, step := range []struct{ state, flags uint8 }{{bfdwire.Init, 0}, {bfdwire.Up, bfdwire.Final}, {bfdwire.Up, 0}} {
		for i, p := range peers {
			p.says.State, p.says.Tx, p.says.Rx = step.state, slow, slow
			p.sendAt(r.sim.Now()+cosim.Time(i)*100*cosim.Nanosecond, flagged(step.flags))
		}
		r.runFor(cosim.Time(len(peers))*100*cosim.Nanosecond + prompt)
		if step.flags == 0 {
			r.poll()
		}
	}
	r.collect()
	for _, p := range peers {
		if len(p.heard) == 0 || p.heard[len(p.heard)-1].State != bfdwire.Up {
			r.Fatalf("the session with %v did not come Up; it sent %+v", p.config.Peer, p.heard)
		}
		p.heard = nil
	}
	return peers
}

func (r *bfdRig) up(configs ...bfd.Config) []*peer {
	r.Helper()
	return r.bringUp(r.add(configs...)...)
}

// oneUp returns the peer of the only session of a tiny core.
func oneUp(t *testing.T) (*bfdRig, *peer) {
	t.Helper()
	r := newBFDRig(t, tiny)
	return r, r.up(session(0, 0))[0]
}

// collect gives each peer what has left for it. Whatever the test, that must be sound.
func (r *bfdRig) collect() {
	r.Helper()
	for _, d := range r.sim.Departures() {
		f, e, ok := bfdwire.Open(d.Bytes)
		if !ok || d.Port == host {
			r.others = append(r.others, d)
			continue
		}
		c := bfdwire.ParseControl(f.Payload())
		p := r.byLocal[c.My]
		if p == nil || d.Port != p.config.Port || e.To != p.config.Peer || !f.Sealed() || f.Get(f.UDP+6) == 0 ||
			c.Has(bfdwire.Poll) && c.Has(bfdwire.Final) || c.Has(bfdwire.Authenticated|bfdwire.Demand|bfdwire.Multipoint) {
			r.Fatalf("port %d sent %x", d.Port, d.Bytes)
		}
		p.heard = append(p.heard, packet{c, d.Start, d.Bytes})
	}
}

// takeOthers returns what has left since the last call, the sessions' packets apart.
func (r *bfdRig) takeOthers() []cosim.Departure {
	r.Helper()
	r.collect()
	others := r.others
	r.others = nil
	return others
}

// outcomes returns what has become of the frames that a port received since the last call.
func (r *bfdRig) outcomes(port int) counts {
	r.Helper()
	now, err := r.device.Counters(port)
	r.must(err)
	gained := counts{}
	for c, n := range now {
		if c >= driver.CountForwarded && n != r.counted[port][c] {
			gained[c] = n - r.counted[port][c]
		}
	}
	r.counted[port] = now
	return gained
}

func (r *bfdRig) wantOutcomes(what string, port int, want counts) {
	r.Helper()
	if got := r.outcomes(port); !maps.Equal(got, want) {
		r.Errorf("%s: port %d counted %v, want %v", what, port, got, want)
	}
}

// wantAllUp checks that no session has ever failed.
func (r *bfdRig) wantAllUp() {
	r.Helper()
	all, err := r.sessions.Read()
	r.must(err)
	if len(all) != len(r.peers) {
		r.Fatalf("there are %d sessions, want %d", len(all), len(r.peers))
	}
	for _, s := range all {
		if s.Local.State != bfd.Up || s.Failures != 0 {
			r.Fatalf("a session has not stayed Up: %+v", s)
		}
	}
}
