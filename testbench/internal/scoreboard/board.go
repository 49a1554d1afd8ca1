// Package scoreboard compares the frames that left a core with those that the forwarder predicts.
package scoreboard

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"slices"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/forwarder"
)

// A Board follows one burst of frames through a router that passes through some states in order.
type Board struct {
	Packets []*Packet

	// Dropped is how many predicted copies did not leave. Those that a full queue cost one packet are one, as it counts them.
	Dropped Range

	states  []*forwarder.Forwarder
	changes []change // changes[i] leads from state i to the next
	losses  map[int]driver.Counter
	owners  map[copyKey]*Packet
	seed    maphash.Seed

	repairing []*Packet // those that may have been in a repair unit
}

type change struct{ from, by cosim.Time }

// A departure says nothing of its ingress, so it is traced by its content.
type copyKey struct {
	port int
	hash uint64
}

// A Packet is a frame that was sent in, and what became of it.
type Packet struct {
	In  cosim.Arrival
	Out []cosim.Departure

	// States are those that it can have seen, in order. There are several if they treat it alike.
	States []int

	number  int
	results []*forwarder.Result // for each state
	result  *forwarder.Result
	gone    cosim.Time // by when it had left its ingress
}

// Result returns the prediction for the first state that the packet can have seen.
func (p *Packet) Result() *forwarder.Result { return p.result }

// New returns a Board for a router that is in the first of the states.
func New(states ...*forwarder.Forwarder) *Board {
	return &Board{states: states, losses: map[int]driver.Counter{}, owners: map[copyKey]*Packet{}, seed: maphash.MakeSeed()}
}

// Expect adds a frame; those of one port must be added in their order. It refuses a frame whose copies could not
// be told from an earlier one's.
func (b *Board) Expect(in cosim.Arrival) bool {
	p := &Packet{In: in, number: len(b.Packets)}
	var keys []copyKey
	for i, state := range b.states {
		if earlier := slices.Index(b.states, state); earlier < i {
			p.results = append(p.results, p.results[earlier])
			continue
		}
		result := state.Forward(in)
		p.results = append(p.results, &result)
		for r := &result; r != nil; r = r.Overflow {
			for _, c := range r.Copies {
				keys = append(keys, b.key(c.Port, c.Bytes))
			}
		}
	}
	if slices.ContainsFunc(keys, func(k copyKey) bool { return b.owners[k] != nil }) {
		return false
	}
	for _, k := range keys {
		b.owners[k] = p
	}
	b.Packets = append(b.Packets, p)
	return true
}

func (b *Board) key(port int, frame []byte) copyKey {
	return copyKey{port, maphash.Bytes(b.seed, frame)}
}

// Changed records the change to the next state. No copy that leaves before from may show it, and every frame that
// arrives at by or later must.
func (b *Board) Changed(from, by cosim.Time) { b.changes = append(b.changes, change{from, by}) }

// MayLose lets a port drop copies, each of which it must then count under that reason.
func (b *Board) MayLose(port int, reason driver.Counter) { b.losses[port] = reason }

// Check takes all departures of the burst, and adds to the tally what the counters must have gained.
func (b *Board) Check(departures []cosim.Departure, tally Tally) error {
	if len(b.changes) != len(b.states)-1 {
		return fmt.Errorf("there are %d states, but %d changes", len(b.states), len(b.changes))
	}
	if err := b.trace(departures); err != nil {
		return err
	}
	b.noteRepairs()
	if err := b.assignStates(); err != nil {
		return err
	}
	for _, p := range b.Packets {
		var choices []map[Key]uint64
		for _, s := range p.States {
			for _, result := range b.explain(p, s) {
				p.result, choices = cmp.Or(p.result, result), append(choices, b.counts(p, result))
			}
		}
		tally.addOneOf(choices)
		b.addDropped(choices)
		if p.In.Flaw == cosim.KeepGap {
			tally.doubtBeat(p.In)
		}
	}
	return nil
}

func (b *Board) addDropped(choices []map[Key]uint64) {
	dropped := make([]uint64, len(choices))
	for i, choice := range choices {
		for port, reason := range b.losses {
			dropped[i] += choice[Count(port, reason)]
		}
	}
	b.Dropped = b.Dropped.Plus(Range{slices.Min(dropped), slices.Max(dropped)})
}

