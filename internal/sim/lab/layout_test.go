package lab

import (
	"fmt"
	"strings"
	"testing"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func TestLinksGetASubnetOrAPeer(t *testing.T) {
	for addresses, want := range map[string]string{
		"10.1.0.0, 10.1.0.1":   "[10.1.0.0/31] invalid IP",
		"10.1.0.1, 10.1.0.2":   "[10.1.0.1/30] invalid IP",
		"10.1.0.1, 10.1.0.3":   "[10.1.0.1/32] 10.1.0.3", // the /30's broadcast address
		"10.1.0.1, 10.9.0.1":   "[10.1.0.1/32] 10.9.0.1",
		"'fd00::1', 'fd00::9'": "[fd00::1/128] fd00::9",
	} {
		spec := Spec{File: []byte("nodes: [{name: A}, {name: B}]\nlinks: [{a: A, b: B, addresses: [" + addresses + "]}]")}
		p := testkit.Must(spec.layout(nil)).plugs[0]
		if got := fmt.Sprint(p.addresses, p.peer); got != want {
			t.Errorf("%s: got %s, want %s", addresses, got, want)
		}
	}
}

func TestOnlyPlainNamesReachTheKernel(t *testing.T) {
	for name, want := range map[string]string{
		"viewer": "viewer", "lo": "host0", "port1": "host0", "bier0-aux": "host0", "host7": "host0",
		"loose2": "host0", "a/b": "host0", "x%d": "host0", "sixteen-letters-": "host0",
	} {
		if got := (&layout{hosts: []Host{{Name: name}}}).customerInterface(0); got != want {
			t.Errorf("%q: got %q, want %q", name, got, want)
		}
	}
}

func TestFRRoutingMustNotLieWhereItIsHidden(t *testing.T) {
	for root, hidden := range map[string]bool{"/var/tmp/clone/build/interop": true, "/run": true, "/running": false} {
		err := (&OSPF{Root: root}).check(nil)
		if got := strings.Contains(fmt.Sprint(err), "unpack it elsewhere"); got != hidden {
			t.Errorf("%s: got %v", root, err)
		}
	}
}

// FuzzTarget checks that a target either cuts something, which the same target then heals, or is refused in one line.
func FuzzTarget(f *testing.F) {
	spec := Spec{Hosts: []Host{{"viewer", []string{"A", "C"}}}, File: []byte(`
nodes: [{name: A}, {name: "A:B"}, {name: B}, {name: C}]
links: [{a: A, b: B}, {a: B, b: A}, {a: "A:B", b: C}]
lans: [{name: core, members: [A, B, C]}]`)}
	l := testkit.Must(spec.layout(nil))
	for _, target := range []string{"A", "B:A", "A:B:C", "1", "3", "-1", "core", "B:core", "viewer", "viewer:C", "B:viewer", ":", ""} {
		f.Add(target)
	}
	f.Fuzz(func(t *testing.T, target string) {
		c, err := l.with(l.noCuts(), []string{target}, silent)
		if err != nil {
			testkit.OneLine(t, err)
		} else if healed := testkit.Must(l.with(c, []string{target}, whole)); !c.any() || healed.any() {
			t.Errorf("%q cuts %v, and healing it leaves %v", target, c, healed)
		}
	})
}

func TestTheModelGrowsToFit(t *testing.T) {
	for spokes, ports := range map[int]int{2: 4, 5: 6, 12: 12} {
		var nodes, links strings.Builder
		for i := range spokes {
			fmt.Fprintf(&nodes, ", {name: S%d, bfr-id: %d}", i, 1+100*i)
			fmt.Fprintf(&links, "{a: hub, b: S%d}, ", i)
		}
		spec := Spec{File: fmt.Appendf(nil, "nodes: [{name: hub}%s]\nlinks: [%s]", &nodes, &links)}
		testkit.Check(t, spec.Prepare(&pb.Policy{}, intent.Needs, nil))
		if spec.Sizes.Ports != ports || (spec.Sizes == smallest) != (spokes == 2) {
			t.Errorf("%d spokes get %v", spokes, spec.Sizes)
		}
	}
}

func TestOSPFIsJudgedByTheCuts(t *testing.T) {
	spec := Spec{File: []byte("nodes: [{name: A}, {name: B}, {name: C}, {name: D}]\nlinks: [{a: A, b: B}, {a: B, b: C}, {a: C, b: D}]")}
	l := testkit.Must(spec.layout(nil))
	for _, c := range []struct{ cut, inForce, want string }{
		{"", "AB CB CD", ""},
		{"", "AB CD", `OSPF lacks "B:C"`},
		{"B:C", "AB BC CD", `OSPF still has "B:C"`},
		{"B:C", "AB CD", ""}, // A cannot know what lies beyond
		{"B:C", "AB", ""},
		{"D", "AB BC CD", `OSPF still has "C:D"`},
		{"A", "AB BC CD", ""}, // without a neighbour, it keeps its tables
	} {
		cuts := testkit.Must(l.with(l.noCuts(), strings.Fields(c.cut), silent))
		status := &pb.OspfStatus{Converged: true, Learnt: true}
		for ends := range strings.FieldsSeq(c.inForce) {
			status.Links = append(status.Links, &pb.OspfLinkStatus{A: ends[:1], B: ends[1:]})
		}
		if got := (judge{layout: l, intact: l.intactLinks(cuts)}).routing(0, status); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestASessionIsJudgedByItsNeighboursKey(t *testing.T) {
	spec := Spec{File: []byte("nodes: [{name: A}, {name: B}, {name: C}]\nlinks: [{a: A, b: B}, {a: A, b: B}]\nlans: [{name: L, members: [A, B, C]}]")}
	l := testkit.Must(spec.layout(nil))
	r := &report{}
	for name, key := range map[string]*pb.NeighborKey{
		"first": {Node: "B"}, "second": {Node: "B", Port: 1}, "LAN to B": {Node: "B", Port: 2}, "LAN to C": {Node: "C", Port: 2},
	} {
		key.Kind = pb.NeighborKind_NEIGHBOR_KIND_LINK
		r.neighbors = append(r.neighbors, &pb.NeighborStatus{Name: name, Key: key})
		r.sessions = append(r.sessions, &pb.BfdSessionStatus{
			Session: &pb.BfdSession{Name: name, Neighbor: name}, Local: &pb.BfdEnd{State: pb.BfdState_BFD_STATE_UP},
		})
	}
	for cut, want := range map[string]string{"0": "first", "1": "second", "B:L": "LAN to B", "C": "LAN to C"} {
		cuts := testkit.Must(l.with(l.noCuts(), []string{cut}, silent))
		got := judge{l, cuts, l.intactLinks(cuts), true}.protection(0, r)
		if len(got) != 1 || got[0] != fmt.Sprintf("BFD session %q has not seen the cut", want) {
			t.Errorf("with %s cut, got %q", cut, got)
		}
	}
}
