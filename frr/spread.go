package frr

// A probe is a safe path from a source to a node.
type probe struct {
	cost         int64 // from the router, the way to the source included
	length       int64 // from the source
	node, source int32
	next         int32 // the next probe at this node, or 0
	beaten       bool
}

type spreadState struct {
	probes []probe // the first is unused
	heads  []int32 // each node's first probe, or 0
}

// needSpread fetches the distances that only ways of two segments and more need.
func (s *search) needSpread() {
	for i := range s.hazards {
		if h := &s.hazards[i]; h.to == nil {
			h.to = s.distTo(h.in)
		}
	}
}

// safe reports whether a path of that length from x to y is shorter than all that meet a hazard.
func safe(hazards []hazard, x, y int32, length int64) bool {
	for i := range hazards {
		if h := &hazards[i]; length >= h.to[x]+h.cost+h.from[y] {
			return false
		}
	}
	return true
}

// spread follows the safe shortest paths from all sources at once, which must be of the current round.
// It tells visit of the nodes that they reach, cheapest first, until visit returns false. It tells of a source
// itself only if that is wanted. With bfrOnly, only BFRs count as sources, now and in earlier rounds.
//
// This is Dijkstra's algorithm with a few probes at each node, since a dearer probe from a source further
// from the failure may stay safe for longer.
func (s *search) spread(sources []int32, bfrOnly bool, visit func(node, source int32, cost int64) bool) {
	s.needSpread()
	s.probes, s.queue = append(s.probes[:0], probe{}), s.queue[:0]
	for _, n := range sources {
		p := probe{cost: s.ways[n].cost, node: n, source: n}
		switch {
		case bfrOnly && !s.isBFR[n]:
		case s.wanted[n]:
			s.offer(p)
		default:
			s.extend(p, bfrOnly)
		}
	}
	for len(s.queue) > 0 {
		p := s.probes[s.queue.pop().id]
		if p.beaten {
			continue
		}
		if !visit(p.node, p.source, p.cost) {
			break
		}
		s.extend(p, bfrOnly)
	}
	for _, p := range s.probes {
		s.heads[p.node] = 0
	}
}

func (s *search) extend(p probe, bfrOnly bool) {
	for _, a := range s.forward.from(p.node) {
		cost, length := p.cost+int64(a.cost), p.length+int64(a.cost)
		// Whatever is safe by way of another source is safe from that source too.
		w := &s.ways[a.to]
		if w.segments != notReached && (!bfrOnly || s.isBFR[a.to]) &&
			(w.segments < s.round || w.segments == s.round && cost >= w.cost) {
			continue
		}
		if s.usable(a) && safe(s.hazards, p.source, a.to, length) {
			s.offer(probe{cost: cost, length: length, node: a.to, source: p.source})
		}
	}
}

// offer queues a probe unless one at its node is as good, and drops those that it is as good as.
func (s *search) offer(p probe) {
	for at := &s.heads[p.node]; *at != 0; {
		q := &s.probes[*at]
		pGood, qGood := s.asGood(&p, q), s.asGood(q, &p)
		switch {
		case qGood && (!pGood || q.source <= p.source):
			return
		case pGood:
			q.beaten, *at = true, q.next
		default:
			at = &q.next
		}
	}
	id := int32(len(s.probes))
	p.next, s.heads[p.node] = s.heads[p.node], id
	s.probes = append(s.probes, p)
	s.queue.push(item{p.cost, id})
}

// asGood reports whether p costs no more than q, and stays safe wherever q does.
func (s *search) asGood(p, q *probe) bool {
	if p.cost > q.cost {
		return false
	}
	for i := range s.hazards {
		if to := s.hazards[i].to; to[p.source]-p.length < to[q.source]-q.length {
			return false
		}
	}
	return true
}
