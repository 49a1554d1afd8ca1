package router_test

import (
	"bytes"
	"cmp"
	"errors"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/adapter/grpcapi"
	"github.com/biernic/biernic/internal/adapter/metrics"
	"github.com/biernic/biernic/internal/router"
	"github.com/biernic/biernic/internal/router/neighbors"
	"github.com/biernic/biernic/internal/router/store"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	stateUp      = pb.NeighborState_NEIGHBOR_STATE_UP
	stateDown    = pb.NeighborState_NEIGHBOR_STATE_DOWN
	stateWaiting = pb.NeighborState_NEIGHBOR_STATE_WAITING
	stateHeld    = pb.NeighborState_NEIGHBOR_STATE_HELD
)

var testDamping = neighbors.Damping{WaitToRestore: 10 * time.Second, MaxWait: 35 * time.Second}

// A rig is a daemon on the simulated core, with a clock and a maintenance loop that the test drives.
type rig struct {
	*grpcapi.Service
	router  *router.Router
	metrics *metrics.Collector
	disk    *disk

	tb    testing.TB
	dir   string
	sim   *cosim.Sim
	core  *cosim.Router
	clock time.Time
	fake  *fakeEdge // nil for a daemon without an edge

	mu       sync.Mutex
	accesses []access
	onAccess func(access)      // runs before the access, without the lock
	reads    map[uint32]uint32 // stand in for the core's
}

type access struct {
	write          bool
	address, value uint32
}

func (r *rig) note(a access) {
	if r.onAccess != nil {
		r.onAccess(a)
	}
	r.mu.Lock()
	r.accesses = append(r.accesses, a)
}

func (r *rig) Read32(address uint32) (uint32, error) {
	r.note(access{address: address})
	defer r.mu.Unlock()
	if value, ok := r.reads[address]; ok {
		return value, nil
	}
	return r.core.Read32(address)
}

func (r *rig) Write32(address, value uint32) error {
	r.note(access{true, address, value})
	defer r.mu.Unlock()
	return r.core.Write32(address, value)
}

// Addresses from docs/reference/registers.md.
const (
	commitAddress      = 0x44
	selectAddress      = 0x4c
	downSetAddress     = 0x120
	downClearAddress   = 0x140
	bfdSessionsAddress = 0x24
)

// writes returns those made while work runs.
func (r *rig) writes(work func()) (writes []access) {
	r.accesses = nil
	work()
	for _, a := range r.accesses {
		if a.write {
			writes = append(writes, a)
		}
	}
	return writes
}

func newRig(tb testing.TB) *rig {
	testkit.NeedsModel(tb)
	r := &rig{tb: tb, dir: tb.TempDir(), sim: testkit.Must(cosim.Start(tb.Context(), cosim.Options{})), clock: time.Unix(1e9, 0)}
	tb.Cleanup(r.sim.Close)
	r.core = testkit.Must(r.sim.AddRouter(driver.DefaultSizes()))
	r.restart()
	return r
}

// A disk is a store whose saves fail while it has an error.
type disk struct {
	*store.Store
	broken error
}

var errDisk = errors.New("saving the state: input/output error")

func (d *disk) Save(state *store.State) error {
	if d.broken != nil {
		return d.broken
	}
	return d.Store.Save(state)
}

// stored returns what a restart would find.
func (r *rig) stored() store.State {
	dir := r.tb.TempDir()
	testkit.Check(r.tb, os.CopyFS(dir, os.DirFS(r.dir)))
	st, state, err := store.Open(dir)
	testkit.Check(r.tb, err)
	testkit.Check(r.tb, st.Close())
	return state
}

// kill drops the daemon with no farewell.
func (r *rig) kill() {
	if r.router != nil {
		r.router.Close()
		r.disk.Close()
	}
}

func (r *rig) restart() {
	r.kill()
	st, state, err := store.Open(r.dir)
	testkit.Check(r.tb, err)
	r.tb.Cleanup(r.kill)
	r.disk = &disk{Store: st}
	r.router = testkit.Must(router.New(r, r.disk, state, router.Options{
		Damping: testDamping, Log: slog.New(slog.DiscardHandler), Now: func() time.Time { return r.clock },
	}))
	r.Service, r.metrics = grpcapi.New(r.router, grpcapi.Options{}), metrics.New(r.router)
	if r.fake != nil {
		r.router.UseEdge(r.fake, "bier0")
	}
	r.router.Start(r.tb.Context())
}

