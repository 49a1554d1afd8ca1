package verify

import (
	"maps"
	"os"
	"slices"
	"testing"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/topology"
)

// The daemon makes its rows by way of the API's tables, which must lose nothing of the entries for absent egresses.
func TestDaemonsRowsStandInForAbsentEgresses(t *testing.T) {
	const d, e, f, h = 3, 4, 5, 7
	text, err := os.ReadFile("../../../examples/egress-eight.yaml")
	if err != nil {
		t.Fatal(err)
	}
	dead := topology.Failure{Nodes: []int{d, f}}
	b := eight(t, false).without(dead)
	for n := range b.net.Nodes {
		if slices.Contains(dead.Nodes, n) {
			continue
		}
		named, _, err := intent.Restore(&pb.Intent{Form: &pb.Intent_Topology{Topology: &pb.Topology{
			File: &pb.Topology_Data{Data: text}, Router: b.net.Nodes[n].Name, FailedNodes: []string{"D", "F"},
		}}}).Tables(driver.DefaultSizes())
		if err != nil {
			t.Fatal(err)
		}
		compiled, err := tables.Compile(named, tables.Slots{}, driver.DefaultSizes())
		if err != nil {
			t.Fatal(err)
		}
		reserved := slices.Repeat([]netplan.Adjacency{{Kind: netplan.Drop}}, tables.ReservedAdjacencies)
		b.images[n], b.routers[n].Adjacencies = compiled.Image, append(reserved, b.routers[n].Adjacencies...)
	}
	got := (&flight{state: b.failed(dead), t: t}).send(b.node("A"), 1, 2, 3, 4)
	if !maps.Equal(got, map[[2]int]int{{h, 4}: 1, {e, 2}: 1, {e, 3}: 1}) {
		t.Errorf("the hosts get %v", got)
	}
}
