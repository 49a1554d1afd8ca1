package ospfd

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/host/nexthop"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/router/underlay"
	"github.com/biernic/biernic/internal/tests/ospftest"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/topology"
)

const (
	ringNodes = "nodes: [{name: A, bfr-id: 1}, {name: B}, {name: C}, {name: D, bfr-id: 4}, {name: E}, {name: F}, {name: G}]\n"
	ringLinks = "links: [{a: A, b: B}, {a: B, b: C}, {a: C, b: D}, {a: D, b: E}, {a: E, b: F}, {a: F, b: G}, {a: G, b: A}]"

	step, hold = time.Second, 15 * time.Second

	// As the manual gives them.
	pollPeriod, quietTime, retryPeriod = 50 * time.Millisecond, 250 * time.Millisecond, 2 * time.Second

	settling, holding, converged = pb.OspfState_OSPF_STATE_SETTLING, pb.OspfState_OSPF_STATE_HOLDING, pb.OspfState_OSPF_STATE_CONVERGED
	ordering, failed, off        = pb.OspfState_OSPF_STATE_ORDERING, pb.OspfState_OSPF_STATE_FAILED, pb.OspfState_OSPF_STATE_OFF
)

// A rig is the follower of router A on a ring, with a clock that the test drives.
type rig struct {
	*Adapter
	t       *testing.T
	ospfd   *ospftest.Server
	ring    *topology.Network
	inForce *intent.Intent

	clock, advertised time.Time
	commits           []time.Duration // since the last call of advertise
	refuse, noWay     error
	logged            strings.Builder
}

func newRig(t *testing.T, file string) *rig {
	r := &rig{t: t, ospfd: ospftest.Serve(t), clock: time.Unix(1e9, 0)}
	r.ring = testkit.Must(topology.Parse("ring.yaml", []byte(ringNodes+ringLinks), topology.Options{}))
	r.apply(&pb.Topology{File: &pb.Topology_Text{Text: file}, Router: "A", Ospf: &pb.Ospf{}})
	r.Adapter = New(r.ospfd.Path, r, underlay.Options{
		Step: step, Hold: hold, Log: slog.New(slog.NewTextHandler(&r.logged, nil)), Now: func() time.Time { return r.clock },
		Resolve: func(queries []nexthop.Query, _ bool) (ways []nexthop.Way) {
			for _, q := range queries {
				last := q.Peer.As4()[3]
				ways = append(ways, nexthop.Way{Port: int(last), Src: [6]byte{2}, Dst: [6]byte{2, last}, Err: r.noWay})
			}
			return ways
		},
	})
	t.Cleanup(r.reader.close)
	return r
}

func (r *rig) apply(t *pb.Topology) {
	r.inForce = testkit.Must(intent.Parse(&pb.Intent{Form: &pb.Intent_Topology{Topology: t}}, r.inForce))
}

func (r *rig) Intent() *intent.Intent { return r.inForce }

func (r *rig) Reconverge(edit func(*intent.Intent) (*intent.Intent, error)) error {
	if r.refuse == nil {
		r.inForce, r.commits = testkit.Must(edit(r.inForce)), append(r.commits, r.clock.Sub(r.advertised))
	}
	return r.refuse
}

func (r *rig) recomputations() uint64 { return testkit.Must(r.Status(r.inForce)).Recomputations }

// convergedRig has learnt the whole ring.
func convergedRig(t *testing.T) *rig {
	r := newRig(t, ringNodes+ringLinks)
	r.advertise()
	r.after(10*step, converged, "")
	return r
}

func (r *rig) advertise(silent ...string) {
	r.ospfd.Set(ospftest.Advertise(r.ring, 0, silent...).Answer)
	r.advertised, r.commits = r.clock, nil
}

// after does what Run would in a time, and checks the status at its end.
func (r *rig) after(d time.Duration, state pb.OspfState, reason string) *pb.OspfStatus {
	r.t.Helper()
	for end := r.clock.Add(d); r.clock.Before(end); {
		r.clock = r.clock.Add(max(0, r.Poll(r.t.Context())))
	}
	s := testkit.Must(r.Status(r.inForce))
	if s.State != state || !strings.Contains(s.Reason, reason) || s.Converged != (state == converged) {
		r.t.Fatalf("got %v; want %v and %q", s, state, reason)
	}
	return s
}

func (r *rig) wantCommits(times ...time.Duration) {
	r.t.Helper()
	if !slices.Equal(r.commits, times) {
		r.t.Fatalf("committed after %v; want %v", r.commits, times)
	}
}

