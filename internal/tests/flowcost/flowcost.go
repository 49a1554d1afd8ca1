// Package flowcost measures what one more flow costs a daemon that has many, against one that has few.
package flowcost

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	few, many = 300, 32000
	rounds    = 15
	limit     = 2 // of each ratio
)

// A Router is a daemon with an edge, whose tables reach BFR-ids 2 and 3.
type Router struct {
	API     pb.RouterServiceClient
	Process int
	Add     func(group string) // nil to add by the API
}

func group(n int) string { return fmt.Sprintf("239.2.%d.%d", n>>8, n&255) }

func set(group string) *pb.FlowUpdate {
	return &pb.FlowUpdate{Change: &pb.FlowUpdate_SetFlow{SetFlow: &pb.Flow{Group: group, BfrIds: []uint32{2, 3}}}}
}

func (r Router) write(tb testing.TB, want int, updates ...*pb.FlowUpdate) {
	tb.Helper()
	response, err := r.API.WriteFlows(tb.Context(), &pb.WriteFlowsRequest{Updates: updates})
	if err != nil || int(response.Flows) != want {
		tb.Fatalf("got %d flows and %v, want %d", response.GetFlows(), err, want)
	}
}

// Fill gives two routers their flows, which have every other group.
func Fill(tb testing.TB, small, large Router) {
	for i, r := range []Router{small, large} {
		var updates []*pb.FlowUpdate
		for n := range []int{few, many}[i] {
			updates = append(updates, set(group(2*n)))
		}
		r.write(tb, len(updates), updates...)
	}
}

func (r Router) cpuTime(tb testing.TB) time.Duration {
	var now unix.Timespec
	testkit.Check(tb, unix.ClockGettime(int32(^r.Process<<3|2), &now)) // as clock_getcpuclockid(3) makes it
	return time.Duration(now.Nano())
}

// round adds flows one by one, at random places among the others, and then deletes them. It returns the mean of the
// time that passed for one and of the daemon's CPU time, which the waits for the disk and the kernel cannot hide.
func (r Router) round(tb testing.TB, among, adds int, random *rand.Rand) [2]float64 {
	var undo []*pb.FlowUpdate
	places := random.Perm(among)[:adds]
	began, cpu := time.Now(), r.cpuTime(tb)
	for i, n := range places {
		if r.Add == nil {
			r.write(tb, among+i+1, set(group(2*n+1)))
		} else {
			r.Add(group(2*n + 1))
		}
		undo = append(undo, &pb.FlowUpdate{Change: &pb.FlowUpdate_DeleteFlow{DeleteFlow: &pb.FlowKey{Group: group(2*n + 1)}}})
	}
	took, cpu := time.Since(began), r.cpuTime(tb)-cpu
	r.write(tb, among, undo...)
	return [2]float64{took.Seconds() * 1e6 / float64(adds), cpu.Seconds() * 1e6 / float64(adds)}
}

// Compare lets two filled routers take turns, and returns the medians of the rounds by their units. It fails if a flow
// among many costs more than twice what it does among few.
func Compare(tb testing.TB, small, large Router, adds int) map[string]float64 {
	random, samples := rand.New(rand.NewPCG(1, 2)), map[string][]float64{}
	note := func(unit string, value float64) { samples[unit] = append(samples[unit], value) }
	for range rounds {
		a, b := small.round(tb, few, adds, random), large.round(tb, many, adds, random)
		for i, clock := range []string{"", "cpu-"} {
			note(fmt.Sprintf("%sµs/among-%d", clock, few), a[i])
			note(fmt.Sprintf("%sµs/among-%d", clock, many), b[i])
			note(clock+"ratio", b[i]/a[i])
		}
	}
	medians := map[string]float64{}
	for unit, values := range samples {
		medians[unit] = slices.Sorted(slices.Values(values))[rounds/2]
	}
	if max(medians["ratio"], medians["cpu-ratio"]) > limit {
		tb.Errorf("a flow among %d costs more than %d times what it does among %d: %v", many, limit, few, medians)
	}
	return medians
}
