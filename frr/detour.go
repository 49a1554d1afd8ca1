package frr

import "github.com/biernic/biernic/topology"

// Detour returns the hop with the fewest segments that leads from one node to another and misses some links and
// nodes, whatever the strategy. It reports false if nothing does.
func (p *Planner) Detour(from, to int, avoid topology.Failure) (Hop, bool) {
	r := p.router(from)
	defer r.release()
	s := &r.search
	s.reset()
	s.failNodes([]int{from})
	s.failNodes(avoid.Nodes)
	for _, l := range avoid.Links {
		s.failLink(int32(l))
	}
	if !s.connected(int32(to)) {
		return Hop{}, false
	}
	s.findExits()
	return s.tunnelTo(int32(to)), true
}

// tunnelTo returns the hop that leads all the way to a connected node. It ends the search.
func (s *search) tunnelTo(node int32) Hop {
	s.target = node
	s.nearest([]int32{node}, func(int32) int64 { return 0 })
	return s.hopTo(node)
}

// LabelPath returns the links across which the nodes' Routes lead from one node to another, if any.
func (p *Planner) LabelPath(from, to int) (links []int) {
	r := p.router(from)
	defer r.release()
	dist := r.distTo(int32(to))
	for at := int32(from); dist[at] > 0 && dist[at] < unreachable; {
		for _, a := range r.forward.from(at) {
			if dist[at] == int64(a.cost)+dist[a.to] {
				links, at = append(links, int(a.link)), a.to
				break
			}
		}
	}
	return links
}
