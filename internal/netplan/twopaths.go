package netplan

import (
	"math"
	"slices"

	"github.com/biernic/biernic/topology"
)

// sharingCost outweighs any path.
const sharingCost = 1 << 42

// A flowGraph has two vertices for each node n: paths enter it at 2n and leave it at 2n+1.
// LANs follow the nodes, since two paths that cross one share its fate.
type flowGraph struct {
	edges []flowEdge // each is followed by its opposite, which undoes it
	from  [][]int    // the edges out of each vertex
}

type flowEdge struct {
	to, link int // link is -1 within a node or a LAN, and between the two
	cost     int64
	free     bool
}

// twoPaths returns the links of the cheapest two paths that share only the links and nodes which every path
// between the ends needs, or nil if there is none. It is a flow of two at least cost, as in Suurballe's algorithm.
func twoPaths(net *topology.Network, without topology.Failure, from, to int) [][]int {
	g := &flowGraph{from: make([][]int, 2*(len(net.Nodes)+len(net.LANs)))}
	for n := range net.Nodes {
		if !slices.Contains(without.Nodes, n) {
			g.add(2*n, 2*n+1, -1, 0)
		}
	}
	across, attached := map[crossing]int{}, map[topology.Attachment]bool{}
	for i := range net.Links {
		switch l := &net.Links[i]; {
		case without.Breaks(net, i):
		case l.LAN == 0:
			g.add(2*l.A.Node+1, 2*l.B.Node, i, int64(l.A.Cost))
			g.add(2*l.B.Node+1, 2*l.A.Node, i, int64(l.B.Cost))
		default:
			lan := len(net.Nodes) + l.LAN - 1
			across[crossing{l.A.Node, lan, l.B.Node}], across[crossing{l.B.Node, lan, l.A.Node}] = i, i
			attached[topology.Attachment{LAN: l.LAN - 1, Node: l.A.Node}] = true
			attached[topology.Attachment{LAN: l.LAN - 1, Node: l.B.Node}] = true
		}
	}
	for i := range net.LANs {
		lan := len(net.Nodes) + i
		g.add(2*lan, 2*lan+1, -1, 0)
		for _, m := range net.LANs[i].Members {
			if attached[topology.Attachment{LAN: i, Node: m.Node}] {
				g.add(2*m.Node+1, 2*lan, -1, int64(m.Cost))
				g.add(2*lan+1, 2*m.Node, -1, 0)
			}
		}
	}
	source, sink := 2*from, 2*to+1
	for range 2 {
		if !g.augment(source, sink) {
			return nil
		}
	}
	first, second := g.takePath(len(net.Nodes), across, source, sink), g.takePath(len(net.Nodes), across, source, sink)
	if first == nil || second == nil {
		return nil
	}
	return [][]int{first, second}
}

// A crossing leads from one member of a LAN to another.
type crossing struct{ from, lan, to int }

// add makes room for one path at a cost, and for a second at a far higher one.
func (g *flowGraph) add(from, to, link int, cost int64) {
	for _, c := range []int64{cost, cost + sharingCost} {
		g.from[from], g.from[to] = append(g.from[from], len(g.edges)), append(g.from[to], len(g.edges)+1)
		g.edges = append(g.edges, flowEdge{to, link, c, true}, flowEdge{from, link, -c, false})
	}
}

// augment sends one more unit the cheapest way. Undoing has a negative cost, so it searches as Bellman and Ford do.
func (g *flowGraph) augment(source, sink int) bool {
	dist, by, queued := slices.Repeat([]int64{math.MaxInt64}, len(g.from)), make([]int, len(g.from)), make([]bool, len(g.from))
	dist[source] = 0
	for queue := []int{source}; len(queue) > 0; queue = queue[1:] {
		v := queue[0]
		queued[v] = false
		for _, i := range g.from[v] {
			if e := &g.edges[i]; e.free && dist[v]+e.cost < dist[e.to] {
				if dist[e.to], by[e.to] = dist[v]+e.cost, i; !queued[e.to] {
					queue, queued[e.to] = append(queue, e.to), true
				}
			}
		}
	}
	if dist[sink] == math.MaxInt64 {
		return false
	}
	for v := sink; v != source; v = g.edges[by[v]^1].to {
		g.edges[by[v]].free, g.edges[by[v]^1].free = false, true
	}
	return true
}

// takePath removes one unit of the flow, and returns its links. There are none if it joins two members of a LAN that
// are both attached, and yet have lost their link.
func (g *flowGraph) takePath(nodes int, across map[crossing]int, source, sink int) (links []int) {
	var last int // the node before v
	for v := source; v != sink; {
		used := slices.IndexFunc(g.from[v], func(i int) bool { return i%2 == 0 && !g.edges[i].free })
		e := &g.edges[g.from[v][used]]
		switch {
		case e.link >= 0:
			links = append(links, e.link)
		case v/2 < nodes:
			last = v / 2
		case e.to/2 < nodes:
			link, ok := across[crossing{last, v / 2, e.to / 2}]
			if !ok {
				return nil
			}
			links = append(links, link)
		}
		e.free, v = true, e.to
	}
	return links
}
