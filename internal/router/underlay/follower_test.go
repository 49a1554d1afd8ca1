package underlay

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/biernic/biernic/internal/host/nexthop"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/topology"
)

// These tests give the follower what OSPF does not: IPv6, wide metrics, and routers that advertise their own values.
// Those of package ospfd go through its waits and turns.

const step = time.Second

// A rig is the source and the router of a follower at router 1, whose file has only itself and router 2.
type rig struct {
	*Follower
	t        *testing.T
	snapshot *Snapshot
	inForce  *View
	clock    time.Time
	logged   strings.Builder
}

func newRig(t *testing.T, links string) *rig {
	const nodes = "nodes: [{name: R1, address: '2001:db8::1', bfr-id: 1}, {name: R2, address: '2001:db8::2', bfr-id: 2}]\n"
	network := testkit.Must(topology.Parse("nodes.yaml", []byte(nodes+links), topology.Options{}))
	r := &rig{t: t, clock: time.Unix(1e9, 0), inForce: New(Config{Scope: Scope{IGP: "IS-IS", Router: "R1"}, Network: network, Protected: true})}
	r.Follower = NewFollower(r, r, Options{
		Step: step, Hold: 15 * time.Second, Log: slog.New(slog.NewTextHandler(&r.logged, nil)), Now: func() time.Time { return r.clock },
		Resolve: func(queries []nexthop.Query, _ bool) (ways []nexthop.Way) {
			for _, q := range queries {
				ways = append(ways, nexthop.Way{Port: q.Ifindex, Src: [6]byte{2}, Dst: [6]byte{2, q.Peer.As16()[15]}})
			}
			return ways
		},
	})
	return r
}

func (*rig) Names() Names { return Names{"IS-IS", "the speaker", "--isis-step"} }
func (*rig) Reset()       {}

func (r *rig) Read(context.Context, *View, time.Time) (*Snapshot, error) { return r.snapshot, nil }
func (r *rig) InForce() (*View, error)                                   { return r.inForce, nil }

func (r *rig) Commit(_ Scope, learnt Learnt) error {
	r.inForce = testkit.Must(r.inForce.With(learnt))
	return nil
}

// advertise polls for ten steps, and checks the report at their end.
func (r *rig) advertise(learnt Learnt, state State, reason string) {
	r.t.Helper()
	r.snapshot = &Snapshot{Learnt: learnt}
	for end := r.clock.Add(10 * step); r.clock.Before(end); {
		r.clock = r.clock.Add(max(0, r.Poll(r.t.Context())))
	}
	if got := r.Report(r.inForce); got.State != state || !strings.Contains(got.Reason, reason) {
		r.t.Fatalf("got %+v; want state %d and %q", got, state, reason)
	}
}

func router(n int) netip.Addr { return netip.MustParseAddr(fmt.Sprint("2001:db8::", n)) }

// unnumbered joins two routers, each by the interface and the adjacency SID that are numbered after the other.
func unnumbered(a, b int) Link {
	end := func(near, far int) End {
		return End{Router: router(near), Index: uint32(far), Cost: 1 << 20, Label: uint32(24000 + far)}
	}
	return Link{A: end(a, b), B: end(b, a)}
}

func bfer(n int) Node {
	return Node{Address: router(n), Name: fmt.Sprint("R", n), BFRID: n, BIERLabel: uint32(500_000 + 1000*n), Label: uint32(17000 + n)}
}

func TestRoutersAdvertiseTheirOwnValues(t *testing.T) {
	r := newRig(t, "links: [{a: R1, b: R2, addresses: ['2001:db8::1', '2001:db8::2']}]")
	file := r.inForce
	nodes := []Node{{Address: router(2), Name: "other", BIERLabel: 600_000}, bfer(3), {Address: router(4), Label: 17004}}
	links := []Link{unnumbered(1, 2), unnumbered(1, 3), unnumbered(2, 4), unnumbered(3, 5)}
	r.advertise(Learnt{nodes, links}, Converged, "")

	n, was := r.inForce.Network, file.Network.Nodes[1]
	want := []topology.Node{
		{Name: "R2", BFRID: 2, Address: router(2), Label: was.Label, BIERLabel: 600_000},
		{Name: "R3", BFRID: 3, Address: router(3), Label: 17003, BIERLabel: 503_000},
		{Name: "2001:db8::4", NoBIER: true, Address: router(4), Label: 17004, BIERLabel: n.Nodes[3].BIERLabel},
	}
	if !slices.Equal(n.Nodes[1:], want) || was.BIERLabel == 600_000 || len(file.Network.Nodes) != 2 {
		t.Errorf("got nodes %+v, and the file has %+v", n.Nodes, file.Network.Nodes)
	}
	var got []string
	for _, l := range n.Links {
		got = append(got, fmt.Sprint(l.A.Label, " ", l.B.Label, " ", l.A.Cost))
	}
	if !slices.Equal(got, []string{"24002 24001 1048576", "24003 24001 1048576", "24004 24002 1048576"}) {
		t.Errorf("got the labels and costs %q", got)
	}
	if l := n.Links[1]; l.A.Port != 3 || l.B.MAC != [6]byte{2, 3} {
		t.Errorf("the way to R3 is %+v", l)
	}
	testkit.Contains(t, fmt.Sprint(r.inForce.Warnings()), "left out of IS-IS's topology: router 2001:db8::5: no node")

	nodes = slices.Clone(nodes)
	nodes[0].BIERLabel = 700_000
	if r.advertise(Learnt{nodes, links}, Converged, ""); r.inForce.Network.Nodes[1].BIERLabel != 700_000 {
		t.Error("a new label was not followed")
	}
}

func TestValuesThatClashLeaveTheTables(t *testing.T) {
	r := newRig(t, "")
	file, twin := r.inForce, bfer(3)
	twin.BFRID = 2
	if r.advertise(Learnt{[]Node{twin}, []Link{unnumbered(1, 3)}}, Failed, `in IS-IS: node "R3"`); r.inForce != file {
		t.Error("the view changed")
	}
	r.advertise(Learnt{[]Node{bfer(3)}, []Link{unnumbered(1, 3)}}, Converged, "")
}

// When router 3 goes, those after it get other numbers.
func TestOrderWhileRoutersComeAndGo(t *testing.T) {
	r := newRig(t, "")
	rest := Learnt{
		[]Node{bfer(4), bfer(5), bfer(6), bfer(7)},
		[]Link{unnumbered(1, 2), unnumbered(2, 4), unnumbered(4, 5), unnumbered(5, 6), unnumbered(6, 7)},
	}
	ring := Learnt{append([]Node{bfer(3)}, rest.Nodes...), append([]Link{unnumbered(1, 3), unnumbered(3, 7)}, rest.Links...)}
	r.advertise(ring, Converged, "")
	r.advertise(rest, Converged, "")
	r.advertise(ring, Converged, "")
	testkit.Contains(t, r.logged.String(), `msg="recomputed from IS-IS" links=5 rank=2 ranks=3`, "links=7 rank=1 ranks=4")
}

func TestAnotherIGPsIntentIsLeftAlone(t *testing.T) {
	r := newRig(t, "")
	r.inForce = New(Config{Scope: Scope{IGP: "OSPF", Router: "R1"}, Network: r.inForce.Network})
	file := r.inForce
	r.snapshot = &Snapshot{Learnt: Learnt{Links: []Link{unnumbered(1, 2)}}}
	for range 100 {
		r.clock = r.clock.Add(r.Poll(t.Context()))
	}
	if r.inForce != file {
		t.Error("it took the links")
	}
}
