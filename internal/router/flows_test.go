package router_test

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/host/edge"
	"github.com/biernic/biernic/internal/router"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// A fakeEdge outlives the rig's daemons, as the kernel's does.
type fakeEdge struct {
	applied  []edge.Config
	patches  []edge.Patch
	broken   error
	counters edge.Counters
}

func (*fakeEdge) Check(c edge.Config) error { return edge.Check(c) }
func (*fakeEdge) Status() edge.Status       { return edge.Status{MTU: 1420} }
func (e *fakeEdge) last() edge.Config       { return e.applied[len(e.applied)-1] }

func (e *fakeEdge) Apply(c edge.Config) error {
	err := errors.Join(e.broken, edge.Check(c))
	if err == nil {
		e.applied = append(e.applied, c)
	}
	return err
}

func (e *fakeEdge) Counters(map[netip.Addr]bool) (edge.Counters, error) { return e.counters, nil }

// Update leaves deliveries aside, which no test here looks for in the edge.
func (e *fakeEdge) Update(p edge.Patch) error {
	c, flows := e.last(), map[edge.Channel]edge.Flow{}
	for _, f := range slices.Concat(c.Flows, p.Flows) {
		flows[f.Channel] = f
	}
	for _, channel := range p.DeleteFlows {
		delete(flows, channel)
	}
	c.Flows = slices.SortedFunc(maps.Values(flows), func(a, b edge.Flow) int { return a.Group.Compare(b.Group) })
	e.patches = append(e.patches, p)
	return e.Apply(c)
}

// newEdgeRig is B1 of the seven routers, with one flow to B5.
func newEdgeRig(t *testing.T) *rig {
	r := newRig(t)
	r.fake = &fakeEdge{}
	r.restart()
	r.apply(seven())
	testkit.Must(r.writeFlows(flowTo("239.1.1.1", "B5")))
	return r
}

func flowTo(group string, receivers ...string) *pb.FlowUpdate {
	return &pb.FlowUpdate{Change: &pb.FlowUpdate_SetFlow{SetFlow: &pb.Flow{Group: group, Receivers: receivers}}}
}

func (r *rig) writeFlows(updates ...*pb.FlowUpdate) (*pb.WriteFlowsResponse, error) {
	return r.WriteFlows(r.tb.Context(), &pb.WriteFlowsRequest{Updates: updates})
}

func (r *rig) flowList() *pb.ListFlowsResponse { return testkit.Must(r.ListFlows(r.tb.Context(), nil)) }

// wantGroups checks the list, the edge and the file.
func (r *rig) wantGroups(want ...string) {
	r.tb.Helper()
	var listed, running, stored []string
	for _, s := range r.flowList().Flows {
		listed = append(listed, s.Flow.Group)
	}
	for _, f := range r.fake.last().Flows {
		running = append(running, f.Group.String())
	}
	for e := range r.stored().Flows.All() {
		stored = append(stored, e.Group.String())
	}
	if !slices.Equal(listed, want) || !slices.Equal(running, want) || !slices.Equal(stored, want) {
		r.tb.Errorf("listed %v, running %v and stored %v; want %v", listed, running, stored, want)
	}
}

// relabelled gives B1 another BIER label.
func relabelled(label int) *pb.Intent {
	in := seven()
	text := strings.Replace(string(in.GetTopology().GetData()), "name: B1,", fmt.Sprintf("name: B1, bier-label: %d,", label), 1)
	in.GetTopology().File = &pb.Topology_Text{Text: text}
	return in
}

func TestFlowsNeedAnEdgeAndAnIntent(t *testing.T) {
	r, refused := newRig(t), func(text string) func(*pb.WriteFlowsResponse, error) {
		return wantError[*pb.WriteFlowsResponse](t, codes.FailedPrecondition, text)
	}
	fake := &fakeEdge{}
	r.fake = fake
	r.restart()
	refused("need an intent")(r.writeFlows(flowTo("239.1.1.1", "B5")))
	if r.router.Maintain(t.Context(), true); fake.applied != nil {
		t.Errorf("without an intent, the edge was given %v", fake.applied)
	}
	r.apply(seven())
	testkit.Must(r.writeFlows(flowTo("239.1.1.1", "B5")))

	r.fake = nil
	r.restart()
	refused("serve --edge")(r.writeFlows(flowTo("239.1.1.2", "B5")))
	r.apply(relabelled(7000))
	r.switchover("B6")
	testkit.Contains(t, r.flowList().Flows[0].Problem, "serve --edge")

	r.fake = fake
	r.restart()
	if r.wantGroups("239.1.1.1"); fake.last().Flows[0].Headers[0].ID != 7000 {
		t.Errorf("the edge has %v", fake.last())
	}
}

