package frr

import (
	"fmt"
	"slices"
)

// A teTree is a shortest-path tree of adjacencies.
type teTree struct {
	dist []int64
	last []*teAdjacency // the way into each node; nil for the root and for nodes that are not reached
}

// shortestTree takes each adjacency's weight from a function, which returns unreachable to leave it out.
// Of equally short ways into a node, that on the lowest link wins, which gives the draft's Figure 5.
func (te *TE) shortestTree(root int, weight func(*teAdjacency) int64) *teTree {
	t := &teTree{slices.Repeat([]int64{unreachable}, len(te.out)), make([]*teAdjacency, len(te.out))}
	t.dist[root] = 0
	for q := (queue{{0, int32(root)}}); len(q) > 0; {
		it := q.pop()
		if it.key > t.dist[it.id] {
			continue
		}
		for _, a := range te.out[it.id] {
			switch d := it.key + weight(a); {
			case !a.Usable || d >= unreachable:
			case d < t.dist[a.Nbr]:
				t.dist[a.Nbr], t.last[a.Nbr] = d, a
				q.push(item{d, int32(a.Nbr)})
			case d == t.dist[a.Nbr] && a.Link < t.last[a.Nbr].Link:
				t.last[a.Nbr] = a
			}
		}
	}
	return t
}

// path returns the adjacencies from the root to a node.
func (t *teTree) path(node int) (path []*teAdjacency) {
	for a := t.last[node]; a != nil; a = t.last[a.From] {
		path = append(path, a)
	}
	slices.Reverse(path)
	return path
}

// Tree returns, in ascending order, the bits of a shortest-path tree from a BFR to some receivers.
func (te *TE) Tree(from int, to []int) (bits []int, err error) {
	if err := te.checkBFRs(append([]int{from}, to...)...); err != nil {
		return nil, err
	}
	t := te.shortestTree(from, func(a *teAdjacency) int64 { return a.cost })
	for _, n := range to {
		if te.decaps[n] == 0 {
			return nil, fmt.Errorf("%q has neither a bfr-id nor a te-bit, so it cannot receive", te.name(n))
		} else if t.dist[n] == unreachable {
			return nil, fmt.Errorf("no path leads from %q to %q", te.name(from), te.name(n))
		}
		bits = append(bits, te.decaps[n])
		for _, a := range t.path(n) {
			bits = append(bits, a.Bit)
		}
	}
	slices.Sort(bits)
	return slices.Compact(bits), nil
}

// Receivers returns, in ascending order, the nodes to which a BitString from a BFR delivers.
// It is an error if the bits are not those of one tree, since fast reroute delivers exactly once only on a tree.
func (te *TE) Receivers(from int, bits []int) (to []int, err error) {
	if err := te.checkBFRs(from); err != nil {
		return nil, err
	}
	left := map[int]bool{}
	for _, bit := range bits {
		if te.owner(bit) == noNode {
			return nil, fmt.Errorf("bit %d is not assigned in this network", bit)
		} else if left[bit] {
			return nil, fmt.Errorf("bit %d is given twice", bit)
		}
		left[bit] = true
	}
	entered := map[int]int{}
	for todo := []int{from}; len(todo) > 0; todo = todo[1:] {
		if decap := te.decaps[todo[0]]; left[decap] {
			left[decap], to = false, append(to, todo[0])
		}
		for _, a := range te.out[todo[0]] {
			switch {
			case !left[a.Bit]:
			case a.Nbr == from:
				return nil, fmt.Errorf("bit %d leads back to %q, where the tree starts", a.Bit, te.name(from))
			case entered[a.Nbr] != 0:
				return nil, fmt.Errorf("bits %d and %d both lead to %q, and a tree has one way into each node", entered[a.Nbr], a.Bit, te.name(a.Nbr))
			default:
				left[a.Bit], entered[a.Nbr], todo = false, a.Bit, append(todo, a.Nbr)
			}
		}
	}
	for _, bit := range bits {
		if left[bit] {
			return nil, fmt.Errorf("bit %d belongs to %q, which the tree does not reach from %q", bit, te.name(te.owner(bit)), te.name(from))
		}
	}
	slices.Sort(to)
	return to, nil
}

// owner returns a router that acts on a bit, or noNode.
func (te *TE) owner(bit int) int {
	if i := slices.IndexFunc(te.all, func(a teAdjacency) bool { return a.Bit == bit }); i >= 0 {
		return te.all[i].From
	}
	if n := slices.Index(te.decaps, bit); n >= 0 && bit != 0 {
		return n
	}
	return noNode
}

func (te *TE) checkBFRs(nodes ...int) error {
	for _, n := range nodes {
		if n < 0 || n >= len(te.net.Nodes) {
			return fmt.Errorf("there is no node %d", n)
		} else if te.net.Nodes[n].NoBIER {
			return fmt.Errorf("%q has bier: false, so it cannot be on a tree", te.name(n))
		}
	}
	return nil
}
