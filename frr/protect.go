package frr

import "slices"

// A goal is what a backup is to avoid, besides the primary link.
type goal struct {
	level    Level
	bypasses []int // non-BFR nodes of the primary tunnel
	srlg     bool
}

// includes reports whether a backup that meets g also meets other, for the same primary.
func (g goal) includes(other goal) bool {
	return (g.level == ProtectNode || other.level == ProtectLink) &&
		len(g.bypasses) >= len(other.bypasses) && (g.srlg || !other.srlg)
}

func (g goal) backup(h Hop) *Backup {
	return &Backup{Hop: h, Protects: g.level, SRLG: g.srlg, Bypasses: g.bypasses}
}

// goals lists the goals of one level, the most demanding first. The last has only the level's own demand.
func (r *router) goals(pr *primary, level Level) []goal {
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
		if len(r.net.Links[pr.hop.Link].SRLGs) > 0 {
			goals = append(goals, goal{level, b, true})
		}
		goals = append(goals, goal{level, b, false})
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
	if r.opts.Protect == ProtectNode {
		var beyond []dest
		for _, d := range pr.dests {
			if int(d.node) == pr.hop.Nbr {
				d.path.Reason = NbrIsBFER
			} else {
				beyond = append(beyond, d)
			}
		}
		r.protectAt(pr, ProtectNode, beyond, CutNode)
	}
	r.protectAt(pr, ProtectLink, unprotected(slices.Clone(pr.dests)), CutLink)
	r.protectEgresses(pr)
}

// protectAt tries the goals of one level. What the failure cuts off gets the reason cut.
func (r *router) protectAt(pr *primary, level Level, todo []dest, cut Reason) {
	if len(todo) == 0 {
		return
	}
	s := &r.search
	for _, g := range r.goals(pr, level) {
		nodes := g.bypasses
		if level == ProtectNode {
			nodes = append(slices.Clip(nodes), pr.hop.Nbr)
		}
		s.start(pr.hop.Link, nodes, g.srlg)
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
