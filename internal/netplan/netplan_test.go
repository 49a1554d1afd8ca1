package netplan

import (
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/topology"
)

func entry(t *testing.T, r *Router, table, bit int) tablemgr.Entry {
	t.Helper()
	entries := r.Config.BIFTs[table].Entries
	i := slices.IndexFunc(entries, func(e tablemgr.Entry) bool { return e.Bit == bit })
	if i < 0 {
		t.Fatalf("table %d has no bit %d", table, bit)
	}
	return entries[i]
}

func TestImagesAreSoundAndAdjacenciesDistinct(t *testing.T) {
	for seed := range uint64(100) {
		routers, err := Build(nettest.Random(t, seed), Options{Encap: bier.EncapOf(seed%2 == 0)})
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range routers {
			img, err := tablemgr.Compile(r.Config)
			if err == nil {
				err = img.Check(driver.DefaultSizes().Grow(img.Needs()))
			}
			if err != nil {
				t.Fatalf("seed %d, node %d: %v", seed, r.Node, err)
			}
			for i, a := range r.Config.Adjacencies {
				if slices.ContainsFunc(r.Config.Adjacencies[:i], func(b driver.Adjacency) bool { return reflect.DeepEqual(a, b) }) {
					t.Errorf("seed %d, node %d: adjacency %+v is there twice", seed, r.Node, a)
				}
			}
		}
	}
}

func TestEncapsulations(t *testing.T) {
	net := nettest.Example(t, "seven.yaml")
	net.SubDomain = 2
	b3, b4, b6 := net.Nodes[2], net.Nodes[3], net.Nodes[5]
	for nonMPLS, plain := range map[bool][2]uint32{false: {net.Nodes[0].BIERLabel, b6.BIERLabel}, true: {0x30200, 0x30200}} {
		r := NewBuilder(net, Options{Encap: bier.EncapOf(nonMPLS)}).Router(0)
		own, toB5 := entry(t, r, 0, 1).Paths[0], entry(t, r, 0, 5).Paths[0]
		for _, c := range []struct {
			hop    tablemgr.Hop
			biftID uint32
			want   driver.Adjacency
		}{
			{own[0], plain[0], driver.Adjacency{Port: driver.HostPort, NonMPLS: nonMPLS}},
			{toB5[0], plain[1], driver.Adjacency{Port: 0, Src: net.Links[0].A.MAC, Dst: net.Links[0].B.MAC, NonMPLS: nonMPLS}},
			{toB5[1], b4.BIERLabel, driver.Adjacency{Port: 1, Src: net.Links[2].A.MAC, Dst: net.Links[2].B.MAC, Push: []uint32{b3.Label, b4.Label}}},
		} {
			if got := r.Config.Adjacencies[c.hop.Adjacency]; !reflect.DeepEqual(got, c.want) || c.hop.BIFTID != c.biftID {
				t.Errorf("got %+v with %#x, want %+v with %#x", got, c.hop.BIFTID, c.want, c.biftID)
			}
		}
	}
}

