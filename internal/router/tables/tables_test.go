package tables

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/topology"
)

func parse[T any, P interface {
	*T
	proto.Message
}](t *testing.T, text string) P {
	t.Helper()
	message := P(new(T))
	if err := prototext.Unmarshal([]byte(text), message); err != nil {
		t.Fatal(err)
	}
	return message
}

const soundTables = `
neighbors {name: "A" port: 1}
adjacencies {name: "a" port: 1 destination_mac: "02:00:00:00:00:01" source_mac: "02:00:00:00:00:02"}
adjacencies {name: "b" drop: true}
bifts {key {set: 1 bsl: 64} label: 99
  entries {bfr_id: 65 paths {hops {adjacency: "a" bift_id: 20 neighbor: "A"} hops {adjacency: "b"}}}}
labels {label: 50 primary {adjacency: "a" swap: 51} backup {adjacency: "b"} neighbor: "A"}`

func TestBadUpdatesNameTheCause(t *testing.T) {
	const bift, macs = `bift {set: 1 bsl: 64}`, `destination_mac: "02:00:00:00:00:01" source_mac: "02:00:00:00:00:02"`
	entry := func(text string) string { return fmt.Sprintf(`set_entry {%s entry {%s}}`, bift, text) }
	tables := parse[pb.Tables](t, soundTables)
	for _, c := range []struct{ update, want string }{
		{``, "update 0: it has no change"},
		{`delete_port: 3`, "there is no port 3"},
		{`delete_bift {bsl: 64}`, "no BIFT of sub-domain 0, set 0, BSL 64"},
		{`delete_entry {` + bift + ` bfr_id: 66}`, "no entry for BFR-id 66"},
		{`set_entry {` + bift + `}`, "is missing"},
		{`delete_neighbor: "A"`, `set 1, BSL 64: BFR-id 65: there is no neighbour "A"`},
		{`delete_adjacency: "b"`, `there is no adjacency "b"`},
		{`set_neighbor {name: "x\n"}`, "control character"},
		{`set_neighbor {name: "B" port: 4}`, "too large for the device: it needs port 4"},
		{`set_port {mac: "2"}`, `port 0: "2" is no MAC`},
		{`set_settings {ecmp_spread: 4}`, "must be 0 to 3"},
		{`set_settings {node_label: 99}`, "label 99 has two uses"},
		{`set_adjacency {name: "c" host: false}`, `adjacency "c": it needs a port, host or drop`},
		{`set_adjacency {name: "c" port: 0}`, "needs both MACs"},
		{`set_adjacency {name: "c" port: 0 vlan: 65537 ` + macs + `}`, "VLAN 65537"},
		{`set_adjacency {name: "c" port: 0 non_mpls: true push_labels: 17 ` + macs + `}`, `adjacency "c": labels can only be pushed`},
		{`set_bift {label: 98}`, "power of two"},
		{`set_bift {key {bsl: 64}}`, "needs a label or a bift_id"},
		{`set_bift {key {bsl: 512} label: 98}`, "too large for the device: it needs 512 bits"},
		{entry(`bfr_id: 64`), "not in the set, which runs from 65 to 128"},
		{entry(`bfr_id: 66`), "has no path"},
		{entry(`bfr_id: 66 paths {}`), "a path has 0 hops"},
		{entry(`bfr_id: 66 paths {hops {adjacency: "a"}}`), "needs a bift_id"},
		{entry(`bfr_id: 66 paths {hops {adjacency: "b"} hops {adjacency: "b"}}`), "needs a neighbor"},
		{entry(`bfr_id: 66 paths {hops {adjacency: "a" bift_id: 21}}`), "both bift_id 20 and 21"},
		{`set_label {label: 60}`, "label 60: it needs a primary hop"},
		{`set_label {label: 60 primary {adjacency: "a"} neighbor: "A"}`, "or neither"},
	} {
		updated, err := Update(tables, []*pb.Update{parse[pb.Update](t, c.update)})
		if err == nil {
			_, err = Compile(updated, Slots{}, driver.DefaultSizes())
		}
		if err == nil || !strings.Contains(err.Error(), c.want) || errors.Is(err, driver.ErrTooLarge) != strings.Contains(c.want, "too large") {
			t.Errorf("%s: got %v, want %q", c.update, err, c.want)
		}
	}
	if !proto.Equal(tables, parse[pb.Tables](t, soundTables)) {
		t.Errorf("the updates changed their input to %v", tables)
	}
}

