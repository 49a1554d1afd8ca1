package verify

import (
	"encoding/binary"
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/topology"
)

// A teWalk follows one BIER-TE packet and all its copies.
type teWalk struct {
	*state
	delivered []int // by node
	blind     bool  // a copy circles between routers whose down bits cannot tell them to stop it
	loop      int   // a router to which a copy comes back unchanged for any other reason, or none
	steps     []int // of each pruning
	hops      int   // the most routers that a copy passes

	sent func(k transitKey, t *transit, bit int) // unless nil, is told of each copy on its first time round

	visits   map[teArrival]int
	path     []teArrival
	repaired []bool // at each step of path
}

type teArrival struct {
	node int
	bits string
}

// teSet returns the set whose label the BIER-TE BIFT has.
func (v *verifier) teSet(node int) int {
	return int(netplan.TELabel(v.net, node) - v.net.Nodes[node].BIERLabel)
}

// teState returns the network under a failure of one link, node, LAN or attachment, with every down bit that it sets, or else with all
// but the second down bits.
func (v *verifier) teState(f topology.Failure, second bool) *state {
	s := &state{verifier: v, failure: failure{kind: linkFailure, Failure: f}, down: map[int]driver.Bits{}}
	if f.Detached != nil {
		s.kind = lanFailure
	}
	for _, l := range f.Links {
		s.dead.Add(l)
	}
	for _, n := range f.Nodes {
		s.kind = nodeFailure
		for _, l := range v.devices[n].links {
			s.dead.Add(l)
		}
	}
	for n, d := range v.devices {
		var down driver.Bits
		set := s.downBits(d)
		for bit, w := range d.router.Watches {
			if w.Kind == netplan.Way && (set.Has(bit) || s.breaksTunnel(d, w)) ||
				w.Kind == netplan.Alive && second && set.Has(bit) {
				down.Add(bit)
			}
		}
		s.down[n] = down
	}
	return s
}

// breaksTunnel reports whether the failure lies on a forward_routed adjacency, which ends its BFD session.
func (s *state) breaksTunnel(d *device, w netplan.Watch) bool {
	set, whole := s.teSet(d.node), &state{verifier: s.verifier}
	table := s.tableOf(d, set)
	if _, far := s.net.Links[w.Link].Ends(d.node); far.Node == w.Nbr || table == nil {
		return false
	}
	return slices.ContainsFunc(table.Rows, func(r driver.Row) bool {
		t := whole.carry(transitKey{d.node, set, r.Adjacency, r.BIFTID})
		return t.fate == atBIFT && t.end == w.Nbr && t.links[0] == w.Link && slices.ContainsFunc(t.links, s.isDead)
	})
}

// walkTree sends a BitString, whose bits count from 1, from a router's host.
func (s *state) walkTree(from int, bits []int) *teWalk {
	w := s.newTreeWalk()
	w.send(from, bits)
	return w
}

func (s *state) newTreeWalk() *teWalk {
	return &teWalk{state: s, delivered: make([]int, len(s.devices)), loop: none, visits: map[teArrival]int{}}
}

func (w *teWalk) send(from int, bits []int) {
	packet := make(driver.Bits, w.net.BSL/32)
	for _, bit := range bits {
		packet.Add(bit - 1)
	}
	w.forward(from, packet)
}

func (w *teWalk) forward(node int, bits driver.Bits) {
	var packed []byte
	for _, word := range bits {
		packed = binary.BigEndian.AppendUint32(packed, word)
	}
	here, set := teArrival{node, string(packed)}, w.teSet(node)
	start := slices.Index(w.path, here)
	if start >= 0 && w.repairedBlindly(start) {
		w.blind = true
	} else if start >= 0 && w.loop == none {
		w.loop = node
	}
	// A second time round shows whatever a loop duplicates, and a third would add nothing.
	table := w.tableOf(w.devices[node], set)
	if w.visits[here]++; w.visits[here] > 2 || table == nil {
		return
	}
	if sent := w.sent; start >= 0 {
		w.sent = nil
		defer func() { w.sent = sent }()
	}
	copies, steps := teLookup(table, bits, w.down[node])
	w.path, w.repaired = append(w.path, here), append(w.repaired, steps != none)
	w.hops = max(w.hops, len(w.path))
	if steps != none {
		w.steps = append(w.steps, steps)
	}
	for _, c := range copies {
		k := transitKey{node, set, c.row.Adjacency, c.row.BIFTID}
		t := w.carry(k)
		if w.sent != nil {
			w.sent(k, t, c.row.Bit+1)
		}
		switch t.fate {
		case atHost:
			w.delivered[node]++
		case atBIFT:
			w.forward(t.end, c.bits)
		case labelLoop:
			w.loop = t.end
		}
	}
	w.path, w.repaired = w.path[:len(w.path)-1], w.repaired[:len(w.path)-1]
}

// repairedBlindly reports whether the path has repairs from start on, and each is by a router with a failed way that
// has no second down bit.
func (w *teWalk) repairedBlindly(start int) bool {
	for i := start; i < len(w.path); i++ {
		node := w.path[i].node
		router := w.devices[node].router
		blind := func(bit int) bool {
			way := router.Watches[bit]
			_, sees := router.AliveBit(way.Link, way.Nbr)
			return way.Kind == netplan.Way && !sees && !w.net.Nodes[way.Nbr].NoBIER
		}
		if w.repaired[i] && !slices.ContainsFunc(slices.Collect(w.down[node].All()), blind) {
			return false
		}
	}
	return slices.Contains(w.repaired[start:], true)
}