func TestFailureAndReturnTakeTheirTurns(t *testing.T) {
	r := convergedRig(t)
	r.advertise("A>B", "B>A")
	r.after(quietTime/2, settling, "just changed")
	if s := r.after(step, ordering, "turn 3 of 3"); !s.Pending || len(s.DownLinks) != 0 {
		t.Errorf("before its turn: %v", s)
	}
	if s := r.after(5*step, converged, ""); len(s.DownLinks) != 1 || s.DownLinks[0].B != "B" || len(s.Links) != 6 || s.Recomputations != 2 {
		t.Errorf("after its turn: %v", s)
	}
	r.wantCommits(quietTime + 2*step)
	r.advertise()
	r.after(5*step, converged, "")
	r.wantCommits(quietTime)
	testkit.Contains(t, r.logged.String(), `msg="recomputed from OSPF" links=6 rank=2 ranks=3`)
}

func TestAChangeWaitsForTheLastUpdate(t *testing.T) {
	r := convergedRig(t)
	r.advertise("A>B", "B>A")
	r.after(step, ordering, "")
	r.advertise()
	r.after(5*step, converged, "")
	r.wantCommits(quietTime+step, quietTime+2*step)
}

func TestDeadRouterIsOneUpdate(t *testing.T) {
	r := convergedRig(t)
	r.advertise("C>D")
	r.after(hold/2, settling, `waiting for the link from "D"`)
	r.wantCommits()
	r.advertise("C>D", "E>D")
	if s := r.after(5*step, converged, ""); !slices.Equal(s.DownRouters, []string{"D"}) || len(s.LeftOut) != 0 {
		t.Errorf("got %v", s)
	}
	r.wantCommits(quietTime)
}

func TestRouterThatReturnsIsOneUpdate(t *testing.T) {
	r := convergedRig(t)
	r.advertise("C>D", "E>D")
	r.after(5*step, converged, "")
	r.advertise("D>E", "E>D")
	r.after(time.Second, settling, "a router has just come back")
	r.wantCommits()
	r.advertise()
	if s := r.after(10*step, converged, ""); len(r.commits) != 1 || len(s.DownLinks) != 0 {
		t.Errorf("committed after %v, and got %v", r.commits, s)
	}
}

func TestLinkThatOneEndAdvertises(t *testing.T) {
	r := convergedRig(t)
	r.advertise("C>D")
	s := r.after(hold+5*step, converged, "")
	r.wantCommits(hold)
	testkit.Contains(t, fmt.Sprint(s.LeftOut), `link from "D" at 10.128.0.5 to "C": the other end does not advertise it`)

	// It delays no later change.
	r.ring.Links[4].A.Cost = 9
	r.advertise("C>D")
	r.after(5*step, converged, "")
}

func TestNothingWaitsWithoutBackups(t *testing.T) {
	r := newRig(t, ringNodes+ringLinks)
	r.apply(&pb.Topology{
		File: &pb.Topology_Text{Text: ringNodes + ringLinks}, Router: "A", Ospf: &pb.Ospf{}, Policy: &pb.Policy{Strategy: pb.Strategy_STRATEGY_NONE},
	})
	r.advertise("A>B")
	r.after(step, converged, "")
	r.wantCommits(quietTime)
}

func TestEndlessChangesAreCutShort(t *testing.T) {
	r := convergedRig(t)
	for start := r.clock; r.recomputations() == 1; r.clock = r.clock.Add(pollPeriod) {
		if r.ring.Links[3].A.Cost++; r.clock.Sub(start) > hold+3*step {
			t.Fatal("nothing was committed")
		}
		r.advertise()
		if r.Poll(t.Context()); r.recomputations() > 1 && r.clock.Sub(start) < hold {
			t.Fatal("committed while the links were changing")
		}
	}
}

