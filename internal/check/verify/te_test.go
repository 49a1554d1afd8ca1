package verify

import (
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/check/rows"
	"github.com/biernic/biernic/internal/check/tecase"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/topology"
)

// The trees from A in te-nine.yaml to D and H: that of the draft's section 4.4, and one that its backup paths cross.
var (
	sectionTree = []int{58, 52, 39, 36, 44, 4, 1}
	crossedTree = []int{39, 38, 52, 34, 54, 41, 44, 4, 1}
)

// A teBench is a bench with BIER-TE.
type teBench struct {
	*bench
	te   *frr.TE
	opts frr.Options
}

func compileTE(t testing.TB, net *topology.Network, opts netplan.Options) *teBench {
	t.Helper()
	var err error
	if opts.TE, err = netplan.NewTE(net, opts.FRR); err != nil {
		t.Fatal(err)
	}
	return &teBench{compile(t, net, opts), opts.TE, opts.FRR}
}

func (b *teBench) cases(seed uint64) *tecase.Generator {
	b.t.Helper()
	cases, err := tecase.New(b.net, b.te, seed)
	if err != nil {
		b.t.Fatal(err)
	}
	return cases
}

func (b *teBench) walkTrees(trees int, seed uint64) *TEReport {
	b.t.Helper()
	r, err := b.load().TE(b.t.Context(), TEOptions{Cases: b.cases(seed), Trees: trees, FRR: b.opts})
	if err != nil {
		b.t.Fatal(err)
	}
	return r
}

func (b *teBench) under(f topology.Failure, second bool) *state {
	v := b.load()
	return v.teState(v.single(f), second)
}

func (b *teBench) dead(name string) topology.Failure {
	return topology.Failure{Nodes: []int{b.node(name)}}
}

func (b *teBench) teTable(node int) *driver.Table {
	return &b.images[node].Tables[slices.IndexFunc(b.routers[node].Keys, func(k netplan.BIFTKey) bool { return k.Kind == netplan.TE })]
}

// hosts names each node once for each copy that it delivers.
func (b *teBench) hosts(delivered []int) (names string) {
	for n, copies := range delivered {
		names += strings.Repeat(b.net.Nodes[n].Name, copies)
	}
	return names
}

func TestTEWorkedExamples(t *testing.T) {
	b := compileTE(t, nettest.Example(t, "te-nine.yaml"), netplan.Options{})
	for _, c := range []struct {
		tree        []int
		dead, draft string
	}{{sectionTree, "C", "DH"}, {crossedTree, "G", "DDHH"}} {
		if got := b.hosts(b.under(b.dead(c.dead), true).walkTree(b.node("A"), c.tree).delivered); got != "DH" {
			t.Errorf("with %s dead, %v is delivered to %s", c.dead, c.tree, got)
		}
		if got := b.hosts(newDraftModel(b).deliveries(b.node("A"), c.tree, b.dead(c.dead))); got != c.draft {
			t.Errorf("with %s dead, the draft's procedure delivers %v to %s, want %s", c.dead, c.tree, got, c.draft)
		}
	}

	// Section 4.4.2: B receives {20', 4', 12', 4, 1}, and sends {20', 27', 1} to G. A set counts its members from 0.
	packet := make(driver.Bits, 2)
	for _, bit := range []int{52, 36, 44, 4, 1} {
		packet.Add(bit - 1)
	}
	c := rows.Select(b.teTable(b.node("B")), packet).Choose(1, b.under(b.dead("C"), true).down[b.node("B")])
	if len(c.Copies) != 1 || c.Copies[0].Rows[0].BIFTID != netplan.TELabel(b.net, b.node("G")) ||
		!slices.Equal(slices.Collect(c.Copies[0].Bits(c.Packet).All()), []int{0, 51, 58}) || c.Steps != 2 {
		t.Errorf("B makes the choice %+v", c)
	}
}

