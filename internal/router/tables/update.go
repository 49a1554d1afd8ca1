package tables

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

// Update returns a copy of the tables, which may be nil, with the updates applied in order. What they leave
// dangling is for Compile to find, so their order matters only for one item.
func Update(tables *pb.Tables, updates []*pb.Update) (*pb.Tables, error) {
	t := &pb.Tables{}
	proto.Merge(t, tables)
	for i, u := range updates {
		if err := update(t, proto.CloneOf(u)); err != nil {
			return nil, fmt.Errorf("update %d: %w", i, err)
		}
	}
	return t, nil
}

// DeletedNeighbors returns the neighbours that updates delete, and do not set again.
func DeletedNeighbors(updates []*pb.Update) []string {
	deleted := map[string]bool{}
	for _, u := range updates {
		switch c := u.GetChange().(type) {
		case *pb.Update_DeleteNeighbor:
			deleted[c.DeleteNeighbor] = true
		case *pb.Update_SetNeighbor:
			delete(deleted, c.SetNeighbor.GetName())
		}
	}
	return slices.Collect(maps.Keys(deleted))
}

type biftID struct {
	subDomain, set, bsl uint32
	kind                pb.BiftKind
}

func idOf(k *pb.BiftKey) biftID { return biftID{k.GetSubDomain(), k.GetSet(), k.GetBsl(), k.GetKind()} }

func (id biftID) String() string {
	return "of " + keyName(&pb.BiftKey{SubDomain: id.subDomain, Set: id.set, Bsl: id.bsl, Kind: id.kind})
}

func update(t *pb.Tables, u *pb.Update) error {
	ports := keyed("port", &t.Ports, (*pb.Port).GetNumber)
	neighbors := keyed("neighbour", &t.Neighbors, (*pb.Neighbor).GetName)
	adjacencies := keyed("adjacency", &t.Adjacencies, (*pb.Adjacency).GetName)
	bifts := keyed("BIFT", &t.Bifts, func(b *pb.Bift) biftID { return idOf(b.GetKey()) })
	labels := keyed("label", &t.Labels, (*pb.Label).GetLabel)
	sessions := keyed("BFD session", &t.BfdSessions, (*pb.BfdSession).GetName)
	inBIFT := func(key *pb.BiftKey, change func(*pb.Bift) error) error {
		i, err := bifts.find(idOf(key))
		if err != nil {
			return err
		}
		return change(t.Bifts[i])
	}

	switch c := u.GetChange().(type) {
	case *pb.Update_SetSettings:
		t.Settings = c.SetSettings
		return nil
	case *pb.Update_SetPort:
		return ports.set(c.SetPort)
	case *pb.Update_DeletePort:
		return ports.delete(c.DeletePort)
	case *pb.Update_SetNeighbor:
		return neighbors.set(c.SetNeighbor)
	case *pb.Update_DeleteNeighbor:
		return neighbors.delete(c.DeleteNeighbor)
	case *pb.Update_SetAdjacency:
		return adjacencies.set(c.SetAdjacency)
	case *pb.Update_DeleteAdjacency:
		return adjacencies.delete(c.DeleteAdjacency)
	case *pb.Update_SetBift:
		return bifts.set(c.SetBift)
	case *pb.Update_DeleteBift:
		return bifts.delete(idOf(c.DeleteBift))
	case *pb.Update_SetEntry:
		return inBIFT(c.SetEntry.GetBift(), func(b *pb.Bift) error { return entries(b).set(c.SetEntry.GetEntry()) })
	case *pb.Update_DeleteEntry:
		return inBIFT(c.DeleteEntry.GetBift(), func(b *pb.Bift) error { return entries(b).delete(c.DeleteEntry.GetBfrId()) })
	case *pb.Update_SetTeEntry:
		return inBIFT(c.SetTeEntry.GetBift(), func(b *pb.Bift) error { return teEntries(b).set(c.SetTeEntry.GetEntry()) })
	case *pb.Update_DeleteTeEntry:
		return inBIFT(c.DeleteTeEntry.GetBift(), func(b *pb.Bift) error { return teEntries(b).delete(c.DeleteTeEntry.GetBit()) })
	case *pb.Update_SetTeNext:
		return inBIFT(c.SetTeNext.GetBift(), func(b *pb.Bift) error { return teNext(b).set(c.SetTeNext.GetNext()) })
	case *pb.Update_DeleteTeNext:
		return inBIFT(c.DeleteTeNext.GetBift(), func(b *pb.Bift) error { return teNext(b).delete(c.DeleteTeNext.GetBit()) })
	case *pb.Update_SetLabel:
		return labels.set(c.SetLabel)
	case *pb.Update_DeleteLabel:
		return labels.delete(c.DeleteLabel)
	case *pb.Update_SetBfdSession:
		return sessions.set(c.SetBfdSession)
	case *pb.Update_AddBfdSession:
		return addSession(sessions, c.AddBfdSession)
	case *pb.Update_ChangeBfdSession:
		return changeSession(sessions, c.ChangeBfdSession)
	case *pb.Update_DeleteBfdSession:
		return sessions.delete(c.DeleteBfdSession)
	}
	return errors.New("it has no change that this daemon knows")
}

func entries(b *pb.Bift) list[*pb.Entry, uint32] {
	return keyed("entry for BFR-id", &b.Entries, (*pb.Entry).GetBfrId)
}

func teEntries(b *pb.Bift) list[*pb.TeEntry, uint32] {
	return keyed("BIER-TE entry for bit", &b.TeEntries, (*pb.TeEntry).GetBit)
}

func teNext(b *pb.Bift) list[*pb.TeNext, uint32] {
	return keyed("te_next for bit", &b.TeNext, (*pb.TeNext).GetBit)
}

// maxItems keeps a request from making a list that takes long to search. No device holds as many of anything.
const maxItems = 8192

// A list is a repeated field whose items have keys.
type list[T proto.Message, K comparable] struct {
	what  string
	items *[]T
	key   func(T) K
}

func keyed[T proto.Message, K comparable](what string, items *[]T, key func(T) K) list[T, K] {
	return list[T, K]{what, items, key}
}

func (l list[T, K]) index(key K) int {
	return slices.IndexFunc(*l.items, func(item T) bool { return l.key(item) == key })
}

func (l list[T, K]) find(key K) (int, error) {
	if i := l.index(key); i >= 0 {
		return i, nil
	}
	if name, ok := any(key).(string); ok {
		return 0, fmt.Errorf("there is no %s %q", l.what, name)
	}
	return 0, fmt.Errorf("there is no %s %v", l.what, key)
}

func (l list[T, K]) set(item T) error {
	switch i := l.index(l.key(item)); {
	case !item.ProtoReflect().IsValid():
		return fmt.Errorf("the %s is missing", l.what)
	case i >= 0:
		(*l.items)[i] = item
	case len(*l.items) >= maxItems:
		return fmt.Errorf("a new %s would make more than %d", l.what, maxItems)
	default:
		*l.items = append(*l.items, item)
	}
	return nil
}

func (l list[T, K]) delete(key K) error {
	i, err := l.find(key)
	if err == nil {
		*l.items = slices.Delete(*l.items, i, i+1)
	}
	return err
}
