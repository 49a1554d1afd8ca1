package router_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/sessions"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func TestSessionsNeedNoIntent(t *testing.T) {
	r := newRig(t)
	writes := r.writes(func() { testkit.Must(r.write(add(standalone("mine", "198.51.100.2")))) })
	if slices.ContainsFunc(writes, func(a access) bool { return a.address == commitAddress }) {
		t.Error("adding a session committed tables")
	}
	discriminator := r.session("mine").Local.Discriminator
	r.restart()
	if got := testkit.Must(r.GetIntent(t.Context(), nil)); got.Intent != nil || got.Generation != 1 || r.router.Status().Device != pb.DeviceState_DEVICE_STATE_UNCONFIGURED {
		t.Errorf("the intent is %v, and the status %v", got, r.router.Status())
	}
	r.apply(seven())
	if s := r.session("mine"); s.Local.Discriminator != discriminator || s.Session.TxIntervalUs != 300_000 || s.Local.Multiplier != 3 {
		t.Errorf("after a restart and a topology: %v", s)
	}
	r.core.Reset()
	r.after(0)
	r.wantSessions("mine")

	outcome := testkit.Must(r.Apply(t.Context(), &pb.ApplyRequest{Intent: tablesIntent(&pb.Tables{})})).Outcome
	if r.wantSessions(); !strings.Contains(fmt.Sprint(outcome.Warnings), `"mine" is not in the tables`) {
		t.Errorf("the warnings are %q", outcome.Warnings)
	}
	testkit.Must(r.write(add(standalone("mine", "198.51.100.2"))))
	if got := testkit.Must(r.GetIntent(t.Context(), nil)); len(got.Tables.BfdSessions) != 1 || !proto.Equal(got.Intent.GetTables(), got.Tables) {
		t.Errorf("the intent is %v", got)
	}
}

func TestChangesOutliveATopology(t *testing.T) {
	r := newRig(t)
	r.apply(watched("B1"))
	mine := standalone("mine", "198.51.100.2")
	mine.Neighbor = "B6"
	testkit.Must(r.write(add(mine),
		change(&pb.BfdSession{Name: "B2", AdminDown: true}, "admin_down"),
		change(&pb.BfdSession{Name: "B6", TxIntervalUs: 77}, "tx_interval_us")))
	refused := wantError[*pb.WriteResponse](t, codes.FailedPrecondition, "from")
	refused(r.write(remove("B6")))
	refused(r.write(change(&pb.BfdSession{Name: "B6", Peer: "198.51.100.9"}, "peer")))
	refused(r.write(remove("mine"), &pb.Update{Change: &pb.Update_DeleteLabel{DeleteLabel: 16002}}))

	r.restart()
	slower := watched("B1")
	slower.GetTopology().Policy.Bfd = &pb.BfdPolicy{IntervalUs: 5000, Multiplier: 4}
	r.apply(slower)
	b2, b6 := r.session("B2"), r.session("B6").Session
	if b2.Local.State != bfdAdminDown || b2.Session.TxIntervalUs != 5000 || b6.TxIntervalUs != 77 || b6.RxIntervalUs != 5000 || b6.Multiplier != 4 || !b6.Derived {
		t.Errorf("under another policy: %v, %v", b2, b6)
	}
	testkit.Must(r.write(change(&pb.BfdSession{Name: "B6"}, "tx_interval_us")))
	if got := r.session("B6").Session.TxIntervalUs; got != 5000 {
		t.Errorf("without an interval of its own, it has %d", got)
	}

	// B3 has no neighbour B6, and this policy has no BFD.
	other := seven()
	other.GetTopology().Router = "B3"
	outcome := testkit.Must(r.Apply(t.Context(), &pb.ApplyRequest{Intent: other})).Outcome
	if r.wantSessions("mine"); r.router.BFD().Latches().Watched != nil || !strings.Contains(fmt.Sprint(outcome.Warnings), `"mine" latches nothing`) {
		t.Errorf("the latches are %v, and the warnings %q", r.router.BFD().Latches(), outcome.Warnings)
	}
}

func TestLatchFollowsItsNeighborsSlot(t *testing.T) {
	p := newPair(t)
	tables := proto.CloneOf(testkit.Must(p.GetIntent(t.Context(), nil)).Tables)
	p.apply(tablesIntent(&pb.Tables{Neighbors: []*pb.Neighbor{{Name: "x"}, {Name: "y"}, {Name: "z"}}}))
	p.apply(tablesIntent(&pb.Tables{Neighbors: []*pb.Neighbor{{Name: "v"}, {Name: "w"}}}))
	p.apply(tablesIntent(tables))
	p.awaitUp()
	p.cut()
	if n := p.wantB6(stateDown); n.DownBit < 2 {
		t.Errorf("B6 was to move to another bit, and has %d", n.DownBit)
	}
}

