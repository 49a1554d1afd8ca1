package verify

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/topology"
)

// eight is the network of draft-chen-bier-egress-protect-07, with the mode in which H stands in for D.
func eight(t *testing.T, proxy bool) *bench {
	net := nettest.Example(t, "egress-eight.yaml")
	net.Nodes[3].BackupEgress.Proxy = proxy
	return compile(t, net, netplan.Options{})
}

func (b *bench) dead(name string) Case {
	return b.load().single(topology.Failure{Nodes: []int{b.node(name)}})
}

func TestTheDraftsPackets(t *testing.T) {
	const d, e, f, h = 3, 4, 5, 7
	for _, proxy := range []bool{false, true} {
		b := eight(t, proxy)
		forD, fromC := [2]int{h, 4}, []string{"H 01000", "F 00110"}
		if proxy {
			forD, fromC = [2]int{h, 1}, []string{"F 00110", "H 00001"}
		}
		for _, c := range []struct {
			failure Case
			want    map[[2]int]int
			fromC   []string
		}{
			{b.dead("D"), map[[2]int]int{forD: 1, {f, 2}: 1, {e, 3}: 1}, fromC},
			{b.dead("F"), map[[2]int]int{{d, 1}: 1, {e, 2}: 1, {e, 3}: 1}, nil},
			{b.load().single(topology.Failure{Links: []int{2}}), map[[2]int]int{{d, 1}: 1, {f, 2}: 1, {e, 3}: 1}, nil},
		} {
			var sent []string
			packet := &flight{state: b.whole(b.load(), c.failure), t: t, sent: func(node int, t *transit, bits driver.Bits) {
				if node == b.node("C") {
					sent = append(sent, fmt.Sprintf("%s %05b", b.net.Nodes[t.end].Name, bits[0]))
				}
			}}
			if got := packet.send(b.node("A"), 1, 2, 3); !maps.Equal(got, c.want) || c.fromC != nil && !slices.Equal(sent, c.fromC) {
				t.Errorf("proxy %v, %v: the hosts get %v, and C sends %q", proxy, packet.Name, got, sent)
			}
		}
	}
}

func TestSwitchingsDuplicateIsNoFault(t *testing.T) {
	b := eight(t, false)
	report := b.verify()
	want := []SwitchDuplicate{{"D", "H", []string{"H"}}, {"H", "D", []string{"D"}}}
	if len(report.Faults) > 0 || report.EgressRepairs == 0 || !reflect.DeepEqual(report.SwitchDuplicates, want) {
		t.Errorf("got %+v", report)
	}

	// S parts the bits of D and H, and P then switches the one to the other.
	for proxy, copies := range map[bool]int{false: 2, true: 1} {
		net := nettest.Draw(t, "S-P P-D S-H P-H:3")
		net.Nodes[2].BackupEgress = &topology.BackupEgress{Node: 3, Proxy: proxy}
		b = compile(t, net, netplan.Options{})
		report = b.verify()
		told := reflect.DeepEqual(report.SwitchDuplicates, []SwitchDuplicate{{"D", "H", []string{"S", "H"}}})
		got := (&flight{state: b.whole(b.load(), b.dead("D")), t: t}).send(0, 3, 4)
		if got[[2]int{3, 4}] != copies || told == proxy || len(report.Faults) > 0 {
			t.Errorf("proxy %v: the hosts get %v, and the report is %+v", proxy, got, report)
		}
	}
}

func TestDeadNodesBitsAreDropped(t *testing.T) {
	for name, net := range map[string]*topology.Network{
		"B6": nettest.Example(t, "seven.yaml"),
		"N":  nettest.Draw(t, "A-B B-N N-A N-C"), // C is behind it
	} {
		for _, level := range []frr.Level{frr.ProtectLink, frr.ProtectNode} {
			b := compile(t, net, netplan.Options{FRR: frr.Options{Protect: level}})
			ids, dropped := []int{6}, 0
			if name == "N" {
				ids = []int{3, 4}
			}
			packet := &flight{state: b.whole(b.load(), b.dead(name)), t: t, sent: func(_ int, t *transit, bits driver.Bits) {
				if t.fate == nullHop {
					dropped += len(slices.Collect(bits.All()))
				}
			}}
			if got := packet.send(0, ids...); len(got) > 0 || dropped != len(ids) {
				t.Errorf("%s dead, %v: %d bits are dropped, and the hosts get %v", name, level, dropped, got)
			}
		}
	}
}

func TestRandomEgressesHaveNoFault(t *testing.T) {
	repairs := 0
	for seed := range *networks {
		net := nettest.Protect(t, nettest.Random(t, seed), seed, nettest.EitherMode)
		all := everyStrategy()
		for _, opts := range []frr.Options{{}, all[seed%uint64(len(all))]} {
			// Some devices have too few down bits or rows for the second bits.
			o := netplan.Options{FRR: opts, Encap: bier.EncapOf(seed%3 == 0), DownBits: []int{0, 0, 4, 0}[seed%4], Rows: []int{0, 0, 8}[seed/4%3]}
			report := compile(t, net, o).verify()
			if len(report.Faults) > 0 {
				t.Fatalf("seed %d, %+v: with %v, %+v", seed, o, report.Faults[0].Failure, report.Faults)
			}
			repairs += report.EgressRepairs
		}
	}
	if repairs == 0 {
		t.Error("no repair was walked")
	}
}

