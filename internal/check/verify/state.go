package verify

import (
	"maps"
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/base/shortest"
)

// A state is the network under one failure. With only its verifier set, it is the healthy network.
type state struct {
	*verifier
	failure
	dead     driver.Bits         // links, those of a dead node included
	down     map[int]driver.Bits // of the nodes that have any
	affected []int               // the live BFRs that may forward otherwise than in the healthy network, ascending
}

func (v *verifier) newState(f failure) *state {
	s := &state{verifier: v, failure: f, down: map[int]driver.Bits{}}
	links, near := f.Links, map[int]bool{}
	for _, n := range f.Nodes {
		links = slices.Concat(links, v.devices[n].links)
		for _, watcher := range v.relies[n] {
			near[watcher] = true
		}
	}
	for _, l := range links {
		s.dead.Add(l)
		near[v.net.Links[l].A.Node], near[v.net.Links[l].B.Node] = true, true
	}
	for _, l := range links {
		for _, n := range v.crossers[l] {
			if d := v.devices[n]; !near[n] && d.heeds(s.downBits(d)) {
				near[n] = true
			}
		}
	}

	affected := maps.Clone(near)
	for n := range near {
		s.down[n] = s.downBits(v.devices[n])
		for _, router := range v.relies[n] {
			affected[router] = affected[router] || v.devices[router].tunnelsThrough(n)
		}
	}
	for n, is := range affected {
		if is && !v.net.Nodes[n].NoBIER && !slices.Contains(f.Nodes, n) {
			s.affected = append(s.affected, n)
		}
	}
	slices.Sort(s.affected)
	return s
}

// heeds reports whether some down bits change any of the node's rows. A second bit alone should not.
func (d *device) heeds(down driver.Bits) bool {
	for _, t := range d.Tables {
		for i := range t.Rows {
			if t.Rows[i].Holds(down) != t.Rows[i].Holds(nil) {
				return true
			}
		}
	}
	return false
}

func (d *device) tunnelsThrough(node int) bool {
	for _, t := range d.transits {
		if slices.Contains(t.nodes, node) {
			return true
		}
	}
	return false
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
	lit := map[int]bool{}
	for _, l := range d.links {
		lit[portOf(l)] = lit[portOf(l)] || !s.isDead(l)
	}
	for port, on := range lit {
		if !on && port < len(d.Ports) {
			for bit := range d.Ports[port].Watches.All() {
				bits.Add(bit)
			}
		}
	}
	for bit := range d.router.Down(s.net, s.Failure).All() {
		if lit[portOf(d.router.Watches[bit].Leaves())] {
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

// markIsland gives all that a node can reach one number above 0, unless the node has one.
func (s *state) markIsland(islands []int, node int) {
	if islands[node] != 0 {
		return
	}
	for n, cost := range s.distances(node) {
		if cost != cutOff {
			islands[n] = node + 1
		}
	}
}
