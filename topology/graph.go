package topology

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/biernic/biernic/internal/base/textfile"
)

// A graph is what GML and GraphML have in common.
type graph struct {
	nodes []graphNode
	edges []graphEdge
	// Values for the attributes that an element leaves out, by name.
	nodeDefaults, edgeDefaults map[string]attr
}

type element struct {
	line  int
	attrs []attr
}

type attr struct {
	name, value string
	line        int
}

type graphNode struct {
	element
	id      string
	drawn   string // the text that a diagram editor shows on the node
	isGroup bool   // a box drawn around other nodes
}

type graphEdge struct {
	element
	source, target string
	directed       bool
}

// lookup returns the first of the named attributes that has a value.
func (e *element) lookup(defaults map[string]attr, names ...string) (attr, bool) {
	for _, name := range names {
		for _, a := range e.attrs {
			if a.name == name && a.value != "" {
				return a, true
			}
		}
	}
	for _, name := range names {
		if a := defaults[name]; a.value != "" {
			return a, true
		}
	}
	return attr{}, false
}

func (g *graph) addNode(n graphNode) error {
	switch {
	case n.id == "":
		return textfile.Errorf(n.line, "a node has no id")
	case len(g.nodes) == maxNodes:
		return textfile.TooMany(n.line, maxNodes, "nodes")
	}
	g.nodes = append(g.nodes, n)
	return nil
}

func (g *graph) addEdge(e graphEdge) error {
	switch {
	case e.source == "" || e.target == "":
		return textfile.Errorf(e.line, "an edge needs a source and a target")
	case len(g.edges) == maxLinks:
		return textfile.TooMany(e.line, maxLinks, "edges")
	}
	g.edges = append(g.edges, e)
	return nil
}

func (g *graph) network(costAttr string, warn textfile.Warn) (*Network, error) {
	g.dropGroups()
	n := &Network{Nodes: make([]Node, len(g.nodes))}
	index := make(map[string]int, len(g.nodes))
	for i, node := range g.nodes {
		if first, ok := index[node.id]; ok {
			return nil, textfile.Errorf(node.line, "node id %s is already used on line %d", textfile.Quote(node.id), g.nodes[first].line)
		}
		index[node.id] = i
	}
	positions := g.positions()
	for i, name := range g.names() {
		n.Nodes[i] = Node{Name: name, BFRID: i + 1, Position: positions[i]}
	}
	linkLines, err := g.addLinks(n, index, costAttr, warn)
	if err != nil {
		return nil, err
	}
	return n, n.complete(func(at place) int {
		switch at.list {
		case inNodes:
			return g.nodes[at.index].line
		case inLinks:
			return linkLines[at.index]
		}
		return 0
	})
}

// dropGroups removes the boxes that only gather nodes in a drawing. One that an edge touches is a router.
func (g *graph) dropGroups() {
	touched := map[string]bool{}
	for i := range g.edges {
		touched[g.edges[i].source], touched[g.edges[i].target] = true, true
	}
	g.nodes = slices.DeleteFunc(g.nodes, func(n graphNode) bool { return n.isGroup && !touched[n.id] })
}

// names returns the labels, with #2, #3 and so on after those that repeat.
func (g *graph) names() []string {
	names := make([]string, len(g.nodes))
	owner := map[string]int{}
	for i := range g.nodes {
		n := &g.nodes[i]
		label, _ := n.lookup(g.nodeDefaults, "label", "Label", "name", "Name")
		names[i] = cmp.Or(cleanName(label.value), cleanName(n.drawn))
		if _, taken := owner[nameKey(names[i])]; !taken {
			owner[nameKey(names[i])] = i
		}
	}
	// Real labels have all been claimed by now, so neither an id nor a numbered name can take one.
	repeats := map[string]int{}
	for i, label := range names {
		label = cmp.Or(label, cleanName(g.nodes[i].id), "node")
		name, key := label, nameKey(label)
		for {
			if first, taken := owner[nameKey(name)]; !taken || first == i {
				break
			}
			repeats[key]++
			name = label + "#" + strconv.Itoa(repeats[key]+1)
		}
		names[i], owner[nameKey(name)] = name, i
	}
	return names
}

// cleanName makes a label one printable line, short enough to take a number.
func cleanName(label string) string {
	label = strings.Join(strings.Fields(textfile.Shorten(label, 4*maxText)), " ")
	label = strings.Map(func(r rune) rune {
		if textfile.IsControl(r) {
			return utf8.RuneError
		}
		return r
	}, label)
	return textfile.Shorten(label, maxText-len("...#999999"))
}

