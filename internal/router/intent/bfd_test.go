package intent

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/tables"
)

// A reaches C through Q, and C reaches A through B, as one cost is not symmetric.
const tunnelled = `
nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2}, {name: P, bier: false}, {name: Q, bier: false}, {name: C, bfr-id: 3}]
links: [{a: A, b: P}, {a: P, b: B}, {a: B, b: C}, {a: A, b: Q, cost: 1, cost-ba: 9}, {a: Q, b: C}]
`

func TestSessionsAreNamedAfterWhatTheyWatch(t *testing.T) {
	for router, want := range map[string][]string{
		"A": {"P", "Q", "B via P", "answer to B via P", "C via Q", "B via P/node", "answer to B via Q", "C via Q/node"},
		"C": {"B", "Q", "answer to A via Q", "answer to A via B", "B/node"},
	} {
		named, warnings, err := tablesFor(&pb.Intent{Form: &pb.Intent_Topology{Topology: &pb.Topology{
			File: &pb.Topology_Text{Text: tunnelled}, Router: router, Policy: &pb.Policy{Bfd: &pb.BfdPolicy{IntervalUs: 100}},
		}}}, driver.DefaultSizes())
		if err != nil || len(warnings) > 0 {
			t.Fatal(err, warnings)
		}
		if names := namesOf(named.BfdSessions, (*pb.BfdSession).GetName); !slices.Equal(names, want) {
			t.Fatalf("router %s has the sessions %q, want %q", router, names, want)
		}
		compiled, err := tables.Compile(named, tables.Slots{Neighbors: map[string]int{want[0]: 9}}, driver.DefaultSizes())
		if err != nil {
			t.Fatal(err)
		}
		requests, err := tables.Requests(named.BfdSessions, compiled.Slots)
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range requests {
			slot, watches := compiled.Slots.Neighbors[r.Name]
			if c := r.Config; c.Check(driver.DefaultSizes()) != nil || c.Latch != watches || c.DownBit != slot || fmt.Sprint(c.TxInterval, c.Multiplier) != "100µs 3" {
				t.Errorf("router %s: %+v, and the slots are %v", router, r, compiled.Slots.Neighbors)
			}
		}
	}
}

// A MAC of zeros would be asked of the kernel, and the labels sent to a router that they are not meant for.
func TestPinnedSessionNeedsARealMAC(t *testing.T) {
	s := &pb.BfdSession{
		Name: "far", Peer: "192.0.2.2", Multihop: true, Labels: []uint32{100}, WayOut: &pb.BfdSession_Port{}, DestinationMac: "00:00:00:00:00:00",
	}
	if _, err := tables.Requests([]*pb.BfdSession{s}, tables.Slots{}); !strings.Contains(fmt.Sprint(err), "the destination MAC") {
		t.Errorf("got %v", err)
	}
}

func namesOf[T any](list []T, name func(T) string) (names []string) {
	for _, item := range list {
		names = append(names, name(item))
	}
	return names
}
