package router_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/render/apifmt"
	"github.com/biernic/biernic/internal/router"
	"github.com/biernic/biernic/internal/router/fault"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func (r *rig) writeAs(owner string, updates ...*pb.FlowUpdate) (*pb.WriteFlowsResponse, error) {
	return r.WriteFlows(r.tb.Context(), &pb.WriteFlowsRequest{Owner: owner, Updates: updates})
}

// watch returns each event as text without its time, and last the error.
func (r *rig) watch(withFlows bool) <-chan string {
	events := make(chan string)
	ctx, daemon := r.tb.Context(), r.router
	go func() {
		tell := func(text string) error {
			select {
			case events <- text:
				return nil
			case <-ctx.Done():
				return context.Canceled
			}
		}
		err := daemon.Watch(ctx, withFlows, func(e *pb.WatchResponse) error {
			_, text, _ := strings.Cut(strings.TrimSpace(apifmt.Event(e)), " ")
			return tell(text)
		})
		_ = tell(fmt.Sprint("ended, behind: ", fault.Of(err) == fault.Behind))
	}()
	return events
}

// wantEvents passes over those of the device and its neighbours.
func wantEvents(t *testing.T, events <-chan string, want ...string) {
	t.Helper()
	for len(want) > 0 {
		switch got := <-events; {
		case got == want[0]:
			want = want[1:]
		case !strings.HasPrefix(got, "device") && !strings.HasPrefix(got, "neighbour"):
			t.Fatalf("got %q, want %q", got, want[0])
		}
	}
}

const synced = "synced; changes follow"

func TestWatchTellsOfFlowsOnlyWhenAsked(t *testing.T) {
	r := newEdgeRig(t)
	plain, events := r.watch(false), r.watch(true)
	wantEvents(t, plain, synced)
	wantEvents(t, events, "flow (*,239.1.1.1) bier to B5, revision 1", synced)

	// Neither a refused write, a dry run, nor one that changes nothing is an event, or takes a revision.
	for _, broken := range []*error{&r.disk.broken, &r.fake.broken} {
		*broken = errors.New("broken")
		_, err := r.writeFlows(flowTo("239.1.1.2", "B3"))
		testkit.Refused(t, err, "broken")
		*broken = nil
	}
	r.after(router.RetryPeriod)
	testkit.Must(r.WriteFlows(t.Context(), &pb.WriteFlowsRequest{DryRun: true, Replace: true}))
	r.disk.broken = errDisk
	testkit.Must(r.writeFlows(flowTo("239.1.1.1", "B5")))
	r.disk.broken = nil

	testkit.Must(r.writeAs("joins", flowTo("239.1.1.1", "B3"), &pb.FlowUpdate{Change: &pb.FlowUpdate_SetDelivery{SetDelivery: &pb.Delivery{Local: true}}}))
	testkit.Must(r.WriteFlows(t.Context(), &pb.WriteFlowsRequest{Owner: "joins", Replace: true, ElectionId: 9}))
	wantEvents(t, events,
		"flow (*,239.1.1.1) bier to B3, owner joins, revision 2", "delivery (*,*) for (self) to (local), owner joins, revision 2",
		"flow (*,239.1.1.1) deleted, owner joins, revision 3", "delivery (*,*) for (self) deleted, owner joins, revision 3")
	testkit.Must(r.WriteFlows(t.Context(), &pb.WriteFlowsRequest{ElectionId: 10}))
	wantEvents(t, plain, "device forwarding, generation 1, election id 10, reloads 0, repairs 0")
}

func TestOnlyAWatcherThatFallsBehindIsCutOff(t *testing.T) {
	r := newEdgeRig(t)
	events := r.watch(true)
	wantEvents(t, events, "flow (*,239.1.1.1) bier to B5, revision 1", synced)
	var updates []*pb.FlowUpdate
	var want []string
	for i := range 3000 { // in one write, more than a backlog of events
		group := fmt.Sprintf("239.2.%d.%d", i>>8, i&255)
		updates, want = append(updates, flowTo(group, "B3")), append(want, "flow (*,"+group+") bier to B3, revision 2")
	}
	testkit.Must(r.writeFlows(updates...))
	wantEvents(t, events, want...)

	testkit.Must(r.WriteFlows(t.Context(), &pb.WriteFlowsRequest{Replace: true}))
	for i := range 1100 {
		testkit.Must(r.writeFlows(flowTo("239.1.1.1", fmt.Sprint("B", 2+i%2))))
	}
	for got := ""; got != "ended, behind: true"; {
		if got = <-events; strings.HasSuffix(got, "revision 1103") || got == "ended, behind: false" {
			t.Fatalf("got %q", got)
		}
	}
}

func TestAClientWithoutAnOwnerSeesAndChangesOnlyItsOwn(t *testing.T) {
	r := newEdgeRig(t)
	testkit.Must(r.writeAs("joins", flowTo("239.1.1.1", "B3"), flowTo("239.1.1.2", "B3")))
	if list := r.flowList(); len(list.Flows) != 1 || list.Revision != 1 || fmt.Sprint(list.Flows[0].Flow.Receivers, list.Flows[0].Headers[0].Bits) != "[B5] [3 5]" {
		t.Errorf("the list is %v", list)
	}
	stale := flowTo("239.1.1.1", "B7")
	stale.IfRevision = new(uint64(2))
	wantError[*pb.WriteFlowsResponse](t, codes.Aborted, "is at revision 1")(r.writeFlows(stale))
	if got := testkit.Must(r.writeAs("joins", stale, flowTo("239.1.1.2", "B3"))); fmt.Sprint(got.Flows, got.Revision, got.Revisions) != "2 3 [3 2]" {
		t.Errorf("the answer is %v", got)
	}
	if p := r.fake.patches[len(r.fake.patches)-1]; len(p.Flows) != 1 || fmt.Sprint(p.Flows[0].Headers[0].Bits) != "[5 7]" {
		t.Errorf("the edge was given %v", p)
	}

	if got := testkit.Must(r.WriteFlows(t.Context(), &pb.WriteFlowsRequest{Replace: true})); got.Flows != 0 {
		t.Errorf("the answer is %v", got)
	}
	r.restart()
	if all := testkit.Must(r.ListFlows(t.Context(), &pb.ListFlowsRequest{AllOwners: true})).Flows; len(all) != 2 || all[0].Owner != "joins" || all[0].Revision != 3 {
		t.Errorf("the list is %v", all)
	}
}
