package tables

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/topology"
)

// An Identity is what a neighbour is known by from one set of tables to the next.
type Identity struct {
	Key  Key    `json:"key"`
	Name string `json:"name"`
}

// IdentityOf returns a neighbour's.
func IdentityOf(n *pb.Neighbor) Identity { return Identity{KeyOf(n), n.GetName()} }

func (id Identity) identity() Identity { return id }

// Edits are what a client has done to neighbours beyond what two sets of tables show.
type Edits struct {
	Deleted []string          // neighbours that it deleted by name, and so are not merely absent
	Renamed map[string]string // the new names of routers
}

// RenamedNodes pairs the routers that only one of two networks names: by BFR-id, or without one by place in the list.
func RenamedNodes(old, next *topology.Network) map[string]string {
	if old == nil || next == nil {
		return nil
	}
	place := func(i int, n *topology.Node) int { return cmp.Or(n.BFRID, -1-i) }
	gone := map[string]int{}
	for i := range old.Nodes {
		gone[old.Nodes[i].Name] = place(i, &old.Nodes[i])
	}
	added := map[int]string{}
	for i := range next.Nodes {
		n := &next.Nodes[i]
		if _, stays := gone[n.Name]; !stays {
			added[place(i, n)] = n.Name
		}
		delete(gone, n.Name)
	}
	renamed := map[string]string{}
	for name, at := range gone {
		if added[at] != "" {
			renamed[name] = added[at]
		}
	}
	return renamed
}

// Key returns an earlier key as it is after the edits.
func (e Edits) Key(k Key) Key {
	k.Node, k.Via = cmp.Or(e.Renamed[k.Node], k.Node), cmp.Or(e.Renamed[k.Via], k.Via)
	return k
}

// Follow returns for each neighbour its index in earlier, whose items embed an Identity, or -1 if it is new. The key
// decides. Hand-written tables may lack keys or repeat them, and then the name does.
func Follow[T interface{ identity() Identity }](earlier []T, next []*pb.Neighbor, e Edits) []int {
	found, taken := slices.Repeat([]int{-1}, len(next)), make([]bool, len(earlier))
	byKey, byName := map[Key][]int{}, map[string][]int{} // a switchover may be waiting for the caller
	for j := range earlier {
		id := earlier[j].identity()
		byKey[e.Key(id.Key)], byName[id.Name] = append(byKey[e.Key(id.Key)], j), append(byName[id.Name], j)
	}
	for _, same := range []func(a, b Identity) bool{
		func(a, b Identity) bool { return e.Key(a.Key) == b.Key && a.Name == b.Name },
		func(a, b Identity) bool { return e.Key(a.Key) == b.Key },
		func(a, b Identity) bool { return a.Name == b.Name && (a.Key.Name != "" || b.Key.Name != "") },
	} {
		for i, n := range next {
			id := IdentityOf(n)
			for _, j := range slices.Concat(byKey[id.Key], byName[id.Name]) {
				if found[i] < 0 && !taken[j] && same(earlier[j].identity(), id) {
					found[i], taken[j] = j, true
				}
			}
		}
	}
	return found
}

// newNames maps the name of each neighbour of old that stays to its name in next.
func (e Edits) newNames(old, next *pb.Tables) map[string]string {
	earlier, names := make([]Identity, len(old.GetNeighbors())), map[string]string{}
	for i, n := range old.GetNeighbors() {
		earlier[i] = IdentityOf(n)
	}
	for i, was := range Follow(earlier, next.GetNeighbors(), e) {
		if was >= 0 {
			names[earlier[was].Name] = next.Neighbors[i].GetName()
		}
	}
	return names
}

// Slots returns the slots of old under the names that next has for the same things, for Compile to keep.
func (e Edits) Slots(s Slots, old, next *pb.Tables) Slots {
	keyed, listed, adjacencies := map[AdjacencyKey]string{}, map[string]AdjacencyKey{}, map[string]string{}
	for _, a := range next.GetAdjacencies() {
		key := AdjacencyKeyOf(a)
		keyed[key], listed[a.GetName()] = a.GetName(), key
	}
	absent := map[string]int{}
	maps.Copy(absent, s.Absent)
	for _, a := range old.GetAdjacencies() {
		key := AdjacencyKeyOf(a)
		key.Link = e.Key(key.Link)
		if same := listed[a.Name]; same == key || keyed[key] == "" && (key.Link.Name != "" || same.Link.Name != "") {
			adjacencies[a.Name] = a.Name
		} else if adjacencies[a.Name] = keyed[key]; keyed[key] == "" && key.Link.Name == "" {
			absent[fmt.Sprint(key)] = s.Adjacencies[a.Name]
		}
	}
	s.Neighbors, s.Adjacencies, s.Absent = renamed(s.Neighbors, e.newNames(old, next)), renamed(s.Adjacencies, adjacencies), absent
	back := map[string]string{}
	for key, name := range keyed {
		if _, hasSlot := s.Adjacencies[name]; !hasSlot {
			back[fmt.Sprint(key)] = name
		}
	}
	maps.Copy(s.Adjacencies, renamed(absent, back))
	return s
}

// renamed keeps the slots of what has left under names that nothing can have, so that they are the last to be reused.
func renamed(slots map[string]int, names map[string]string) map[string]int {
	moved := make(map[string]int, len(slots))
	for name, slot := range slots {
		moved[cmp.Or(names[name], "\x00"+name)] = slot
	}
	return moved
}

// WithKeys returns a copy of t in which each neighbour and adjacency without a key has that of the planned one of its name.
func WithKeys(t, planned *pb.Tables) *pb.Tables {
	t = proto.CloneOf(t)
	for _, n := range t.GetNeighbors() {
		if i := slices.IndexFunc(planned.GetNeighbors(), func(p *pb.Neighbor) bool { return p.Name == n.Name }); i >= 0 && n.Key == nil {
			n.Key = planned.Neighbors[i].Key
		}
	}
	for _, a := range t.GetAdjacencies() {
		if i := slices.IndexFunc(planned.GetAdjacencies(), func(p *pb.Adjacency) bool { return p.Name == a.Name }); i >= 0 && a.Link == nil {
			a.Link, a.ToProxy = planned.Adjacencies[i].Link, planned.Adjacencies[i].ToProxy
		}
	}
	return t
}
