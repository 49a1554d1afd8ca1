package verify

import (
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/base/shortest"
	"github.com/biernic/biernic/internal/check/rows"
)

// A state is the network under one failure. With only its Verifier set, it is the healthy network.
type state struct {
	*Verifier
	Case
	dead     driver.Bits         // links, those of a dead node included
	down     map[int]driver.Bits // of the nodes that have any
	affected []int               // the live BFRs that may forward otherwise than in the healthy network, ascending
	transits map[transitKey]*transit

	isAffected driver.Bits // those, and the dead and non-BFR nodes that would be
}

func (v *Verifier) newState(c Case) *state {
	s := &state{Verifier: v, Case: c, down: map[int]driver.Bits{}, transits: map[transitKey]*transit{}}
	var near, crossing driver.Bits
	links := c.Links
	for _, n := range c.Nodes {
		links = slices.Concat(links, v.devices[n].links)
		for _, router := range slices.Concat(v.watchers[n], v.senders[n]) {
			near.Add(router)
		}
	}
	for _, l := range links {
		s.dead.Add(l)
		near.Add(v.net.Links[l].A.Node)
		near.Add(v.net.Links[l].B.Node)
		for _, n := range v.crossers[l] {
			crossing.Add(n)
		}
	}
	for n := range crossing.All() {
		if !near.Has(n) && s.heeds(v.devices[n]) {
			near.Add(n)
		}
	}
	for n := range near.All() {
		s.down[n] = s.downBits(v.devices[n])
		s.isAffected.Add(n)
		for _, router := range v.senders[n] {
			s.isAffected.Add(router)
		}
	}
	s.affected = slices.DeleteFunc(slices.Collect(s.isAffected.All()), func(n int) bool { return v.net.Nodes[n].NoBIER || slices.Contains(c.Nodes, n) })
	return s
}

// heeds reports whether the failure's down bits change any of a node's rows. A second bit alone should not.
func (s *state) heeds(d *device) bool {
	down := s.downBits(d)
	return slices.ContainsFunc(d.flooded, func(m rows.Match) bool { return m.Heeds(down) })
}

func (s *state) isDead(link int) bool {
	return s.dead.Has(link)
}

// downBits takes the bits of a port that has lost all its links from the image, as the link signal sets them.
// The rest, for a link on a shared port or a tunnelled neighbour, are set by BFD.
func (s *state) downBits(d *device) (bits driver.Bits) {
	portOf := func(link int) int {
		near, _ := s.net.Links[link].Ends(d.node)
		return near.Port
	}
	var lit, cut driver.Bits // the ports with a living link, and those with a dead one
	for _, l := range d.links {
		if s.isDead(l) {
			cut.Add(portOf(l))
		} else {
			lit.Add(portOf(l))
		}
	}
	for port := range cut.All() {
		if !lit.Has(port) && port < len(d.Ports) {
			for bit := range d.Ports[port].Watches.All() {
				bits.Add(bit)
			}
		}
	}
	for bit := range d.router.Down(s.net, s.Failure).All() {
		if lit.Has(portOf(d.router.Watches[bit].Leaves())) {
			bits.Add(bit)
		}
	}
	return bits
}

const cutOff = shortest.Far

// distances returns the cost of the shortest paths that the failure leaves from a node.
// It shares no code with the planner, whose work it helps to judge.
func (s *state) distances(from int) []int64 {
	return shortest.Distances(len(s.devices), from, func(node int, arc func(to int, cost int64)) {
		for _, l := range s.devices[node].links {
			if near, far := s.net.Links[l].Ends(node); !s.isDead(l) {
				arc(far.Node, int64(near.Cost))
			}
		}
	})
}

// islands gives the nodes that each receiver can reach one number above 0.
func (s *state) islands() []int {
	islands := make([]int, len(s.devices))
	for _, r := range s.receivers {
		if islands[r.node] != 0 {
			continue
		}
		for n, cost := range s.distances(r.node) {
			if cost != cutOff {
				islands[n] = r.node + 1
			}
		}
	}
	return islands
}