// positions returns none at all if any is off the earth: the file then holds a drawing's coordinates.
func (g *graph) positions() []*Position {
	positions := make([]*Position, len(g.nodes))
	for i := range g.nodes {
		lon, _ := g.nodes[i].lookup(g.nodeDefaults, "Longitude", "longitude", "lon", "lng")
		lat, _ := g.nodes[i].lookup(g.nodeDefaults, "Latitude", "latitude", "lat")
		x, okX := parseNumber(lon.value)
		y, okY := parseNumber(lat.value)
		if !okX || !okY {
			continue
		}
		if positions[i] = (&Position{x, y}); !positions[i].onEarth() {
			clear(positions)
			break
		}
	}
	return positions
}

// addLinks returns the line of each link. A directed edge is the way back of the earliest opposite edge that
// has none yet, if there is one.
func (g *graph) addLinks(n *Network, index map[string]int, costAttr string, warn textfile.Warn) ([]int, error) {
	var lines []int
	oneWay := map[[2]int][]int{}
	for i := range g.edges {
		e := &g.edges[i]
		var ends [2]int
		for j, id := range [2]string{e.source, e.target} {
			var ok bool
			if ends[j], ok = index[id]; !ok {
				return nil, textfile.Errorf(e.line, "an edge names node id %s, which no node has", textfile.Quote(id))
			}
		}
		if ends[0] == ends[1] {
			warn(e.line, "skipped a self-loop at %s", textfile.Quote(n.Nodes[ends[0]].Name))
			continue
		}
		cost, err := g.cost(e, costAttr)
		if err != nil {
			return nil, err
		}
		if e.directed {
			back := [2]int{ends[1], ends[0]}
			if waiting := oneWay[back]; len(waiting) > 0 {
				n.Links[waiting[0]].B.Cost = cost
				oneWay[back] = waiting[1:]
				continue
			}
			oneWay[ends] = append(oneWay[ends], len(n.Links))
		}
		n.Links = append(n.Links, Link{
			A: End{Node: ends[0], Cost: cost, Port: unsetPort},
			B: End{Node: ends[1], Port: unsetPort},
		})
		lines = append(lines, e.line)
	}
	if lone := slices.Concat(slices.Collect(maps.Values(oneWay))...); len(lone) > 0 {
		warn(lines[slices.Min(lone)], "directed edges with no opposite edge are used both ways (%d, from this one on)", len(lone))
	}
	return lines, nil
}

func (g *graph) cost(e *graphEdge, name string) (uint32, error) {
	if name == "" {
		return 1, nil
	}
	a, ok := e.lookup(g.edgeDefaults, name)
	if !ok {
		return 0, g.errNoCost(e, name)
	}
	x, ok := parseNumber(a.value)
	switch {
	case !ok:
		return 0, textfile.Errorf(a.line, "--cost-attr %s: %s is not a number; %s", textfile.Quote(name), textfile.Quote(a.value), g.attrNames(*e))
	case x < 0 || math.Round(x) > maxCost:
		return 0, textfile.Errorf(a.line, "--cost-attr %s: %s is outside 0 to %d", textfile.Quote(name), a.value, maxCost)
	}
	return uint32(max(1, math.Round(x))), nil
}

func (g *graph) errNoCost(e *graphEdge, name string) error {
	for i := range g.edges {
		if _, ok := g.edges[i].lookup(nil, name); ok {
			return textfile.Errorf(e.line, "--cost-attr %s: this edge lacks it; %s", textfile.Quote(name), g.attrNames(*e))
		}
	}
	return textfile.Errorf(0, "--cost-attr %s: no edge has it; %s", textfile.Quote(name), g.attrNames(g.edges...))
}

// attrNames says which attributes the edges have.
func (g *graph) attrNames(edges ...graphEdge) string {
	found := map[string]bool{}
	for name := range g.edgeDefaults {
		found[name] = true
	}
	for _, e := range edges {
		for _, a := range e.attrs {
			if a.value != "" {
				found[a.name] = true
			}
		}
	}
	subject := "the edges have "
	if len(edges) == 1 {
		subject = "the edge has "
	}
	const most = 12
	var names []string
	for i, name := range slices.Sorted(maps.Keys(found)) {
		if i == most {
			names = append(names, "...")
			break
		}
		names = append(names, textfile.Quote(name))
	}
	return subject + cmp.Or(strings.Join(names, ", "), "no attributes")
}
