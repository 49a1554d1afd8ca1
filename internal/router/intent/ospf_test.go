package intent

import (
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	fourNodes   = "nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2}, {name: C, bfr-id: 3}, {name: D, bfr-id: 4}]\n"
	squareLinks = "links: [{a: A, b: B}, {a: B, b: C}, {a: C, b: D}, {a: D, b: A}]\n"
)

// ospfLink joins two routers, which count from 1, on the /31 that a file derives for a link of that number.
func ospfLink(number, a, b int) *pb.OspfLink {
	end := func(router, side int) *pb.OspfEnd {
		return &pb.OspfEnd{RouterId: fmt.Sprint("10.0.0.", router), Address: fmt.Sprint("10.128.0.", 2*number+side), Cost: 1}
	}
	return &pb.OspfLink{A: end(a, 0), B: end(b, 1)}
}

func onPort(port int, l *pb.OspfLink) *pb.OspfLink {
	l.Port, l.LocalMac, l.NeighborMac = proto.Uint32(uint32(port)), fmt.Sprintf("02:aa:00:00:00:%02x", port), fmt.Sprintf("02:bb:00:00:00:%02x", port)
	return l
}

func learntSquare() []*pb.OspfLink {
	return []*pb.OspfLink{ospfLink(0, 1, 2), ospfLink(1, 2, 3), ospfLink(2, 3, 4), ospfLink(3, 4, 1)}
}

func following(file string, links ...*pb.OspfLink) *pb.Topology {
	return &pb.Topology{
		File: &pb.Topology_Text{Text: file}, Router: "A", Ospf: &pb.Ospf{Links: links}, Policy: &pb.Policy{Bfd: &pb.BfdPolicy{IntervalUs: 1000}},
	}
}

func asIntent(t *pb.Topology) *pb.Intent { return &pb.Intent{Form: &pb.Intent_Topology{Topology: t}} }

func tablesFor(m *pb.Intent, sizes driver.Sizes) (*pb.Tables, []string, error) {
	in, err := Parse(m, nil)
	if err != nil {
		return nil, nil, err
	}
	return in.Tables(sizes)
}

func parsed(t *pb.Topology) *Intent { return testkit.Must(Parse(asIntent(t), nil)) }

// compiled returns the tables of a topology, which must suit the default device.
func compiled(tb testing.TB, t *pb.Topology) (*pb.Tables, string) {
	tb.Helper()
	named, warnings, err := tablesFor(asIntent(t), driver.DefaultSizes())
	testkit.Check(tb, err)
	_, err = tables.Compile(named, tables.Slots{}, driver.DefaultSizes())
	testkit.Check(tb, err)
	return named, strings.Join(warnings, "\n")
}

func TestListedLinksFollowOSPF(t *testing.T) {
	dearer := learntSquare()
	dearer[3].B.Cost = 7
	for name, c := range map[string]struct {
		links []*pb.OspfLink
		same  func(*pb.Topology)
	}{
		"nothing learnt": {nil, func(*pb.Topology) {}},
		"all there":      {learntSquare(), func(*pb.Topology) {}},
		"link":           {learntSquare()[1:], func(t *pb.Topology) { t.FailedLinks = []uint32{0} }},
		"router":         {learntSquare()[2:], func(t *pb.Topology) { t.FailedNodes = []string{"B"} }},
		"cost": {dearer, func(t *pb.Topology) {
			t.File = &pb.Topology_Text{Text: strings.Replace(t.GetText(), "b: A}", "b: A, cost-ba: 7}", 1)}
		}},
	} {
		static := following(fourNodes + squareLinks)
		static.Ospf = nil
		c.same(static)
		want, _ := compiled(t, static)
		if got, warnings := compiled(t, following(fourNodes+squareLinks, c.links...)); !proto.Equal(got, want) || warnings != "" {
			t.Errorf("%s: got\n%v\n%s\nwant\n%v", name, got, warnings, want)
		}
	}
}

func TestLinksThatOnlyOSPFKnows(t *testing.T) {
	if _, warnings := compiled(t, following(fourNodes)); !strings.HasPrefix(warnings, "the file has no links") {
		t.Errorf("before anything is learnt: %s", warnings)
	}
	links := append(learntSquare(), ospfLink(4, 3, 9))
	onPort(2, links[0]).Vlan = 100
	named, warnings := compiled(t, following(fourNodes, links...))
	testkit.Contains(t, warnings, "router 10.0.0.9: no node", `link from "A" at 10.128.0.7 to "D": its port and MACs are not known`)
	if s := named.BfdSessions[0]; len(named.Neighbors) != 1 || s.GetPort() != 2 || s.Vlan != 100 || s.Peer != "10.128.0.1" {
		t.Errorf("got %v", named)
	}
	testkit.Contains(t, fmt.Sprint(named.Adjacencies), "02:aa:00:00:00:02", "02:bb:00:00:00:02")

	withTE := following(fourNodes+squareLinks, append(learntSquare(), onPort(2, ospfLink(4, 1, 3)))...)
	withTE.Policy.Te = true
	_, warnings = compiled(t, withTE)
	testkit.Contains(t, warnings, "so it has no BIER-TE bits")
}

