package e2e

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/tests/flowcost"
	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// enter moves the calling goroutine, and so the processes that it starts, into a network namespace.
func enter(t *testing.T, namespace netns.NsHandle) (leave func()) {
	runtime.LockOSThread()
	here := testkit.Must(netns.Get())
	testkit.Check(t, netns.Set(namespace))
	return func() {
		defer here.Close()
		testkit.Check(t, netns.Set(here))
		runtime.UnlockOSThread()
	}
}

// withEdge has the router's daemons run a host edge, on a veth in a network namespace of their own.
func (r *router) withEdge() *router {
	if os.Geteuid() != 0 {
		nstest.Unable(r.t, "this test needs root, to run a host edge in a network namespace")
	}
	r.edge = new(nstest.Another(r.t))
	defer enter(r.t, *r.edge)()
	testkit.Check(r.t, netlink.LinkAdd(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: "port0", Flags: net.FlagUp}, PeerName: "wire0"}))
	nstest.Set(r.t, "wire0", netlink.LinkSetUp)
	return r
}

type (
	flowName  struct{ owner, group string }
	flowValue struct {
		ids      []uint32
		revision uint64
	}
	flowModel struct {
		flows    map[flowName]flowValue
		revision uint64
	}
)

// A flowWriter changes flows without a pause until the daemon dies, and knows what the next daemon must have.
type flowWriter struct {
	*router
	random *rand.Rand

	acknowledged, pending flowModel
	writes, kept, dropped int // of the last two, writes that had no answer
}

func newFlowWriter(r *router, stream uint64) *flowWriter {
	w := &flowWriter{router: r, random: rand.New(rand.NewPCG(*seed, 100+stream)), acknowledged: flowModel{flows: map[flowName]flowValue{}}}
	r.t.Cleanup(func() {
		r.t.Logf("%d writes of flows were acknowledged; of those that a kill cut short, %d were kept and %d were not", w.writes, w.kept, w.dropped)
	})
	return w
}

// next makes a write of three updates, so that one which is half applied matches neither model.
func (w *flowWriter) next() *pb.WriteFlowsRequest {
	request := &pb.WriteFlowsRequest{Owner: []string{"", "joins"}[w.random.IntN(2)]}
	w.pending = flowModel{maps.Clone(w.acknowledged.flows), w.acknowledged.revision + 1}
	for _, n := range w.random.Perm(40)[:3] {
		name, id := flowName{request.Owner, fmt.Sprint("239.1.1.", n)}, 1+w.random.Uint32N(receivers)
		was, one := w.pending.flows[name], &pb.FlowReceivers{Group: name.group, BfrIds: []uint32{id}}
		u, ids := &pb.FlowUpdate{IfRevision: &was.revision}, []uint32(nil)
		switch choice := w.random.IntN(8); {
		case choice == 0 && was.ids != nil:
			u.Change = &pb.FlowUpdate_DeleteFlow{DeleteFlow: &pb.FlowKey{Group: name.group}}
		case slices.Contains(was.ids, id):
			u.Change = &pb.FlowUpdate_RemoveReceivers{RemoveReceivers: one}
			ids = slices.DeleteFunc(slices.Clone(was.ids), func(other uint32) bool { return other == id })
		case choice == 1:
			u.Change, ids = &pb.FlowUpdate_SetFlow{SetFlow: &pb.Flow{Group: name.group, BfrIds: one.BfrIds}}, one.BfrIds
		default:
			u.Change, ids = &pb.FlowUpdate_AddReceivers{AddReceivers: one}, slices.Sorted(slices.Values(slices.Concat(was.ids, one.BfrIds)))
		}
		if w.pending.flows[name] = (flowValue{ids, w.pending.revision}); len(ids) == 0 {
			delete(w.pending.flows, name)
		}
		request.Updates = append(request.Updates, u)
	}
	return request
}

func (w *flowWriter) write() error {
	_, err := w.api.WriteFlows(w.t.Context(), w.next())
	if err == nil {
		w.acknowledged = w.pending
		w.writes++
	}
	return err
}

// begin gives the coming kill some writes to lose, and goes on writing. Its result waits for the kill to end that.
func (w *flowWriter) begin() (wait func()) {
	for range 3 {
		testkit.Check(w.t, w.write())
	}
	done := make(chan error, 1)
	go func() {
		err := w.write()
		for err == nil {
			err = w.write()
		}
		done <- err
	}()
	return func() {
		if w.t.Failed() {
			return
		}
		if err := <-done; status.Code(err) != codes.Unavailable && status.Code(err) != codes.Canceled {
			w.t.Fatalf("a write of flows was refused: %v", err)
		}
	}
}

