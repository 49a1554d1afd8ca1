package tables

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/topology"
)

const (
	teKey = `{set: 1 bsl: 64 kind: BIFT_KIND_TE}`
	toA   = `adjacencies {paths {hops {adjacency: "a" bift_id: 21}}}`

	protectedTables = soundTables + `
neighbors {name: "A/node" second_bit_of: "A"}
adjacencies {name: "host" host: true}
bifts {key {set: 1 bsl: 64 kind: BIFT_KIND_PROXY} label: 98
  entries {bfr_id: 65 paths {hops {adjacency: "host"}}}
  entries {bfr_id: 66 paths {hops {adjacency: "b"}} takeover {neighbors: ["A", "A/node"] hop {switch_to: 65}}}}
bifts {key ` + teKey + ` label: 97 te_next {bit: 7 next_bits: [8, 9]}
  te_entries {bit: 6 adjacencies {paths {hops {adjacency: "host"}}}}
  te_entries {bit: 7 adjacencies {paths {hops {adjacency: "a" bift_id: 21}} do_not_clear: true}
    frr {neighbor: "A" grafts {trigger: 8 clear_bits: 9 set_bits: [10, 64] unless_down: "A/node"}}}}`
)

func TestBadProtectionNamesTheCause(t *testing.T) {
	entry := func(text string) string { return `set_entry {bift {set: 1 bsl: 64} entry {bfr_id: 66 ` + text + `}}` }
	te := func(text string) string { return `set_te_entry {bift ` + teKey + ` entry {` + text + `}}` }
	graft := func(text string) string { return te(`bit: 5 ` + toA + ` frr {neighbor: "A" grafts {` + text + `}}`) }
	const path = `paths {hops {adjacency: "b"}} `
	for _, c := range []struct{ update, want string }{
		{entry(`paths {hops {switch_to: 1}}`), "cannot be switched to another set"},
		{entry(`paths {hops {switch_to: 66}}`), "cannot be its own backup"},
		{entry(`paths {hops {switch_to: 67}}`), "BFR-id 66: switch_to: BFR-id 67 has no entry"},
		{entry(`paths {hops {switch_to: 65 adjacency: "b"}}`), "can have neither"},
		{entry(`paths {hops {switch_to: 65} hops {adjacency: "b"}}`), "switches to BFR-id 65 has a backup"},
		{entry(path + `takeover {hop {adjacency: "b"}}`), "takeover needs neighbors"},
		{entry(path + `takeover {neighbors: "A"}`), "and a hop"},
		{entry(path + `takeover {neighbors: "Z" hop {adjacency: "b"}}`), `its takeover: there is no neighbour "Z"`},
		{entry(path + `takeover {neighbors: ["A", "A"] hop {adjacency: "b"}}`), `"A" is named twice`},
		{entry(path + `takeover {neighbors: "A" hop {adjacency: "a" bift_id: 21}}`), "both bift_id 20 and 21"},
		{`set_neighbor {name: "B" second_bit_of: "Z"}`, `second_bit_of: there is no neighbour "Z"`},
		{`set_neighbor {name: "B" second_bit_of: "B"}`, "its own second bit"},
		{`set_bift {key {bsl: 64 kind: 9} label: 96}`, "its kind is 9"},
		{`set_bift {key {bsl: 64} label: 96 te_next {bit: 1}}`, "needs the kind BIFT_KIND_TE"},
		{`set_entry {bift ` + teKey + ` entry {bfr_id: 65}}`, "BIER-TE: it takes te_entries"},
		{`delete_te_entry {bift ` + teKey + ` bit: 5}`, "no BIER-TE entry for bit 5"},
		{`delete_te_next {bift ` + teKey + ` bit: 7}`, "bit 7 has fast reroute, which needs te_next"},
		{`set_te_next {bift ` + teKey + ` next {bit: 8 next_bits: 65}}`, "te_next: bit 65 is not within 1 to 64"},
		{`set_bift {key ` + teKey + ` label: 97 te_next {bit: 1} te_next {bit: 1}}`, "te_next has bit 1 twice"},
		{`set_bift {key ` + teKey + ` label: 97 te_entries {bit: 1 ` + toA + `} te_entries {bit: 1}}`, "bit 1 has two entries"},
		{te(`bit: 0`), "bit 0 is not within"},
		{te(`bit: 5`), "bit 5: it has no adjacency"},
		{te(`bit: 5 adjacencies {}`), "has no path"},
		{te(`bit: 5 ` + toA + toA), `adjacency "a" twice`},
		{te(`bit: 5 adjacencies {paths {hops {switch_to: 65}}}`), "no Bit Protection Switching"},
		{te(`bit: 5 ` + toA + ` frr {}`), `frr: there is no neighbour ""`},
		{te(`bit: 5 ` + strings.Repeat(`adjacencies {}`, maxItems)), "too large"},
		{graft(``), "graft 0: bit 0 is not within"},
		{graft(`trigger: 1 set_bits: 4294967295`), "bit 4294967295 is not within"},
		{graft(`trigger: 1 unless_down: "Z"`), `graft 0: there is no neighbour "Z"`},
		{
			`set_bift {key {bsl: 64 kind: BIFT_KIND_TE} label: 96 te_next {bit: 1} te_entries {bit: 1 ` + toA + ` frr {neighbor: "A"}}}`,
			"too large for the device: only one table can have BIER-TE fast reroute",
		},
	} {
		updated, err := Update(parse[pb.Tables](t, protectedTables), []*pb.Update{parse[pb.Update](t, c.update)})
		if err == nil {
			_, err = Compile(updated, Slots{}, driver.DefaultSizes())
		}
		if err == nil || !strings.Contains(err.Error(), c.want) || errors.Is(err, driver.ErrTooLarge) != strings.Contains(c.want, "too large") {
			t.Errorf("%.200s: got %v, want %q", c.update, err, c.want)
		}
	}

	sizes := driver.DefaultSizes()
	sizes.RepairBits = 0
	if _, err := Compile(parse[pb.Tables](t, protectedTables), Slots{}, sizes); !errors.Is(err, driver.ErrTooLarge) || !strings.Contains(err.Error(), "fast reroute") {
		t.Errorf("on a device without BIER-TE fast reroute: %v", err)
	}
}

