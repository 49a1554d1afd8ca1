package bfd

import (
	"errors"
	"flag"
	"slices"
	"testing"
	"time"

	"github.com/biernic/biernic/internal/tests/testkit"
)

var stride = flag.Int("stride", 3, "kill the Manager after every so many register writes; 1 tries them all")

// crowding returns sessions whose keys by address have one first place, and so many second places in turn.
func crowding(count, seconds int) (found []Config) {
	want := config(0)
	home := want.Key().hashed().Places(tiny)
	for n := 0; len(found) < count; n++ {
		c := config(0)
		c.Peer, c.VLAN = config(n%256).Peer, uint16(n/256)
		c.Local = config(n % 256).Local
		if places := c.Key().hashed().Places(tiny); places[0] == home[0] && places[1] == (home[1]+2*(len(found)%seconds))%tiny.BFDEntries() {
			found = append(found, c)
		}
	}
	return found
}

// A scene is a change to kill a Manager in.
type scene struct {
	before, after []Config
	prepare       func(*pair) // the near end, before it has any session
}

func scenes() map[string]scene {
	retimed := configs(0, 2)
	retimed[1].TxInterval, retimed[1].RxInterval, retimed[1].Multiplier, retimed[1].Dst[0] = 130*time.Microsecond, 50*time.Microsecond, 5, 6
	crowd, twins := crowding(3, 2), crowding(2, 1)
	return map[string]scene{
		"create": {before: configs(0, 1), after: configs(0, 2)},
		"change": {before: configs(0, 2), after: retimed},
		"delete": {before: configs(0, 2), after: configs(1, 2)},
		// The third key has the places of the first, which are both taken, so the second must move.
		"move": {before: crowd[:2], after: crowd, prepare: func(p *pair) { p.must(p.near.Set(crowd[1:2])) }},
		// The first session's discriminator takes the second's places too, and must give way.
		"renumber": {before: twins[:1], after: twins, prepare: func(p *pair) {
			p.near.opts.Random = func() uint32 {
				p.near.opts.Random = p.random.Uint32
				return twins[0].Key().hashed().Value
			}
		}},
	}
}

// The sessions that stay must not notice, and what is left half done must be cleared away.
func TestManagerKilledAtAnyWrite(t *testing.T) {
	t.Parallel()
	for name, s := range scenes() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			kills := 0
			for life := 1; killAfter(t, s, life); life += *stride {
				kills++
			}
			if kills == 0 {
				t.Error("the change made no write")
			}
		})
	}
}

// killAfter reports whether the change took more writes than that.
func killAfter(t *testing.T, s scene, life int) bool {
	p := newPair(t)
	defer p.sim.Close()
	if s.prepare != nil {
		s.prepare(p)
	}
	p.bringUp(s.before)
	if len(s.after) > len(s.before) {
		p.must(p.far.Set(mirrored(s.after)))
	}
	p.near.bus.life = life
	err := p.near.Set(s.after)
	if err != nil && !errors.Is(err, errKilled) {
		t.Fatal(err)
	}
	p.run(400 * time.Microsecond)
	testkit.Must(p.far.Poll())

	// The successor is a new process, or else the same after an error that has passed.
	if p.near.bus.life = -1; life%2 == 1 {
		p.near = p.start(p.near.bus.Router)
		p.must(p.near.Set(s.after))
	}
	p.settle()
	p.wantUp(s.after)
	if down := slices.Concat(testkit.Must(p.near.device.Down()), testkit.Must(p.far.device.Down())); len(down) > 0 {
		t.Fatalf("killed after %d writes, the down bits are %b", life, down)
	}
	p.wantClean(max(len(s.before), len(s.after)))
	return err != nil
}

func TestManagerKilledWhileFreeingAPlace(t *testing.T) {
	t.Parallel()
	for life, err := 1, errKilled; err != nil; life += *stride {
		p, all := newPair(t), relaxed(configs(0, 2))
		p.bringUp(all)
		p.must(p.near.Set(all[:1]))
		p.run(4 * time.Second)
		p.near.bus.life = life
		_, err = p.near.Poll()

		p.near = p.start(p.near.bus.Router)
		p.must(p.near.Set(all[:1]))
		p.run(4 * time.Second)
		p.settle()
		p.wantUp(all[:1])
		p.wantClean(1)
		p.sim.Close()
	}
}

func TestRetiringSessionMakesWayForAKey(t *testing.T) {
	t.Parallel()
	p, twins := newPair(t), crowding(3, 1)
	wantError(t, p.near.Set(twins), "change an address")
	p.bringUp(twins[:2])
	p.bringUp(twins[1:])
	p.wantClean(2)
}
