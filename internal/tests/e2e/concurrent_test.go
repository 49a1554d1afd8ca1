package e2e

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	clients    = 32
	writesEach = 3
)

// addedReceiver is one that no packet is for, so the traffic must not notice it.
func addedReceiver(client, write int) int { return 100 + client*writesEach + write }

// busyClient makes every kind of call, and returns the generations of its writes.
func busyClient(ctx context.Context, r *router, api pb.RouterServiceClient, client int) (generations []uint64, err error) {
	watch, err := api.Watch(ctx, &pb.WatchRequest{})
	if err != nil {
		return nil, err
	}
	spare := []string{spareNeighbor}
	others := []func() error{
		func() error { return second(api.Switchover(ctx, &pb.SwitchoverRequest{Neighbors: spare})) },
		func() error { return second(api.ReadTables(ctx, &pb.ReadTablesRequest{})) },
		func() error { return second(api.ListNeighbors(ctx, &pb.ListNeighborsRequest{})) },
		func() error { return second(api.Revert(ctx, &pb.RevertRequest{Neighbors: spare})) },
		func() error { return second(api.ReadCounters(ctx, &pb.ReadCountersRequest{})) },
		func() error { return second(api.GetIntent(ctx, &pb.GetIntentRequest{})) },
		func() error { return second(r.metrics()) },
		func() error {
			return second(api.Apply(ctx, &pb.ApplyRequest{DryRun: true, Intent: &pb.Intent{Form: &pb.Intent_Tables{Tables: tablesOf(2)}}}))
		},
	}
	for write := range writesEach {
		entry := &pb.SetEntry{Bift: biftKey, Entry: entryOf(addedReceiver(client, write), hopTo(1+client%outPorts, 1))}
		response, err := api.Write(ctx, &pb.WriteRequest{Updates: []*pb.Update{{Change: &pb.Update_SetEntry{SetEntry: entry}}}})
		if err := errors.Join(err, others[(client+write)%len(others)]()); err != nil {
			return nil, err
		}
		generations = append(generations, response.Outcome.Generation)
	}

	// The watch was not read meanwhile, and must have missed no generation.
	for seen := uint64(0); seen < slices.Max(generations); {
		event, err := watch.Recv()
		if err != nil {
			return nil, err
		}
		if s := event.GetStatus(); s != nil {
			if seen != 0 && s.Generation != seen && s.Generation != seen+1 {
				return nil, fmt.Errorf("the watch went from generation %d to %d", seen, s.Generation)
			}
			seen = s.Generation
		}
	}
	return generations, nil
}

func second[T any](_ T, err error) error { return err }

func TestConcurrentClients(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.program = program(t, raceProgram)
	r.startForwarding("--metrics", "unix:"+r.metricsSocket(), "--audit-period", "500ms")
	first := r.status().Generation

	var apis [clients]pb.RouterServiceClient
	for client := range apis {
		apis[client] = pb.NewRouterServiceClient(r.dial())
	}
	allAtOnce := func(work func(ctx context.Context, client int) error) {
		var all sync.WaitGroup
		for client := range clients {
			ctx := r.ctx()
			all.Go(func() {
				if err := work(ctx, client); err != nil {
					t.Errorf("client %d: %v", client, err)
				}
			})
		}
		all.Wait()
	}

	generations := make([][]uint64, clients)
	allAtOnce(func(ctx context.Context, client int) (err error) {
		generations[client], err = busyClient(ctx, r, apis[client], client)
		return err
	})
	for i, generation := range slices.Sorted(slices.Values(slices.Concat(generations...))) {
		if generation != first+1+uint64(i) {
			t.Fatalf("the writes did not get a generation each: %v", generations)
		}
	}

	// All stand for election at once. Any but the highest may be refused, and the highest must prevail.
	allAtOnce(func(ctx context.Context, client int) error {
		_, err := apis[client].Switchover(ctx, &pb.SwitchoverRequest{ElectionId: uint64(client + 1), Neighbors: []string{spareNeighbor}})
		if status.Code(err) == codes.PermissionDenied && client+1 < clients {
			return nil
		}
		return err
	})

	if code := r.stop(syscall.SIGTERM); code != 0 || strings.Contains(r.daemon.Stderr.String(), "DATA RACE") {
		t.Errorf("the daemon ended with status %d:\n%s", code, &r.daemon.Stderr)
	}
	r.restart()
	if s := r.status(); s.Generation != first+clients*writesEach || s.ElectionId != clients {
		t.Errorf("after a restart the status is %v", s)
	}
	hardware, err := r.api.ReadTables(r.ctx(), &pb.ReadTablesRequest{})
	testkit.Check(t, err)
	for client := range clients {
		for write := range writesEach {
			if !slices.ContainsFunc(hardware.Bifts[0].Rows, func(row *pb.Row) bool {
				return row.Adjacency == hopTo(1+client%outPorts, 1).Adjacency && slices.Contains(row.BfrIds, uint32(addedReceiver(client, write)))
			}) {
				t.Errorf("write %d of client %d is not in the hardware", write, client)
			}
		}
	}
}
