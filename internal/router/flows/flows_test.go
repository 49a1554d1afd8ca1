package flows

import (
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/host/edge"
	"github.com/biernic/biernic/internal/render/apifmt"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const twoSets = `
bsl: 64
nodes: [{name: A, bfr-id: 66, bier-label: 5000}, {name: B, bfr-id: 64}, {name: C, bfr-id: 65}, {name: D, bfr-id: 1}]
links: [{a: A, b: B}, {a: B, b: C}, {a: C, b: D}]
`

func example(name string) string {
	return string(testkit.Must(os.ReadFile("../../../examples/" + name)))
}

func topologyOf(text, router string, policy *pb.Policy) *pb.Topology {
	return &pb.Topology{File: &pb.Topology_Text{Text: text}, Router: router, Policy: policy}
}

// domains returns a topology's, and that of its tables alone.
func domains(t testing.TB, topology *pb.Topology) (named, nameless *Domain) {
	t.Helper()
	in := testkit.Must(intent.Parse(&pb.Intent{Form: &pb.Intent_Topology{Topology: topology}}, nil))
	tables, _, err := in.Tables(driver.DefaultSizes())
	testkit.Check(t, err)
	return testkit.Must(NewDomain(in, tables)), testkit.Must(NewDomain(nil, tables))
}

func missing(name string) bool { return name == "gone0" }

// write takes a file's text, and returns what a daemon would make of it.
func write(d *Domain, file string) (s *Set, warnings string, err error) {
	updates, err := Updates(testkit.Must(apifmt.ReadFlows("test", []byte(file))))
	if err != nil {
		return nil, "", err
	}
	c, err := NewSet().Write(Write{Updates: testkit.Must(ParseUpdates(updates))})
	if err != nil {
		return nil, "", err
	}
	_, list, err := d.Judge(c, missing)
	if err == nil {
		err = edge.Check(resolved(d, c.New))
	}
	return c.New, strings.Join(list, "\n"), err
}

func resolved(d *Domain, s *Set) edge.Config {
	config, _ := d.Resolve(s)
	return config
}

func listed(d *Domain, s *Set) []*pb.FlowStatus {
	return d.List(s, Query{AllOwners: true}, edge.Counters{}, missing).Flows
}

func wantEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestOneHeaderForEachSet(t *testing.T) {
	for nonMPLS, first := range map[bool]uint32{false: 5000, true: 0x10000} {
		named, nameless := domains(t, topologyOf(twoSets, "A", &pb.Policy{NonMpls: nonMPLS}))
		set0, set1 := edge.BIFT{Encap: bier.EncapOf(nonMPLS), ID: first, BSL: 64}, edge.BIFT{Encap: bier.EncapOf(nonMPLS), ID: first + 1, BSL: 64}
		for d, receivers := range map[*Domain]string{named: "receivers: [C, B, D], bfr_ids: [65]", nameless: "bfr_ids: [65, 1, 64]"} {
			set, warnings, err := write(d, "flows: [{group: 'FF3E:0::1', "+receivers+"}]")
			testkit.Check(t, err)
			channel := flowKey("ff3e::1").Channel
			wantEqual(t, warnings, "")
			wantEqual(t, resolved(d, set), edge.Config{
				BFIRID: 66, Tables: []edge.Table{{BIFT: set1, OwnBit: 2}},
				Flows: []edge.Flow{{Channel: channel, TTL: 64, Headers: []edge.Header{{BIFT: set0, Bits: []int{1, 64}}, {BIFT: set1, Bits: []int{1}}}}},
			})
			s := listed(d, set)[0]
			wantEqual(t, fmt.Sprintln(s.Flow.Group, s.Headers[0].Set, s.Headers[1].Set), "ff3e::1 0 1\n")
		}
	}
}

func TestRefusals(t *testing.T) {
	named, nameless := domains(t, topologyOf(example("egress-eight.yaml"), "F", &pb.Policy{Te: true}))
	plain, _ := domains(t, topologyOf(example("egress-eight.yaml"), "C", nil))
	flow := func(fields string) string { return "flows: [{group: 239.1.1.1, " + fields + "}]" }
	to := func(group, source string) string {
		return fmt.Sprintf("flows: [{group: %q, source: %q, receivers: [D]}]", group, source)
	}
	for _, c := range []struct {
		d          *Domain
		file, want string
	}{
		{named, to("", ""), "no IPv4 or IPv6 address"},
		{named, to("ff3e::1%eth0", ""), "without a zone"},
		{named, to("::ffff:239.1.1.1", ""), "plain IPv4 or IPv6"},
		{named, to("239.1.1.1", "any"), "no IPv4 or IPv6 address"},
		{named, to("10.0.0.1", ""), "no multicast"},
		{named, to("224.0.0.5", ""), "never"},
		{named, to("ff02::1:ff00:1", ""), "never"},
		{named, to("ff12::1", ""), "never"},
		{named, to("ff01::1", ""), "never"},
		{named, to("239.1.1.1", "2001:db8::1"), "both"},
		{named, to("239.1.1.1", "239.1.1.2"), "no unicast address"},
		{named, to("239.1.1.1", "0.0.0.0"), "no unicast address"},
		{named, flow("te: true"), "has no receiver"},
		{named, flow("receivers: [D], ttl: 256"), "TTL is 256"},
		{named, flow("receivers: [d]"), `the nearest name is "D"`},
		{named, flow("receivers: [B]"), `"B" is no BFER`},
		{named, flow("receivers: [B], te: true"), "cannot receive"},
		{named, flow("bfr_ids: [0]"), "0 is no BFR-id"},
		{named, flow("bfr_ids: [65537]"), "65537 is no BFR-id"},
		{named, flow("bfr_ids: [9]"), "no node has BFR-id 9"},
		{named, flow("te_bits: [257]"), "no bit 257"},
		{named, flow("te_bits: [1]"), "does not reach"},
		{named, flow("te_bits: [2], receivers: [D]"), `does not deliver to "D"`},
		{plain, flow("receivers: [D], te: true"), "--te"},
		{nameless, flow("receivers: [D]"), "no names"},
		{nameless, flow("bfr_ids: [300]"), "no BIFT for the set of BFR-id 300"},
		{nameless, flow("bfr_ids: [1], te: true"), "give the tree's bits"},
		{named, "flows: [{group: 'ff3e::1', bfr_ids: [1]}, {group: 'ff3e:0::1', bfr_ids: [2]}]", "flow number 2: (*,ff3e::1) is there twice"},
		{named, "deliveries: [{source: 10.0.0.1}]", "needs a group"},
		{named, "deliveries: [{egress: E, egress_bfr_id: 3}]", "not both"},
		{named, "deliveries: [{egress: E}, {egress_bfr_id: 3}]", "same packets"},
		{named, "deliveries: [{egress: D}]", `not the proxy of "D"`},
		{named, "deliveries: [{egress: F}]", "is this router"},
		{plain, "deliveries: [{local: true}]", "no BFER"},
	} {
		if _, _, err := write(c.d, c.file); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.file, err, c.want)
		}
	}
}

