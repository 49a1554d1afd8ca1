package frr_test

import (
	"slices"
	"testing"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/topology"
)

func TestWhatADeadNeighbourLeaves(t *testing.T) {
	// H's shortest path passes D, and so does every path to L.
	net := nettest.Draw(t, "S-D D-H S-X X-D X-H:5 D-L")
	const d, h, x, l = 1, 2, 3, 4
	net.Nodes[d].BackupEgress = &topology.BackupEgress{Node: h}
	net.Nodes[l].BackupEgress = &topology.BackupEgress{Node: x, Proxy: true}
	for _, opts := range []frr.Options{{}, {Protect: frr.ProtectLink}, {Strategy: frr.LFA}} {
		paths := map[int]frr.Path{}
		for _, e := range frr.NewPlanner(net, opts).Plan(0).Entries {
			paths[e.Node] = e.Paths[0]
		}
		if p := paths[d]; !p.Behind || p.Egress == nil || *p.Egress != (frr.Egress{Node: h}) {
			t.Errorf("%+v, to D: %+v", opts, p)
		}
		if p := paths[l]; !p.Behind || p.Egress == nil || !p.Egress.Hop.Equal(&frr.Hop{Nbr: x, Link: 2}) {
			t.Errorf("%+v, to L: %+v", opts, p)
		}
		round := &frr.Hop{Nbr: h, Link: 2, Action: frr.Explicit, Segments: []frr.Segment{{Node: h, Link: 4}}}
		if p := paths[h]; p.Behind || (p.Rescue != nil && p.Rescue.Equal(round)) == (p.Backup.Protects == frr.ProtectNode) {
			t.Errorf("%+v, to H: want either node protection or a rescue, got %+v", opts, p)
		}
	}
}

func TestDetour(t *testing.T) {
	p := frr.NewPlanner(nettest.Draw(t, "A-B A-C C-B C-D D-B"), frr.Options{Strategy: frr.LFA})
	want := frr.Hop{Nbr: 1, Link: 1, Action: frr.Explicit, Segments: []frr.Segment{{Node: 3, Link: frr.ShortestPaths}, {Node: 1, Link: frr.ShortestPaths}}}
	if got, ok := p.Detour(0, 1, topology.Failure{Links: []int{0, 2}}); !ok || !got.Equal(&want) {
		t.Errorf("got %+v", got)
	}
	if got, ok := p.Detour(0, 1, topology.Failure{Links: []int{0}, Nodes: []int{2}}); ok {
		t.Errorf("there is no way, but got %+v", got)
	}
	if got := p.LabelPath(0, 3); !slices.Equal(got, []int{0, 4}) {
		t.Errorf("D's label takes %v", got)
	}
}
