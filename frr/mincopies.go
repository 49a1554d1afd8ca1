package frr

import (
	"cmp"
	"math/bits"
	"slices"
)

// minimiseCopies moves dests, which have remote LFAs or TI-LFAs, onto as few of them as it can find
// (section 6.2.7). That is set cover, so it is greedy. The candidates are the BFRs that the search has
// reached, which keeps the longest segment list from growing.
func (s *search) minimiseCopies(pr *primary, g goal, dests []dest, backupAt func(int32) *Backup) {
	dests = s.reuseBackups(pr, g, dests)
	before := map[*Backup]bool{}
	for _, d := range dests {
		before[d.path.Backup] = true
	}
	if len(before) < 2 {
		return
	}

	candidates := s.candidates(dests)
	left, chosen := len(dests), map[int32][]dest{}
	covered := make([]uint64, (len(dests)+63)/64)
	for left > 0 {
		if len(chosen)+1 == len(before) {
			return // no fewer than the shortest paths need
		}
		var best *candidate
		most := 0
		for i := range candidates {
			n := 0
			for j, w := range candidates[i].serves {
				n += bits.OnesCount64(w &^ covered[j])
			}
			if n > most {
				best, most = &candidates[i], n
			}
		}
		for i, d := range dests {
			if bit := uint64(1) << (i % 64); best.serves[i/64]&^covered[i/64]&bit != 0 {
				covered[i/64] |= bit
				chosen[best.end] = append(chosen[best.end], d)
			}
		}
		left -= most
	}
	for end, served := range chosen {
		for _, d := range served {
			d.path.Backup = backupAt(end)
		}
	}
}

// reuseBackups gives dests the tunnels that a more demanding goal has already put on the primary,
// since those add no copy. It returns the dests that none serves.
func (s *search) reuseBackups(pr *primary, g goal, dests []dest) []dest {
	for _, d := range dests {
		s.wanted[d.node] = true
	}
	var earlier []*Backup
	for _, d := range pr.dests {
		b := d.path.Backup
		if b != nil && b.Action != Plain && !s.wanted[d.node] && !slices.Contains(earlier, b) &&
			(goal{b.Protects, b.Bypasses, b.LAN, b.SRLG}).includes(g) {
			earlier = append(earlier, b)
		}
	}
	for _, b := range earlier {
		dist, shared := s.distFrom(int32(b.Nbr)), g.backup(b.Hop)
		dests = slices.DeleteFunc(dests, func(d dest) bool {
			if !safeByTree(s.hazards, dist, d.node) {
				return false
			}
			d.path.Backup = shared
			return true
		})
	}
	return dests
}

// A candidate is an alternate, and the dests that are safe from it.
type candidate struct {
	end    int32
	serves []uint64
	cost   int64 // of the paths to all that it serves
	count  int64
}

// candidates returns the alternates that serve any dest, those that should win a tie first.
func (s *search) candidates(dests []dest) []candidate {
	var all []candidate
	for n, w := range s.ways {
		if w.segments > 0 && s.isBFR[n] {
			all = append(all, candidate{end: int32(n), serves: make([]uint64, (len(dests)+63)/64)})
		}
	}
	for i, d := range dests {
		dist := s.distTo(d.node)
		for j := range all {
			if c := &all[j]; safe(s.hazards, c.end, d.node, dist[c.end]) {
				c.serves[i/64] |= 1 << (i % 64)
				c.cost += s.ways[c.end].cost + dist[c.end]
				c.count++
			}
		}
	}
	all = slices.DeleteFunc(all, func(c candidate) bool { return c.count == 0 })
	slices.SortStableFunc(all, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(s.ways[a.end].segments, s.ways[b.end].segments), cmp.Compare(a.cost/a.count, b.cost/b.count))
	})
	return all
}
