package verify

import (
	"encoding/binary"
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/check/rows"
	"github.com/biernic/biernic/internal/netplan"
)

// A teWalk follows one BIER-TE packet and all its copies.
type teWalk struct {
	*state
	delivered []int // by node
	blind     bool  // a copy circles between routers whose down bits cannot tell them to stop it
	loop      int   // a router to which a copy comes back unchanged for any other reason, or none
	steps     []int // of each pruning
	hops      int   // the most routers that a copy reaches after the first

	copies []*treeHop // on their first time round
	visits map[teArrival]int
}

type teArrival struct {
	node int
	bits string
}

// A treeHop is one copy of a BIER-TE packet.
type treeHop struct {
	teArrival          // what it is made from
	before    *treeHop // the copy that brought that; nil at the root
	bit       int      // its adjacency's, counted from 1
	journey   *transit
	repaired  bool // its router has pruned and grafted the packet
	again     bool // it is on its second time round
}

// teState returns the network under a failure, with every down bit that it sets, or else with all but the second down bits.
func (v *Verifier) teState(c Case, second bool) *state {
	s := v.newState(c)
	for n, d := range v.devices {
		var down driver.Bits
		set := s.downBits(d)
		for bit, w := range d.router.Watches {
			if w.Kind == netplan.Way && (set.Has(bit) || s.breaksTunnel(n, w)) ||
				w.Kind == netplan.Alive && second && set.Has(bit) {
				down.Add(bit)
			}
		}
		s.down[n] = down
	}
	return s
}

// breaksTunnel reports whether the failure lies on a forward_routed adjacency, which ends its BFD session.
func (s *state) breaksTunnel(node int, w netplan.Watch) bool {
	if _, far := s.net.Links[w.Link].Ends(node); far.Node == w.Nbr {
		return false
	}
	b := s.bift(node, netplan.TE, 0)
	return slices.ContainsFunc(b.Rows, func(r driver.Row) bool {
		t := s.devices[node].transits[b.sends(&r)]
		return t.fate == atBIFT && t.end == w.Nbr && t.links[0] == w.Link && slices.ContainsFunc(t.links, s.isDead)
	})
}

// walkTree sends a BitString, whose bits count from 1, from a router's host.
func (s *state) walkTree(from int, bits []int) *teWalk {
	w := &teWalk{state: s, delivered: make([]int, len(s.devices)), loop: none, visits: make(map[teArrival]int, len(bits))}
	packet := make(driver.Bits, s.net.BSL/32)
	for _, bit := range bits {
		packet.Add(bit - 1)
	}
	w.forward(from, packet, nil)
	return w
}

func (w *teWalk) forward(node int, bits driver.Bits, before *treeHop) {
	packed := make([]byte, 0, 64)
	for _, word := range bits {
		packed = binary.BigEndian.AppendUint32(packed, word)
	}
	here, again, hops := teArrival{node, string(packed)}, before != nil && before.again, 0
	var start *treeHop
	for h := before; h != nil; h, hops = h.before, hops+1 {
		if h.teArrival == here {
			start, again = h, true
		}
	}
	if start != nil && w.repairedBlindly(start, before) {
		w.blind = true
	} else if start != nil && w.loop == none {
		w.loop = node
	}
	// A second time round shows whatever a loop duplicates, and a third would add nothing.
	if w.visits[here]++; w.visits[here] > 2 {
		return
	}
	// The planner makes no ECMP adjacencies, so one bucket stands for all.
	b := w.bift(node, netplan.TE, 0)
	c := rows.Select(b.Table, bits).Choose(1, w.down[node])
	if w.hops = max(w.hops, hops); c.Repaired {
		w.steps = append(w.steps, c.Steps)
	}
	for _, sent := range c.Copies {
		hop := &treeHop{here, before, sent.Rows[0].Bit + 1, w.journey(b.sends(sent.Rows[0])), c.Repaired, again}
		if !again {
			w.copies = append(w.copies, hop)
		}
		switch t := hop.journey; t.fate {
		case atHost:
			w.delivered[node]++
		case atBIFT:
			w.forward(t.end, sent.Bits(c.Packet), hop)
		case labelLoop:
			w.loop = t.end
		}
	}
}

// repairedBlindly reports whether a path has repairs, and each is by a router with a failed way that has no second down bit.
func (w *teWalk) repairedBlindly(first, last *treeHop) (repaired bool) {
	for h := last; h != first.before; h = h.before {
		router := w.devices[h.node].router
		blind := func(bit int) bool {
			way := router.Watches[bit]
			_, sees := router.AliveBit(way.Link, way.Nbr)
			return way.Kind == netplan.Way && !sees && !w.net.Nodes[way.Nbr].NoBIER
		}
		if h.repaired && !slices.ContainsFunc(slices.Collect(w.down[h.node].All()), blind) {
			return false
		}
		repaired = repaired || h.repaired
	}
	return repaired
}
