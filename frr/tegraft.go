package frr

import "slices"

// What a backup path pays for each thing that may have failed together with the adjacency, in ascending order of
// how likely that is. Each outweighs any cost, so the path meets one only where there is no other way.
const (
	sharedRisk       = int64(1) << 41
	sharedLAN        = int64(1) << 45 // and as much again for each of the failed link's two attachments
	sharedTunnelNode = int64(1) << 48
	sharedTunnelLink = int64(1) << 52
	sharedFirstLink  = int64(1) << 59
)

// grafts returns those into the neighbour first, so that a path round it has the last word.
func (te *TE) grafts(failed *teAdjacency) []Graft {
	weight := func(a *teAdjacency) int64 { return te.weight(a, failed) }
	into, round := te.graftsAlong(failed, weight, false)
	if !failed.Routed {
		return append(into, round...)
	}

	// Where the only ways meet the failed tunnel, the router's other tunnels serve, since it sees whether they still work.
	ownInto, ownRound := te.graftsAlong(failed, func(a *teAdjacency) int64 {
		if a.From != failed.From && meets(a, failed) || a == failed {
			return unreachable
		}
		return weight(a)
	}, true)
	needless := func(g Graft) bool {
		return g.Needs&NeedsFirstHop == 0 || len(into) > 0 && slices.Equal(g.Path, into[0].Path)
	}
	return slices.Concat(into, slices.DeleteFunc(ownInto, needless), round, slices.DeleteFunc(ownRound, needless))
}

// graftsAlong returns the paths into and round the neighbour along one shortest-path tree of the network without it.
// With ownTunnels, the first hop of a path may meet the failed tunnel.
func (te *TE) graftsAlong(failed *teAdjacency, weight func(*teAdjacency) int64, ownTunnels bool) (into, round []Graft) {
	t := te.shortestTree(failed.From, func(a *teAdjacency) int64 {
		if a.Nbr == failed.Nbr {
			return unreachable
		}
		return weight(a)
	})
	needs := func(path []*teAdjacency) Need {
		if meets(path[0], failed) {
			return NeedsFirstHop
		}
		return 0
	}
	doubtful := func(a *teAdjacency) bool { return meets(a, failed) }

	inward := te.pathInto(failed.Nbr, t, weight)
	through := []int{failed.Bit} // the triggers that take the path into the neighbour
	if te.opts.Protect == ProtectNode {
		through = slices.DeleteFunc([]int{te.decaps[failed.Nbr]}, func(bit int) bool { return bit == 0 })
		for _, next := range te.out[failed.Nbr] {
			if next.Nbr == failed.From {
				continue
			}
			path := t.path(next.Nbr)
			sure := path != nil && !slices.ContainsFunc(path, doubtful)
			// As in plain BIER, avoiding the LAN counts for more than avoiding the neighbour.
			if inward != nil && te.onLAN(failed, path...) > te.onLAN(failed, inward...) {
				path, sure = nil, false
			}
			if !sure {
				through = append(through, next.Bit)
			}
			if sure || path != nil && ownTunnels {
				round = append(round, te.graft(failed, next.Bit, path, needs(path)))
			}
		}
	}
	path := inward
	if path == nil || !ownTunnels && path[0].Link == failed.Link {
		return nil, round
	}
	if len(through) > 0 && slices.ContainsFunc(path[1:], doubtful) {
		// Several tunnels fail together. This path may have too, so it must not replace another way into the neighbour.
		through = []int{failed.Bit}
	}
	for _, trigger := range through {
		into = append(into, te.graft(failed, trigger, path, NeedsNbr|needs(path)))
	}
	return into, round
}

// meets reports whether an adjacency passes a node of the failed tunnel.
func meets(a, failed *teAdjacency) bool { return overlap(a.via, failed.via) }

// weight returns what an adjacency costs on a backup path for another.
func (te *TE) weight(a, failed *teAdjacency) int64 {
	if slices.Contains(a.via, failed.Nbr) {
		return unreachable
	}
	w := a.cost + sharedLAN*te.onLAN(failed, a)
	if te.sharesRisk(a, failed) {
		w += sharedRisk
	}
	if meets(a, failed) {
		w += sharedTunnelNode
	}
	if slices.Contains(a.Crosses, failed.Link) {
		w += sharedFirstLink
	} else if overlap(a.Crosses, failed.Crosses) {
		w += sharedTunnelLink
	}
	return w
}

// onLAN counts the failures of an adjacency's LAN that would also break a path: the whole, and either attachment.
func (te *TE) onLAN(failed *teAdjacency, path ...*teAdjacency) (count int64) {
	first := &te.net.Links[failed.Link]
	if first.LAN == 0 {
		return 0
	}
	var whole, atA, atB int64
	for _, a := range path {
		for _, link := range a.Crosses {
			l := &te.net.Links[link]
			if l.LAN != first.LAN {
				continue
			}
			if whole = 1; l.A.Node == first.A.Node || l.B.Node == first.A.Node {
				atA = 1
			}
			if l.A.Node == first.B.Node || l.B.Node == first.B.Node {
				atB = 1
			}
		}
	}
	return whole + atA + atB
}

func (te *TE) sharesRisk(a, failed *teAdjacency) bool {
	groups := te.net.Links[failed.Link].SRLGs
	return slices.ContainsFunc(a.Crosses, func(l int) bool { return overlap(te.net.Links[l].SRLGs, groups) })
}

func overlap[T comparable](a, b []T) bool {
	return slices.ContainsFunc(a, func(v T) bool { return slices.Contains(b, v) })
}

// pathInto extends a tree that avoids a node by one adjacency into it. It returns nil if there is none.
func (te *TE) pathInto(node int, t *teTree, weight func(*teAdjacency) int64) []*teAdjacency {
	var last *teAdjacency
	least := unreachable
	for _, a := range te.in[node] {
		if d := t.dist[a.From] + weight(a); a.Usable && d < least {
			last, least = a, d
		}
	}
	if last == nil {
		return nil
	}
	return append(t.path(last.From), last)
}

func (te *TE) graft(failed *teAdjacency, trigger int, path []*teAdjacency, needs Need) Graft {
	g := Graft{Trigger: trigger, To: path[len(path)-1].Nbr, Needs: needs, SRLG: len(te.net.Links[failed.Link].SRLGs) > 0}
	for _, a := range path {
		g.Path, g.SRLG = append(g.Path, a.Bit), g.SRLG && !te.sharesRisk(a, failed)
		for _, in := range te.in[a.Nbr] {
			if in != a {
				g.Clear = append(g.Clear, in.Bit)
			}
		}
	}
	slices.Sort(g.Clear)
	return g
}