func TestDescribeNamesEveryKindOfRow(t *testing.T) {
	c, err := Compile(parse[pb.Tables](t, protectedTables), Slots{}, driver.DefaultSizes())
	if err != nil {
		t.Fatal(err)
	}
	all := driver.Bits{^uint32(0)}
	got := c.Describe(&tablemgr.State{Image: c.Image, BEA: []driver.Bits{nil, all, {0b01}}}).Bifts

	switched := parse[pb.Row](t, `kind: ROW_KIND_SWITCH bfr_ids: 66 switch_to: 65 while_down: ["A", "A/node"]
		ecmp_buckets: 65535 adjacency: "host" backup: true bea: true`)
	if proxy := got[1]; proxy.Key.Kind != pb.BiftKind_BIFT_KIND_PROXY || !proto.Equal(proxy.Rows[len(proxy.Rows)-1], switched) {
		t.Errorf("the proxy BIFT is %v", proxy)
	}
	want := parse[pb.HardwareBift](t, `key `+teKey+` label: 97 te_own_bits: [6, 7] te_next {bit: 7 next_bits: [8, 9]}
		rows {kind: ROW_KIND_REPAIR bit: 7 while_down: "A" ecmp_buckets: 65535 backup: true fpa: true}
		rows {kind: ROW_KIND_GRAFT bit: 8 while_down: "A" while_up: "A/node" ecmp_buckets: 65535 backup: true clear_bits: [7, 9] set_bits: [10, 64]}
		rows {kind: ROW_KIND_TE bit: 7 while_up: "A" ecmp_buckets: 65535 adjacency: "a" bift_id: 21}
		rows {kind: ROW_KIND_TE bit: 6 ecmp_buckets: 65535 adjacency: "host" keep_bits: 6}`)
	for bit := range uint32(64) {
		if bit+1 != 6 {
			want.Rows[2].KeepBits = append(want.Rows[2].KeepBits, bit+1)
		}
	}
	if !proto.Equal(got[2], want) {
		t.Errorf("got %v\nwant %v", got[2], want)
	}
}

// withBackups gives the BFERs of a network backup egresses at random.
func withBackups(t *testing.T, network *topology.Network, random *rand.Rand) {
	for i := range network.Nodes {
		j := random.IntN(len(network.Nodes))
		if egress, backup := network.Nodes[i].BFRID, network.Nodes[j].BFRID; i != j && egress != 0 && backup != 0 {
			apart := (egress-1)/network.BSL != (backup-1)/network.BSL
			network.Nodes[i].BackupEgress = &topology.BackupEgress{Node: j, Proxy: apart || random.IntN(2) == 0}
		}
	}
	if err := network.Complete(); err != nil {
		t.Fatal(err)
	}
}

// With the planner's own numbers as slots, the way through names must give back the planner's BIFTs.
func TestPlannedBIFTsSurviveTheAPI(t *testing.T) {
	sizes := driver.DefaultSizes().Grow(driver.Sizes{Ports: 16, Rows: 512, DownBits: 256, Tables: 64})
	seen := map[string]bool{}
	for seed := range uint64(25) {
		network, opts := nettest.Random(t, seed), netplan.Options{Encap: bier.EncapOf(seed%2 == 0)}
		withBackups(t, network, rand.New(rand.NewPCG(seed, 0)))
		opts.TE, _ = netplan.NewTE(network, opts.FRR) // some do not fit their BSL
		routers, err := netplan.Build(network, opts)
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range routers {
			n := newNamer(network, r)
			c := compiler{Compiled: &Compiled{Tables: n.tables(), Slots: Slots{Neighbors: indexes(n.neighbors), Adjacencies: indexes(n.adjacencies)}}}
			c.config.Adjacencies = r.Config.Adjacencies
			if err := c.bifts(); err != nil || !reflect.DeepEqual(c.config.BIFTs, r.Config.BIFTs) {
				t.Fatalf("seed %d, node %d: %v\n got %+v\nwant %+v", seed, r.Node, err, c.config.BIFTs, r.Config.BIFTs)
			}
			if _, err := Compile(c.Tables, Slots{}, sizes); err != nil {
				t.Fatalf("seed %d, node %d: %v", seed, r.Node, err)
			}
			if i := slices.IndexFunc(n.adjacencies, func(name string) bool { return strings.HasSuffix(name, "'") }); i >= 0 {
				t.Errorf("seed %d: only its place tells adjacency %q from another", seed, n.adjacencies[i])
			}
			text := fmt.Sprint(c.Tables)
			for _, word := range []string{"switch_to", "takeover", "BIFT_KIND_PROXY", "unless_down", "/standby", "to proxy", "host for"} {
				seen[word] = seen[word] || strings.Contains(text, word)
			}
		}
	}
	for word, found := range seen {
		if !found {
			t.Errorf("no router has %q", word)
		}
	}
}

func indexes(names []string) map[string]int {
	slots := map[string]int{}
	for i, name := range names {
		slots[name] = i
	}
	return slots
}
