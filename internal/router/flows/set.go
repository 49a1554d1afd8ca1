// Package flows turns a router's flows and deliveries, which name things, into what its host edge does under an
// intent. It does no I/O, and changes none of the messages that it is given.
package flows

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"slices"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/host/edge"
)

// These mark the errors that are not those of bad input.
var (
	ErrNotFound = errors.New("there is no")
	ErrTooMany  = errors.New("too many")
)

// ParseGroup reads a group that can be routed.
func ParseGroup(text string) (netip.Addr, error) {
	c, err := parseChannel(text, "")
	return c.Group, err
}

func parseChannel(group, source string) (c edge.Channel, err error) {
	if c.Group, err = netip.ParseAddr(group); err != nil {
		return c, fmt.Errorf("the group %q is no IPv4 or IPv6 address", group)
	}
	if source != "" {
		if c.Source, err = netip.ParseAddr(source); err != nil {
			return c, fmt.Errorf("the source %q is no IPv4 or IPv6 address", source)
		}
	}
	return c, c.Check()
}

func compareChannels(a, b edge.Channel) int {
	return cmp.Or(a.Group.Compare(b.Group), a.Source.Compare(b.Source))
}

func addressText(a netip.Addr) string {
	if !a.IsValid() {
		return ""
	}
	return a.String()
}

// A deliveryKey has the egress as it was given, since a name's BFR-id can change.
type deliveryKey struct {
	edge.Channel
	egress   string
	egressID uint32
}

func parseDeliveryKey(group, source, egress string, egressID uint32) (k deliveryKey, err error) {
	k = deliveryKey{egress: egress, egressID: egressID}
	switch {
	case egress != "" && egressID != 0:
		err = errors.New("a delivery names its egress or gives the BFR-id, not both")
	case egressID > math.MaxUint16:
		err = errBFRID(egressID)
	case group == "" && source != "":
		err = errors.New("a delivery with a source needs a group")
	case group != "":
		k.Channel, err = parseChannel(group, source)
	}
	return k, err
}

func keyOf(d *pb.Delivery) (deliveryKey, error) {
	return parseDeliveryKey(d.GetGroup(), d.GetSource(), d.GetEgress(), d.GetEgressBfrId())
}

func errBFRID(id uint32) error {
	return fmt.Errorf("%d is no BFR-id, which run from 1 to %d", id, math.MaxUint16)
}

func (k deliveryKey) String() string {
	text := "default delivery"
	if k.Group.IsValid() {
		text = "delivery of " + k.Channel.String()
	}
	switch {
	case k.egress != "":
		text += fmt.Sprintf(" for %q", k.egress)
	case k.egressID != 0:
		text += fmt.Sprintf(" for BFR-id %d", k.egressID)
	}
	return text
}

// A Change is a set of flows and deliveries after some updates.
type Change struct {
	Set *pb.FlowSet // sorted, and with addresses in their usual form

	flows      map[edge.Channel]*pb.Flow
	deliveries map[deliveryKey]*pb.Delivery
	written    map[any]bool // the members that the updates made
}

// Update makes updates to a set, which may be nil, in order. It checks all that does not depend on the intent.
func Update(old *pb.FlowSet, updates []*pb.FlowUpdate) (*Change, error) {
	c := &Change{Set: &pb.FlowSet{}, flows: map[edge.Channel]*pb.Flow{}, deliveries: map[deliveryKey]*pb.Delivery{}, written: map[any]bool{}}
	// The errors are nil, since all that is stored has been through here.
	for _, f := range old.GetFlows() {
		channel, _ := parseChannel(f.Group, f.Source)
		c.flows[channel] = f
	}
	for _, d := range old.GetDeliveries() {
		key, _ := keyOf(d)
		c.deliveries[key] = d
	}
	for i, u := range updates {
		if err := c.update(u); err != nil && len(updates) > 1 {
			return nil, fmt.Errorf("update %d of %d: %w", i+1, len(updates), err)
		} else if err != nil {
			return nil, err
		}
	}
	switch {
	case len(c.flows) > edge.MaxFlows:
		return nil, fmt.Errorf("%w flows: there would be %d, and the edge holds %d", ErrTooMany, len(c.flows), edge.MaxFlows)
	case len(c.deliveries) > edge.MaxDeliveries:
		return nil, fmt.Errorf("%w deliveries: there would be %d, and the edge holds %d", ErrTooMany, len(c.deliveries), edge.MaxDeliveries)
	}
	for _, channel := range slices.SortedFunc(maps.Keys(c.flows), compareChannels) {
		c.Set.Flows = append(c.Set.Flows, c.flows[channel])
	}
	for _, key := range slices.SortedFunc(maps.Keys(c.deliveries), func(a, b deliveryKey) int {
		return cmp.Or(cmp.Compare(a.egress, b.egress), cmp.Compare(a.egressID, b.egressID), compareChannels(a.Channel, b.Channel))
	}) {
		c.Set.Deliveries = append(c.Set.Deliveries, c.deliveries[key])
	}
	return c, nil
}