// verify wants all that was acknowledged, and all or nothing of the write that was not.
func (w *flowWriter) verify() {
	w.t.Helper()
	list, err := w.api.ListFlows(w.ctx(), &pb.ListFlowsRequest{AllOwners: true})
	testkit.Check(w.t, err)
	got := map[flowName]flowValue{}
	for _, s := range list.Flows {
		got[flowName{s.Owner, s.Flow.Group}] = flowValue{s.Flow.BfrIds, s.Revision}
	}
	switch {
	case list.Edge.Error != "":
		w.t.Fatalf("the edge has failed: %s", list.Edge.Error)
	case reflect.DeepEqual(got, w.acknowledged.flows):
		w.dropped++
	case reflect.DeepEqual(got, w.pending.flows):
		w.acknowledged = w.pending
		w.kept++
	default:
		w.t.Fatalf("the flows are\n%v\nwant\n%v\nor\n%v", got, w.acknowledged.flows, w.pending.flows)
	}
}

// Flows wait while tables are written, so most of TestKillsDuringUpdates' kills fall between two of their writes.
func TestKillsDuringWritesOfFlows(t *testing.T) {
	t.Parallel()
	r := newRouter(t).withEdge()
	r.start()
	testkit.Check(t, r.apply(1))
	w, random := newFlowWriter(r, routers), rand.New(rand.NewPCG(*seed, routers))
	for range kills / 4 {
		wait := w.begin()
		time.Sleep(time.Duration(random.Int64N(int64(50 * time.Millisecond))))
		r.stop(syscall.SIGKILL)
		wait()
		r.start()
		w.verify()
	}
	if w.kept == 0 {
		t.Error("no kill fell between the saving of a write and its answer")
	}
}

func TestCostOfAFlow(t *testing.T) {
	if os.Getenv("BIERNIC_FLOW_COST") == "" {
		t.Skip("this is a benchmark; set BIERNIC_FLOW_COST=1")
	}
	var byAPI, byCLI [2]flowcost.Router
	for i := range byAPI {
		r := newRouter(t).withEdge()
		r.start()
		testkit.Check(t, r.apply(1))
		byAPI[i] = flowcost.Router{API: r.api, Process: r.daemon.Cmd.Process.Pid}
		byCLI[i] = byAPI[i]
		byCLI[i].Add = func(group string) { r.nicmgr("flow", "add", group, "--bfr-id", "2,3").Succeeds() }
	}
	flowcost.Fill(t, byAPI[0], byAPI[1])
	report := func(name string, figures map[string]float64) {
		line := "BenchmarkFlow/" + name + " 1"
		for _, unit := range slices.Sorted(maps.Keys(figures)) {
			line += fmt.Sprintf(" %.2f %s", figures[unit], unit)
		}
		fmt.Println(line)
	}
	report("api", flowcost.Compare(t, byAPI[0], byAPI[1], 100))
	report("cli", flowcost.Compare(t, byCLI[0], byCLI[1], 10))
}

// This is not parallel, for the reason that TestFullDisk gives.
func TestFlowsOnAFullDisk(t *testing.T) {
	disk := smallDisk(t)
	r := newRouter(t).withEdge()
	r.stateDir = filepath.Join(disk, "state")
	r.start()
	testkit.Check(t, r.apply(1))
	r.nicmgr("flow", "add", "239.1.1.1", "--bfr-id", "2").Succeeds()
	before := r.nicmgr("show", "flows").Succeeds()

	tooMany := "flows:\n  - {group: 239.1.1.1, bfr_ids: [3]}\n"
	for n := range 8000 {
		tooMany += fmt.Sprintf("  - {group: 239.2.%d.%d, bfr_ids: [2]}\n", n>>8, n&255)
	}
	r.nicmgr("flow", "load", testkit.TempFile(t, "flows.yaml", tooMany)).Fails(1, "no space left")
	for range 2 {
		if now := r.nicmgr("show", "flows").Succeeds(); now != before {
			t.Fatalf("the flows were\n%sand are\n%s", before, now)
		}
		r.restart()
	}
	testkit.Contains(t, r.nicmgr("flow", "add-receivers", "239.1.1.1", "--bfr-id", "3", "--if-revision", "1").Succeeds(), "Revision: 2.")
}
