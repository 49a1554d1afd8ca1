package report

import (
	"math"
	"strings"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/topology"
)

func placed(t *testing.T, links string, places map[string]topology.Position) *topology.Network {
	net := nettest.Draw(t, links)
	for name, p := range places {
		net.Nodes[testkit.Must(net.Find(name))].Position = &p
	}
	return net
}

func at(longitude, latitude float64) topology.Position {
	return topology.Position{Longitude: longitude, Latitude: latitude}
}

func TestAMapKeepsItsBearings(t *testing.T) {
	// Tokyo, a node without a place, Seattle and Sydney.
	all := layouts(placed(t, "T-X X-S T-Y", map[string]topology.Position{"T": at(140, 36), "S": at(-122, 48), "Y": at(151, -34)}))
	tokyo, between, seattle, sydney := all[0].Points[0], all[0].Points[1], all[0].Points[2], all[0].Points[3]
	if all[0].Name != "Map" || len(all) != 2 || tokyo[0] != 0 || seattle != [2]float64{1000, 0} || sydney[1] <= tokyo[1] ||
		math.Hypot(between[0]-500, between[1]-tokyo[1]/2) > 1 {
		t.Errorf("got %v", all)
	}
}

func TestFewPlacesGiveASchematicFirst(t *testing.T) {
	for want, places := range map[string]map[string]topology.Position{
		"Schematic":     {"A": at(1, 1), "B": at(1, 1)},
		"Schematic Map": {"A": at(1, 1), "B": at(2, 2)},
	} {
		var names []string
		for _, l := range layouts(placed(t, "A-B B-C C-D D-E", places)) {
			names = append(names, l.Name)
		}
		if got := strings.Join(names, " "); got != want {
			t.Errorf("with %v: %s", places, got)
		}
	}
}

func TestNoNodeHidesAnother(t *testing.T) {
	for seed := range uint64(20) {
		net := nettest.AddLANs(t, nettest.Random(t, seed), seed)
		for i := 0; i < len(net.Nodes); i += 2 {
			net.Nodes[i].Position = new(at(float64(i%3), 50))
		}
		for _, l := range layouts(net) {
			if len(l.Points) != len(net.Nodes)+len(net.LANs) {
				t.Fatalf("seed %d: %v", seed, l)
			}
			for i, p := range l.Points {
				for _, q := range l.Points[:i] {
					if !(math.Hypot(p[0]-q[0], p[1]-q[1]) > 15 && max(p[0], p[1]) <= 1000) {
						t.Fatalf("seed %d, %s: %v and %v", seed, l.Name, p, q)
					}
				}
			}
		}
	}
}

func TestAFullPageDropsSourcesBeforeFailures(t *testing.T) {
	net := nettest.Example(t, "seven.yaml")
	routers := testkit.Must(netplan.Build(net, netplan.Options{}))
	var images []*driver.Image
	v := &Walked{Subject: Subject{Net: net}}
	for i, r := range routers {
		images, v.Packets = append(images, testkit.Must(tablemgr.Compile(r.Config))), append(v.Packets, verify.Packet{From: i, To: []int{2, 4, 6}})
	}
	v.Verifier = verify.New(net, routers, images)
	for room, want := range map[int]string{mostViewBytes: "", 2000: " of 7 sources.", 200: " of 15 failures."} {
		p := newPage(v.Subject)
		testkit.Check(t, v.trace(t.Context(), p, room))
		said := strings.Join(p.Omitted, "")
		if !strings.Contains(said, want) || (said == "") != (len(p.Sources) == 7) || strings.Contains(said, "failures") != (len(p.Failures) < 15) ||
			len(p.Failures) < 15 && len(p.Sources) != 1 {
			t.Errorf("%d bytes hold %d sources and %d failures: %q", room, len(p.Sources), len(p.Failures), said)
		}
		for _, s := range p.Sources {
			if len(s.After) != len(p.Failures) {
				t.Errorf("%d bytes: source %d has %d views for %d failures", room, s.Node, len(s.After), len(p.Failures))
			}
		}
	}
}
