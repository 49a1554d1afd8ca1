package underlay

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/biernic/biernic/topology"
)

// addNodes prefers what a router advertises to what the file says of it.
func (v *View) addNodes(nodes []Node) error {
	if len(nodes) == 0 {
		return nil
	}
	for _, n := range nodes {
		if _, known := v.nodes[n.Address]; !known {
			v.nodes[n.Address] = len(v.Network.Nodes)
			v.Network.Nodes = append(v.Network.Nodes, topology.Node{Name: cmp.Or(n.Name, n.Address.String()), Address: n.Address, NoBIER: n.BIERLabel == 0})
		}
		node := &v.Network.Nodes[v.nodes[n.Address]]
		node.BFRID, node.BIERLabel, node.Label = cmp.Or(n.BFRID, node.BFRID), cmp.Or(n.BIERLabel, node.BIERLabel), cmp.Or(n.Label, node.Label)
	}
	if err := v.Network.Complete(); err != nil {
		return fmt.Errorf("with what routers advertise in %s: %w", v.Scope.IGP, err)
	}
	return nil
}

// A placed is a learnt link between two nodes of the network. It has the lower node at A.
type placed struct {
	topology.Link
	interfaces [2]netip.Addr
	lan        netip.Prefix
	located    bool // it has this router's port and both MACs
}

func comparePlaced(x, y *placed) int {
	if c := slices.Compare([]int{x.A.Node, x.B.Node}, []int{y.A.Node, y.B.Node}); c != 0 {
		return c
	}
	return slices.CompareFunc(x.interfaces[:], y.interfaces[:], netip.Addr.Compare)
}

// place returns nil, and the router, if the network lacks one of the two.
func (v *View) place(link *Link) (_ *placed, unknown netip.Addr) {
	l := &placed{lan: link.LAN}
	for i, e := range []End{link.A, link.B} {
		node, known := v.nodes[e.Router]
		if !known {
			return nil, e.Router
		}
		*[]*topology.End{&l.A, &l.B}[i] = topology.End{Node: node, Cost: e.Cost, Address: e.source(), Label: e.Label}
		l.interfaces[i] = e.Interface()
	}
	if l.A.Node > l.B.Node {
		l.A, l.B, l.interfaces[0], l.interfaces[1] = l.B, l.A, l.interfaces[1], l.interfaces[0]
	}
	if w := link.Way; w.Known && v.own(&l.Link) {
		near, far := l.Ends(v.Node)
		near.Port, l.VLAN, near.MAC, far.MAC, l.located = w.Port, w.VLAN, w.Src, w.Dst, true
	}
	return l, unknown
}

// placeAll returns the links in an order that all routers share.
func (v *View) placeAll(learnt []Link) (links []*placed, _ error) {
	for i := range learnt {
		switch l, unknown := v.place(&learnt[i]); {
		case l == nil:
			v.LeftOut = append(v.LeftOut, Unknown(unknown))
		case l.A.Node == l.B.Node:
			return nil, fmt.Errorf("%s link %d: both ends are %q", v.Scope.IGP, i, v.name(l.A.Node))
		default:
			links = append(links, l)
		}
	}
	slices.Sort(v.LeftOut)
	v.LeftOut = slices.Compact(v.LeftOut)
	slices.SortFunc(links, comparePlaced)
	for i := 1; i < len(links); i++ {
		if comparePlaced(links[i-1], links[i]) == 0 {
			return nil, fmt.Errorf("the %s link between %v and %v is given twice", v.Scope.IGP, links[i].A.Address, links[i].B.Address)
		}
	}
	return links, nil
}

// Unknown says why a router that has no node is left out.
func Unknown(router netip.Addr) string {
	return fmt.Sprintf("router %v: no node of the file has that address", router)
}

// match returns the number of each link in the file, or -1. Links that their addresses do not tell apart, as
// parallel unnumbered ones, match nothing: a wrong guess would send traffic to the port that has failed.
func (v *View) match(links []*placed) []int {
	type key struct {
		nodes     [2]int
		addresses [2]netip.Addr
	}
	keyOf := func(l *topology.Link) key {
		a, b := l.Ends(min(l.A.Node, l.B.Node))
		return key{[2]int{a.Node, b.Node}, [2]netip.Addr{a.Address, b.Address}}
	}
	inFile, inIGP := map[key][]int{}, map[key]int{}
	for i := range v.Listed {
		k := keyOf(&v.Network.Links[i])
		inFile[k] = append(inFile[k], i)
	}
	for _, l := range links {
		inIGP[keyOf(&l.Link)]++
	}
	numbers := slices.Repeat([]int{-1}, len(links))
	for i, l := range links {
		if k := keyOf(&l.Link); len(inFile[k]) == 1 && inIGP[k] == 1 {
			numbers[i] = inFile[k][0]
		}
	}
	return numbers
}

// inFile is match for links as they are learnt.
func (v *View) inFile(learnt []Link) []int {
	links := make([]*placed, len(learnt))
	for i := range learnt {
		if links[i], _ = v.place(&learnt[i]); links[i] == nil {
			links[i] = &placed{}
		}
	}
	return v.match(links)
}

func (v *View) merge(links []*placed) {
	present, neighbors := make([]bool, v.Listed), make([][]int, len(v.Network.Nodes))
	var unlisted []*placed
	for i, number := range v.match(links) {
		l := links[i]
		// Even a link that cannot be used shows that its far end lives, and so needs no backup egress.
		neighbors[l.A.Node], neighbors[l.B.Node] = append(neighbors[l.A.Node], l.B.Node), append(neighbors[l.B.Node], l.A.Node)
		switch {
		case number >= 0:
			a, b := v.Network.Links[number].Ends(l.A.Node)
			a.Cost, b.Cost, present[number], v.lans[number] = l.A.Cost, l.B.Cost, true, l.lan
			a.Label, b.Label = cmp.Or(l.A.Label, a.Label), cmp.Or(l.B.Label, b.Label)
			if lan := v.Network.LANOf(number); lan != nil {
				lan.Member(a.Node).Cost, lan.Member(b.Node).Cost = a.Cost, b.Cost
			}
		case v.TE:
			v.leaveOut(l, "the file does not list it, so it has no BIER-TE bits")
		default:
			unlisted = append(unlisted, l)
		}
	}
	v.addLinks(unlisted)

	var gone topology.Failure
	for number, is := range present {
		if !is {
			gone.Links = append(gone.Links, number)
		}
		// The planner relies on a member having one cost for all of its links, the failed ones too.
		if l, lan := &v.Network.Links[number], v.Network.LANOf(number); !is && lan != nil {
			l.A.Cost, l.B.Cost = lan.Member(l.A.Node).Cost, lan.Member(l.B.Node).Cost
		}
	}
	reached := map[int]bool{v.Node: true}
	for todo := []int{v.Node}; len(todo) > 0; todo = todo[1:] {
		for _, node := range neighbors[todo[0]] {
			if !reached[node] {
				reached[node], todo = true, append(todo, node)
			}
		}
	}
	for node := range v.Network.Nodes {
		if !reached[node] {
			gone.Nodes = append(gone.Nodes, node)
		}
	}
	v.Without = v.Without.Union(gone)
}

func (v *View) leaveOut(l *placed, why string) {
	v.LeftOut = append(v.LeftOut, fmt.Sprintf("link from %q at %v to %q: %s", v.name(l.A.Node), l.interfaces[0], v.name(l.B.Node), why))
}
