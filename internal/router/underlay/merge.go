package underlay

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/biernic/biernic/internal/base/shortest"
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
	number     int  // in the file, or -1
}

func comparePlaced(x, y *placed) int {
	if c := slices.Compare([]int{x.A.Node, x.B.Node}, []int{y.A.Node, y.B.Node}); c != 0 {
		return c
	}
	return slices.CompareFunc(x.interfaces[:], y.interfaces[:], netip.Addr.Compare)
}

// place returns the links in an order that all routers share.
func (v *View) place(learnt []Link) (links []*placed, _ error) {
	for i, number := range v.match(learnt) {
		a, b, way := learnt[i].A, learnt[i].B, learnt[i].Way
		if v.nodes[a.Router] > v.nodes[b.Router] {
			a, b = b, a
		}
		switch {
		case v.Name(learnt[i].A.Router) == "":
			v.LeftOut = append(v.LeftOut, Unknown(learnt[i].A.Router))
		case v.Name(learnt[i].B.Router) == "":
			v.LeftOut = append(v.LeftOut, Unknown(learnt[i].B.Router))
		case a.Router == b.Router:
			return nil, fmt.Errorf("%s link %d: both ends are %q", v.Scope.IGP, i, v.Name(a.Router))
		default:
			l := &placed{topology.Link{A: v.end(a), B: v.end(b)}, [2]netip.Addr{a.Interface(), b.Interface()}, learnt[i].LAN, way.Known, number}
			if near, far := l.Ends(v.Node); near.Node == v.Node {
				near.Port, l.VLAN, near.MAC, far.MAC = way.Port, way.VLAN, way.Src, way.Dst
			}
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

func (v *View) end(e End) topology.End {
	return topology.End{Node: v.nodes[e.Router], Cost: e.Cost, Address: e.source(), Label: e.Label}
}

// Unknown says why a router that has no node is left out.
func Unknown(router netip.Addr) string {
	return fmt.Sprintf("router %v: no node of the file has that address", router)
}

// match returns the number of each link in the file, or -1. Links that their addresses do not tell apart, as
// parallel unnumbered ones, match nothing: a wrong guess would send traffic to the port that has failed.
func (v *View) match(links []Link) []int {
	type key [4]netip.Addr // two routers, the lower first, each with its address on the link
	keyOf := func(a, atA, b, atB netip.Addr) key {
		if b.Less(a) {
			return key{b, atB, a, atA}
		}
		return key{a, atA, b, atB}
	}
	inFile, inIGP := map[key][]int{}, map[key][]int{}
	for i, l := range v.Network.Links[:v.Listed] {
		k := keyOf(v.Network.Nodes[l.A.Node].Address, l.A.Address, v.Network.Nodes[l.B.Node].Address, l.B.Address)
		inFile[k] = append(inFile[k], i)
	}
	for i, l := range links {
		k := keyOf(l.A.Router, l.A.source(), l.B.Router, l.B.source())
		inIGP[k] = append(inIGP[k], i)
	}
	numbers := slices.Repeat([]int{-1}, len(links))
	for k, learnt := range inIGP {
		if len(learnt) == 1 && len(inFile[k]) == 1 {
			numbers[learnt[0]] = inFile[k][0]
		}
	}
	return numbers
}

func (v *View) merge(links []*placed) {
	present, neighbors := make([]bool, v.Listed), make([][]int, len(v.Network.Nodes))
	var unlisted []*placed
	for _, l := range links {
		// Even a link that cannot be used shows that its far end lives, and so needs no backup egress.
		neighbors[l.A.Node], neighbors[l.B.Node] = append(neighbors[l.A.Node], l.B.Node), append(neighbors[l.B.Node], l.A.Node)
		switch number := l.number; {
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
	hops := shortest.Distances(len(neighbors), v.Node, func(from int, arc func(int, int64)) {
		for _, to := range neighbors[from] {
			arc(to, 1)
		}
	})
	for node := range hops {
		if hops[node] == far {
			gone.Nodes = append(gone.Nodes, node)
		}
	}
	v.Without = v.Without.Union(gone)
}

func (v *View) leaveOut(l *placed, why string) {
	v.LeftOut = append(v.LeftOut, fmt.Sprintf("link from %q at %v to %q: %s", v.name(l.A.Node), l.interfaces[0], v.name(l.B.Node), why))
}