// trace gives each departure to its packet, and checks the order between each pair of ports.
func (b *Board) trace(departures []cosim.Departure) error {
	latest := map[[2]int]*Packet{}
	for _, d := range departures {
		p := b.owners[b.key(d.Port, d.Bytes)]
		if p == nil {
			return b.stranger(d)
		}
		if d.Port == driver.HostPort && d.From != p.In.Port {
			return fmt.Errorf("the host was told port %d as the source of %s", d.From, p)
		}
		pair := [2]int{p.In.Port, d.Port}
		if before := latest[pair]; before != nil && before.number > p.number {
			return fmt.Errorf("on port %d, frame %d overtook %s", d.Port, before.number, p)
		}
		latest[pair] = p
		p.Out = append(p.Out, d)
	}
	return nil
}

// assignStates requires that each packet saw one state as a whole, and no port's packets an earlier after a later.
func (b *Board) assignStates() error {
	floor := map[int]int{}
	for _, p := range b.Packets {
		var fitting []int
		for s := range b.states {
			if b.explain(p, s) != nil {
				fitting = append(fitting, s)
			}
		}
		if fitting == nil {
			return fmt.Errorf("no state gives the copies of %s", p)
		}
		first, last := b.window(p)
		first = max(first, floor[p.In.Port])
		p.States = slices.DeleteFunc(slices.Clone(fitting), func(s int) bool { return s < first || s > last })
		if len(p.States) == 0 {
			return fmt.Errorf("its time and the frames before it call for a state from %d to %d, but only %v fit %s",
				first, last, fitting, p)
		}
		floor[p.In.Port] = p.States[0]
	}

	ceiling := map[int]int{}
	for _, p := range slices.Backward(b.Packets) {
		if last, known := ceiling[p.In.Port]; known {
			p.States = slices.DeleteFunc(p.States, func(s int) bool { return s > last })
		}
		ceiling[p.In.Port] = slices.Max(p.States)
	}
	return nil
}

// window returns the states that the packet's times allow.
func (b *Board) window(p *Packet) (first, last int) {
	for _, c := range b.changes {
		if p.In.At >= c.by {
			first++
		}
		if !slices.ContainsFunc(p.Out, func(d cosim.Departure) bool { return d.FirstBeat < c.from }) {
			last++
		}
	}
	return first, last
}

// match reports whether a prediction explains a packet's departures, and which of its copies left.
func (b *Board) match(p *Packet, result *forwarder.Result) (left []bool, fits bool) {
	copies := result.Copies
	left = make([]bool, len(copies))
	used := map[int]bool{}
	for _, d := range p.Out {
		i := 0
		for i < len(copies) && (left[i] || copies[i].Port != d.Port || !slices.Equal(copies[i].Bytes, d.Bytes)) {
			i++
		}
		if i == len(copies) {
			return nil, false
		}
		left[i], used[d.Port] = true, true
	}
	for i, c := range copies {
		// A queue holds a frame, not its copies, so it cannot drop only some of them.
		reason, lossy := b.losses[c.Port]
		if !left[i] && (!lossy || reason == driver.CountQueueFull && used[c.Port]) {
			return nil, false
		}
	}
	return left, true
}

// counts returns what a packet adds to the counters if that is what became of it.
func (b *Board) counts(p *Packet, result *forwarder.Result) map[Key]uint64 {
	n := map[Key]uint64{
		Count(p.In.Port, driver.CountRxFrames): 1,
		Count(p.In.Port, driver.CountRxBytes):  uint64(len(p.In.Bytes)),
		Count(p.In.Port, result.Outcome):       1,
	}
	if result.BadProto {
		n[Count(p.In.Port, driver.CountBadProto)] = 1
	}
	left, _ := b.match(p, result)
	for i, c := range result.Copies {
		switch reason := b.losses[c.Port]; {
		case left[i]:
			n[Count(c.Port, driver.CountTxFrames)]++
			n[Count(c.Port, driver.CountTxBytes)] += uint64(len(c.Bytes))
			if c.Adjacency != forwarder.NoAdjacency {
				n[Copies(c.Port, c.Adjacency)]++
			}
		case reason == driver.CountQueueFull:
			n[Count(c.Port, reason)] = 1
		default:
			n[Count(c.Port, reason)]++
		}
	}
	return n
}