func TestDescribeNamesTheImage(t *testing.T) {
	tables := parse[pb.Tables](t, soundTables)
	// In the second table, so that the first is a gap.
	c, err := Compile(tables, Slots{BIFTs: map[string]int{"gone": 0}}, driver.DefaultSizes())
	if err != nil {
		t.Fatal(err)
	}
	got := c.Describe(&tablemgr.State{Image: c.Image, BEA: []driver.Bits{nil, {0b100}}})
	want := &pb.ReadTablesResponse{Adjacencies: tables.Adjacencies, Labels: tables.Labels, Bifts: []*pb.HardwareBift{
		parse[pb.HardwareBift](t, `key {set: 1 bsl: 64} label: 99
			rows {ecmp_buckets: 65535}
			rows {bfr_ids: 65 while_up: "A" ecmp_buckets: 65535 adjacency: "a" bift_id: 20}
			rows {bfr_ids: 65 while_down: "A" ecmp_buckets: 65535 adjacency: "b" backup: true bea: true}`),
	}}
	for id := range uint32(63) {
		want.Bifts[0].Rows[0].BfrIds = append(want.Bifts[0].Rows[0].BfrIds, 66+id)
	}
	if !proto.Equal(got, want) {
		t.Errorf("got %v\nwant %v", got, want)
	}
}

// The daemon's way from a plan to rows goes by names. It must lose nothing on the way.
func TestNamedTablesVerify(t *testing.T) {
	sizes := driver.DefaultSizes().Grow(driver.Sizes{Ports: 16, Rows: 512, DownBits: 256})
	for seed := range uint64(60) {
		network := nettest.Random(t, seed)
		routers, err := netplan.Build(network, netplan.Options{Encap: bier.EncapOf(seed%2 == 0)})
		if err != nil {
			t.Fatal(err)
		}
		var images []*driver.Image
		for _, r := range routers {
			c, err := Compile(newNamer(network, r).tables(), Slots{}, sizes)
			if err != nil {
				t.Fatalf("seed %d: %v", seed, err)
			}
			reserved := slices.Repeat([]netplan.Adjacency{{Kind: netplan.Drop}}, ReservedAdjacencies)
			images, r.Adjacencies = append(images, c.Image), append(reserved, r.Adjacencies...)
		}
		if report, err := verify.Run(t.Context(), network, routers, images, nil); err != nil || len(report.Faults) > 0 {
			t.Fatalf("seed %d: %v, %+v", seed, err, report.Faults)
		}
	}
}

func TestNames(t *testing.T) {
	seven, err := os.ReadFile("../../../examples/seven.yaml")
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string][2][]string{
		string(seven): {{"B6", "B2", "B6/node", "B2/node"}, {"host", "B6", "B2", "drop", "B6 +16003", "B2 +16002", "B2 +16002 +16003"}},
		`{nodes: [{name: B1}, {name: P, bier: false}, {name: C, bfr-id: 1}],
		  links: [{a: B1, b: P}, {a: B1, b: P, vlan: 10, cost: 2}, {a: P, b: C}]}`: {
			{"P@0", "P@1.10", "C via P@0"}, {"P@0", "P@1.10", "drop", "P@0 +16002", "P@1.10 +16002"},
		},
	} {
		tables, _ := Derive(testkit.Must(topology.Parse("net.yaml", []byte(text), topology.Options{})), 0, netplan.Options{FRR: frr.Options{Strategy: frr.TILFA, Protect: frr.ProtectNode}}, nil)
		neighbors, adjacencies := namesOf(tables.Neighbors, (*pb.Neighbor).GetName), namesOf(tables.Adjacencies, (*pb.Adjacency).GetName)
		if !slices.Equal(neighbors, want[0]) || !slices.Equal(adjacencies, want[1]) {
			t.Errorf("got %q and %q, want %q", neighbors, adjacencies, want)
		}
	}
}
