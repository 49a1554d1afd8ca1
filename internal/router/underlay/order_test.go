package underlay

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/topology"
)

// tables are what the planner gives all routers for one state of a network.
type tables struct {
	graph  graph
	plans  []*frr.Plan
	routes [][]frr.Route
}

func newGraph(net *topology.Network, without topology.Failure) graph {
	v := New(Config{Network: net, Without: without})
	return v.graph(v.nodes)
}

func plan(net *topology.Network, without topology.Failure) *tables {
	t, planner := &tables{graph: newGraph(net, without)}, frr.NewPlanner(net, frr.Options{Without: without})
	for node := range net.Nodes {
		t.plans, t.routes = append(t.plans, planner.Plan(node)), append(t.routes, planner.Routes(node))
	}
	return t
}

// A walk follows every way that a packet can take, while routers may have either of two tables.
type walk struct {
	net       *topology.Network
	has       func(node int) []*tables
	onBackup  topology.Failure // what the routers next to it avoid, if they can
	dead      topology.Failure
	following map[[3]int]bool // the lookups that led here

	looped, lost         bool
	repairs, mostRepairs int // on the way here, and on any
}

func (w *walk) hits(f topology.Failure, link int) bool {
	l := &w.net.Links[link]
	return slices.Contains(f.Links, link) || slices.Contains(f.Nodes, l.A.Node) || slices.Contains(f.Nodes, l.B.Node)
}

// lookUp finds a loop, or else gives work each of the tables that a node may have.
func (w *walk) lookUp(kind, node, to int, work func(*tables)) {
	key := [3]int{kind, node, to}
	if w.looped = w.looped || w.following[key]; !w.looped && node != to {
		w.following[key] = true
		for _, t := range w.has(node) {
			work(t)
		}
		delete(w.following, key)
	}
}

func (w *walk) bier(node, to int) {
	w.lookUp(0, node, to, func(t *tables) {
		i := slices.IndexFunc(t.plans[node].Entries, func(e frr.Entry) bool { return e.Node == to })
		if w.lost = w.lost || i < 0; i < 0 {
			return
		}
		for _, p := range t.plans[node].Entries[i].Paths {
			hop, repairs := p.Hop, w.repairs
			if w.hits(w.onBackup, hop.Link) && p.Backup != nil {
				hop, w.repairs = p.Backup.Hop, repairs+1
				w.mostRepairs = max(w.mostRepairs, w.repairs)
			}
			at := w.cross(node, hop.Link)
			for _, s := range hop.Segments {
				if at >= 0 && s.Link != frr.ShortestPaths {
					at = w.cross(at, s.Link)
				} else if at >= 0 {
					w.label(at, s.Node)
					at = s.Node
				}
			}
			if at >= 0 {
				w.bier(at, to)
			}
			w.repairs = repairs
		}
	})
}

func (w *walk) label(node, to int) {
	w.lookUp(1, node, to, func(t *tables) {
		i := slices.IndexFunc(t.routes[node], func(r frr.Route) bool { return r.Node == to })
		if i < 0 {
			w.lost = true
		} else if next := w.cross(node, t.routes[node][i].Link); next >= 0 {
			w.label(next, to)
		}
	})
}

// cross returns -1 if the packet is lost.
func (w *walk) cross(node, link int) int {
	if w.hits(w.dead, link) {
		w.lost = true
		return -1
	}
	_, far := w.net.Links[link].Ends(node)
	return far.Node
}

// An event is a change of a network. Its tables go from before to after.
type event struct {
	name           string
	before, after  *tables
	onBackup, dead topology.Failure
	mayLackOrder   bool
}