func TestADeposedClientHearsThatBeforeItsMistake(t *testing.T) {
	r, bad := newEdgeRig(t), []*pb.FlowUpdate{flowTo("10.0.0.1", "B5")}
	write := func(election uint64, updates []*pb.FlowUpdate) (*pb.WriteFlowsResponse, error) {
		return r.WriteFlows(t.Context(), &pb.WriteFlowsRequest{ElectionId: election, Updates: updates})
	}
	testkit.Must(write(5, nil))
	wantError[*pb.WriteFlowsResponse](t, codes.PermissionDenied, "deposed")(write(4, bad))
	wantError[*pb.WriteFlowsResponse](t, codes.InvalidArgument, "no multicast group")(write(6, bad))
	testkit.Must(write(5, nil)) // the refused write deposed nobody
}

func TestFlowsAreAllOrNothing(t *testing.T) {
	r, good := newEdgeRig(t), flowTo("239.1.1.2", "B3")
	refused := func(code codes.Code, text string, updates ...*pb.FlowUpdate) {
		t.Helper()
		wantError[*pb.WriteFlowsResponse](t, code, text)(r.writeFlows(append([]*pb.FlowUpdate{good}, updates...)...))
		r.wantGroups("239.1.1.1")
	}
	te := flowTo("239.1.1.3", "B3")
	te.GetSetFlow().Te = true
	refused(codes.FailedPrecondition, "--te", te)
	refused(codes.InvalidArgument, "nearest name", flowTo("239.1.1.3", "B55"))
	refused(codes.InvalidArgument, "update 2 of 2", nil)
	refused(codes.InvalidArgument, "no name for an interface", &pb.FlowUpdate{Change: &pb.FlowUpdate_SetDelivery{SetDelivery: &pb.Delivery{Interfaces: []string{"a/b"}}}})
	refused(codes.NotFound, "no default delivery", &pb.FlowUpdate{Change: &pb.FlowUpdate_DeleteDelivery{}})

	r.disk.broken = errDisk
	refused(codes.Internal, "saving the state")
	r.disk.broken = nil
	r.fake.broken = errors.New("out of memory")
	refused(codes.Unavailable, "out of memory")
	r.fake.broken = nil
	r.after(router.RetryPeriod)

	request := &pb.WriteFlowsRequest{ElectionId: 5, DryRun: true, Replace: true, Updates: []*pb.FlowUpdate{good}}
	testkit.Must(r.WriteFlows(t.Context(), request))
	r.wantGroups("239.1.1.1")
	request.DryRun = false
	testkit.Must(r.WriteFlows(t.Context(), request))
	r.wantGroups("239.1.1.2")
	wantError[*pb.WriteFlowsResponse](t, codes.PermissionDenied, "highest is 5")(r.writeFlows(good))
	if s := r.router.Status(); s.ElectionId != 5 || s.EdgeError != "" {
		t.Errorf("the status is %v", s)
	}
}

func TestEdgeKnowsBothLabelsRoundACommit(t *testing.T) {
	r := newEdgeRig(t)
	r.apply(relabelled(6000))
	r.after(router.DrainTime)
	want := func(when string, sends uint32, takes ...uint32) {
		t.Helper()
		var got []uint32
		for _, table := range r.fake.last().Tables {
			got = append(got, table.ID)
		}
		if slices.Sort(got); r.fake.last().Flows[0].Headers[0].ID != sends || !slices.Equal(got, takes) {
			t.Errorf("%s, the edge has %v; want it to send %d and take %v", when, r.fake.last(), sends, takes)
		}
	}
	want("before", 6000, 6000)
	commits := 0
	r.onAccess = func(a access) {
		if a.write && a.address == commitAddress {
			commits++
			want("at the commit", 6000, 6000, 7000)
		}
	}
	r.apply(relabelled(7000))
	r.onAccess = nil
	want("after the commit", 7000, 6000, 7000)
	r.after(router.DrainTime)
	want("in the end", 7000, 7000)

	r.disk.broken = errDisk
	wantError[*pb.ApplyResponse](t, codes.Internal, "saving")(r.Apply(t.Context(), &pb.ApplyRequest{Intent: relabelled(8000)}))
	r.after(router.DrainTime)
	if want("after a refused intent", 7000, 7000); commits != 1 {
		t.Errorf("%d commits were seen", commits)
	}
}