func (c *Change) update(u *pb.FlowUpdate) error {
	switch u := u.GetChange().(type) {
	case *pb.FlowUpdate_SetFlow:
		return c.setFlow(u.SetFlow)
	case *pb.FlowUpdate_SetDelivery:
		return c.setDelivery(u.SetDelivery)
	case *pb.FlowUpdate_DeleteFlow:
		channel, err := parseChannel(u.DeleteFlow.GetGroup(), u.DeleteFlow.GetSource())
		if err == nil && c.flows[channel] == nil {
			err = fmt.Errorf("%w flow %s", ErrNotFound, channel)
		}
		delete(c.flows, channel)
		return err
	case *pb.FlowUpdate_DeleteDelivery:
		k := u.DeleteDelivery
		key, err := parseDeliveryKey(k.GetGroup(), k.GetSource(), k.GetEgress(), k.GetEgressBfrId())
		if err == nil && c.deliveries[key] == nil {
			err = fmt.Errorf("%w %s", ErrNotFound, key)
		}
		delete(c.deliveries, key)
		return err
	}
	return errors.New("the update is empty, or of a kind that this daemon does not know")
}

func (c *Change) setFlow(f *pb.Flow) error {
	channel, err := parseChannel(f.GetGroup(), f.GetSource())
	if err != nil {
		return err
	}
	bad := slices.IndexFunc(f.BfrIds, func(id uint32) bool { return id == 0 || id > math.MaxUint16 })
	switch {
	case len(f.Receivers)+len(f.BfrIds)+len(f.TeBits) == 0:
		err = errors.New("it has no receiver")
	case f.Ttl > math.MaxUint8:
		err = fmt.Errorf("its TTL is %d, and can be at most %d", f.Ttl, math.MaxUint8)
	case bad >= 0:
		err = errBFRID(f.BfrIds[bad])
	}
	if err != nil {
		return fmt.Errorf("flow %s: %w", channel, err)
	}
	f = &pb.Flow{
		Group: addressText(channel.Group), Source: addressText(channel.Source), Receivers: distinct(f.Receivers), BfrIds: distinct(f.BfrIds),
		Ttl: f.Ttl, Te: f.Te || len(f.TeBits) > 0, TeBits: distinct(f.TeBits),
	}
	c.flows[channel], c.written[f] = f, true
	return nil
}

func (c *Change) setDelivery(d *pb.Delivery) error {
	key, err := keyOf(d)
	if err != nil {
		return err
	}
	d = &pb.Delivery{
		Group: addressText(key.Group), Source: addressText(key.Source), Egress: key.egress, EgressBfrId: key.egressID,
		Local: d.GetLocal(), Interfaces: distinct(d.GetInterfaces()),
	}
	c.deliveries[key], c.written[d] = d, true
	return nil
}

func distinct[T cmp.Ordered](list []T) []T { return slices.Compact(slices.Sorted(slices.Values(list))) }

// Updates returns those that write a file's set. A file that has something twice is more likely wrong than meant.
func Updates(set *pb.FlowSet) (updates []*pb.FlowUpdate, err error) {
	seen := map[fmt.Stringer]bool{}
	add := func(kind string, i int, key fmt.Stringer, err error, u *pb.FlowUpdate) error {
		if err == nil && seen[key] {
			err = fmt.Errorf("%s is there twice", key)
		}
		if err != nil {
			return fmt.Errorf("%s number %d: %w", kind, i+1, err)
		}
		seen[key], updates = true, append(updates, u)
		return nil
	}
	for i, f := range set.Flows {
		channel, err := parseChannel(f.GetGroup(), f.GetSource())
		if err := add("flow", i, channel, err, &pb.FlowUpdate{Change: &pb.FlowUpdate_SetFlow{SetFlow: f}}); err != nil {
			return nil, err
		}
	}
	for i, d := range set.Deliveries {
		key, err := keyOf(d)
		if err := add("delivery", i, key, err, &pb.FlowUpdate{Change: &pb.FlowUpdate_SetDelivery{SetDelivery: d}}); err != nil {
			return nil, err
		}
	}
	return updates, nil
}