func (b *bench) rowsOf(router string, table int, match func(*driver.Row) bool) (rows []*driver.Row) {
	all := b.image(router).Tables[table].Rows
	for i := range all {
		if match(&all[i]) {
			rows = append(rows, &all[i])
		}
	}
	if rows == nil {
		b.t.Fatalf("%s has no such row", router)
	}
	return rows
}

func TestEgressDamageIsFound(t *testing.T) {
	switches := func(r *driver.Row) bool { return r.Kind == driver.SwitchRow && r.Bit == 0 }
	toProxy := func(b *bench) *driver.Row {
		return b.rowsOf("C", 0, func(r *driver.Row) bool { return r.BIFTID == b.net.Nodes[7].BIERLabel+topology.ProxySets })[0]
	}
	takeover := func(b *bench) *driver.Row {
		return b.rowsOf("H", 0, func(r *driver.Row) bool { return r.Adjacency == b.routers[7].StandIns[3] })[0]
	}
	for _, c := range []struct {
		name          string
		proxy         bool
		damage        func(b *bench)
		kind, failure string
		fate          fate
		when          Moment
	}{
		{name: "the bit is switched to another", kind: Loss, failure: "D dead", fate: wrongHost,
			damage: func(b *bench) { b.rowsOf("C", 0, switches)[0].Mask = driver.Bits{1 << 1} }},
		{name: "a switch row is missing", kind: Loss, failure: "D dead", fate: noRow,
			damage: func(b *bench) { b.rowsOf("C", 0, switches)[0].Buckets = 0 }},
		{name: "the proxy BIFT lacks the bit", proxy: true, kind: Loss, failure: "D dead", fate: noRow,
			damage: func(b *bench) { b.rowsOf("H", 1, func(r *driver.Row) bool { return r.Mask.Has(0) })[0].Mask = nil }},
		{name: "the draft's own proxy, which must notice first", proxy: true, kind: Loop, failure: "D dead", fate: bierLoop, when: RepairerFirst,
			damage: func(b *bench) { toProxy(b).BIFTID -= topology.ProxySets }},
		{name: "the takeover is missing", proxy: true, kind: Loss, failure: "D dead", fate: noRow,
			damage: func(b *bench) { takeover(b).Mask = nil }},
		{name: "a dead link is taken for a dead egress", proxy: true, kind: Loss, failure: "link 2 (C:D) down", fate: stoodIn,
			damage: func(b *bench) {
				bit, _ := b.routers[2].AliveBit(2, 3)
				b.image("C").Ports[b.net.Links[2].A.Port].Watches.Add(bit)
			}},
		{name: "one session is enough to take over", proxy: true, kind: Duplicate, failure: "link 5 (G:D) down", fate: copied,
			damage: func(b *bench) {
				for _, bit := range b.routers[7].TakeoverBits(3) {
					if slices.Contains(b.routers[7].Watches[bit].Crosses(), 5) {
						takeover(b).Care = driver.Bits{1 << bit}
					}
				}
			}},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := eight(t, c.proxy)
			if faults := b.verify().Faults; len(faults) > 0 {
				t.Fatalf("faults before the damage: %+v", faults)
			}
			c.damage(b)
			faults := b.verify().Faults
			if !slices.ContainsFunc(faults, func(f Fault) bool {
				return f.Kind == c.kind && f.Failure.String() == c.failure && f.Cause == fateWords[c.fate] && f.When == c.when
			}) {
				t.Errorf("want a %s with %s because %s; got %+v", c.kind, c.failure, fateWords[c.fate], faults)
			}
		})
	}
}

func TestCirclingBitIsAFault(t *testing.T) {
	b := compile(t, nettest.Draw(t, "A-B B-N N-A"), netplan.Options{})
	for router, other := range map[string]string{"A": "B", "B": "A"} {
		drops := func(r *driver.Row) bool {
			return r.Backup && r.Mask.Has(2) && b.image(router).Adjacencies[r.Adjacency].Port == driver.NoPort
		}
		b.redirect(router, b.rowsOf(router, 0, drops)[0], other)
	}
	if faults := b.verify().Faults; len(faults) != 1 || faults[0].Kind != Loop || faults[0].Failure.Node != "N" {
		t.Errorf("got %+v", faults)
	}
}

func TestSNDlibEgresses(t *testing.T) {
	files, _ := filepath.Glob(nettest.Corpus(t, "topologies/sndlib/*.gml"))
	if len(files) == 0 {
		t.Fatal("the corpus has no SNDlib networks")
	}
	for _, proxy := range []bool{false, true} {
		var repairs, stoodIn, doubled int
		for i, file := range files {
			seed := uint64(i)
			net := nettest.Protect(t, nettest.Read(t, file, "dist"), seed, func(*rand.Rand) bool { return proxy })
			t.Run(fmt.Sprint(filepath.Base(file), ",proxy=", proxy), func(t *testing.T) {
				b := compile(t, net, netplan.Options{})
				report := b.verify()
				if len(report.Faults) > 0 {
					t.Fatalf("%d faults, first with %v: %+v", len(report.Faults), report.Faults[0].Failure, report.Faults[0])
				}
				s, d := b.checkPackets(report, seed)
				repairs, stoodIn, doubled = repairs+report.EgressRepairs, stoodIn+s, doubled+d
			})
		}
		t.Logf("proxy %v: %d repairs walked; whole packets stood in %d times, %d of them twice", proxy, repairs, stoodIn, doubled)
		if repairs == 0 || stoodIn == 0 || proxy != (doubled == 0) {
			t.Error("too few cases, or duplicates at a proxy")
		}
	}
}