func TestEachSetHasItsOwnTable(t *testing.T) {
	net := nettest.Draw(t, "A-B B-C")
	net.BSL, net.Nodes[1].BFRID, net.Nodes[2].BFRID = 64, 64, 129
	r := NewBuilder(net, Options{Encap: bier.NonMPLS}).Router(0)
	var got []string
	for _, b := range r.Config.BIFTs {
		for _, e := range b.Entries {
			got = append(got, fmt.Sprintf("label +%d, id %#x, bit %d", b.Label-net.Nodes[0].BIERLabel, b.BIFTID, e.Bit))
		}
	}
	want := []string{"label +0, id 0x10000, bit 1", "label +0, id 0x10000, bit 64", "label +2, id 0x10002, bit 1"}
	if !slices.Equal(got, want) || len(r.Config.BIFTs) != 2 {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestWithdrawnBFERLeavesNoStaleRow(t *testing.T) {
	net := nettest.Example(t, "seven.yaml")
	net.Nodes[4].BFRID = 0
	img, err := tablemgr.Compile(NewBuilder(net, Options{}).Router(0).Config)
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range img.Tables[0].Rows {
		if dropped := img.Adjacencies[row.Adjacency].Port == driver.NoPort && !row.Backup; row.Mask.Has(5-1) != dropped {
			t.Errorf("bit 5 should be in the null row alone: %+v", row)
		}
	}
}

func TestDownBits(t *testing.T) {
	net := nettest.Draw(t, "S-A S-p p-B p-C A-B A-C")
	r := NewBuilder(net, Options{}).Router(0)
	var watches []string
	for _, w := range r.Watches {
		watches = append(watches, fmt.Sprint(w.Kind, w.Link, net.Nodes[w.Nbr].Name))
	}
	if want := []string{"way 0A", "way 1p", "alive 0A", "way 1B", "way 1C", "alive 1B", "alive 1C"}; !slices.Equal(watches, want) {
		t.Fatalf("watches are %q, want %q", watches, want)
	}
	if got := slices.Collect(r.Config.Ports[1].Watches.All()); !slices.Equal(got, []int{1, 2, 3, 4}) {
		t.Errorf("port 1 sets %v", got)
	}
	for _, c := range []struct {
		failure topology.Failure
		want    []int
	}{
		{topology.Failure{Links: []int{0}}, []int{0, 5, 6}},
		{topology.Failure{Links: []int{1}}, []int{1, 2, 3, 4}},
		{topology.Failure{Nodes: []int{2}}, []int{1, 2, 3, 4}},
		{topology.Failure{Nodes: []int{4}}, []int{4, 6}},
		{topology.Failure{Links: []int{3}}, nil}, // p repairs it
	} {
		if got := slices.Collect(r.Down(net, c.failure).All()); !slices.Equal(got, c.want) {
			t.Errorf("%+v sets %v, want %v", c.failure, got, c.want)
		}
	}
}

func TestReconvergenceKeepsNumbers(t *testing.T) {
	net := nettest.Example(t, "seven.yaml")
	before := NewBuilder(net, Options{}).Router(0)
	after := NewBuilder(net, Options{FRR: frr.Options{Without: topology.Failure{Links: []int{0}}}}).Router(0)
	same := func(a, b Watch) bool { return a.Link == b.Link && a.Nbr == b.Nbr && a.Kind == b.Kind }
	if !slices.EqualFunc(before.Watches, after.Watches, same) || !reflect.DeepEqual(before.Config.Adjacencies[:4], after.Config.Adjacencies[:4]) {
		t.Errorf("before: %+v\nafter: %+v", before.Config, after.Config)
	}
	if hop := entry(t, after, 0, 6).Paths[0][0]; after.Config.Adjacencies[hop.Adjacency].Port != 1 {
		t.Errorf("B6 is still reached by %+v", hop)
	}
}

func TestLabelsPopOnThePenultimateHop(t *testing.T) {
	net := nettest.Draw(t, "p-A A-B")
	c := NewBuilder(net, Options{}).Router(0).Config
	a, b := net.Nodes[1].Label, net.Nodes[2].Label
	want := []driver.Label{
		{In: a, Primary: driver.LabelHop{Pop: true}},
		{In: b, Primary: driver.LabelHop{Out: b}},
		{In: net.Links[0].A.Label, Primary: driver.LabelHop{Pop: true}},
	}
	if !slices.Equal(c.Labels, want) || c.BIFTs != nil || c.NodeLabel != net.Nodes[0].Label {
		t.Errorf("got %+v, want only the labels %+v", c, want)
	}
}

func TestNeighboursSpreadDifferently(t *testing.T) {
	net := nettest.Draw(t, "A-B B-C C-D D-E E-A A-C A-F F-B")
	b := NewBuilder(net, Options{})
	for _, l := range net.Links {
		if b.Router(l.A.Node).Config.Spread == b.Router(l.B.Node).Config.Spread {
			t.Errorf("nodes %d and %d have one spread", l.A.Node, l.B.Node)
		}
	}
}
