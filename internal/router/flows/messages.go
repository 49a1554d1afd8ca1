package flows

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

// ParseUpdates reads those of a request.
func ParseUpdates(messages []*pb.FlowUpdate) (updates []Update, err error) {
	updates = make([]Update, len(messages))
	for i, m := range messages {
		if updates[i], err = parseUpdate(m); err != nil {
			return nil, inUpdate(i, len(messages), err)
		}
	}
	return updates, nil
}

type channelMessage interface {
	GetGroup() string
	GetSource() string
}

func parseUpdate(m *pb.FlowUpdate) (u Update, err error) {
	flow := func(op Op, k channelMessage, f Flow) {
		u.Op, u.Flow = op, f
		u.Key, err = ParseKey(FlowKind, k.GetGroup(), k.GetSource(), "", 0)
	}
	switch c := m.GetChange().(type) {
	case *pb.FlowUpdate_SetFlow:
		f := c.SetFlow
		flow(Put, f, Flow{f.GetReceivers(), f.GetBfrIds(), f.GetTtl(), f.GetTe(), f.GetTeBits()})
	case *pb.FlowUpdate_DeleteFlow:
		flow(Delete, c.DeleteFlow, Flow{})
	case *pb.FlowUpdate_AddReceivers:
		flow(AddReceivers, c.AddReceivers, Flow{Receivers: c.AddReceivers.GetReceivers(), BFRIDs: c.AddReceivers.GetBfrIds()})
	case *pb.FlowUpdate_RemoveReceivers:
		flow(RemoveReceivers, c.RemoveReceivers, Flow{Receivers: c.RemoveReceivers.GetReceivers(), BFRIDs: c.RemoveReceivers.GetBfrIds()})
	case *pb.FlowUpdate_SetDelivery:
		d := c.SetDelivery
		u.Op, u.Delivery = Put, Delivery{d.GetLocal(), d.GetInterfaces()}
		u.Key, err = ParseKey(DeliveryKind, d.GetGroup(), d.GetSource(), d.GetEgress(), d.GetEgressBfrId())
	case *pb.FlowUpdate_DeleteDelivery:
		k := c.DeleteDelivery
		u.Op = Delete
		u.Key, err = ParseKey(DeliveryKind, k.GetGroup(), k.GetSource(), k.GetEgress(), k.GetEgressBfrId())
	default:
		return u, errors.New("the update is empty, or of a kind that this daemon does not know")
	}
	u.IfRevision = m.IfRevision
	return u, err
}

func addressText(a netip.Addr) string {
	if !a.IsValid() {
		return ""
	}
	return a.String()
}

func (e *Entry) flowMessage() *pb.Flow {
	f := e.Flow
	return &pb.Flow{
		Group: addressText(e.Group), Source: addressText(e.Source), Receivers: f.Receivers, BfrIds: f.BFRIDs, Ttl: f.TTL, Te: f.TE, TeBits: f.TEBits,
	}
}

func (e *Entry) deliveryMessage() *pb.Delivery {
	return &pb.Delivery{
		Group: addressText(e.Group), Source: addressText(e.Source), Egress: e.Egress, EgressBfrId: e.EgressID,
		Local: e.Delivery.Local, Interfaces: e.Delivery.Interfaces,
	}
}

// Event tells of a Diff that the write of that revision made.
func (d Diff) Event(revision uint64) *pb.FlowEvent {
	e, u := d.Entry(), &pb.FlowUpdate{}
	switch group, source := addressText(e.Group), addressText(e.Source); {
	case e.Kind == FlowKind && d.New != nil:
		u.Change = &pb.FlowUpdate_SetFlow{SetFlow: e.flowMessage()}
	case e.Kind == FlowKind:
		u.Change = &pb.FlowUpdate_DeleteFlow{DeleteFlow: &pb.FlowKey{Group: group, Source: source}}
	case d.New != nil:
		u.Change = &pb.FlowUpdate_SetDelivery{SetDelivery: e.deliveryMessage()}
	default:
		u.Change = &pb.FlowUpdate_DeleteDelivery{DeleteDelivery: &pb.DeliveryKey{Group: group, Source: source, Egress: e.Egress, EgressBfrId: e.EgressID}}
	}
	return &pb.FlowEvent{Owner: e.Owner, Revision: revision, Update: u}
}

// Merged returns what all owners want together, as if one had written it, in the order of a list.
func (s *Set) Merged() *pb.FlowSet {
	set := &pb.FlowSet{}
	for owners := range s.runs(func(k Key) Key { return k }) {
		if e := merge(owners); e.Kind == FlowKind {
			set.Flows = append(set.Flows, e.flowMessage())
		} else {
			set.Deliveries = append(set.Deliveries, e.deliveryMessage())
		}
	}
	slices.SortStableFunc(set.Deliveries, byEgress)
	return set
}

// Updates returns those that write a file's set. A file that has something twice is more likely wrong than meant.
func Updates(set *pb.FlowSet) (updates []*pb.FlowUpdate, err error) {
	for _, f := range set.Flows {
		updates = append(updates, &pb.FlowUpdate{Change: &pb.FlowUpdate_SetFlow{SetFlow: f}})
	}
	for _, d := range set.Deliveries {
		updates = append(updates, &pb.FlowUpdate{Change: &pb.FlowUpdate_SetDelivery{SetDelivery: d}})
	}
	seen := map[Key]bool{}
	for i, m := range updates {
		u, err := parseUpdate(m)
		if err == nil && seen[u.Key] {
			err = fmt.Errorf("%s is there twice", strings.TrimPrefix(u.String(), "flow "))
		}
		if err != nil && u.Kind == FlowKind {
			return nil, fmt.Errorf("flow number %d: %w", i+1, err)
		} else if err != nil {
			return nil, fmt.Errorf("delivery number %d: %w", i+1-len(set.Flows), err)
		}
		seen[u.Key] = true
	}
	return updates, nil
}
