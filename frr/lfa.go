package frr

import (
	"cmp"
	"slices"
)

// findLFAs gives each dest the LFA of the simplest kind, then of the fewest segments,
// and then of the shortest path, as far as the strategy allows (sections 6.2.5 and 6.2.6).
func (s *search) findLFAs(pr *primary, g goal, dests []dest) {
	backups := map[int32]*Backup{}
	backupAt := func(end int32) *Backup {
		if backups[end] == nil {
			backups[end] = g.backup(s.hopTo(end))
		}
		return backups[end]
	}

	rest := s.rest[:0]
	for _, d := range dests {
		if end := s.normalLFA(d.node); end != noNode {
			d.path.Backup = backupAt(end)
		} else {
			rest = append(rest, d)
		}
	}
	if s.rest = rest; len(rest) == 0 || s.opts.Strategy == LFA {
		return
	}

	repairs := s.distantLFAs(rest)
	s.shareEnds(repairs)
	for _, d := range rest {
		s.endOf[d.node] = noNode
	}
	for _, r := range repairs {
		s.endOf[r.node] = r.end
	}
	found := rest[:0]
	for _, d := range rest {
		if end := s.endOf[d.node]; end != noNode {
			d.path.Backup, found = backupAt(end), append(found, d)
		}
	}
	if s.opts.MinCopies {
		s.minimiseCopies(pr, g, found, backupAt)
	}
}

// normalLFA returns the neighbour with the shortest safe path to a node, or noNode.
func (s *search) normalLFA(node int32) int32 {
	best, least := int32(noNode), unreachable
	for _, e := range s.exits {
		if cost := int64(e.cost) + e.dist[node]; cost < least && s.isBFR[e.to] && safeByTree(s.hazards, e.dist, node) {
			best, least = e.to, cost
		}
	}
	return best
}

// A repair reaches a BFER by way of a remote LFA or a TI-LFA.
type repair struct {
	node, end int32
	cost      int64
}

// distantLFAs returns a repair for each dest that has one. The result lasts until the next call.
func (s *search) distantLFAs(dests []dest) []repair {
	for _, d := range dests {
		s.wanted[d.node] = true
	}
	s.repairs = slices.Grow(s.repairs[:0], len(dests))
	repairs, left := s.repairs, len(dests)
	done := func(candidates []int32) bool {
		if left > 0 {
			s.spread(candidates, true, func(node, source int32, cost int64) bool {
				if s.wanted[node] {
					s.wanted[node], repairs = false, append(repairs, repair{node: node, end: source, cost: cost})
					left--
				}
				return left > 0
			})
		}
		return left == 0
	}

	s.addNodeSegments()
	if done(s.frontier) || s.opts.Strategy == RemoteLFA {
		return repairs
	}
	for _, d := range dests {
		if !s.connected(d.node) {
			left--
		}
	}
	remote := len(s.frontier)
	s.addLinkSegments()
	for candidates := s.frontier[remote:]; !done(candidates) && s.advance(); {
		candidates = s.frontier
	}
	return repairs
}

// shareEnds moves the ends of repairs back along their paths, so that they have as few between them as
// those paths allow. No path changes, but each distinct end costs a row, and a copy on the first link.
//
// The ends that can serve a BFER lie on a stretch of its path, and the paths form a tree. So it is best to
// take the stretch that begins last, use its beginning for all that pass it, and repeat.
func (s *search) shareEnds(repairs []repair) {
	serves := func(n int32, r repair) bool { return safe(s.hazards, n, r.node, r.cost-s.ways[n].cost) }

	// Of the stretches with one end, only the shortest matters. It is usually that of the dearest repair.
	var ends []int32
	begins := map[int32]int32{}
	for _, r := range slices.Backward(repairs) {
		if begin, ok := begins[r.end]; !ok {
			ends = append(ends, r.end)
		} else if serves(begin, r) {
			continue
		}
		for n := r.end; n != noNode && serves(n, r); n = s.before(n) {
			if s.isBFR[n] {
				begins[r.end] = n
			}
		}
	}
	slices.SortStableFunc(ends, func(a, b int32) int { return cmp.Compare(s.ways[begins[b]].cost, s.ways[begins[a]].cost) })

	moved, chosen := map[int32]int32{}, map[int32]bool{}
	for _, end := range ends {
		n := end
		for n != begins[end] && !chosen[n] {
			n = s.before(n)
		}
		moved[end], chosen[n] = n, true
	}
	for i := range repairs {
		repairs[i].end = moved[repairs[i].end]
	}
}

// before returns a node one link short of another on a way that is as cheap and has as many segments, or noNode.
func (s *search) before(node int32) int32 {
	here := s.ways[node]
	for _, a := range s.reverse.from(node) {
		w := &s.ways[a.to]
		if w.segments == here.segments && w.link == ShortestPaths && w.cost+int64(a.cost) == here.cost && !s.deadLink[a.link] {
			return a.to
		}
	}
	return noNode
}
