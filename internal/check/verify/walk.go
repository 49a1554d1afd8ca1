package verify

import (
	"slices"

	"github.com/biernic/biernic/internal/check/rows"
	"github.com/biernic/biernic/internal/netplan"
)

// A walker follows receivers' bits under one failure.
type walker struct {
	*state
	found   Report // under this failure
	choices map[*step][]choice

	when Moment

	// Of the current receiver.
	lost     bool // the router that is being judged cannot reach it
	asides   map[place]outcome
	receiver *receiver
	serial   int
	marks    []mark
	finished []int // nodes, each after all that follow it
	blamed   []blame
	calm     int64 // healthy walks that cost less than this meet no affected router
}

// A place is a table, and the bit that is looked up in it.
type place struct {
	bit   *receiver
	node  int
	proxy bool
}

// A mark is what is known of a node, if its serial is the walker's.
type mark struct {
	serial int
	outcome
}

// An outcome sums up all the walks from a point on.
type outcome struct {
	cost        int64 // of the dearest
	hops        int32 // of the longest
	least, most uint8 // deliveries, counted up to 2
	blame
}

// A blame is the worst that befalls any of the walks, and where. Its zero value is none.
type blame struct {
	fate fate
	node int32
}

func (v *Verifier) walker(c Case) *walker {
	w, _ := v.walkers.Get().(*walker)
	if w == nil {
		w = &walker{marks: make([]mark, len(v.devices)), asides: map[place]outcome{}, choices: map[*step][]choice{}}
	}
	w.state, w.found, w.when = v.newState(c), Report{}, AllHaveNoticed
	clear(w.choices)
	return w
}

func (w *walker) release() Report {
	found := w.found
	w.walkers.Put(w)
	return found
}

func (w *walker) begin(r *receiver) {
	w.receiver, w.finished, w.blamed = r, w.finished[:0], w.blamed[:0]
	w.serial, w.calm = w.serial+1, 0
	clear(w.asides)
}

// findCalm lets walks stop early. The cost that remains falls at each hop of a healthy walk, so one that is past the
// affected routers stays so.
func (w *walker) findCalm() {
	w.calm = cutOff
	for _, n := range w.affected {
		w.calm = min(w.calm, w.receiver.healthy[n].cost)
	}
}

// stepAt finds the steps of a proxy BIFT only when they are needed, which is seldom.
func (v *Verifier) stepAt(p place) *step {
	if !p.proxy {
		return p.bit.steps[p.node]
	}
	b := v.bift(p.node, netplan.Proxy, p.bit.set)
	return &step{bift: b, match: rows.Select(b.Table, p.bit.alone), bit: p.bit}
}

// choicesAt returns what a BFR does with the receiver's bit.
func (w *walker) choicesAt(node int) []choice { return w.choicesOf(w.receiver.steps[node]) }

func (w *walker) choicesOf(s *step) []choice {
	if s.healthy != nil && !w.isAffected.Has(s.bift.node) {
		return s.healthy
	}
	choices := w.choices[s]
	if choices == nil {
		if choices = s.healthy; choices == nil || w.touches(s) {
			choices = s.choices(w.down[s.bift.node], w.journey)
		}
		w.choices[s] = choices
	}
	return choices
}

// touches reports whether the failure may change a step, by its rows or by the journeys of its copies.
func (w *walker) touches(s *step) bool {
	return s.match.Heeds(w.down[s.bift.node]) || slices.ContainsFunc(s.healthy, func(c choice) bool {
		return slices.ContainsFunc(c.copies, func(l leg) bool { return !w.spares(l.transit) })
	})
}

// from walks the bit on from a BFR, by every choice.
func (w *walker) from(node int) outcome {
	if w.calm > 0 && w.receiver.healthy[node].cost < w.calm {
		return w.receiver.healthy[node]
	}
	m := &w.marks[node]
	if m.serial == w.serial {
		return m.outcome
	}
	*m = mark{w.serial, outcome{blame: blame{bierLoop, int32(node)}}} // for walks that come back meanwhile
	m.outcome = w.byAll(place{w.receiver, node, false}, w.choicesAt(node))
	w.finished = append(w.finished, node)
	return m.outcome
}

