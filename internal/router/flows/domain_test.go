package flows

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

// A domain guesses from the tables who the router is, and a dead egress's entry can look like its own.
func TestARouterKnowsItsOwnBitWhateverHasFailed(t *testing.T) {
	const routers = 6
	for seed := range uint64(12) {
		r := rand.New(rand.NewPCG(seed, 1))
		ids, modes := r.Perm(128)[:routers], []string{"switch", "proxy"}
		proxied := make([][]uint16, routers)
		var nodes, links []string
		for i := range routers {
			ids[i]++
			links = append(links, fmt.Sprintf("{a: R%d, b: R%d}", i, (i+1)%routers))
		}
		for i, id := range ids {
			backup := ""
			if to, mode := (i+1+r.IntN(routers-1))%routers, r.IntN(3); mode < len(modes) {
				if (ids[to]-1)/64 != (id-1)/64 || mode == 1 {
					mode, proxied[to] = 1, append(proxied[to], uint16(id))
				}
				backup = fmt.Sprintf(", backup-egress: {node: R%d, mode: %s}", to, modes[mode])
			}
			nodes = append(nodes, fmt.Sprintf("{name: R%d, bfr-id: %d%s}", i, id, backup))
		}
		file := fmt.Sprintf("bsl: 64\nnodes: [%s]\nlinks: [%s]", strings.Join(nodes, ", "), strings.Join(links, ", "))
		for i, id := range ids {
			for dead := range routers {
				topology := topologyOf(file, fmt.Sprint("R", i), &pb.Policy{NonMpls: seed%2 == 0})
				if dead != i {
					topology.FailedNodes = []string{fmt.Sprint("R", dead)}
				}
				named, _ := domains(t, topology)
				config := resolved(named, NewSet())
				var own []int
				var others []uint16
				for _, table := range config.Tables {
					if others = slices.AppendSeq(others, maps.Values(table.Proxied)); table.OwnBit != 0 {
						own = append(own, table.OwnBit)
					}
				}
				got := fmt.Sprint(config.BFIRID, union(own), union(others))
				if want := fmt.Sprint(id, []int{(id-1)%64 + 1}, union(proxied[i])); got != want {
					t.Errorf("R%d without %v: BFR-id, own bits and proxied BFR-ids are %s, want %s, in\n%s", i, topology.FailedNodes, got, want, file)
				}
			}
		}
	}
}
