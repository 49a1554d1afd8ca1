package flows

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"regexp"
	"slices"

	"github.com/biernic/biernic/internal/base/textfile"
	"github.com/biernic/biernic/internal/host/edge"
	"github.com/biernic/biernic/internal/router/fault"
)

// Limits of a Set, besides the edge's.
const (
	MaxOwners  = 256
	MaxEntries = 2 * (edge.MaxFlows + edge.MaxDeliveries) // of all owners together

	// Each update of a flow copies its receivers, so a write's cost is the square of how often it names one flow.
	maxCopied = 1 << 24
)

var ownerName = regexp.MustCompile(`^([A-Za-z0-9][A-Za-z0-9._:/@-]{0,63})?$`)

// CheckOwner reports why nobody can have this name. The empty one is that of clients that give none.
func CheckOwner(name string) error {
	if ownerName.MatchString(name) {
		return nil
	}
	return fmt.Errorf(`%s is no name for an owner, which has up to 64 ASCII letters, digits and characters of "._:/@-", with a letter or digit first`,
		textfile.Quote(name))
}

// An Op is what an Update does.
type Op int

// The operations. The last two are for flows.
const (
	Put Op = iota
	Delete
	AddReceivers
	RemoveReceivers
)

// An Update changes one flow or delivery.
type Update struct {
	Op
	Key
	Flow       Flow
	Delivery   Delivery
	IfRevision *uint64 // that the entry must have had before the write; 0 for no entry
}

// A Write is one owner's updates, which are made in order, all or none.
type Write struct {
	Owner      string
	Replace    bool    // it begins by deleting all that the owner has
	IfRevision *uint64 // that the owner must have; 0 for one that has nothing
	Updates    []Update
}

// A Change is a Write that has been worked out. Nothing is in force before New takes the place of Old.
type Change struct {
	Old, New *Set // the same, if the write changes nothing

	owner   string
	drafts  map[Key]*Entry // what the updates made; nil for what they deleted
	written map[Key]bool   // what they put whole
	copied  int            // receivers, by updates of flows that an earlier update had changed
}

// Write checks all that does not depend on the intent. But for Replace, it costs what the updates touch.
func (s *Set) Write(w Write) (*Change, error) {
	if err := CheckOwner(w.Owner); err != nil {
		return nil, err
	}
	if err := checkRevision(w.IfRevision, s.Owners[w.Owner].Revision); err != nil {
		return nil, fmt.Errorf("the set of flows and deliveries%s %w", ofOwner(w.Owner), err)
	}
	c := &Change{Old: s, New: s, owner: w.Owner, drafts: map[Key]*Entry{}, written: map[Key]bool{}}
	if w.Replace {
		for e := range s.All() {
			if e.Owner == w.Owner {
				c.drafts[e.Key] = nil
			}
		}
	}
	for i, u := range w.Updates {
		if err := c.update(u); err != nil {
			return nil, inUpdate(i, len(w.Updates), err)
		}
	}
	var diffs []Diff
	for _, k := range c.touched() {
		if d := (Diff{s.find(w.Owner, k), c.drafts[k]}); d.changes() {
			diffs = append(diffs, d)
		}
	}
	if diffs != nil {
		c.New = s.child(diffs)
	}
	return c, c.New.checkLimits()
}

func (c *Change) touched() []Key { return slices.SortedFunc(maps.Keys(c.drafts), Key.compare) }

func (d Diff) changes() bool {
	if d.Old == nil || d.New == nil {
		return d.Old != d.New
	}
	return !reflect.DeepEqual(d.Old.Flow, d.New.Flow) || !reflect.DeepEqual(d.Old.Delivery, d.New.Delivery)
}

func inUpdate(i, n int, err error) error {
	if n == 1 {
		return err
	}
	return fmt.Errorf("update %d of %d: %w", i+1, n, err)
}

func ofOwner(name string) string {
	if name == "" {
		return ""
	}
	return fmt.Sprintf(" of the owner %q", name)
}

func whose(owner string) string { return cmp.Or(ofOwner(owner), " without an owner") }

func checkRevision(want *uint64, have uint64) error {
	switch {
	case want == nil || *want == have:
		return nil
	case have == 0:
		return fault.Conflict.Errorf("does not exist, and the write was for revision %d", *want)
	case *want == 0:
		return fault.Conflict.Errorf("exists already, at revision %d", have)
	}
	return fault.Conflict.Errorf("is at revision %d, and the write was for revision %d", have, *want)
}

