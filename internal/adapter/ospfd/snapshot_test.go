package ospfd

import (
	"cmp"
	"fmt"
	"net/netip"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/router/underlay"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// The files in testdata are the answers of FRRouting 8.4.4 at R1 of this network, whose router ids are 10.0.0.n:
//
//	R1 = R2    two numbered links          R2, R3, R4   a LAN, with R4 as its designated router
//	R1 - R4    unnumbered                  R1 - R3      in area 0.0.0.1
//
// In "start" the LAN has no designated router yet, in "deaddr" R4 has been killed, and in "flushed" R3 has then left.
func captured(name, kind string) string {
	return string(testkit.Must(os.ReadFile("testdata/" + name + "-" + kind + ".json")))
}

func routerID(n int) netip.Addr { return netip.AddrFrom4([4]byte{10, 0, 0, byte(n)}) }

func snapshotOf(routers, networks, area string, configured ...int) (*underlay.Snapshot, error) {
	db, err := parseDatabase([]byte(routers), []byte(networks), area)
	if err != nil {
		return nil, err
	}
	names := map[netip.Addr]string{}
	for _, n := range configured {
		names[routerID(n)] = fmt.Sprint("R", n)
	}
	return db.snapshot(routerID(1), func(id netip.Addr) string { return names[id] })
}

func linesOf(v *underlay.Snapshot) (lines []string) {
	for _, l := range v.Links {
		line := fmt.Sprintf("%v/%d %v/%d", l.A.Interface(), l.A.Cost, l.B.Interface(), l.B.Cost)
		if l.LAN.IsValid() {
			line += " on " + l.LAN.String()
		}
		lines = append(lines, line)
	}
	return slices.Concat(lines, v.Halves, v.Ignored)
}

func TestSnapshots(t *testing.T) {
	const (
		unnumbered, first, second = "0.0.0.4/5 0.0.0.2/6", "10.1.0.0/10 10.1.0.1/20", "10.1.0.6/30 10.1.0.5/40"
		lan23, lan24, lan34       = "10.2.0.2/2 10.2.0.3/3 on 10.2.0.0/24", "10.2.0.2/2 10.2.0.4/4 on 10.2.0.0/24", "10.2.0.3/3 10.2.0.4/4 on 10.2.0.0/24"
	)
	for _, c := range []struct {
		name, routers, networks, area string
		edit                          []string // pairs of old and new, in the router-LSAs
		configured                    []int
		want                          []string
	}{
		{name: "no LAN yet", routers: "start", want: []string{unnumbered, first, second}},
		{name: "whole", routers: "whole", want: []string{unnumbered, first, second, lan23, lan24, lan34}},
		{name: "other area", routers: "whole", area: "0.0.0.1", want: []string{"10.3.0.0/7 10.3.0.1/7"}},
		{name: "stale LSAs of a dead designated router", routers: "deaddr", want: []string{first, second, lan23}},
		{name: "stale LAN", routers: "flushed", want: []string{first, second}},
		{name: "MaxAge", routers: "flushed", area: "0.0.0.1", want: []string{`link from "R1" at 10.3.0.0 to "R3": the other end does not advertise it`}},
		{
			name: "designated router not configured", routers: "whole", configured: []int{1, 2, 3},
			want: []string{first, second, lan23, "router 10.0.0.4: no node of the file has that address"},
		},
		{
			name: "max-metric", routers: "deaddr", edit: []string{`"tos0Metric": 20`, `"tos0Metric": 65535`},
			want: []string{"10.1.0.0/10 10.1.0.1/65535", second, lan23},
		},
		{
			name: "parallel link at one end", routers: "deaddr", edit: []string{`"10.1.0.1"`, `"10.9.0.1"`},
			want: []string{
				second, lan23, `link from "R1" at 10.1.0.0 to "R2": the other end does not advertise it`,
				`link from "R2" at 10.9.0.1 to "R1": the other end does not advertise it`,
			},
		},
		{
			name: "one member has moved to the new designated router", routers: "whole", networks: "deaddr",
			edit: []string{`"10.2.0.4", "routerInterfaceAddress": "10.2.0.2"`, `"10.2.0.3", "routerInterfaceAddress": "10.2.0.2"`},
			want: []string{
				unnumbered, first, second, lan34, `LAN 10.2.0.0/24 of "R2": only the designated router 10.2.0.4 advertises it`,
				`LAN 10.2.0.0/24 of "R3": only the designated router 10.2.0.3 advertises it`,
			},
		},
		{
			name: "network-LSA still on its way", routers: "deaddr", networks: "whole",
			want: []string{first, second, `LAN of "R2" at 10.2.0.2: the designated router 10.2.0.3 does not list it`},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			if c.configured == nil {
				c.configured = []int{1, 2, 3, 4}
			}
			routers := strings.NewReplacer(c.edit...).Replace(captured(c.routers, "router"))
			v, err := snapshotOf(routers, captured(cmp.Or(c.networks, c.routers), "network"), cmp.Or(c.area, backbone), c.configured...)
			testkit.Check(t, err)
			if got := linesOf(v); !slices.Equal(got, c.want) {
				t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(c.want, "\n"))
			}
		})
	}
}

