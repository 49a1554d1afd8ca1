package flows

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/host/edge"
	"github.com/biernic/biernic/internal/router/tables"
)

// Missing reports whether the host lacks an interface.
type Missing func(name string) bool

func (missing Missing) problem(d Delivery) string {
	if i := slices.IndexFunc(d.Interfaces, missing); i >= 0 {
		return fmt.Sprintf("there is no interface %q now", d.Interfaces[i])
	}
	return ""
}

// A Query selects entries.
type Query struct {
	Groups    map[netip.Addr]bool // all if empty
	Owner     string
	AllOwners bool
}

// ParseQuery reads a request, which may be nil.
func ParseQuery(m *pb.ListFlowsRequest) (Query, error) {
	q := Query{map[netip.Addr]bool{}, m.GetOwner(), m.GetAllOwners()}
	for _, text := range m.GetGroups() {
		k, err := ParseKey(FlowKind, text, "", "", 0)
		if err != nil {
			return q, err
		}
		q.Groups[k.Group] = true
	}
	return q, CheckOwner(q.Owner)
}

// List returns the state of flows and deliveries.
func (d *Domain) List(s *Set, q Query, counters edge.Counters, missing Missing) *pb.ListFlowsResponse {
	list := &pb.ListFlowsResponse{Revision: s.Owners[q.Owner].Revision}
	if len(d.arriving) > 0 && len(q.Groups) == 0 && s.owning(Key{Kind: DeliveryKind}) == nil {
		n := counters.Deliveries[edge.Match{}]
		list.Deliveries = []*pb.DeliveryStatus{{Delivery: &pb.Delivery{Local: true}, BuiltIn: true, Packets: n.Packets, Bytes: n.Bytes}}
	}
	for unit := range s.runs(Key.unit) {
		if len(q.Groups) > 0 && !q.Groups[unit[0].Group] {
			continue
		}
		for _, o := range d.resolve(unit, &edge.Config{}) {
			switch {
			case !q.AllOwners && o.Owner != q.Owner:
			case o.Kind == FlowKind:
				list.Flows = append(list.Flows, d.flowStatus(o, counters.Flows[o.Channel]))
			default:
				status := &pb.DeliveryStatus{Delivery: o.deliveryMessage(), Owner: o.Owner, Revision: o.Revision}
				if status.Problem = cmp.Or(o.problem(), missing.problem(o.Delivery)); o.match != nil {
					status.Packets, status.Bytes = counters.Deliveries[*o.match].Packets, counters.Deliveries[*o.match].Bytes
				}
				list.Deliveries = append(list.Deliveries, status)
			}
		}
	}
	slices.SortStableFunc(list.Deliveries, func(a, b *pb.DeliveryStatus) int { return byEgress(a.Delivery, b.Delivery) })
	return list
}

func (d *Domain) flowStatus(o outcome, n edge.FlowCounters) *pb.FlowStatus {
	s := &pb.FlowStatus{
		Flow: o.flowMessage(), Owner: o.Owner, Revision: o.Revision, Problem: o.problem(), Packets: n.Packets, Bytes: n.Bytes, TooBig: n.TooBig,
	}
	for _, h := range o.headers {
		s.Headers = append(s.Headers, &pb.FlowHeader{Set: d.setOf[h.BIFT], BiftId: h.ID, NonMpls: h.Encap == bier.NonMPLS, Bits: tables.Unsigned(h.Bits)})
	}
	return s
}

func byEgress(a, b *pb.Delivery) int {
	return cmp.Or(cmp.Compare(a.Egress, b.Egress), cmp.Compare(a.EgressBfrId, b.EgressBfrId))
}
