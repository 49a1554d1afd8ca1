package frr

import "slices"

// findTunnels gives each dest a tunnel to the primary BFR-NBR (section 6.1.1), or for node protection to
// one of that neighbour's own BFR-NBRs for the dest (section 6.1.2). Nothing else repairs the tunnel,
// so its segments steer round the failure.
func (s *search) findTunnels(pr *primary, g goal, dests []dest) {
	type choice struct {
		end  int32
		srlg bool
	}
	backups := map[choice]*Backup{}
	dist := s.distFrom(s.self)
	for i, ends := range s.tunnelEnds(int32(pr.hop.Nbr), g.level, dests) {
		d := dests[i]
		onward := func(end int32) int64 { return dist[d.node] - dist[end] }
		ends = slices.DeleteFunc(ends, func(end int32) bool { return !s.connected(end) })

		// Where a group also lies beyond the tunnel, another router must repair again. A tunnel
		// that misses the group is still the better one, but promises nothing.
		c := choice{srlg: g.srlg}
		if g.srlg {
			crosses := func(end int32) bool { return !s.missesGroups(end, d.node, onward(end)) }
			if clean := slices.DeleteFunc(slices.Clone(ends), crosses); len(clean) > 0 {
				ends = clean
			} else {
				c.srlg = false
			}
		}
		if c.end = s.nearest(ends, onward); c.end == noNode {
			continue
		}
		if backups[c] == nil {
			b := g.backup(s.hopTo(c.end))
			b.Action, b.SRLG = Tunnel, c.srlg
			if len(b.Segments) == 0 {
				b.Segments = []Segment{{b.Nbr, ShortestPaths}}
			}
			backups[c] = b
		}
		d.path.Backup = backups[c]
	}
}

// tunnelEnds returns, for each dest, the BFRs at which its tunnel may end.
func (s *search) tunnelEnds(nbr int32, level Level, dests []dest) [][]int32 {
	ends := make([][]int32, len(dests))
	if level == ProtectLink {
		for i := range ends {
			ends[i] = []int32{nbr}
		}
		return ends
	}
	dist := s.distFrom(nbr)
	for _, a := range s.forward.from(nbr) {
		if int64(a.cost) != dist[a.to] {
			continue
		}
		first := s.firstBFRs(dist, a.to)
		for i, d := range dests {
			if first[d.node] != noNode {
				ends[i] = append(ends[i], first[d.node])
			}
		}
	}
	return ends
}

// nearest returns the node that takes the fewest segments, and then costs least with onward added, or noNode.
// It runs as many rounds as that takes.
func (s *search) nearest(nodes []int32, onward func(int32) int64) int32 {
	for len(nodes) > 0 {
		best, segments, least := int32(noNode), s.round+1, unreachable
		for _, n := range nodes {
			w := s.ways[n]
			if w.segments == notReached {
				continue
			}
			if cost := w.cost + onward(n); w.segments < segments || w.segments == segments && cost < least {
				best, segments, least = n, w.segments, cost
			}
		}
		if best != noNode || !s.advance() {
			return best
		}
	}
	return noNode
}
