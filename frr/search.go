package frr

// A search finds the ways from the router round one failure. It works in rounds: after round k it
// knows every node that k segments can reach safely, and the cheapest such way to each.
//
// A segment from x to y is safe if all its shortest paths miss the failure, that is, if some path that misses
// the failure is shorter than every path through it (RFC 5286, inequalities 1 and 3). That takes only the
// distances to and from the failed parts, so a search needs no tree for x or for the BFERs.
type search struct {
	*router

	hazards    []hazard // nodes, then links
	groupsFrom int      // where the links start
	deadNode   []bool   // includes the router itself: no useful way leads back through it
	deadLink   []bool
	deadLinks  []int32

	exits    []exit
	round    int32
	ways     []way   // for each node
	frontier []int32 // the nodes first reached in this round
	previous []int32 // and in the round before

	alive      []bool // see connected
	aliveKnown bool

	least   []int64 // see addPSpace
	leastBy []int32

	wanted []bool // the BFERs that still lack a repair
	target int32  // unless noNode, the last round may end as soon as it reaches this node
	spreadState

	// findLFAs keeps its buffers here.
	rest    []dest
	repairs []repair
	endOf   []int32 // by BFER
}

// A hazard is a failed node, or one direction of a failed link.
type hazard struct {
	in       int32   // where a path enters it
	cost     int64   // of crossing it
	from, to []int64 // distances from its other side, and to in; the latter only after needSpread
	lan      int     // see addLANHazard
}

// An exit is a link that the router can still use.
type exit struct {
	arc
	dist []int64 // from its far end
}

// A way says how a node is reached.
type way struct {
	cost     int64
	segments int32 // notReached if it is not
	prev     int32 // where the last segment starts
	link     int32 // the last segment's link, or ShortestPaths; with no segment, the exit
}

const notReached = -1

// start begins a search in which a link of the router has failed, along with some nodes, some of its LAN and,
// if srlg is set, the links that share a group with it.
func (s *search) start(link int, nodes []int, cover LANCover, srlg bool) {
	s.reset()
	s.deadNode[s.self] = true
	s.kill(int32(link))
	s.failNodes(nodes)
	// A way that comes back through the router gains nothing, so avoiding the router stands for avoiding
	// its own links. If the far end has failed, that already covers the one link.
	if _, far := s.net.Links[link].Ends(int(s.self)); srlg || cover != NoLAN || !s.deadNode[far.Node] {
		s.hazards = append(s.hazards, hazard{in: s.self, from: s.distFrom(s.self)})
	}
	s.groupsFrom = len(s.hazards)
	if s.failLAN(link, cover); srlg {
		s.failGroups(link)
	}
	s.findExits()
}

// findExits is round 0.
func (s *search) findExits() {
	for _, a := range s.forward.from(s.self) {
		if !s.usable(a) {
			continue
		}
		if w := &s.ways[a.to]; w.segments == notReached || int64(a.cost) < w.cost {
			s.reach(a.to, way{int64(a.cost), 0, s.self, a.link})
		}
	}
	for _, n := range s.frontier {
		w := s.ways[n]
		s.exits = append(s.exits, exit{arc{n, w.link, uint32(w.cost)}, s.distFrom(n)})
	}
}

func (s *search) reset() {
	if n := len(s.net.Nodes); s.ways == nil {
		s.ways, s.heads = make([]way, n), make([]int32, n)
		s.deadNode, s.alive, s.wanted = make([]bool, n), make([]bool, n), make([]bool, n)
		s.least, s.leastBy, s.endOf = make([]int64, n), make([]int32, n), make([]int32, n)
		s.deadLink = make([]bool, len(s.net.Links))
	}
	for i := range s.ways {
		s.ways[i].segments = notReached
	}
	for _, l := range s.deadLinks {
		s.deadLink[l] = false
	}
	clear(s.deadNode)
	clear(s.wanted)
	s.hazards, s.deadLinks, s.exits, s.frontier = s.hazards[:0], s.deadLinks[:0], s.exits[:0], s.frontier[:0]
	s.round, s.aliveKnown, s.target = 0, false, noNode
}

func (s *search) kill(link int32) {
	s.deadLink[link], s.deadLinks = true, append(s.deadLinks, link)
}

func (s *search) failNodes(nodes []int) {
	for _, n := range nodes {
		s.deadNode[n] = true
		s.hazards = append(s.hazards, hazard{in: int32(n), from: s.distFrom(int32(n))})
	}
}

func (s *search) failGroups(link int) {
	for _, group := range s.net.Links[link].SRLGs {
		for _, l := range s.groups[group] {
			s.failLink(l)
		}
	}
}

// failLink leaves the router's own links to the hazard that stands for them all.
func (s *search) failLink(link int32) {
	if s.deadLink[link] {
		return
	}
	s.kill(link)
	if a, b := int32(s.net.Links[link].A.Node), int32(s.net.Links[link].B.Node); a != s.self && b != s.self {
		s.failArc(a, link)
		s.failArc(b, link)
	}
}

