package frr

import (
	"iter"
	"slices"
)

// A maskKey names the BFERs of one set that go by one hop.
type maskKey struct {
	hop string
	set int
}

// setMasks fills in the F-BMs and the BF-BMs. Section 3.4 merges BFERs by neighbour;
// here the link, the action and the segments must be equal too, as one copy takes one path.
func (p *Plan) setMasks(primaries []*primary) {
	fbms := map[maskKey][]int{}
	for _, pr := range primaries {
		for set, dests := range p.bySet(pr.dests) {
			fbm := make([]int, len(dests))
			for i, d := range dests {
				fbm[i], d.path.FBM = d.bfrID, fbm
			}
			fbms[maskKey{pr.hop.key(), set}] = fbm
		}
	}
	for _, pr := range primaries {
		for set, dests := range p.bySet(pr.dests) {
			setBackupMasks(dests, func(hop string) []int { return fbms[maskKey{hop, set}] })
		}
	}
}

// bySet yields the runs of dests that are in one set.
func (p *Plan) bySet(dests []dest) iter.Seq2[int, []dest] {
	return func(yield func(int, []dest) bool) {
		for rest := dests; len(rest) > 0; {
			set, n := p.Set(rest[0].bfrID), 1
			for n < len(rest) && p.Set(rest[n].bfrID) == set {
				n++
			}
			if !yield(set, rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

// setBackupMasks gives the dests of one primary and one set copies of their backups, with the BF-BM filled in.
func setBackupMasks(dests []dest, primaryFBM func(hop string) []int) {
	type group struct {
		masked *Backup
		fbm    *[]int // shared by the groups with an equal hop
	}
	groups, fbms := map[*Backup]group{}, map[string]*[]int{}
	for _, d := range dests {
		b := d.path.Backup
		if b == nil {
			continue
		}
		g, ok := groups[b]
		if !ok {
			hop := b.key()
			if fbms[hop] == nil {
				fbms[hop] = new(slices.Clone(primaryFBM(hop)))
			}
			g = group{new(*b), fbms[hop]}
			groups[b] = g
		}
		d.path.Backup, *g.fbm = g.masked, append(*g.fbm, d.bfrID)
	}
	for _, fbm := range fbms {
		slices.Sort(*fbm)
		*fbm = slices.Clip(slices.Compact(*fbm))
	}
	for _, g := range groups {
		g.masked.FBM = *g.fbm
	}
}