func TestTablesStayWhileOSPFCannotBeRead(t *testing.T) {
	r := convergedRig(t)
	r.advertise()
	cut := ospftest.Advertise(r.ring, 0, "C>D", "D>C")
	routers := func(answer string) func(string) string {
		return func(command string) string {
			if command == showRouters {
				return answer
			}
			return cut.Answer(command)
		}
	}
	for reason, answer := range map[string]func(string) string{
		"it hung up":                     routers(cut.Routers[:500]),
		"is not as FRRouting 8.4":        routers("\xff{garbage\x00\x00\x00\x00"),
		"over the limit of 64 MiB":       routers(strings.Repeat(" ", maxAnswer+1<<20)),
		`it says "% OSPF is not enabled`: func(string) string { return "% OSPF is not enabled in vrf default\n\x00\x00\x00\x00" },
		"no interface in any area":       ospftest.Database{Summary: "{}"}.Answer,
		"router id is 10.0.0.2":          ospftest.Advertise(r.ring, 1).Answer,
		"no full adjacency":              ospftest.Advertise(r.ring, 0, "A>B", "A>G").Answer,
	} {
		r.ospfd.Set(answer)
		if s := r.after(pollPeriod, holding, reason); s.Pending || len(s.Links) != 7 {
			t.Errorf("%s: %v", reason, s)
		}
		r.clock = r.clock.Add(2 * hold)
		r.after(pollPeriod, holding, reason)
	}
	r.reader.close()
	r.reader.path += ".gone"
	if s := r.after(step, holding, "cannot connect"); s.Connected {
		t.Error("it is said to be connected")
	}
	r.wantCommits()

	// A new ospfd finds its neighbours one by one.
	r.reader.path = r.ospfd.Path
	r.advertise("A>B", "B>A")
	r.after(hold/2, settling, "not yet regained")
	r.wantCommits()
	r.advertise()
	r.after(hold, converged, "")
	r.wantCommits()
}

func TestDatabaseThatChangesWhileItIsRead(t *testing.T) {
	r := convergedRig(t)
	r.advertise()
	both, asked := []ospftest.Database{ospftest.Advertise(r.ring, 0, "C>D", "D>C"), ospftest.Advertise(r.ring, 0)}, 0
	r.ospfd.Set(func(command string) string {
		if command == showNetworks {
			asked++
		}
		return both[asked%2].Answer(command)
	})
	r.after(hold+5*step, settling, "changed while it was read")
	r.wantCommits()
}

func TestPollingIsCheap(t *testing.T) {
	r := convergedRig(t)
	db, reads := ospftest.Advertise(r.ring, 0), 0
	r.ospfd.Set(func(command string) string {
		if command == showRouters {
			reads++
		}
		return db.Answer(command)
	})
	r.after(2*rereadPeriod, converged, "")
	if r.ospfd.Set(db.Answer); reads != 2 {
		t.Errorf("read the whole database %d times", reads)
	}
}

func TestOwnLinksComeFromTheKernel(t *testing.T) {
	r := newRig(t, ringNodes)
	r.noWay = errors.New("no MAC yet")
	r.advertise()
	r.after(step, holding, "the way to 10.128.0.1: no MAC yet")
	r.noWay = nil
	r.after(step, converged, "")
	if l := r.inForce.Message().GetTopology().Ospf.Links[0]; l.GetPort() != 1 || l.NeighborMac != "02:01:00:00:00:00" {
		t.Errorf("got %v", l)
	}
	r.advertise()
	r.noWay = errors.New("the entry has expired")
	r.after(2*rereadPeriod, converged, "")
	r.wantCommits()
}

func TestRefusedTablesAreTriedAgain(t *testing.T) {
	r := convergedRig(t)
	r.refuse = errors.New("too many rows")
	r.advertise("D>E", "E>D")
	r.after(5*retryPeriod, failed, "too many rows")
	if n := strings.Count(r.logged.String(), "too many rows"); n != 1 {
		t.Errorf("logged it %d times", n)
	}
	r.refuse = nil
	r.after(retryPeriod+step, converged, "")
}

func TestStatusWithoutOSPF(t *testing.T) {
	r := convergedRig(t)
	if s := testkit.Must((*Adapter)(nil).Status(r.inForce)); s.State != off || !strings.Contains(s.Reason, "without --ospfd") || len(s.Links) != 7 {
		t.Errorf("without an adapter: %v", s)
	}
	r.apply(&pb.Topology{File: &pb.Topology_Text{Text: ringNodes + ringLinks}, Router: "A"})
	if r.after(step, off, "does not ask for OSPF"); r.reader.conn != nil {
		t.Error("it stays connected to ospfd")
	}
}

// The names of routers, and so what is left out, can change while ospfd's database does not.
func TestANewFileIsFollowedAtOnce(t *testing.T) {
	r := newRig(t, strings.Replace(ringNodes, "{name: E}", "{name: E, address: 192.0.2.1}", 1))
	r.advertise()
	testkit.Contains(t, fmt.Sprint(r.after(step, converged, "").LeftOut), "router 10.0.0.5: no node")
	r.apply(&pb.Topology{File: &pb.Topology_Text{Text: ringNodes}, Router: "A", Ospf: &pb.Ospf{}})
	r.after(0, settling, "the intent has just changed")
	if s := r.after(4*step, converged, ""); len(s.Links) != 7 || len(s.LeftOut) != 0 {
		t.Errorf("got %v", s)
	}
}