// at is from for any place: the receiver's bit may have been switched, or sent to a proxy BIFT.
func (w *walker) at(p place) outcome {
	if p.bit == w.receiver && !p.proxy {
		return w.from(p.node)
	}
	if o, ok := w.asides[p]; ok {
		return o
	}
	w.asides[p] = outcome{blame: blame{bierLoop, int32(p.node)}}
	o := w.byAll(p, w.choicesOf(w.stepAt(p)))
	w.asides[p] = o
	return o
}

func (w *walker) byAll(p place, choices []choice) outcome {
	all := outcome{least: 2}
	for _, c := range choices {
		o := w.by(p, c)
		all.least, all.most = min(all.least, o.least), max(all.most, o.most)
		all.absorb(o)
	}
	return all
}

// by walks all the copies of one choice.
func (w *walker) by(p place, c choice) (all outcome) {
	if len(c.copies) == 0 {
		all.blame = blame{noRow, int32(p.node)}
	}
	delivering := 0
	for _, t := range c.copies {
		var o outcome
		bit := p.bit
		if t.switchTo != 0 {
			bit = w.receiverOf(t.switchTo)
		}
		switch {
		case bit == nil:
			o.blame = blame{nullHop, int32(t.end)}
		case t.fate == atBIFT || t.fate == atProxy:
			o = w.at(place{bit, t.end, t.fate == atProxy})
			o.cost, o.hops = o.cost+t.cost, o.hops+int32(len(t.links))
		case t.fate == atHost:
			o = w.arrival(w.receiver, bit, p.node)
		default:
			o.blame = blame{t.fate, int32(t.end)}
		}
		all.least, all.most = min(2, all.least+o.least), min(2, all.most+o.most)
		all.absorb(o)
		delivering += int(min(1, o.most))
	}
	if delivering > 1 && all.fate < copied {
		all.blame = blame{copied, int32(p.node)}
	}
	return all
}

// arrival judges a bit that reaches a node's host on a receiver's behalf. A proxy is given the receiver's own bit,
// and any other backup egress its own.
func (v *Verifier) arrival(r, bit *receiver, node int) outcome {
	if bit == r && node == bit.node {
		return outcome{least: 1, most: 1}
	}
	b := v.net.Nodes[r.node].BackupEgress
	if b != nil && b.Node == node && (b.Proxy && bit == r || !b.Proxy && bit.node == node) {
		return outcome{least: 1, most: 1, blame: blame{stoodIn, int32(node)}}
	}
	return outcome{most: 1, blame: blame{wrongHost, int32(node)}}
}

// absorb keeps the worse of two outcomes' costs, hops and fates.
func (o *outcome) absorb(other outcome) {
	o.cost, o.hops = max(o.cost, other.cost), max(o.hops, other.hops)
	if other.fate > o.fate {
		o.blame = other.blame
	}
}

// judge reports whether every walk from a router delivers just once, and notes a fault if not.
// Routers that run into the same trouble give one fault between them.
func (w *walker) judge(router int, o outcome) bool {
	var kind string
	switch {
	case o.fate >= labelLoop:
		kind = Loop
	case o.most > 1:
		kind = Duplicate
	case o.least == 0, o.fate == stoodIn && !w.mayStandIn():
		kind = Loss
	default:
		return true
	}
	if !slices.Contains(w.blamed, o.blame) {
		w.blamed = append(w.blamed, o.blame)
		w.found.Faults = append(w.found.Faults, Fault{
			Kind:     kind,
			Failure:  w.Name,
			Router:   w.net.Nodes[router].Name,
			Receiver: w.net.Nodes[w.receiver.node].Name,
			At:       w.net.Nodes[o.node].Name,
			When:     w.when,
			Cause:    fateWords[o.fate],
		})
	}
	return false
}

// checkHealthy checks that every BFR that is connected to the receiver delivers to it, whatever the plans say.
func (w *walker) checkHealthy(r *receiver, islands []int) {
	w.begin(r)
	for n, s := range r.steps {
		if s == nil || islands[n] != islands[r.node] {
			continue
		}
		if o := w.from(n); w.judge(n, o) {
			w.found.MaxHops = max(w.found.MaxHops, int(o.hops))
		} else {
			r.faulty = true
		}
	}

	r.healthy, r.depth = make([]outcome, len(w.devices)), make([]int32, len(w.devices))
	for _, n := range slices.Backward(w.finished) {
		r.healthy[n] = w.marks[n].outcome
		for _, c := range r.steps[n].healthy {
			for _, t := range c.copies {
				r.depth[t.end] = max(r.depth[t.end], r.depth[n]+int32(len(t.links)))
			}
		}
	}
}