// after lets time pass, and does what Run would then.
func (r *rig) after(d time.Duration) {
	r.clock = r.clock.Add(d)
	testkit.Must(0, r.sim.RunUntil(r.sim.Now()+10*cosim.Cycle))
	r.router.Maintain(r.tb.Context(), false)
	_ = r.router.BFD().Poll()
	_ = r.router.PollNeighbors()
}

// seven is router B1 of the draft's network. B6 is on port 0, and B2 on port 1.
func seven(failedNodes ...string) *pb.Intent {
	return &pb.Intent{Form: &pb.Intent_Topology{Topology: &pb.Topology{
		File: &pb.Topology_Data{Data: testkit.Must(os.ReadFile("../../examples/seven.yaml"))}, Router: "B1", FailedNodes: failedNodes,
	}}}
}

func tablesIntent(t *pb.Tables) *pb.Intent { return &pb.Intent{Form: &pb.Intent_Tables{Tables: t}} }

func (r *rig) apply(intent *pb.Intent) {
	testkit.Must(r.Apply(r.tb.Context(), &pb.ApplyRequest{Intent: intent}))
}

func (r *rig) switchover(names ...string) {
	testkit.Must(r.Switchover(r.tb.Context(), &pb.SwitchoverRequest{Neighbors: names}))
}

func (r *rig) tables() *pb.ReadTablesResponse { return testkit.Must(r.ReadTables(r.tb.Context(), nil)) }

// portTo sends a packet for one of the seven routers through the RTL, and returns the port by which it left, or -1.
func (r *rig) portTo(bfrID int) int {
	label := testkit.Must(r.GetIntent(r.tb.Context(), nil)).Tables.Bifts[0].Label
	frame := make([]byte, 86)
	copy(frame[12:], []byte{0x88, 0x47, byte(label >> 12), byte(label >> 4), byte(label<<4) | 1, 64, 0x50, 0x30, 0, 0, 0, 4})
	frame[57] = 1 << (bfrID - 1)
	for port := range 2 {
		r.core.SetPort(port, cosim.PortMode{Capture: 128})
	}
	testkit.Must(r.sim.RunUntilIdle(r.sim.Now() + 1000*cosim.Microsecond))
	r.core.Inject(cosim.Arrival{Port: driver.HostPort, To: 3, At: r.sim.Now(), Bytes: frame})
	testkit.Must(r.sim.RunUntilIdle(r.sim.Now() + 1000*cosim.Microsecond))
	notBIER := func(d cosim.Departure) bool { return !bytes.HasSuffix(d.Bytes, frame[18:]) }
	if left := slices.DeleteFunc(r.sim.Departures(), notBIER); len(left) == 1 {
		return left[0].Port
	}
	return -1
}

func (r *rig) neighbor(name string) *pb.NeighborStatus {
	list := testkit.Must(r.ListNeighbors(r.tb.Context(), nil)).Neighbors
	return list[slices.IndexFunc(list, func(n *pb.NeighborStatus) bool { return n.Name == name })]
}

// wantB6 checks B6's state, and that packets for B5 agree with it.
func (r *rig) wantB6(state pb.NeighborState) *pb.NeighborStatus {
	r.tb.Helper()
	n := r.neighbor("B6")
	wantPort := map[bool]int{false: 1}[state == stateUp]
	if port := r.portTo(5); n.State != state || port != wantPort {
		r.tb.Fatalf("%v, and packets for B5 leave by port %d; want %v and port %d", n, port, state, wantPort)
	}
	return n
}

func wantError[T any](tb testing.TB, code codes.Code, text string) func(T, error) {
	return func(_ T, err error) {
		tb.Helper()
		if status.Code(err) != code || !strings.Contains(cmp.Or(status.Convert(err).Message(), "no error"), text) {
			tb.Errorf("got %v; want %v and %q", err, code, text)
		}
	}
}