func events(t *testing.T, seed uint64) (*topology.Network, []event) {
	net, r := nettest.Random(t, seed), rand.New(rand.NewPCG(seed, 7))
	var members []topology.End
	for _, node := range r.Perm(len(net.Nodes))[:3] {
		members = append(members, topology.End{Node: node, Port: -1, Cost: 1 + r.Uint32N(4)})
	}
	net.LANs = []topology.LAN{{Name: "lan", Members: members}}
	link, other, node := r.IntN(len(net.Links)), r.IntN(len(net.Links)), r.IntN(len(net.Nodes))
	for i := range net.Nodes {
		if seed%4 != 0 { // a tunnel across other nodes has a down bit that the walk knows nothing of
			net.Nodes[i].NoBIER = false
		}
	}
	testkit.Check(t, net.Complete())
	whole := plan(net, topology.Failure{})

	var all []event
	for name, f := range map[string]topology.Failure{
		"link": {Links: []int{link}}, "router": {Nodes: []int{node}}, "LAN": net.Detach(0), "LAN member": net.Detach(0, members[0].Node),
		"two links": {Links: []int{link, other}},
	} {
		less, two := plan(net, f), name == "two links"
		down, up := event{name + " down", whole, less, f, f, two}, event{name: name + " up", before: less, after: whole, mayLackOrder: two}
		if two || seed%4 == 0 {
			down.onBackup, down.dead = topology.Failure{}, topology.Failure{} // withdrawn, but still carrying packets
		}
		if all = append(all, down, up); (name == "link" || name == "router") && seed%4 != 0 {
			up.name, up.onBackup = name+" up, and waiting to restore", f
			all = append(all, up)
		}
	}
	dearer := *net
	dearer.Links = slices.Clone(net.Links)
	for i := range dearer.Links {
		if near, _ := dearer.Links[i].Ends(node); near.Node == node {
			near.Cost = 0xffff
		}
	}
	stub := plan(&dearer, topology.Failure{})
	return net, append(all, event{name: "max-metric", before: whole, after: stub}, event{name: "end of max-metric", before: stub, after: whole})
}

// harms reports whether some mix of tables loops or loses a packet. In turn n, the nodes of that rank may have either.
// It passes over a receiver that the old tables alone do not protect from every sender, by one repair.
func (e *event) harms(net *topology.Network, ranks []int) bool {
	serves := func(t *tables, from, to int) bool {
		return slices.ContainsFunc(t.plans[from].Entries, func(e frr.Entry) bool { return e.Node == to })
	}
	harmed := func(to, repairs int, has func(node int) []*tables) bool {
		w := &walk{net: net, has: has, onBackup: e.onBackup, following: map[[3]int]bool{}}
		for from := range net.Nodes {
			if serves(e.before, from, to) && serves(e.after, from, to) {
				w.dead = e.dead
				w.bier(from, to)
				w.dead = topology.Failure{} // a BFR has no backups for labels
				w.label(from, to)
			}
		}
		return w.looped || w.lost || w.mostRepairs > repairs
	}
	for to := range net.Nodes {
		if harmed(to, 1, func(int) []*tables { return []*tables{e.before} }) || harmed(to, 1, func(int) []*tables { return []*tables{e.after} }) {
			continue
		}
		for turn := range slices.Max(ranks) + 1 {
			if harmed(to, len(net.Nodes), func(node int) []*tables { return e.tablesOf(node, ranks[node]-turn) }) {
				return true
			}
		}
	}
	return false
}

func (e *event) tablesOf(node, turnsToGo int) []*tables {
	switch {
	case e.after.graph[node] == nil || e.before.graph[node] != nil && turnsToGo > 0:
		return []*tables{e.before}
	case e.before.graph[node] == nil || turnsToGo < 0:
		return []*tables{e.after}
	}
	return []*tables{e.before, e.after}
}

func TestOrderedUpdatesNeitherLoopNorLose(t *testing.T) {
	ordered, harmedWithout := map[string]int{}, map[string]int{}
	for seed := range uint64(300) {
		net, all := events(t, seed)
		for _, e := range all {
			ranks, ok := order(e.before.graph, e.after.graph)
			if !ok {
				if !e.mayLackOrder {
					t.Errorf("seed %d, %s: there is no order", seed, e.name)
				}
				continue
			}
			if ordered[e.name]++; e.harms(net, ranks) {
				t.Errorf("seed %d, %s: ranks %v loop or lose a packet", seed, e.name, ranks)
			}
			if e.harms(net, make([]int, len(ranks))) {
				harmedWithout[e.name]++
			}
		}
	}
	for name, n := range ordered {
		if t.Logf("%s: %d ordered, of which %d do harm without the order", name, n, harmedWithout[name]); harmedWithout[name] == 0 {
			t.Errorf("%s: no case needs its order, so the test shows nothing", name)
		}
	}
}

func TestOrderOnARing(t *testing.T) {
	net := nettest.Draw(t, "A-B B-C C-D D-E E-F F-G G-A")
	without := func(links ...int) graph { return newGraph(net, topology.Failure{Links: links}) }
	for _, c := range []struct {
		name          string
		before, after graph
		want          []int
	}{
		{"the repairing routers go last", without(), without(0), []int{2, 2, 1, 0, 0, 0, 1}},
		{"the link's routers go first", without(0), without(), []int{0, 0, 1, 2, 0, 2, 1}},
		{"one link goes and another comes", without(0), without(3), nil},
	} {
		if ranks, ok := order(c.before, c.after); ok != (c.want != nil) || !slices.Equal(ranks, c.want) {
			t.Errorf("%s: got %v, %v; want %v", c.name, ranks, ok, c.want)
		}
	}
}
