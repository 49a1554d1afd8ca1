// Package flows keeps a router's flows and deliveries, which name things, and turns them into what its host edge does
// under an intent. It does no I/O. Its values do not change once they are made, so any goroutine may read them.
package flows

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/biernic/biernic/internal/host/edge"
)

// A Kind tells flows from deliveries.
type Kind int

// The kinds of entry.
const (
	FlowKind Kind = iota
	DeliveryKind
)

// A Key names a flow or a delivery, whoever owns it.
type Key struct {
	Kind
	edge.Channel // zero for a default delivery

	// A delivery has its egress as that was given, since a name's BFR-id can change.
	Egress   string
	EgressID uint32
}

// A Flow says where a channel's packets are sent. In an Entry its lists are ascending, without repeats.
type Flow struct {
	Receivers []string
	BFRIDs    []uint32
	TTL       uint32 // 0 for DefaultTTL
	TE        bool
	TEBits    []uint32 // a given tree, against which the receivers are only checked
}

// A Delivery says where arriving packets go.
type Delivery struct {
	Local      bool
	Interfaces []string
}

// An Entry is what one owner wants of a flow or a delivery.
type Entry struct {
	Key
	Owner    string
	Revision uint64 // of the last write that changed it
	Flow     Flow
	Delivery Delivery
}

// ParseKey reads the key of a flow, which has no egress, or of a delivery.
func ParseKey(kind Kind, group, source, egress string, egressID uint32) (k Key, err error) {
	k = Key{Kind: kind, Egress: egress, EgressID: egressID}
	switch {
	case egress != "" && egressID != 0:
		return k, errors.New("a delivery names its egress or gives the BFR-id, not both")
	case egressID > math.MaxUint16:
		return k, errBFRID(egressID)
	case kind == DeliveryKind && group == "" && source != "":
		return k, errors.New("a delivery with a source needs a group")
	case kind == DeliveryKind && group == "":
		return k, nil
	}
	if k.Group, err = netip.ParseAddr(group); err != nil {
		return k, fmt.Errorf("the group %q is no IPv4 or IPv6 address", group)
	}
	if source != "" {
		if k.Source, err = netip.ParseAddr(source); err != nil {
			return k, fmt.Errorf("the source %q is no IPv4 or IPv6 address", source)
		}
	}
	return k, k.Check()
}

func errBFRID(id uint32) error {
	return fmt.Errorf("%d is no BFR-id, which run from 1 to %d", id, math.MaxUint16)
}

func (k Key) String() string {
	text := "default delivery"
	switch {
	case k.Kind == FlowKind:
		return "flow " + k.Channel.String()
	case k.Group.IsValid():
		text = "delivery of " + k.Channel.String()
	}
	switch {
	case k.Egress != "":
		text += fmt.Sprintf(" for %q", k.Egress)
	case k.EgressID != 0:
		text += fmt.Sprintf(" for BFR-id %d", k.EgressID)
	}
	return text
}

// unit leaves out the egress. Only an intent tells which egresses are the same, so a channel's deliveries are resolved
// together.
func (k Key) unit() Key { return Key{Kind: k.Kind, Channel: k.Channel} }

// compare keeps the keys of a unit together.
func (k Key) compare(other Key) int {
	if n := cmp.Or(cmp.Compare(k.Kind, other.Kind), k.Group.Compare(other.Group)); n != 0 {
		return n
	}
	return cmp.Or(k.Source.Compare(other.Source), cmp.Compare(k.Egress, other.Egress), cmp.Compare(k.EgressID, other.EgressID))
}

func union[T cmp.Ordered](lists ...[]T) []T {
	all := slices.Concat(lists...)
	slices.Sort(all)
	return slices.Compact(all)
}

// without returns the items of a list that an ascending one lacks.
func without[T cmp.Ordered](list, ascending []T) (rest []T) {
	for _, item := range list {
		if _, has := slices.BinarySearch(ascending, item); !has {
			rest = append(rest, item)
		}
	}
	return rest
}

func (f Flow) hasReceivers() bool { return len(f.Receivers)+len(f.BFRIDs) > 0 }

// with serves the receivers of both flows. Of two given trees it keeps the first.
func (f Flow) with(other Flow) Flow {
	if f.TEBits == nil {
		f.TEBits = union(other.TEBits)
	}
	f.Receivers, f.BFRIDs = union(f.Receivers, other.Receivers), union(f.BFRIDs, other.BFRIDs)
	f.TTL, f.TE = max(f.TTL, other.TTL), f.TE || other.TE || f.TEBits != nil
	return f
}

// less lacks the other flow's receivers.
func (f Flow) less(other Flow) Flow {
	f.Receivers, f.BFRIDs = without(f.Receivers, other.Receivers), without(f.BFRIDs, other.BFRIDs)
	return f
}

func (d Delivery) with(other Delivery) Delivery {
	return Delivery{d.Local || other.Local, union(d.Interfaces, other.Interfaces)}
}

// merge returns what all owners of one key want together.
func merge(entries []*Entry) Entry {
	if len(entries) == 0 {
		return Entry{}
	}
	all := *entries[0]
	for _, e := range entries[1:] {
		all.Flow, all.Delivery = all.Flow.with(e.Flow), all.Delivery.with(e.Delivery)
	}
	if all.Flow.TTL < DefaultTTL && slices.ContainsFunc(entries, func(e *Entry) bool { return e.Flow.TTL == 0 }) {
		all.Flow.TTL = 0 // or one owner's packets would stop short for another's sake
	}
	return all
}