// failArc makes a hazard of one direction of a link, unless no shortest path takes it anyway.
func (s *search) failArc(in, link int32) {
	for _, a := range s.forward.from(in) {
		if a.link != link || s.distFrom(in)[a.to] != int64(a.cost) {
			continue
		}
		h := hazard{in: in, cost: int64(a.cost), from: s.distFrom(a.to)}
		if lan := s.net.Links[link].LAN; lan != 0 {
			s.addLANHazard(lan, h)
		} else {
			s.hazards = append(s.hazards, h)
		}
	}
}

func (s *search) usable(a arc) bool {
	return !s.deadNode[a.to] && !s.deadLink[a.link]
}

// reach records a way of this round to a node.
func (s *search) reach(node int32, w way) {
	if s.ways[node].segments == notReached {
		s.frontier = append(s.frontier, node)
	}
	s.ways[node] = w
}

// safeByTree reports whether all shortest paths from the root of dist to a node miss the hazards.
func safeByTree(hazards []hazard, dist []int64, node int32) bool {
	for i := range hazards {
		if h := &hazards[i]; dist[node] >= dist[h.in]+h.cost+h.from[node] {
			return false
		}
	}
	return dist[node] < unreachable
}

// missesGroups reports whether all shortest paths from x to y, which are of that length, miss the failed groups.
// They must lead away from the router.
func (s *search) missesGroups(x, y int32, length int64) bool {
	s.needSpread()
	return safe(s.hazards[s.groupsFrom:], x, y, length)
}

// connected reports whether the router still has any path to a node.
func (s *search) connected(node int32) bool {
	if !s.aliveKnown {
		clear(s.alive)
		stack := s.stack[:0]
		stack = append(stack, s.self)
		for len(stack) > 0 {
			n := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			for _, a := range s.forward.from(n) {
				if !s.alive[a.to] && s.usable(a) {
					s.alive[a.to], stack = true, append(stack, a.to)
				}
			}
		}
		s.stack, s.aliveKnown = stack, true
	}
	return s.alive[node]
}

// advance runs a whole round, and reports whether it reached anything new.
func (s *search) advance() bool {
	s.addNodeSegments()
	s.addLinkSegments()
	return len(s.frontier) > 0
}

// addNodeSegments starts a round.
func (s *search) addNodeSegments() {
	s.previous, s.frontier = s.frontier, s.previous[:0]
	if s.round == 0 {
		s.addPSpace()
	} else {
		s.spread(s.previous, false, func(node, source int32, cost int64) bool {
			if s.ways[node].segments == notReached {
				s.reach(node, way{cost, s.round + 1, source, ShortestPaths})
			}
			return node != s.target
		})
	}
	s.round++
}

// addPSpace reaches the extended P-space of RFC 7490, for which the exits' trees are enough.
func (s *search) addPSpace() {
	least, by := s.least, s.leastBy
	for i := range least {
		least[i] = unreachable
	}
	// The first hazard is nearly always the only one, so it is tested in line.
	h, others := &s.hazards[0], s.hazards[1:]
	for j, e := range s.exits {
		exitCost, through := int64(e.cost), e.dist[h.in]+h.cost
		from, least := h.from[:len(e.dist)], least[:len(e.dist)]
		for n, d := range e.dist {
			if exitCost+d < least[n] && d < through+from[n] && safeByTree(others, e.dist, int32(n)) {
				least[n], by[n] = exitCost+d, int32(j)
			}
		}
	}
	least[s.self] = unreachable
	for n, cost := range least {
		if cost < unreachable && s.ways[n].segments == notReached {
			s.reach(int32(n), way{cost, 1, s.exits[by[n]].to, ShortestPaths})
		}
	}
}

// addLinkSegments completes a round. A node segment wins a tie, and always wins in the first round,
// where it makes a remote LFA.
func (s *search) addLinkSegments() {
	for _, n := range s.previous {
		for _, a := range s.forward.from(n) {
			w, cost := &s.ways[a.to], s.ways[n].cost+int64(a.cost)
			better := w.segments == s.round && cost < w.cost && (s.round > 1 || w.link != ShortestPaths)
			if (w.segments == notReached || better) && s.usable(a) {
				s.reach(a.to, way{cost, s.round, n, a.link})
			}
		}
	}
}

// hopTo spells out the way to a node that has been reached, with the action that it has as an LFA.
func (s *search) hopTo(node int32) Hop {
	h, w := Hop{Nbr: int(node)}, s.ways[node]
	if w.segments > 0 {
		h.Action, h.Segments = Explicit, make([]Segment, w.segments)
		if w.segments == 1 && w.link == ShortestPaths {
			h.Action = Tunnel
		}
	}
	for w.segments > 0 {
		h.Segments[w.segments-1] = Segment{int(node), int(w.link)}
		node, w = w.prev, s.ways[w.prev]
	}
	h.Link = int(w.link)
	return h
}
