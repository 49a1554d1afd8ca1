package frr

import "slices"

// A Route is the underlay's way to one node, which tunnels follow.
type Route struct {
	Node int
	Link int // the first link of one shortest path

	// Backup, if any, leads all the way to Node, and has no FBM. ProtectNode means that it avoids the link's far end.
	Backup *Backup
}

// Routes returns a node's routes to all others that it can reach, by node.
//
// Only a non-BFR node has backups, and only to the BFRs that a primary tunnel through it can end at:
// the tunnel's head cannot see a failure further on. Every other tunnel is itself a repair, and already
// avoids the failure. The underlay uses explicit paths under every strategy but NoBackup.
func (p *Planner) Routes(node int) []Route {
	r := p.router(node)
	defer r.release()
	dist := r.distFrom(r.self)
	links := make([]int32, len(dist)) // plus one
	for _, a := range r.forward.from(r.self) {
		if int64(a.cost) != dist[a.to] {
			continue
		}
		r.descend(dist, a.to, func(n int32) bool {
			if links[n] != 0 {
				return false
			}
			links[n] = a.link + 1
			return true
		})
	}

	routes := make([]Route, 0, len(dist))
	for n, link := range links {
		if link != 0 {
			routes = append(routes, Route{Node: n, Link: int(link - 1)})
		}
	}
	if !p.isBFR[node] && p.opts.Strategy != NoBackup {
		first := r.firstBFRs(dist, r.self)
		for i := range routes {
			if n := routes[i].Node; int(first[n]) == n {
				routes[i].Backup = r.protectRoute(int32(n), routes[i].Link)
			}
		}
	}
	return routes
}

func (r *router) protectRoute(node int32, link int) *Backup {
	for _, cover := range r.covers(link) {
		if b := r.protectRouteWith(node, link, cover); b != nil {
			return b
		}
	}
	return nil
}

func (r *router) protectRouteWith(node int32, link int, cover LANCover) *Backup {
	_, end := r.net.Links[link].Ends(int(r.self))
	far, s := int32(end.Node), &r.search
	groups := r.groupGoals(link, cover)
	if r.opts.Protect == ProtectNode && far != node {
		for _, srlg := range groups {
			if s.start(link, []int{end.Node}, cover, srlg); s.connected(node) {
				return goal{level: ProtectNode, lan: cover, srlg: srlg}.backup(s.tunnelTo(node))
			}
		}
	}
	for _, srlg := range groups {
		s.start(link, []int{end.Node}, cover, srlg)
		h, ok := s.hopInto(far)
		if !ok {
			continue
		}
		if far != node {
			h.Nbr, h.Action, h.Segments = int(node), Explicit, append(h.Segments, Segment{int(node), ShortestPaths})
		}
		srlg = srlg && s.missesGroups(far, node, r.distFrom(far)[node])
		return goal{level: ProtectLink, lan: cover, srlg: srlg}.backup(h)
	}
	return nil
}

// hopInto returns a hop that enters a node, which the search avoids, only by its last link. Nothing repairs
// a link segment, so if the node is dead the packet ends there; its node label would be repaired round and round.
func (s *search) hopInto(node int32) (Hop, bool) {
	cheapest := map[int32]arc{}
	var befores []int32
	for _, a := range s.reverse.from(node) {
		if s.deadLink[a.link] || a.to != s.self && !s.connected(a.to) {
			continue
		}
		if old, ok := cheapest[a.to]; !ok || a.cost < old.cost {
			cheapest[a.to] = a
		}
		if !slices.Contains(befores, a.to) {
			befores = append(befores, a.to)
		}
	}
	if a, ok := cheapest[s.self]; ok {
		return Hop{Nbr: int(node), Link: int(a.link)}, true
	}
	before := s.nearest(befores, func(n int32) int64 { return int64(cheapest[n].cost) })
	if before == noNode {
		return Hop{}, false
	}
	h := s.hopTo(before)
	h.Nbr, h.Action, h.Segments = int(node), Explicit, append(h.Segments, Segment{int(node), int(cheapest[before].link)})
	return h, true
}
