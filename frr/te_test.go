package frr_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/topology"
)

func newTE(t *testing.T, net *topology.Network, opts frr.Options) *frr.TE {
	t.Helper()
	te, err := frr.NewTE(net, opts)
	if err != nil {
		t.Fatal(err)
	}
	return te
}

func nodeNamed(t *testing.T, net *topology.Network, name string) int {
	t.Helper()
	n, err := net.Find(name)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

// bitsOf returns all of a domain's, by node.
func bitsOf(net *topology.Network, te *frr.TE) (bits []int) {
	for n := range net.Nodes {
		if te.Decap(n) != 0 {
			bits = append(bits, te.Decap(n))
		}
		for _, a := range te.Adjacencies(n) {
			bits = append(bits, a.Bit)
		}
	}
	return bits
}

func TestTEFigures3To5(t *testing.T) {
	net := nettest.Example(t, "te-nine.yaml")
	te := newTE(t, net, frr.Options{})
	// The draft writes bit 32+i as i'. It has no paths into the neighbour.
	figure := func(router string) (rows []string) {
		for _, e := range te.Plan(nodeNamed(t, net, router)).Entries {
			var paths []string
			for _, g := range e.Grafts {
				for i := range g.Path {
					g.Path[i] -= 32
				}
				if g.To != e.Nbr {
					paths = append(paths, fmt.Sprint(net.Nodes[g.To].Name, g.Path))
				}
			}
			slices.Sort(paths)
			rows = append(rows, fmt.Sprint(e.Bit-32, "' ", net.Nodes[e.Nbr].Name, ": ", strings.Join(paths, " ")))
		}
		return rows
	}
	want := []string{"2' E: F[4 10]", "4' C: D[6 20 27] F[2 22] I[6 17]", "6' G: A[8] H[4 14 16] I[4 14]", "8' A: G[6]"}
	if got := figure("B"); !slices.Equal(got, want) {
		t.Errorf("B has %q, want %q", got, want)
	}
	e := figure("E")
	if len(e) != 2 || !strings.HasPrefix(e[0], "1' B:") || !strings.HasPrefix(e[1], "22' F:") || te.Decap(nodeNamed(t, net, "E")) != 3 {
		t.Errorf("E has %q", e)
	}
	tree, err := te.Tree(nodeNamed(t, net, "A"), []int{nodeNamed(t, net, "H"), nodeNamed(t, net, "D")})
	if want := []int{1, 4, 36, 39, 44, 52, 58}; err != nil || !slices.Equal(tree, want) {
		t.Errorf("the tree of section 4.4 is %v, %v; want %v", tree, err, want)
	}
}

func TestTEGrafts(t *testing.T) {
	for _, c := range []struct {
		name, links string
		protect     frr.Level
		want        string // those of the first link, from S
	}{
		{"a next hop behind the neighbour alone", "S-N S-M M-N N-X", frr.ProtectNode, "N:M,N/1 M:M/0 X:M,N/1"},
		{"a bridge", "S-N N-X", frr.ProtectNode, ""},
		{"a parallel link", "S-N S-N N-X", frr.ProtectNode, "N:N/1 X:N/1"},
		{"a shared-risk group", "S-N/7 N-X S-A/7 A-X S-B:9 B-X", frr.ProtectNode, "N:B,X,N/1 X:B,X/0"},
		{"one that cannot be avoided", "S-N/7 N-X S-A/7 A-X", frr.ProtectNode, "N:A,X,N/1 X:A,X/0"},
		{"link protection", "S-N S-M M-N N-X M-X", frr.ProtectLink, "S:M,N/1"},
		{"another tunnel on the link", "S-p p-N p-X", frr.ProtectNode, "X:X/2"},
	} {
		net := nettest.Draw(t, c.links)
		te, leadsTo := newTE(t, net, frr.Options{Protect: c.protect}), map[int]string{}
		for n := range net.Nodes {
			leadsTo[te.Decap(n)] = net.Nodes[n].Name
			for _, a := range te.Adjacencies(n) {
				leadsTo[a.Bit] = net.Nodes[a.Nbr].Name
			}
		}
		entries := te.Plan(0).Entries
		e := entries[slices.IndexFunc(entries, func(e frr.TEEntry) bool { return e.Link == 0 && net.Nodes[e.Nbr].Name == "N" })]
		leadsTo[e.Bit] = "S"
		var got []string
		for _, g := range e.Grafts {
			var path []string
			for _, bit := range g.Path {
				path = append(path, leadsTo[bit])
			}
			got = append(got, fmt.Sprintf("%s:%s/%d", leadsTo[g.Trigger], strings.Join(path, ","), g.Needs))
			if g.SRLG != (c.name == "a shared-risk group") {
				t.Errorf("%s: SRLG is %v", c.name, g.SRLG)
			}
		}
		if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(strings.Fields(c.want)))) {
			t.Errorf("%s: the grafts are %q, want %q", c.name, got, c.want)
		}
	}
}