func TestUnreadableLSARefusesAll(t *testing.T) {
	for _, edit := range [][2]string{
		{`"neighborRouterId"`, `"neighbour"`}, {`"numOfLinks": 5`, `"numOfLinks": 6`}, {`"10.1.0.6"`, `"::1"`},
		{`"tos0Metric": 10`, `"tos0Metric": 65536`}, {"attchedRouters", "members"}, {"routerLinkStates", "other"}, {"}", ""},
	} {
		change := strings.NewReplacer(edit[0], edit[1]).Replace
		_, err := snapshotOf(change(captured("whole", "router")), change(captured("whole", "network")), backbone, 1, 2)
		testkit.Contains(t, fmt.Sprint(edit, err), "is not as FRRouting 8.4 gives it")
	}
}

func TestALANIsReadByEitherSpelling(t *testing.T) {
	routers, networks := captured("whole", "router"), captured("whole", "network")
	testkit.Contains(t, networks, "attchedRouters")
	got, err := snapshotOf(routers, strings.ReplaceAll(networks, "attchedRouters", "attachedRouters"), backbone, 1, 2, 3, 4)
	testkit.Check(t, err)
	if want := testkit.Must(snapshotOf(routers, networks, backbone, 1, 2, 3, 4)); !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, want %q", linesOf(got), linesOf(want))
	}
}

func TestSummary(t *testing.T) {
	parse := func(name, area string) (summary, error) { return parseSummary([]byte(captured(name, "summary")), area) }
	whole := testkit.Must(parse("whole", ""))
	if want := (summary{routerID(1), backbone, areaSums{4, 155139, 1, 9451, 6}}); whole != want {
		t.Errorf("got %+v, want %+v", whole, want)
	}
	for _, other := range []string{"start", "deaddr"} {
		if testkit.Must(parse(other, "")) == whole {
			t.Errorf("the summary of %s does not show a change", other)
		}
	}
	if testkit.Must(parse("deaddr", "0.0.0.1")) == testkit.Must(parse("flushed", "0.0.0.1")) {
		t.Error("the summary does not show a flushed LSA")
	}
	_, err := parse("whole", "0.0.0.9")
	testkit.Contains(t, fmt.Sprint(err), `not in area 0.0.0.9, but in ["0.0.0.0" "0.0.0.1"]`)
}

// FuzzView checks that whatever can be read gives the same snapshot each time, and one that an intent can hold.
func FuzzView(f *testing.F) {
	for _, name := range []string{"start", "whole", "deaddr", "flushed"} {
		f.Add(captured(name, "router"), captured(name, "network"))
	}
	f.Fuzz(func(t *testing.T, routers, networks string) {
		v, err := snapshotOf(routers, networks, backbone, 1, 2, 3, 4)
		if err != nil {
			return
		}
		if again := testkit.Must(snapshotOf(routers, networks, backbone, 1, 2, 3, 4)); !reflect.DeepEqual(again, v) {
			t.Fatalf("got %q, and then %q", linesOf(v), linesOf(again))
		}
		r := &rig{}
		r.apply(&pb.Topology{File: &pb.Topology_Text{Text: "nodes: [{name: R1}, {name: R2}, {name: R3}, {name: R4}]"}, Router: "R1", Ospf: &pb.Ospf{}})
		testkit.Check(t, intent.Learner{Owner: r}.Commit(underlay.Scope{IGP: intent.OSPF, Router: "R1"}, v.Learnt))
		// Else the follower would commit for ever.
		if stored := testkit.Must(r.inForce.Underlay()).Learnt; !stored.Equal(v.Learnt) {
			t.Fatalf("the intent has %v, not %v", stored, v.Learnt)
		}
	})
}