func TestWarnings(t *testing.T) {
	named, _ := domains(t, topologyOf(example("egress-eight.yaml"), "A", &pb.Policy{Te: true}))
	transit, nameless := domains(t, topologyOf(example("egress-eight.yaml"), "C", nil))
	for _, c := range []struct {
		d          *Domain
		file, want string
	}{
		{named, "flows: [{group: 239.1.1.1, receivers: [D, H]}]", `both "D" and its backup egress "H"`},
		{nameless, "flows: [{group: 239.1.1.1, bfr_ids: [1, 4]}]", "both BFR-id 1 and its backup egress BFR-id 4"},
		{nameless, "flows: [{group: 239.1.1.1, bfr_ids: [9]}]", "no path leads to BFR-id 9"},
		{transit, "flows: [{group: 239.1.1.1, receivers: [D]}]", "BFIR-id"},
		{named, "deliveries: [{interfaces: [gone0]}]", `no interface "gone0"`},
		{named, "flows: [{group: 239.1.1.1, receivers: [E, F, D]}, {group: 239.1.1.2, receivers: [D, H], te: true}]", ""},
	} {
		if _, got, err := write(c.d, c.file); err != nil || !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%s: got %q, %v; want %q", c.file, got, err, c.want)
		}
	}
}

func TestProxyHasATableOfItsOwn(t *testing.T) {
	for _, failed := range [][]string{nil, {"F"}} { // F's BFR-id, 2, comes before E's own
		topology := topologyOf(example("egress-eight.yaml"), "E", &pb.Policy{Te: true})
		topology.FailedNodes = failed
		named, nameless := domains(t, topology)
		label := named.root.Network.Nodes[named.root.Node].BIERLabel
		for d, egress := range map[*Domain]string{named: "egress: F", nameless: "egress_bfr_id: 2"} {
			set, _, err := write(d, "deliveries: [{"+egress+", interfaces: [eth2]}]")
			testkit.Check(t, err)
			wantEqual(t, resolved(d, set), edge.Config{
				BFIRID: 3,
				Tables: []edge.Table{
					{BIFT: edge.BIFT{ID: label, BSL: 256}, OwnBit: 3, Proxied: map[int]uint16{2: 2}},
					{BIFT: edge.BIFT{ID: label + 255, BSL: 256}, OwnBit: 3},
				},
				Deliveries: []edge.Delivery{{Match: edge.Match{Egress: 2}, Interfaces: []string{"eth2"}}},
			})
		}
	}
}

