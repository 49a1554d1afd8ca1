package frr

import "slices"

// A goal is what a backup is to avoid, besides the primary link.
type goal struct {
	level    Level
	bypasses []int // non-BFR nodes of the primary tunnel
	lan      LANCover
	srlg     bool
}

// includes reports whether a backup that meets g also meets other, for the same primary.
func (g goal) includes(other goal) bool {
	return (g.level == ProtectNode || other.level == ProtectLink) && g.lan.Includes(other.lan) &&
		len(g.bypasses) >= len(other.bypasses) && (g.srlg || !other.srlg)
}

func (g goal) backup(h Hop) *Backup {
	return &Backup{Hop: h, Protects: g.level, SRLG: g.srlg, LAN: g.lan, Bypasses: g.bypasses}
}

// goals lists the goals of one level and cover, the most demanding first. The last demands no more than those.
func (r *router) goals(pr *primary, level Level, cover LANCover) []goal {
	bypasses := [][]int{nil}
	if int(pr.far) != pr.hop.Nbr {
		// The link signal cannot tell a dead far end from a dead link, so that node matters most.
		bypasses = [][]int{{int(pr.far)}, nil}
		if whole := r.between(pr.far, int32(pr.hop.Nbr)); len(whole) > 1 {
			bypasses = slices.Insert(bypasses, 0, whole)
		}
	}
	var goals []goal
	for _, b := range bypasses {
		for _, srlg := range r.groupGoals(pr.hop.Link, cover) {
			goals = append(goals, goal{level, b, cover, srlg})
		}
	}
	return goals
}

// protect gives each path of a primary the backup that meets the most demanding goal, or a reason.
func (r *router) protect(pr *primary) {
	if r.opts.Strategy == NoBackup {
		for _, d := range pr.dests {
			d.path.Reason = NotAsked
		}
		return
	}
	// A backup that crosses the LAN does not even protect the link, so that counts before the node does.
	todo, wayRound := slices.Clone(pr.dests), map[int32]bool{}
	for _, cover := range r.covers(pr.hop.Link) {
		r.protectWith(pr, cover, todo)
		todo = unprotected(todo)
		for _, d := range todo {
			wayRound[d.node] = wayRound[d.node] || d.path.Reason == NoAlternate
		}
	}
	for _, d := range todo {
		if wayRound[d.node] {
			d.path.Reason = NoAlternate
		}
	}
	r.protectEgresses(pr)
}

// protectWith tries the levels for one cover.
func (r *router) protectWith(pr *primary, cover LANCover, todo []dest) {
	for _, d := range todo {
		d.path.Reason = AsAsked
	}
	if r.opts.Protect == ProtectNode {
		beyond := make([]dest, 0, len(todo))
		for _, d := range todo {
			if int(d.node) == pr.hop.Nbr {
				d.path.Reason = NbrIsBFER
			} else {
				beyond = append(beyond, d)
			}
		}
		r.protectAt(pr, ProtectNode, cover, beyond, CutNode)
	}
	r.protectAt(pr, ProtectLink, cover, unprotected(slices.Clone(todo)), CutLink)
}

// protectAt tries the goals of one level. What the failure cuts off gets the reason cut.
func (r *router) protectAt(pr *primary, level Level, cover LANCover, todo []dest, cut Reason) {
	if len(todo) == 0 {
		return
	}
	s := &r.search
	for _, g := range r.goals(pr, level, cover) {
		nodes := g.bypasses
		if level == ProtectNode {
			nodes = append(slices.Clip(nodes), pr.hop.Nbr)
		}
		s.start(pr.hop.Link, nodes, cover, g.srlg)
		if r.opts.Strategy == TunnelBased {
			s.findTunnels(pr, g, todo)
		} else {
			s.findLFAs(pr, g, todo)
		}
		if todo = unprotected(todo); len(todo) == 0 {
			return
		}
	}
	for _, d := range todo {
		d.path.Reason = cut
		if s.connected(d.node) {
			d.path.Reason = NoAlternate
		}
	}
}

// unprotected keeps, in place, the dests that have no backup yet.
func unprotected(dests []dest) []dest {
	return slices.DeleteFunc(dests, func(d dest) bool { return d.path.Backup != nil })
}
