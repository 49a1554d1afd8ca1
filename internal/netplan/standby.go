package netplan

import (
	"slices"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/topology"
)

// standbyChecks returns those by which a proxy watches an egress that is not its neighbour: two, or one where only
// one path joins them. Routers that stand in for each other share them.
func (b *Builder) standbyChecks(low, high int) (all []*check) {
	var watchers []int
	for _, ends := range [][2]int{{low, high}, {high, low}} {
		if slices.Contains(b.proxied[ends[0]], ends[1]) {
			watchers = append(watchers, ends[0])
		}
	}
	if watchers == nil {
		return nil
	}
	paths := twoPaths(b.net, topology.Failure{}, low, high)
	if paths = slices.CompactFunc(paths, slices.Equal); paths == nil {
		return nil
	}
	legs := b.pinAll(b.whole, low, high, paths)
	if legs == nil {
		return []*check{{kind: Standby, watchers: watchers}}
	}
	var stale bool
	if slices.ContainsFunc(legs, b.broken) {
		now := b.pinAll(b.planner, low, high, twoPaths(b.net, b.opts.FRR.Without, low, high))
		for i := range now {
			now[i] = b.steady(now[i])
		}
		if stale = now == nil; !stale {
			legs = now
		}
	}
	for i := range paths {
		all = append(all, &check{kind: Standby, watchers: watchers, legs: legs[i], stale: stale})
	}
	return all
}

// broken reports whether reconvergence leaves out any link of a session. One that is not keeps its labels, and they
// keep their paths.
func (b *Builder) broken(legs map[int]leg) bool {
	for _, l := range legs {
		if b.opts.FRR.Without.Breaks(b.net, l.links...) {
			return true
		}
	}
	return false
}

// steady pins legs to their links by node labels that lead the same way in the whole network, where there is room
// for those. They then hold while routers change tables one by one.
func (b *Builder) steady(legs map[int]leg) map[int]leg {
	for from, l := range legs {
		if pinned, fits := b.newLeg(b.whole, from, b.pin(b.whole, from, l.links)); fits {
			legs[from] = pinned
		}
	}
	return legs
}

// pinAll returns the legs along each path and back, or nil if any takes too many labels.
func (b *Builder) pinAll(p *frr.Planner, from, to int, paths [][]int) (all []map[int]leg) {
	for _, path := range paths {
		back := slices.Clone(path)
		slices.Reverse(back)
		there, thereFits := b.newLeg(p, from, b.pin(p, from, path))
		answer, answerFits := b.newLeg(p, to, b.pin(p, to, back))
		if !thereFits || !answerFits {
			return nil
		}
		all = append(all, map[int]leg{from: there, to: answer})
	}
	return all
}

// pin returns a hop that takes just these links, each segment as far as a node label keeps to them.
func (b *Builder) pin(p *frr.Planner, from int, path []int) *frr.Hop {
	nodes := []int{from} // each before the link with its index
	for i, l := range path {
		_, far := b.net.Links[l].Ends(nodes[i])
		nodes = append(nodes, far.Node)
	}
	h := &frr.Hop{Nbr: nodes[len(path)], Link: path[0]}
	for at := 1; at < len(path); {
		end := len(path)
		for end > at+1 && !slices.Equal(p.LabelPath(nodes[at], nodes[end]), path[at:end]) {
			end--
		}
		s := frr.Segment{Node: nodes[end], Link: frr.ShortestPaths}
		if end == at+1 {
			s.Link = path[at]
		}
		h.Segments, at = append(h.Segments, s), end
	}
	return h
}
