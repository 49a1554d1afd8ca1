package grpcapi

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/host/edge"
	"github.com/biernic/biernic/internal/router"
	"github.com/biernic/biernic/internal/router/store"
	"github.com/biernic/biernic/internal/tests/flowcost"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// A mapEdge keeps the flows that it is given, at no cost to speak of.
type mapEdge struct {
	flows sync.Map
}

func (*mapEdge) Check(c edge.Config) error                           { return edge.Check(c) }
func (*mapEdge) Status() edge.Status                                 { return edge.Status{} }
func (*mapEdge) Counters(map[netip.Addr]bool) (edge.Counters, error) { return edge.Counters{}, nil }

func (e *mapEdge) Apply(c edge.Config) error {
	e.flows.Clear()
	return e.Update(edge.Patch{Flows: c.Flows})
}

func (e *mapEdge) Update(p edge.Patch) error {
	for _, c := range p.DeleteFlows {
		e.flows.Delete(c.Group.String())
	}
	for _, f := range p.Flows {
		e.flows.Store(f.Group.String(), f)
	}
	return nil
}

const clients = 32

// serve starts a daemon with a real store. Its router is R1 of a ring in which each Rn has BFR-id n.
func serve(tb testing.TB) (dial func() pb.RouterServiceClient, e *mapEdge) {
	testkit.NeedsModel(tb)
	sim := testkit.Must(cosim.Start(tb.Context(), cosim.Options{}))
	tb.Cleanup(sim.Close)
	dir, log := tb.TempDir(), slog.New(slog.DiscardHandler)
	st, state, err := store.Open(dir)
	testkit.Check(tb, err)
	tb.Cleanup(func() { st.Close() })
	r, e := testkit.Must(router.New(testkit.Must(sim.AddRouter(driver.DefaultSizes())), st, state, router.Options{Log: log})), &mapEdge{}
	tb.Cleanup(r.Close)
	r.UseEdge(e, "bier0")
	r.Start(tb.Context())

	server, socket := New(r, Options{Log: log, Answered: func(_, _ string) {}}).NewServer(), filepath.Join(dir, "s")
	listener := testkit.Must(net.Listen("unix", socket))
	go func() { _ = server.Serve(listener) }() // the clients would tell of a failure
	tb.Cleanup(server.Stop)
	dial = func() pb.RouterServiceClient {
		conn := testkit.Must(grpc.NewClient("unix:"+socket, grpc.WithTransportCredentials(insecure.NewCredentials())))
		tb.Cleanup(func() { conn.Close() })
		return pb.NewRouterServiceClient(conn)
	}
	var nodes, links []string
	for n := 1; n <= clients+1; n++ {
		nodes, links = append(nodes, fmt.Sprintf("{name: R%d, bfr-id: %[1]d}", n)), append(links, fmt.Sprintf("{a: R%d, b: R%d}", n, n%(clients+1)+1))
	}
	text := fmt.Sprintf("nodes: [%s]\nlinks: [%s]", strings.Join(nodes, ", "), strings.Join(links, ", "))
	testkit.Must(dial().Apply(tb.Context(), &pb.ApplyRequest{Intent: &pb.Intent{Form: &pb.Intent_Topology{
		Topology: &pb.Topology{File: &pb.Topology_Text{Text: text}, Router: "R1"},
	}}}))
	return dial, e
}

const group = "239.1.1.1"

// toggle adds or removes one receiver.
type toggle func(t *testing.T, c pb.RouterServiceClient, id uint32, add bool) (*pb.WriteFlowsResponse, error)

func singly(t *testing.T, c pb.RouterServiceClient, id uint32, add bool) (*pb.WriteFlowsResponse, error) {
	r := &pb.FlowReceivers{Group: group, BfrIds: []uint32{id}}
	u := &pb.FlowUpdate{Change: &pb.FlowUpdate_RemoveReceivers{RemoveReceivers: r}}
	if add {
		u.Change = &pb.FlowUpdate_AddReceivers{AddReceivers: r}
	}
	return c.WriteFlows(t.Context(), &pb.WriteFlowsRequest{Updates: []*pb.FlowUpdate{u}})
}