func TestLANThatOnlyOSPFKnows(t *testing.T) {
	links := []*pb.OspfLink{ospfLink(2, 3, 4), onPort(1, ospfLink(3, 4, 1))}
	for _, pair := range [][2]int{{1, 2}, {1, 3}, {2, 3}} {
		l := onPort(0, ospfLink(0, pair[0], pair[1]))
		l.Lan, l.NeighborMac = "192.0.2.0/24", fmt.Sprint("02:bb:00:00:00:1", pair[1])
		l.A.Address, l.B.Address = fmt.Sprint("192.0.2.", pair[0]), fmt.Sprint("192.0.2.", pair[1])
		links = append(links, l)
	}
	const listed = "links: [{a: C, b: D, addresses: [10.128.0.4, 10.128.0.5]}, {a: D, b: A, addresses: [10.128.0.6, 10.128.0.7], ports: [1, 1]}]\n" +
		"lans: [{name: lan, subnet: 192.0.2.0/24, members: [A, B%s]}]"
	entries := func(file string) (list []string) {
		named, _ := compiled(t, following(file, links...))
		if lans := parsed(following(file, links...)).Network().LANs; len(lans) != 1 || len(lans[0].Members) != 3 {
			t.Errorf("%s has LANs %v", file, lans)
		}
		for _, n := range named.Neighbors {
			list = append(list, fmt.Sprint(n.Name, " ", n.GetPort()))
		}
		slices.Sort(list)
		return list
	}
	want := entries(fourNodes + fmt.Sprintf(listed, ", C"))
	for _, file := range []string{fourNodes, fourNodes + fmt.Sprintf(listed, "")} {
		if got := entries(file); !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", file, got, want)
		}
	}
}

func TestDeadEgressWithoutLinksIsStillServed(t *testing.T) {
	for _, mode := range []string{"switch", "proxy"} {
		file := strings.Replace(fourNodes, "bfr-id: 2", "bfr-id: 2, backup-egress: {node: C, mode: "+mode+"}", 1)
		topology := following(file, ospfLink(2, 3, 4), onPort(0, ospfLink(3, 4, 1)))
		named, _ := compiled(t, topology)
		if !slices.ContainsFunc(named.Bifts[0].Entries, func(e *pb.Entry) bool { return e.BfrId == 2 }) {
			t.Errorf("%s: B has no entry in %v", mode, named.Bifts[0])
		}
	}
}

func TestWithdrawnTEAdjacencyIsAlwaysRepaired(t *testing.T) {
	topology := following(fourNodes+squareLinks, learntSquare()[1:]...)
	topology.Policy.Te = true
	named, _ := compiled(t, topology)
	with := testkit.Must(tables.Compile(named, tables.Slots{}, driver.DefaultSizes()))
	var always []string
	for _, e := range named.Bifts[1].TeEntries {
		if e.Frr.GetAlways() {
			always, e.Frr.Always = append(always, e.Frr.Neighbor), false
		}
	}
	if without := testkit.Must(tables.Compile(named, tables.Slots{}, driver.DefaultSizes())); !slices.Equal(always, []string{"B"}) || reflect.DeepEqual(with.Image, without.Image) {
		t.Errorf("it is set for %q, and must be for B and change the rows", always)
	}
}

func TestRoutersAgreeOnLabelsThatStay(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var links []*pb.OspfLink
	for number := range 24 {
		a := r.IntN(4)
		links = append(links, onPort(number%4, ospfLink(number, 1+a, 1+(a+1+r.IntN(3))%4)))
		links[number].Vlan = uint32(1 + number)
	}
	labels := map[string]uint32{}
	for range 40 {
		r.Shuffle(len(links), func(i, j int) { links[i], links[j] = links[j], links[i] })
		topology := following(fourNodes, links[:1+r.IntN(len(links))]...)
		topology.Router, topology.Policy = string(rune('A'+r.IntN(4))), nil
		compiled(t, topology)
		for _, l := range parsed(topology).Network().Links {
			for address, label := range map[string]uint32{l.A.Address.String(): l.A.Label, l.B.Address.String(): l.B.Label} {
				if was, seen := labels[address]; seen && was != label || label == 0 {
					t.Fatalf("the label at %s was %d, and is %d", address, was, label)
				}
				labels[address] = label
			}
		}
	}
}

func TestParallelUnnumberedLinksMatchNoListedOne(t *testing.T) {
	const link = "{a: A, b: B, addresses: [10.0.0.1, 10.0.0.2]}"
	l := ospfLink(0, 1, 2)
	l.A.Address, l.B.Address = "0.0.0.5", "0.0.0.9"
	for links, matches := range map[string]bool{link: true, link + ", " + link: false} {
		in := parsed(following("nodes: [{name: A, address: 10.0.0.1}, {name: B, address: 10.0.0.2}]\nlinks: ["+links+"]", l))
		if got := in.underlay.InUse(0) || len(in.Network().Links) > 1 && in.underlay.InUse(1); got != matches {
			t.Errorf("%s: matched is %v", links, got)
		}
	}
}

