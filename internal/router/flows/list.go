package flows

import (
	"cmp"
	"fmt"
	"slices"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/host/edge"
)

// Missing reports whether the host lacks an interface.
type Missing func(name string) bool

func (missing Missing) problem(d *pb.Delivery) string {
	if i := slices.IndexFunc(d.Interfaces, missing); i >= 0 {
		return fmt.Sprintf("there is no interface %q now", d.Interfaces[i])
	}
	return ""
}

// List returns the state of each flow and delivery.
func (r *Resolved) List(counters edge.Counters, missing Missing) *pb.ListFlowsResponse {
	list := &pb.ListFlowsResponse{}
	for i, f := range r.Config.Flows {
		n := counters.Flows[f.Channel]
		s := &pb.FlowStatus{Flow: r.flows[i].given, Problem: r.flows[i].problem(), Packets: n.Packets, Bytes: n.Bytes, TooBig: n.TooBig}
		for _, h := range f.Headers {
			header := &pb.FlowHeader{Set: r.sets[h.BIFT], BiftId: h.ID, NonMpls: h.NonMPLS, Bits: make([]uint32, len(h.Bits))}
			for j, bit := range h.Bits {
				header.Bits[j] = uint32(bit)
			}
			s.Headers = append(s.Headers, header)
		}
		list.Flows = append(list.Flows, s)
	}
	if len(r.Config.Tables) > 0 && !slices.ContainsFunc(r.Config.Deliveries, func(d edge.Delivery) bool { return d.Match == edge.Match{} }) {
		n := counters.Deliveries[edge.Match{}]
		list.Deliveries = []*pb.DeliveryStatus{{Delivery: &pb.Delivery{Local: true}, BuiltIn: true, Packets: n.Packets, Bytes: n.Bytes}}
	}
	for _, d := range r.deliveries {
		s := &pb.DeliveryStatus{Delivery: d.given, Problem: cmp.Or(d.problem(), missing.problem(d.given))}
		if d.match != nil {
			s.Packets, s.Bytes = counters.Deliveries[*d.match].Packets, counters.Deliveries[*d.match].Bytes
		}
		list.Deliveries = append(list.Deliveries, s)
	}
	return list
}

// ListIdle returns a set that no edge has been given, and why.
func ListIdle(set *pb.FlowSet, why string) *pb.ListFlowsResponse {
	list := &pb.ListFlowsResponse{}
	for _, f := range set.GetFlows() {
		list.Flows = append(list.Flows, &pb.FlowStatus{Flow: f, Problem: why})
	}
	for _, d := range set.GetDeliveries() {
		list.Deliveries = append(list.Deliveries, &pb.DeliveryStatus{Delivery: d, Problem: why})
	}
	return list
}