// conditionally reads the flow and writes it back whole, until nobody has come between.
func conditionally(t *testing.T, c pb.RouterServiceClient, id uint32, add bool) (*pb.WriteFlowsResponse, error) {
	for {
		list, err := c.ListFlows(t.Context(), &pb.ListFlowsRequest{Groups: []string{group}})
		if err != nil {
			return nil, err
		}
		now := append(list.Flows, nil)[0]
		ids := slices.DeleteFunc(now.GetFlow().GetBfrIds(), func(other uint32) bool { return other == id })
		if add {
			ids = append(ids, id)
		}
		u := &pb.FlowUpdate{Change: &pb.FlowUpdate_SetFlow{SetFlow: &pb.Flow{Group: group, BfrIds: ids}}, IfRevision: new(now.GetRevision())}
		if len(ids) == 0 {
			u.Change = &pb.FlowUpdate_DeleteFlow{DeleteFlow: &pb.FlowKey{Group: group}}
		}
		if response, err := c.WriteFlows(t.Context(), &pb.WriteFlowsRequest{Updates: []*pb.FlowUpdate{u}}); status.Code(err) != codes.Aborted {
			return response, err
		}
	}
}

// Each client has a receiver of its own. The watch must show each acknowledged change, and nothing else, so a change
// that was lost shows even if a later one would hide it.
func TestClientsOfOneGroupLoseNoChange(t *testing.T) {
	for name, c := range map[string]struct {
		toggle
		rounds int
	}{"singly": {singly, 20}, "conditionally": {conditionally, 3}} {
		t.Run(name, func(t *testing.T) {
			dial, e := serve(t)
			watch := testkit.Must(dial().Watch(t.Context(), &pb.WatchRequest{Flows: true}))
			for !testkit.Must(watch.Recv()).GetSynced() {
				continue
			}
			var all sync.WaitGroup
			var want []int
			changes := 0
			for id := uint32(2); id < 2+clients; id++ {
				client, rounds := dial(), c.rounds+rand.New(rand.NewPCG(1, uint64(id))).IntN(2)
				if changes += rounds; rounds%2 == 1 {
					want = append(want, int(id))
				}
				all.Go(func() {
					for round := range rounds {
						if _, err := c.toggle(t, client, id, round%2 == 0); err != nil {
							t.Errorf("BFR-id %d, round %d: %v", id, round, err)
						}
					}
				})
			}
			if all.Wait(); t.Failed() {
				return
			}
			var was []uint32
			for revision := uint64(1); revision <= uint64(changes); revision++ {
				event := testkit.Must(watch.Recv()).GetFlow()
				now := event.GetUpdate().GetSetFlow().GetBfrIds()
				differ := slices.DeleteFunc(slices.Concat(was, now), func(id uint32) bool { return slices.Contains(was, id) && slices.Contains(now, id) })
				if event.GetRevision() != revision || len(differ) != 1 {
					t.Fatalf("change %d, after %v, is %v", revision, was, event)
				}
				was = now
			}
			running, _ := e.flows.Load(group)
			listed := testkit.Must(dial().ListFlows(t.Context(), &pb.ListFlowsRequest{})).Flows[0]
			if got := fmt.Sprint(was, listed.Flow.BfrIds, running.(edge.Flow).Headers[0].Bits, listed.Revision); got != fmt.Sprint(want, want, want, changes) {
				t.Errorf("the watch, the list, the edge and the revision have %s, want %v and %d", got, want, changes)
			}
			t.Logf("%d clients made %d changes", clients, changes)
		})
	}
}

// BenchmarkAddAFlow has no eBPF behind it. TestCostOfAFlow in the tests of the program has, and so needs root.
func BenchmarkAddAFlow(b *testing.B) {
	few, many := flowcost.Router{}, flowcost.Router{}
	for _, r := range []*flowcost.Router{&few, &many} {
		dial, _ := serve(b)
		r.API, r.Process = dial(), os.Getpid()
	}
	flowcost.Fill(b, few, many)
	for b.Loop() {
		for unit, value := range flowcost.Compare(b, few, many, 100) {
			b.ReportMetric(value, unit)
		}
	}
}