func TestBadOSPFIntents(t *testing.T) {
	for want, spoil := range map[string]func(*pb.Topology){
		"not of the form 0.0.0.1":          func(t *pb.Topology) { t.Ospf.Area = "1" },
		"BIER-TE needs the links":          func(t *pb.Topology) { t.Policy.Te = true },
		"that is its router id":            func(t *pb.Topology) { t.File = &pb.Topology_Text{Text: "nodes: [{name: A, address: 'fd00::1'}]"} },
		"OSPF link 1: router id":           func(t *pb.Topology) { t.Ospf.Links[1].B = nil },
		"cost 0 is outside":                func(t *pb.Topology) { t.Ospf.Links[1].A.Cost = 0 },
		"both ends are":                    func(t *pb.Topology) { t.Ospf.Links[1] = ospfLink(1, 2, 2) },
		"is given twice":                   func(t *pb.Topology) { t.Ospf.Links[1] = t.Ospf.Links[2] },
		"is not a subnet":                  func(t *pb.Topology) { t.Ospf.Links[1].Lan = "core" },
		"is not a unicast MAC":             func(t *pb.Topology) { onPort(0, t.Ospf.Links[0]).NeighborMac = "01:00:00:00:00:01" },
		"VLAN 4095":                        func(t *pb.Topology) { onPort(0, t.Ospf.Links[0]).Vlan = 4095 },
		"failed link 0 is not among the 0": func(t *pb.Topology) { t.FailedLinks = []uint32{0} },
	} {
		topology := following(fourNodes, learntSquare()...)
		spoil(topology)
		_, _, err := tablesFor(asIntent(topology), driver.DefaultSizes())
		testkit.Contains(t, fmt.Sprint(err), want)
	}
}

func TestKeepLearnt(t *testing.T) {
	old := parsed(following(fourNodes+squareLinks, learntSquare()...))
	kept := testkit.Must(Parse(asIntent(following(fourNodes)), old)).Message().GetTopology()
	before, _ := compiled(t, old.Message().GetTopology())
	if after, warnings := compiled(t, kept); warnings != "" || fmt.Sprint(after.Ports) != fmt.Sprint(before.Ports) {
		t.Errorf("without the file's links: %v, %s; want %v", after.Ports, warnings, before.Ports)
	}
	other, area, moved, own := following(fourNodes), following(fourNodes), following("nodes: [{name: B}, {name: A}]"), following(fourNodes, learntSquare()[1])
	other.Router, area.Ospf.Area = "B", "0.0.0.1"
	for _, next := range []*pb.Intent{asIntent(other), asIntent(area), asIntent(moved), asIntent(own)} {
		if testkit.Must(Parse(next, old)).Message() != next {
			t.Errorf("%v was changed", next)
		}
	}
}

// A client may have stored such links, and they must open.
func TestFaultsInWhatIsNotUsedAreNoError(t *testing.T) {
	remote, stranger := onPort(0, ospfLink(1, 2, 3)), ospfLink(4, 9, 3)
	remote.LocalMac, stranger.Lan, stranger.B.Cost = "none", "core", 0
	old := parsed(following(fourNodes+squareLinks, ospfLink(0, 1, 2), remote, stranger))
	for _, in := range []*Intent{old, testkit.Must(Parse(asIntent(following(fourNodes+squareLinks)), old))} {
		if v := in.underlay; !v.InUse(1) || len(v.LeftOut) != 1 {
			t.Errorf("it is without %v, and leaves out %q", v.Without, v.LeftOut)
		}
	}
}

// The file has an intent with an unnumbered link, a LAN and a failed link, and the tables that the first release gave
// it. A router that is upgraded must go on deriving the labels that the others do.
func TestAStoredIntentGivesTheSameTables(t *testing.T) {
	stored := &pb.GetIntentResponse{}
	testkit.Check(t, protojson.Unmarshal(testkit.Must(os.ReadFile("testdata/learnt.json")), stored))
	in := Restore(stored.Intent)
	o := &owner{in}
	testkit.Check(t, Learner{o}.Commit(in.underlay.Scope, in.underlay.Learnt))
	if !proto.Equal(o.in.Message(), stored.Intent) {
		t.Errorf("learning the same again stores %v", o.in.Message())
	}
	got, warnings, err := in.Tables(driver.DefaultSizes())
	testkit.Check(t, err)
	image := func(named *pb.Tables) *driver.Image {
		return testkit.Must(tables.Compile(named, tables.Slots{}, driver.DefaultSizes())).Image
	}
	if warnings != nil || !reflect.DeepEqual(image(got), image(stored.Tables)) {
		t.Errorf("got %q and\n%v\nwant\n%v", warnings, got, stored.Tables)
	}
}