func TestBrokenEdgeIsReportedAndMended(t *testing.T) {
	r := newEdgeRig(t)
	r.fake.broken = errors.New("out of memory")
	outcome := testkit.Must(r.Apply(t.Context(), &pb.ApplyRequest{Intent: relabelled(7000)})).Outcome
	testkit.Contains(t, strings.Join(outcome.Warnings, "\n"), "keeps trying: out of memory")
	r.after(router.RetryPeriod)
	testkit.Contains(t, r.flowList().Edge.Error, "out of memory")
	r.wantMetrics(map[string]float64{"edge_up": 0})

	r.fake.broken = nil
	r.after(router.RetryPeriod)
	r.wantMetrics(map[string]float64{"edge_up": 1})
	want := r.fake.last()
	if want.Flows[0].Headers[0].ID != 7000 {
		t.Errorf("the edge has %v", want)
	}
	r.fake.applied = []edge.Config{{}} // by a stranger
	if r.router.Maintain(t.Context(), true); !reflect.DeepEqual(r.fake.last(), want) {
		t.Errorf("after an audit, the edge has %v", r.fake.last())
	}
}

// wantMetrics takes names with their labels' values, and returns how many series the edge has.
func (r *rig) wantMetrics(want map[string]float64) int {
	r.tb.Helper()
	registry, got := prometheus.NewPedanticRegistry(), map[string]float64{}
	registry.MustRegister(r.metrics)
	for _, family := range testkit.Must(registry.Gather()) {
		for _, m := range family.Metric {
			name := strings.TrimPrefix(family.GetName(), "biernic_")
			for _, label := range m.Label {
				name += " " + label.GetValue()
			}
			if strings.HasPrefix(name, "edge_") {
				got[name] = m.Gauge.GetValue() + m.Counter.GetValue()
			}
		}
	}
	for name, value := range want {
		if have, ok := got[name]; !ok || have != value {
			r.tb.Errorf("%s is not %v in %v", name, value, got)
		}
	}
	return len(got)
}

func TestFlowCountersAndMetrics(t *testing.T) {
	r := newEdgeRig(t)
	testkit.Must(r.writeFlows(flowTo("239.1.1.2", "B3")))
	first, second := edge.Channel{Group: netip.MustParseAddr("239.1.1.1")}, edge.Channel{Group: netip.MustParseAddr("239.1.1.2")}
	r.fake.counters = edge.Counters{
		Flows:      map[edge.Channel]edge.FlowCounters{first: {Traffic: edge.Traffic{Packets: 9}}, second: {Traffic: edge.Traffic{Packets: 2, Bytes: 200}, TooBig: 3}},
		Deliveries: map[edge.Match]edge.Traffic{{}: {Packets: 4}}, Drops: map[string]uint64{"too_big": 3},
	}
	only := testkit.Must(r.ListFlows(t.Context(), &pb.ListFlowsRequest{Groups: []string{"239.1.1.2"}}))
	if s := only.Flows[0]; len(only.Flows) != 1 || s.Packets != 2 || s.Bytes != 200 || s.TooBig != 3 || r.flowList().Deliveries[0].Packets != 4 {
		t.Errorf("got %v of %v", only, r.flowList())
	}
	r.wantMetrics(map[string]float64{"edge_packets_total flow": 11, "edge_packets_total delivery": 4, "edge_drops_total too_big": 3, "edge_entries flow": 2})
	r.fake.counters.Flows = map[edge.Channel]edge.FlowCounters{second: {Traffic: edge.Traffic{Packets: 3, Bytes: 300}}}
	r.wantMetrics(map[string]float64{"edge_packets_total flow": 12, "edge_bytes_total flow": 300})
}

func TestTenThousandFlows(t *testing.T) {
	r := newEdgeRig(t)
	series := r.wantMetrics(nil)
	var updates []*pb.FlowUpdate
	for i := range 9999 {
		updates = append(updates, flowTo(fmt.Sprintf("239.2.%d.%d", i>>8, i&255), "B3", "B5", "B7"))
	}
	testkit.Must(r.writeFlows(updates...))
	r.fake.applied = r.fake.applied[len(r.fake.applied)-1:]
	r.restart()
	outcome := testkit.Must(r.Apply(t.Context(), &pb.ApplyRequest{Intent: seven("B3")})).Outcome
	r.after(time.Hour)

	// Once for the batch and once for the restart; plain BIER needs none to reconverge.
	if a := r.fake.applied; len(a) != 2 || len(a[0].Flows) != 10000 || !reflect.DeepEqual(a[0], a[1]) {
		t.Errorf("the edge was written %d times, or not with the same 10,000 flows", len(a))
	}
	testkit.Contains(t, strings.Join(outcome.Warnings, "\n"), `flow (*,239.2.0.0): no path leads to "B3"`, "and 9989 more")
	if size := proto.Size(r.flowList()); size > 4<<20 {
		t.Errorf("the list has %d bytes, which a client with gRPC's default limit refuses", size)
	}
	if now := r.wantMetrics(map[string]float64{"edge_problems flow": 9999}); now != series {
		t.Errorf("%d series have become %d", series, now)
	}
}
