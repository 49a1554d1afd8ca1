package apifmt

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/render/cells"
)

// Flows shows the edge, one row for each flow and delivery, and then their problems.
func Flows(r *pb.ListFlowsResponse) string {
	parts := []string{edgeStatus(r.Edge, r.Revision), "There are no flows.\n"}
	var problems problemList
	if len(r.Flows) > 0 {
		t := table{{"GROUP", "SOURCE", "KIND", "RECEIVERS", "SET:BITS", "PACKETS", "BYTES", "TOO-BIG", "REVISION", "OWNER"}}
		for _, s := range r.Flows {
			f := s.GetFlow()
			t.add(f.GetGroup(), cmp.Or(f.GetSource(), "*"), flowKind(f), receivers(f), headers(s.Headers), s.Packets, s.Bytes, s.TooBig, nonzero(s.Revision), s.Owner)
			problems.add("flow "+channel(f), s.Problem)
		}
		parts[1] = t.String()
	}
	if len(r.Deliveries) > 0 {
		t := table{{"FOR", "GROUP", "SOURCE", "DELIVERS-TO", "PACKETS", "BYTES", "REVISION", "OWNER"}}
		for _, s := range r.Deliveries {
			d := s.GetDelivery()
			t.add(egress(d), cmp.Or(d.GetGroup(), "*"), cmp.Or(d.GetSource(), "*"), places(d), s.Packets, s.Bytes, nonzero(s.Revision), s.Owner)
			problems.add(deliveryName(d), s.Problem)
		}
		parts = append(parts, t.String())
	}
	if text := problems.String(); text != "" {
		parts = append(parts, text)
	}
	return strings.Join(parts, "\n")
}

func channel(k interface {
	GetGroup() string
	GetSource() string
}) string {
	return fmt.Sprintf("(%s,%s)", cmp.Or(k.GetSource(), "*"), cmp.Or(k.GetGroup(), "*"))
}

func flowKind(f *pb.Flow) string {
	if f.GetTe() {
		return "bier-te"
	}
	return "bier"
}

// A deliveryKey is a Delivery or a DeliveryKey.
type deliveryKey interface {
	GetGroup() string
	GetSource() string
	GetEgress() string
	GetEgressBfrId() uint32
}

func egress(d deliveryKey) string { return cmp.Or(d.GetEgress(), bfrID(d.GetEgressBfrId()), "(self)") }

func deliveryName(d deliveryKey) string { return "delivery " + channel(d) + " for " + egress(d) }

func flowEvent(e *pb.FlowEvent) string {
	text := "a change of flows that this nicmgr does not know"
	switch u := e.GetUpdate().GetChange().(type) {
	case *pb.FlowUpdate_SetFlow:
		text = fmt.Sprintf("flow %s %s to %s", channel(u.SetFlow), flowKind(u.SetFlow), cmp.Or(receivers(u.SetFlow), "no named receiver"))
	case *pb.FlowUpdate_DeleteFlow:
		text = "flow " + channel(u.DeleteFlow) + " deleted"
	case *pb.FlowUpdate_SetDelivery:
		text = deliveryName(u.SetDelivery) + " to " + places(u.SetDelivery)
	case *pb.FlowUpdate_DeleteDelivery:
		text = deliveryName(u.DeleteDelivery) + " deleted"
	}
	if e.GetOwner() != "" {
		text += ", owner " + e.Owner
	}
	return fmt.Sprint(text, ", revision ", e.GetRevision())
}

func edgeStatus(e *pb.EdgeStatus, revision uint64) string {
	if e == nil {
		return "The daemon runs no host edge.\n"
	}
	var ports, drops []string
	for _, p := range e.Ports {
		ports = append(ports, fmt.Sprintf("%s (%s)", p.Netdev, cmp.Or(p.Xdp, "missing")))
	}
	for _, reason := range slices.Sorted(maps.Keys(e.Drops)) {
		if n := e.Drops[reason]; n > 0 {
			drops = append(drops, fmt.Sprint(reason, " ", n))
		}
	}
	var t table
	t.add("interface", fmt.Sprintf("%s, MTU %d", e.Interface, e.Mtu))
	t.add("XDP", strings.Join(ports, ", "))
	t.add("drops", cmp.Or(strings.Join(drops, ", "), "none"))
	if revision != 0 {
		t.add("revision", revision)
	}
	if e.Error != "" {
		t.add("failed", e.Error)
	}
	return t.String()
}

// bfrID is empty for 0.
func bfrID(id uint32) string {
	if id == 0 {
		return ""
	}
	return fmt.Sprint("#", id)
}

func receivers(f *pb.Flow) string {
	names := slices.Clone(f.GetReceivers())
	if ids := f.GetBfrIds(); len(ids) > 0 {
		names = append(names, "#"+strings.ReplaceAll(cells.Ranges(ids), ",", ",#"))
	}
	return strings.Join(names, ",")
}

func headers(list []*pb.FlowHeader) string {
	items := make([]string, len(list))
	for i, h := range list {
		items[i] = fmt.Sprintf("%d:%s", h.Set, cells.Ranges(h.Bits))
	}
	return strings.Join(items, ";")
}

func places(d *pb.Delivery) string {
	list := d.GetInterfaces()
	if d.GetLocal() {
		list = append([]string{"(local)"}, list...)
	}
	return cmp.Or(strings.Join(list, ","), "(drop)")
}

// A problemList has one line for each problem, however many share it.
type problemList struct {
	order []string
	whose map[string][]string
}

func (l *problemList) add(name, problem string) {
	if problem == "" {
		return
	}
	if l.whose == nil {
		l.whose = map[string][]string{}
	}
	if l.whose[problem] == nil {
		l.order = append(l.order, problem)
	}
	l.whose[problem] = append(l.whose[problem], name)
}

func (l *problemList) String() string {
	var b strings.Builder
	for _, problem := range l.order {
		whose := slices.Compact(l.whose[problem]) // a flow comes once for each owner
		name := whose[0]
		if len(whose) > 1 {
			name += fmt.Sprintf(" and %d more", len(whose)-1)
		}
		b.WriteString(Clean(name+": "+problem) + "\n")
	}
	return b.String()
}