func TestTETreeFollowsEachDirectionsCost(t *testing.T) {
	net := nettest.Draw(t, "A-B A-C C-B")
	net.Links[0].A.Cost = 5
	te := newTE(t, net, frr.Options{})
	there, _ := te.Tree(0, []int{1})
	back, _ := te.Tree(1, []int{0})
	if len(there) != 3 || len(back) != 2 {
		t.Errorf("the trees are %v and %v; want two hops there and one back", there, back)
	}
}

func TestTEBitsAreDistinctAndStayPut(t *testing.T) {
	for seed := range uint64(40) {
		net := nettest.Random(t, seed)
		net.BSL = 1024
		first := slices.IndexFunc(net.Nodes, func(n topology.Node) bool { return !n.NoBIER })
		net.Nodes[first].TEBit = 9
		te := newTE(t, net, frr.Options{})
		bits := bitsOf(net, te)
		if sorted := slices.Compact(slices.Sorted(slices.Values(bits))); len(sorted) != len(bits) || sorted[0] < 1 || te.Decap(first) != 9 {
			t.Errorf("seed %d: the bits are %v", seed, bits)
		}

		dead := int(seed) % len(net.Nodes)
		after := newTE(t, net, frr.Options{Without: topology.Failure{Links: []int{0}, Nodes: []int{dead}}})
		if moved := bitsOf(net, after); !slices.Equal(moved, bits) {
			t.Errorf("seed %d: the bits move from %v to %v", seed, bits, moved)
		}
		out := map[int]bool{}
		for n := range net.Nodes {
			for _, a := range after.Adjacencies(n) {
				out[a.Bit] = a.From == dead || a.Nbr == dead || slices.Contains(a.Crosses, 0)
			}
		}
		for n := range net.Nodes {
			for _, e := range after.Plan(n).Entries {
				for _, g := range e.Grafts {
					if slices.ContainsFunc(g.Path, func(bit int) bool { return out[bit] }) {
						t.Errorf("seed %d: %+v takes what is left out", seed, g)
					}
				}
			}
		}
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("the error is %v, want %q", err, want)
	}
}

func TestTERefusals(t *testing.T) {
	net := nettest.Draw(t, strings.Repeat("A-B ", 30)+"A-p p-B")
	net.BSL = 64
	newTE(t, net, frr.Options{})
	net = nettest.Draw(t, strings.Repeat("A-B ", 31)+"A-p p-B")
	net.BSL = 64
	_, err := frr.NewTE(net, frr.Options{})
	wantError(t, err, "needs 66 bits (2 local_decap, 62 forward_connected, 2 forward_routed), and the BSL is 64")

	net = nettest.Draw(t, "A-B B-C")
	net.Links[0].A.TEBit, net.Links[0].B.TEBit = 9, 9
	_, err = frr.NewTE(net, frr.Options{})
	wantError(t, err, "bit 9 for both directions")
	te := newTE(t, net, frr.Options{Strategy: frr.NoBackup})
	for _, ends := range [][2]int{{0, 2}, {2, 0}} {
		bits, _ := te.Tree(ends[0], ends[1:])
		if to, err := te.Receivers(ends[0], bits); err != nil || !slices.Equal(to, ends[1:]) {
			t.Errorf("%v across a shared bit reaches %v, %v", bits, to, err)
		}
	}

	net = nettest.Draw(t, "A-p p-B C-D")
	te = newTE(t, net, frr.Options{})
	for to, want := range map[int]string{1: "bier: false", 3: `no path leads from "A" to "C"`, 5: "no node 5"} {
		_, err = te.Tree(0, []int{to})
		wantError(t, err, want)
	}
}

func TestTEReceivers(t *testing.T) {
	net := nettest.Example(t, "te-nine.yaml")
	te := newTE(t, net, frr.Options{})
	if to, err := te.Receivers(0, []int{39, 38, 52, 34, 54, 41, 44, 4, 1}); err != nil || !slices.Equal(to, []int{3, 7}) {
		t.Errorf("the receivers are %v, %v; want D and H", to, err)
	}
	for want, bits := range map[string][]int{
		"bit 6 is not assigned":         {39, 6},
		"bit 0 is not assigned":         {0},
		"bit 39 is given twice":         {39, 39},
		`58 and 38 both lead to "G"`:    {39, 58, 38},
		`bit 40 leads back to "A"`:      {39, 40},
		`bit 44 belongs to "C", which`:  {39, 44, 1},
		`bit 1 belongs to "D", which t`: {39, 1},
	} {
		_, err := te.Receivers(0, bits)
		wantError(t, err, want)
	}
	_, err := te.Tree(0, []int{1})
	wantError(t, err, `"B" has neither a bfr-id nor a te-bit`)
}