func (s *Set) checkLimits() error {
	switch {
	case s.keys[FlowKind] > edge.MaxFlows:
		return fault.TooLarge.Errorf("too many flows: there would be %d, and the edge holds %d", s.keys[FlowKind], edge.MaxFlows)
	case s.keys[DeliveryKind] > edge.MaxDeliveries:
		return fault.TooLarge.Errorf("too many deliveries: there would be %d, and the edge holds %d", s.keys[DeliveryKind], edge.MaxDeliveries)
	case s.Len() > MaxEntries:
		return fault.TooLarge.Errorf("too many flows and deliveries: all owners together would have %d, and may have %d", s.Len(), MaxEntries)
	case len(s.Owners) > MaxOwners:
		return fault.TooLarge.Errorf("too many owners: %d have flows or deliveries already", MaxOwners)
	}
	return nil
}

func (c *Change) update(u Update) error {
	now, drafted := c.drafts[u.Key]
	stored := c.Old.find(c.owner, u.Key)
	if err := checkRevision(u.IfRevision, cmp.Or(stored, &Entry{}).Revision); err != nil {
		return fmt.Errorf("%s%s %w", u.Key, ofOwner(c.owner), err)
	}
	if !drafted {
		now = stored
	} else if now != nil && u.Op != Put && u.Op != Delete {
		if c.copied += len(now.Flow.Receivers) + len(now.Flow.BFRIDs); c.copied > maxCopied {
			return fault.TooLarge.Errorf("too many updates of %s; give its receivers in one update, or make several writes", u.Key)
		}
	}
	if now == nil && (u.Op == Delete || u.Op == RemoveReceivers) {
		return c.errMissing(u.Key)
	}
	e := &Entry{Key: u.Key, Owner: c.owner, Revision: c.Old.Revision + 1}
	given := Flow{}.with(u.Flow)
	if err := given.check(); err != nil && u.Kind == FlowKind && u.Op != Delete {
		return fmt.Errorf("%s: %w", u.Key, err)
	}
	switch u.Op {
	case Put:
		e.Flow, e.Delivery, c.written[u.Key] = given, Delivery{}.with(u.Delivery), true
	case Delete:
		e = nil
	case AddReceivers:
		e.Flow = cmp.Or(now, e).Flow.with(given)
	case RemoveReceivers:
		if absent := given.less(now.Flow); len(absent.Receivers) > 0 {
			return fault.NotFound.Errorf("%s%s has no receiver named %s", u.Key, ofOwner(c.owner), textfile.Quote(absent.Receivers[0]))
		} else if len(absent.BFRIDs) > 0 {
			return fault.NotFound.Errorf("%s%s has no receiver that was given as BFR-id %d", u.Key, ofOwner(c.owner), absent.BFRIDs[0])
		}
		// Settings stay, or they would depend on whether one client's last removal came before another's first addition.
		if e.Flow = now.Flow.less(given); !e.Flow.hasReceivers() && !e.Flow.TE && e.Flow.TTL == 0 {
			e = nil
		}
	}
	c.drafts[u.Key] = e
	return nil
}

// errMissing names another owner who has the key, since the list of all shows it.
func (c *Change) errMissing(k Key) error {
	hint := ""
	for _, e := range slices.Backward(c.Old.owning(k)) {
		if e.Owner != c.owner {
			hint = "; there is one" + whose(e.Owner)
		}
	}
	return fault.NotFound.Errorf("there is no %s%s%s", k, ofOwner(c.owner), hint)
}

func (f Flow) check() error {
	bad := slices.IndexFunc(f.BFRIDs, func(id uint32) bool { return id == 0 || id > math.MaxUint16 })
	switch {
	case !f.hasReceivers() && f.TEBits == nil:
		return errNoReceiver
	case f.TTL > math.MaxUint8:
		return fmt.Errorf("its TTL is %d, and can be at most %d", f.TTL, math.MaxUint8)
	case bad >= 0:
		return errBFRID(f.BFRIDs[bad])
	}
	return nil
}

var errNoReceiver = errors.New("it has no receiver")