func TestTESecondDownBit(t *testing.T) {
	b := compileTE(t, nettest.Draw(t, "S-N S-M M-N N-X S-R"), netplan.Options{})
	tree, err := b.te.Tree(b.node("S"), []int{b.node("N"), b.node("X"), b.node("R")})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		failure         topology.Failure
		second, circles bool
		hosts           string
	}{
		{topology.Failure{Links: []int{0}}, true, false, "NXR"},
		{b.dead("N"), false, true, "R"},
		{b.dead("N"), true, false, "R"},
	} {
		w := b.under(c.failure, c.second).walkTree(b.node("S"), tree)
		if b.hosts(w.delivered) != c.hosts || (w.loop != none) != c.circles {
			t.Errorf("%+v: delivered to %s, with a loop at %d", c, b.hosts(w.delivered), w.loop)
		}
	}
}

func TestTEOnRandomNetworks(t *testing.T) {
	for seed := range *networks {
		net := nettest.Random(t, seed)
		net.BSL = 256
		te, err := netplan.NewTE(net, frr.Options{})
		if err == nil {
			_, err = tecase.New(net, te, seed)
		}
		if err != nil {
			t.Logf("seed %d: %v", seed, err)
			continue
		}
		other := []frr.Strategy{frr.LFA, frr.TunnelBased, frr.NoBackup}[seed%3]
		for _, opts := range []frr.Options{{}, {Protect: frr.ProtectLink}, {Strategy: other}} {
			r := compileTE(t, net, netplan.Options{FRR: opts, Encap: bier.EncapOf(seed%2 == 1)}).walkTrees(40, seed)
			if len(r.Faults) > 0 {
				t.Errorf("seed %d, %+v: %d faults, first %+v with %v", seed, opts, len(r.Faults), r.Faults[0], r.Faults[0].Failure)
			}
			allBFRs := !slices.ContainsFunc(net.Nodes, func(n topology.Node) bool { return n.NoBIER })
			if allBFRs && opts.Protect == frr.ProtectNode && opts.Strategy != frr.NoBackup && (r.Delivered != r.Connected || r.Circling > 0) {
				t.Errorf("seed %d, %+v: %+v", seed, opts, r)
			}
			if opts.Strategy == frr.NoBackup && len(r.PruneSteps) > 0 {
				t.Errorf("seed %d: packets are repaired without a strategy", seed)
			}
		}
	}
}

func TestTEDamageIsFound(t *testing.T) {
	each := func(kind driver.RowKind, change func(*driver.Row)) func(*driver.Table) {
		return func(t *driver.Table) {
			for i := range t.Rows {
				if t.Rows[i].Kind == kind {
					change(&t.Rows[i])
				}
			}
		}
	}
	for _, c := range []struct {
		name, kind string
		damage     func(*driver.Table)
	}{
		{"no grafts", Loss, each(driver.GraftRow, func(r *driver.Row) { r.Buckets = 0 })},
		{"grafts that clear nothing", Duplicate, each(driver.GraftRow, func(r *driver.Row) { r.Clear = nil })},
		{"a wrong label", Loss, each(driver.TERow, func(r *driver.Row) { r.BIFTID-- })},
		{"no pruning", Duplicate, func(t *driver.Table) { t.Repair.Own = driver.Bits{1<<32 - 1, 1<<32 - 1} }},
		{"too much pruning", Loss, func(t *driver.Table) { t.Repair.Next = nil }},
		{"no second down bit", Loop, each(driver.GraftRow, func(r *driver.Row) { r.Care = r.Value })},
	} {
		b := compileTE(t, nettest.Example(t, "te-nine.yaml"), netplan.Options{})
		for n := range b.images {
			c.damage(b.teTable(n))
		}
		if r := b.walkTrees(200, 1); !slices.ContainsFunc(r.Faults, func(f Fault) bool { return f.Kind == c.kind }) {
			t.Errorf("%s: no %s is among the %d faults", c.name, c.kind, len(r.Faults))
		}
	}
}