func TestLaterIntentsSpareTheOtherReceivers(t *testing.T) {
	nine := example("te-nine.yaml")
	healthy, _ := domains(t, topologyOf(nine, "A", &pb.Policy{Te: true}))
	set, _, err := write(healthy, `flows:
  - {group: 239.1.1.1, receivers: [D, H]}
  - {group: 239.1.1.2, receivers: [D, H], te: true}
  - {group: 239.1.1.3, te_bits: [1, 36, 39, 44]}`)
	testkit.Check(t, err)
	for name, later := range map[string]struct {
		change func(*pb.Topology)
		want   []string
	}{
		"none":     {func(*pb.Topology) {}, []string{"[1 4] ", "[1 4 36 39 44 52 58] ", "[1 36 39 44] "}},
		"link B:C": {func(t *pb.Topology) { t.FailedLinks = []uint32{7} }, []string{"[1 4] ", "[1 4 52 58 59] ", "[1 36 39 44] "}},
		"dead D": {func(t *pb.Topology) { t.FailedNodes = []string{"D"} }, []string{
			`[1 4] no path leads to "D"`, `[4 52 58] no path leads from "A" to "D"`, "[1 36 39 44] ",
		}},
		"no D": {func(t *pb.Topology) { t.File = &pb.Topology_Text{Text: strings.ReplaceAll(nine, ": D", ": D2")} }, []string{
			`[4] unknown node "D"; the nearest name is "D2"`, `[4 52 58] unknown node "D"; the nearest name is "D2"`, "[1 36 39 44] ",
		}},
		"no BIER-TE": {func(t *pb.Topology) { t.Policy = nil }, []string{
			"[1 4] ", "[] " + errNoTE.Error() + "; apply the topology with --te", "[] " + errNoTE.Error() + "; apply the topology with --te",
		}},
	} {
		t.Run(name, func(t *testing.T) {
			topology := topologyOf(nine, "A", &pb.Policy{Te: true})
			later.change(topology)
			d, _ := domains(t, topology)
			testkit.Check(t, edge.Check(resolved(d, set)))
			var got []string
			for _, s := range listed(d, set) {
				got = append(got, fmt.Sprint(append(s.Headers, nil)[0].GetBits(), " ", s.Problem))
			}
			wantEqual(t, got, later.want)

			// Nor does another flow's problem stand in the way of a write.
			next := testkit.Must(set.Write(Write{Updates: []Update{to(Put, "239.9.9.9", "H")}}))
			if _, warnings, err := d.Judge(next, nil); err != nil || warnings != nil {
				t.Errorf("got %q, %v", warnings, err)
			}
		})
	}
}

// A BFR-id is unique only within its sub-domain (RFC 8279 section 2).
func TestOwnBFIRIDHoldsOnlyWhereTheRouterSends(t *testing.T) {
	tables := testkit.Must(apifmt.ReadTables("test", []byte(`
adjacencies: [{name: host, host: true}]
bifts:
  - {key: {sub_domain: 4, bsl: 64}, label: 100, entries: [{bfr_id: 1, paths: [{hops: [{adjacency: host, bift_id: 100}]}]}]}
  - {key: {sub_domain: 5, bsl: 64}, label: 101, entries: [{bfr_id: 2, paths: [{hops: [{adjacency: host, bift_id: 101}]}]}]}
  - {key: {sub_domain: 4, bsl: 128}, label: 102, entries: [{bfr_id: 1, paths: [{hops: [{adjacency: host, bift_id: 102}]}]}]}`)))
	wantEqual(t, resolved(testkit.Must(NewDomain(nil, tables)), NewSet()), edge.Config{BFIRID: 1, Tables: []edge.Table{
		{BIFT: edge.BIFT{ID: 100, BSL: 64}, OwnBit: 1},
		{BIFT: edge.BIFT{ID: 101, BSL: 64}, OwnBit: 2, Foreign: true},
		{BIFT: edge.BIFT{ID: 102, BSL: 128}, OwnBit: 1},
	}})
}

func TestTablesThatWereNeverCompiledAreRefused(t *testing.T) {
	plain := intent.Restore(&pb.Intent{Form: &pb.Intent_Topology{Topology: topologyOf(twoSets, "A", nil)}})
	for bift, want := range map[string]string{
		`{label: 99}`: "no BSL",
		`{key: {bsl: 64}, entries: [{bfr_id: 1}]}`:              "without a hop",
		`{key: {bsl: 64}, entries: [{bfr_id: 1, paths: [{}]}]}`: "without a hop",
		`{key: {bsl: 64, kind: BIFT_KIND_TE}}`:                  "not the topology's",
	} {
		_, err := NewDomain(plain, testkit.Must(apifmt.ReadTables("test", []byte("bifts: ["+bift+"]"))))
		testkit.Refused(t, err, want)
	}
}