func TestRefusedSessionsChangeNothing(t *testing.T) {
	r := newRig(t)
	r.apply(watched("B1"))
	testkit.Must(r.write(add(standalone("first", "198.51.100.2"))))
	var many []*pb.Update
	for i := range driver.DefaultSizes().BFDSessions {
		many = append(many, add(standalone(fmt.Sprint(i), fmt.Sprint("203.0.113.", i))))
	}
	writes := r.writes(func() {
		for text, spoil := range map[string]func(*pb.BfdSession){
			"authentication":        func(s *pb.BfdSession) { s.Authentication = "keyed-sha1" },
			"echo":                  func(s *pb.BfdSession) { s.Echo = true },
			"demand":                func(s *pb.BfdSession) { s.Demand = true },
			"name is empty":         func(s *pb.BfdSession) { s.Name = "" },
			"already":               func(s *pb.BfdSession) { s.Name = "B6" },
			"no peer":               func(s *pb.BfdSession) { s.Peer = "" },
			`"far" is no IP`:        func(s *pb.BfdSession) { s.Peer = "far" },
			"has a zone":            func(s *pb.BfdSession) { s.Peer = "fe80::1%eth0" },
			"one IP version":        func(s *pb.BfdSession) { s.Peer = "2001:db8::1" },
			"needs an interface":    func(s *pb.BfdSession) { s.Peer, s.Local, s.WayOut = "fe80::1", "", nil },
			"cannot be told":        func(s *pb.BfdSession) { s.Peer = "198.51.100.2" },
			"is no MAC":             func(s *pb.BfdSession) { s.SourceMac = "2" },
			"is multicast":          func(s *pb.BfdSession) { s.SourceMac = "03:00:00:00:00:01" },
			"no port 4":             func(s *pb.BfdSession) { s.WayOut = &pb.BfdSession_Port{Port: 4} },
			"VLAN 65537":            func(s *pb.BfdSession) { s.Vlan = 1<<16 + 1 },
			"VLAN needs a port":     func(s *pb.BfdSession) { s.Vlan, s.WayOut = 1, nil },
			"multiplier is 259":     func(s *pb.BfdSession) { s.Multiplier = 259 },
			"TTL is 511":            func(s *pb.BfdSession) { s.MinTtl = 511 },
			"an interval is 9µs":    func(s *pb.BfdSession) { s.RxIntervalUs = 9 },
			"only a multihop":       func(s *pb.BfdSession) { s.Labels = []uint32{100} },
			"the destination MAC":   func(s *pb.BfdSession) { s.Labels, s.Multihop, s.DestinationMac = []uint32{100}, true, "" },
			`no neighbour "B9"`:     func(s *pb.BfdSession) { s.Neighbor = "B9" },
			"the topology has none": func(s *pb.BfdSession) { s.Derived = true },
		} {
			s := standalone("bad", "198.51.100.4")
			spoil(s)
			wantError[*pb.WriteResponse](t, codes.InvalidArgument, text)(r.write(add(standalone("good", "198.51.100.3")), add(s)))
		}
		wantError[*pb.WriteResponse](t, codes.InvalidArgument, "echo")(r.write(change(&pb.BfdSession{Name: "B6", Echo: true}, "echo")))
		wantError[*pb.WriteResponse](t, codes.InvalidArgument, `no field "speed"`)(r.write(change(&pb.BfdSession{Name: "first"}, "speed")))
		wantError[*pb.WriteResponse](t, codes.InvalidArgument, "name the fields")(r.write(change(&pb.BfdSession{Name: "first"})))
		wantError[*pb.WriteResponse](t, codes.InvalidArgument, "no BFD session")(r.write(remove("last")))
		wantError[*pb.WriteResponse](t, codes.OutOfRange, "needs 261 BFD sessions")(r.write(many...))
		wantError[*pb.ListBfdSessionsResponse](t, codes.NotFound, `no BFD session "last"`)(
			r.ListBfdSessions(t.Context(), &pb.ListBfdSessionsRequest{Names: []string{"last"}}))
		tooFast := watched("B1")
		tooFast.GetTopology().Policy.Bfd.IntervalUs = 9
		wantError[*pb.ApplyResponse](t, codes.InvalidArgument, "BFD interval")(r.Apply(t.Context(), &pb.ApplyRequest{Intent: tooFast}))
		testkit.Must(r.Write(t.Context(), &pb.WriteRequest{Updates: many[5:], DryRun: true}))
		testkit.Must(r.Apply(t.Context(), &pb.ApplyRequest{Intent: seven(), DryRun: true}))
	})
	if len(writes) > 0 || r.router.State().Generation != 2 {
		t.Errorf("%d writes, and generation %d", len(writes), r.router.State().Generation)
	}
	r.wantSessions("B2", "B2/node", "B6", "B6/node", "first")
}

func TestAnotherClientsSession(t *testing.T) {
	r := newRig(t)
	testkit.Must(0, r.router.BFD().Set("bfdd", []sessions.Request{{Name: "bfdd-7", Interface: "eth\xff", Config: bfd.Config{
		Peer: netip.MustParseAddr("192.0.2.2"), TxInterval: time.Second, RxInterval: time.Second, Multiplier: 3,
	}}}))
	if _, err := proto.Marshal(r.session("bfdd-7")); err != nil {
		t.Errorf("with an interface whose name is not UTF-8: %v", err)
	}
	refused := wantError[*pb.WriteResponse](t, codes.InvalidArgument, `"bfdd-7" belongs to bfdd`)
	refused(r.write(remove("bfdd-7")))
	refused(r.write(change(&pb.BfdSession{Name: "bfdd-7", AdminDown: true}, "admin_down")))
}

func TestSessionMetrics(t *testing.T) {
	p := newPair(t)
	p.cut()
	const want = `
# HELP biernic_bfd_session_failures_total Failures that the device counted.
# TYPE biernic_bfd_session_failures_total counter
biernic_bfd_session_failures_total{peer=%[1]q,session="B2"} 0
biernic_bfd_session_failures_total{peer=%[1]q,session="B2/node"} 0
biernic_bfd_session_failures_total{peer=%[2]q,session="B6"} 1
biernic_bfd_session_failures_total{peer=%[2]q,session="B6/node"} 0
`
	text := fmt.Sprintf(want, p.session("B2").Session.Peer, p.session("B6").Session.Peer)
	if err := testutil.CollectAndCompare(p.metrics, strings.NewReader(text), "biernic_bfd_session_failures_total"); err != nil {
		t.Error(err)
	}
}
