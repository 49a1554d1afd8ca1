package bfd

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// tiny is the testbench's smallest build, since each further one would cost a compilation.
var tiny = driver.Sizes{Ports: 1, BSL: 64, Tables: 2, Rows: 8, DownBits: 32, Adjacencies: 8, Labels: 8, BFDSessions: 32, RepairBits: 64}

var errKilled = errors.New("the process was killed")

// A mortalBus fails every access after some number of them.
type mortalBus struct {
	*cosim.Router
	accesses, writes int
	life             int // in writes, for a read changes nothing; negative for ever
}

func (b *mortalBus) Read32(address uint32) (uint32, error) {
	if b.accesses++; b.life == 0 {
		return 0, errKilled
	}
	return b.Router.Read32(address)
}

func (b *mortalBus) Write32(address, value uint32) error {
	if b.accesses++; b.life == 0 {
		return errKilled
	}
	b.life--
	b.writes++
	return b.Router.Write32(address, value)
}

// An end is a core with its Manager.
type end struct {
	*Manager
	bus *mortalBus
}

// A pair is two cores on one link. The far one's sessions mirror the near one's, and are the witness.
type pair struct {
	*testing.T
	sim       *cosim.Sim
	random    *rand.Rand
	near, far end
	wires     []*cosim.Wire
}

func newPair(t *testing.T) *pair {
	t.Helper()
	testkit.NeedsModel(t)
	p := &pair{T: t, sim: testkit.Must(cosim.Start(t.Context(), cosim.Options{Seed: 1})), random: rand.New(rand.NewPCG(1, 2))}
	t.Cleanup(p.sim.Close)
	a, b := testkit.Must(p.sim.AddRouter(tiny)), testkit.Must(p.sim.AddRouter(tiny))
	p.wires = []*cosim.Wire{a.Connect(0, b, 0, cosim.WireOptions{}), b.Connect(0, a, 0, cosim.WireOptions{})}
	p.near, p.far = p.start(a), p.start(b)
	return p
}

// start is a new process on a core.
func (p *pair) start(core *cosim.Router) end {
	bus := &mortalBus{Router: core, life: -1}
	now := func() time.Time { return time.Unix(0, int64(p.sim.Now()/cosim.Nanosecond)) }
	return end{NewManager(testkit.Must(driver.Open(bus)), Options{Now: now, Random: p.random.Uint32}), bus}
}

func (p *pair) must(err error) { p.Helper(); testkit.Check(p, err) }

func mirrored(all []Config) []Config {
	all = slices.Clone(all)
	for i := range all {
		c := &all[i]
		c.Local, c.Peer, c.Src, c.Dst = c.Peer, c.Local, c.Dst, c.Src
	}
	return all
}

func (p *pair) run(d time.Duration) {
	p.Helper()
	p.must(p.sim.RunUntil(p.sim.Now() + cosim.FromDuration(d)))
}

// settle lets both Managers work for long enough to come Up and end two Poll Sequences.
func (p *pair) settle() {
	p.Helper()
	for range 8 {
		testkit.Must(p.near.Poll())
		testkit.Must(p.far.Poll())
		p.run(60 * time.Microsecond)
	}
}

func (p *pair) bringUp(all []Config) {
	p.Helper()
	p.must(p.far.Set(mirrored(all)))
	p.must(p.near.Set(all))
	p.settle()
	p.wantUp(all)
}

// wantUp checks that these sessions are Up at both ends, have never failed, and that the far end knows their timers.
func (p *pair) wantUp(all []Config) {
	p.Helper()
	for i, c := range mirrored(all) {
		near, far := testkit.Must(p.near.Read(all[i].Key()))[0], testkit.Must(p.far.Read(c.Key()))[0]
		if near.Local.State != Up || far.Local.State != Up || near.Failures+far.Failures != 0 || near.Local.Poll ||
			far.Remote.DesiredTx != c.TxInterval || far.Remote.RequiredRx != c.RxInterval || far.Remote.Multiplier != c.Multiplier ||
			near.Interval != max(c.TxInterval, far.Config.RxInterval) {
			p.Fatalf("the two ends are\n%+v and\n%+v", near, far)
		}
	}
}

// wantClean checks that the near core holds two keys for each of so many sessions, and nothing else.
func (p *pair) wantClean(sessions int) {
	p.Helper()
	used, _, err := p.near.device.BFDStatus()
	p.must(err)
	keys, enabled := 0, 0
	for place := range tiny.BFDEntries() {
		if testkit.Must(p.near.device.ReadBFDEntry(place)).Valid {
			keys++
		}
	}
	for place := range used {
		if testkit.Must(p.near.device.LoadBFD(place)).Enabled {
			enabled++
		}
	}
	if keys != 2*sessions || enabled != sessions || sessions == 0 && used != 0 {
		p.Fatalf("the core has %d keys and %d sessions in %d places, want %d sessions", keys, enabled, used, sessions)
	}
}

// relaxed gives sessions an interval at which seconds are cheap to simulate.
func relaxed(all []Config) []Config {
	for i := range all {
		all[i].TxInterval, all[i].RxInterval = time.Second, time.Second
	}
	return all
}
