package flows

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"github.com/tidwall/btree"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

// A Set is all of a router's flows and deliveries. A write makes a new one, which shares with the old all that it left
// alone. Writes to one Set are for one goroutine at a time. Its JSON is what the entries do not tell: deleting one
// takes a revision too.
type Set struct {
	Revision uint64           `json:"revision"` // of the last write that changed anything
	Owners   map[string]Usage `json:"owners"`   // those that have something

	entries *btree.BTreeG[*Entry] // by key, and then by owner
	keys    [2]int                // by Kind; owners of one key take one place in the edge

	// The write that made it. A token stands for a Set without keeping it, and so all before it, in memory.
	token, parent *byte
	diffs         []Diff
}

// Usage is what an owner has.
type Usage struct {
	Revision uint64 `json:"revision"` // of the last write that changed any of it
	Count    [2]int `json:"-"`        // by Kind
}

// A Diff is one entry before a change and after it. Nil stands for none.
type Diff struct{ Old, New *Entry }

// Entry returns the new entry, or else the old.
func (d Diff) Entry() *Entry { return cmp.Or(d.New, d.Old) }

func before(a, b *Entry) bool {
	n := a.compare(b.Key)
	return n < 0 || n == 0 && a.Owner < b.Owner
}

// NewSet returns an empty Set.
func NewSet() *Set {
	return &Set{Owners: map[string]Usage{}, entries: btree.NewBTreeGOptions(before, btree.Options{NoLocks: true}), token: new(byte)}
}

// Restore adds a stored entry, given as the event that set it, to a Set that nobody else has yet.
func (s *Set) Restore(m *pb.FlowEvent) error {
	u, err := parseUpdate(m.Update)
	if err == nil {
		s.put(Diff{New: &Entry{u.Key, m.Owner, m.Revision, Flow{}.with(u.Flow), Delivery{}.with(u.Delivery)}}, m.Revision)
	}
	return err
}

// child returns the Set that one owner's diffs make of this one.
func (s *Set) child(diffs []Diff) *Set {
	next := &Set{Owners: maps.Clone(s.Owners), entries: s.entries.Copy(), keys: s.keys, token: new(byte), parent: s.token, diffs: diffs}
	for _, d := range diffs {
		next.put(d, s.Revision+1)
	}
	return next
}

func (s *Set) put(d Diff, revision uint64) {
	e, step := d.Entry(), 0
	if d.New == nil {
		s.entries.Delete(e)
		step = -1
	} else if _, replaced := s.entries.Set(e); !replaced {
		step = 1
	}
	if owners := len(s.owning(e.Key)); owners == max(step, 0) { // the first has come, or the last has gone
		s.keys[e.Kind] += step
	}
	usage := s.Owners[e.Owner]
	usage.Revision, s.Revision = max(usage.Revision, revision), max(s.Revision, revision)
	usage.Count[e.Kind] += step
	if s.Owners[e.Owner] = usage; usage.Count == [2]int{} {
		delete(s.Owners, e.Owner)
	}
}

// Len returns how many entries all owners have.
func (s *Set) Len() int { return s.entries.Len() }

// All returns the flows and then the deliveries, by group, source, egress and owner.
func (s *Set) All() iter.Seq[*Entry] { return s.entries.Scan }

// Get returns an owner's entry, or one of revision 0 that asks for nothing.
func (s *Set) Get(owner string, k Key) Entry { return *cmp.Or(s.find(owner, k), &Entry{}) }

func (s *Set) find(owner string, k Key) *Entry {
	e, _ := s.entries.Get(&Entry{Key: k, Owner: owner})
	return e
}

func (s *Set) from(first Key, while func(*Entry) bool) (list []*Entry) {
	s.entries.Ascend(&Entry{Key: first}, func(e *Entry) bool {
		more := while(e)
		if more {
			list = append(list, e)
		}
		return more
	})
	return list
}

// owning returns each owner's entry for a key.
func (s *Set) owning(k Key) []*Entry { return s.from(k, func(e *Entry) bool { return e.Key == k }) }

// unit returns the entries that are resolved together with those of a key.
func (s *Set) unit(k Key) []*Entry {
	return s.from(k.unit(), func(e *Entry) bool { return e.unit() == k.unit() })
}

// runs returns each run of entries for which by gives one key.
func (s *Set) runs(by func(Key) Key) iter.Seq[[]*Entry] {
	return func(yield func([]*Entry) bool) {
		for rest := s.entries.Items(); len(rest) > 0; {
			n := 1
			for n < len(rest) && by(rest[n].Key) == by(rest[0].Key) {
				n++
			}
			if !yield(slices.Clip(rest[:n])) {
				return
			}
			rest = rest[n:]
		}
	}
}

// Since returns what differs from another Set. That costs nothing if this one was written from that.
func (s *Set) Since(old *Set) (diffs []Diff) {
	switch {
	case s == old:
		return nil
	case s.parent == old.token:
		return s.diffs
	}
	for e := range old.All() {
		if s.find(e.Owner, e.Key) == nil {
			diffs = append(diffs, Diff{Old: e})
		}
	}
	for e := range s.All() {
		if was := old.find(e.Owner, e.Key); was != e {
			diffs = append(diffs, Diff{was, e})
		}
	}
	return diffs
}
