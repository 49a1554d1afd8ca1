package frr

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

	var rest []dest
	for _, d := range dests {
		if end := s.normalLFA(d.node); end != noNode {
			d.path.Backup = backupAt(end)
		} else if s.opts.Strategy != LFA && s.connected(d.node) {
			rest = append(rest, d)
		}
	}
	if len(rest) == 0 {
		return
	}

	ends := s.distantLFAs(rest)
	var found []dest
	for _, d := range rest {
		if end, ok := ends[d.node]; ok {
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

// distantLFAs returns the remote LFA or the TI-LFA of each dest that has one.
func (s *search) distantLFAs(dests []dest) map[int32]int32 {
	ends := make(map[int32]int32, len(dests))
	for _, d := range dests {
		s.wanted[d.node] = true
	}
	done := func(candidates []int32) bool {
		s.spread(candidates, true, func(node, source int32, _ int64) bool {
			if s.wanted[node] {
				s.wanted[node], ends[node] = false, source
			}
			return len(ends) < len(dests)
		})
		return len(ends) == len(dests)
	}

	s.addNodeSegments()
	if done(s.frontier) || s.opts.Strategy == RemoteLFA {
		return ends
	}
	remote := len(s.frontier)
	s.addLinkSegments()
	for candidates := s.frontier[remote:]; !done(candidates) && s.advance(); {
		candidates = s.frontier
	}
	return ends
}
