package netplan

import (
	"slices"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/topology"
)

// linkChecks returns one for each link between two BFRs that has a way round it. Whether a link has one follows
// from the whole network, so that reconvergence moves no bit.
func (b *Builder) linkChecks(low, high int) (all []*check) {
	for _, link := range b.between(low, high) {
		k := &check{kind: Alive, link: link, watchers: []int{low, high}}
		var possible bool
		if k.legs, possible = b.legsRoundLink(b.whole, link); !possible {
			continue
		}
		if b.broken(k.legs) {
			if legs, _ := b.legsRoundLink(b.planner, link); legs != nil {
				k.legs = b.steady(legs)
			} else {
				k.stale = true
			}
		}
		all = append(all, k)
	}
	return all
}

// legsRoundLink avoids what fails together with a link, as far as it can. It never gives up the link's groups for
// the sake of fewer labels: their failure would then drop packets for which the backup has a way.
func (b *Builder) legsRoundLink(p *frr.Planner, link int) (legs map[int]leg, possible bool) {
	l, risks := &b.net.Links[link], b.sharingRisk(link)
	if mates := b.sharingPort(link); len(mates) > 0 {
		if legs, _ = b.legsRound(p, l.A.Node, l.B.Node, topology.Failure{Links: slices.Concat(risks, mates)}); legs != nil {
			return legs, true
		}
	}
	if legs, possible = b.legsRound(p, l.A.Node, l.B.Node, topology.Failure{Links: risks}); possible || len(risks) == 1 {
		return legs, possible
	}
	for _, avoid := range b.leastToAvoid(link) {
		if legs, possible = b.legsRound(p, l.A.Node, l.B.Node, avoid); possible {
			break
		}
	}
	return legs, possible
}

// leastToAvoid lists what a way round a link is to miss, the best first. On a LAN, a failure that the best possible
// way meets leaves no way at all between the link's ends.
func (b *Builder) leastToAvoid(link int) []topology.Failure {
	l := &b.net.Links[link]
	if l.LAN == 0 {
		return []topology.Failure{{Links: []int{link}}}
	}
	lan, x, y := l.LAN-1, l.A.Node, l.B.Node
	return []topology.Failure{b.net.Detach(lan), b.net.Detach(lan, x, y), b.net.Detach(lan, x), b.net.Detach(lan, y)}
}

// legsRound returns no legs if there is no way round, or if it is possible but takes too many labels.
func (b *Builder) legsRound(p *frr.Planner, x, y int, avoid topology.Failure) (legs map[int]leg, possible bool) {
	legs = map[int]leg{}
	for _, ends := range [][2]int{{x, y}, {y, x}} {
		h, ok := p.Detour(ends[0], ends[1], avoid)
		if !ok {
			return nil, false
		}
		if legs[ends[0]], ok = b.newLeg(p, ends[0], &h); !ok {
			return nil, true
		}
	}
	return legs, true
}

// sharingRisk returns a link and those that are in a group or on a LAN with it.
func (b *Builder) sharingRisk(link int) []int {
	links := append([]int{link}, b.lans[b.net.Links[link].LAN]...)
	for _, g := range b.net.Links[link].SRLGs {
		links = append(links, b.groups[g]...)
	}
	slices.Sort(links)
	return slices.Compact(links)
}

// sharingPort returns the other links on either of a link's ports.
func (b *Builder) sharingPort(link int) (links []int) {
	for _, end := range []*topology.End{&b.net.Links[link].A, &b.net.Links[link].B} {
		for _, l := range b.links[end.Node] {
			if near, _ := b.net.Links[l].Ends(end.Node); l != link && near.Port == end.Port {
				links = append(links, l)
			}
		}
	}
	return links
}

// tunnelChecks returns one for each of a watcher's tunnels to a BFR-NBR that can be avoided altogether. Whatever ends
// the tunnel's own session, there or back, sets the first bit, and so must not set the second.
func (b *Builder) tunnelChecks(watcher, nbr int, pairings []pairing) (all []*check) {
	for _, w := range b.tunnels(watcher, nil) {
		if w.Nbr != nbr {
			continue
		}
		back, _ := b.wayBack(watcher, w)
		for _, p := range pairings {
			if opposite, shared := p.links[nbr]; shared && len(p.links) == 2 && p.links[watcher] == w.Link {
				back = b.tunnelPath(nbr, opposite, watcher)
			}
		}
		avoid := topology.Failure{Links: slices.Concat(b.tunnelPath(watcher, w.Link, nbr), back)}
		for _, l := range avoid.Links {
			avoid.Links = append(avoid.Links, b.lans[b.net.Links[l].LAN]...)
			for _, n := range []int{b.net.Links[l].A.Node, b.net.Links[l].B.Node} {
				if n != watcher && n != nbr && !slices.Contains(avoid.Nodes, n) {
					avoid.Nodes = append(avoid.Nodes, n)
				}
			}
		}
		avoid.Links = append(avoid.Links, b.sharingRisk(w.Link)...)
		if legs, possible := b.legsRound(b.planner, watcher, nbr, avoid); possible {
			all = append(all, &check{kind: Alive, link: w.Link, tunnelled: true, watchers: []int{watcher}, legs: legs})
		}
	}
	return all
}
