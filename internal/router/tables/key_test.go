package tables

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/topology"
)

func protecting(failedLinks ...int) netplan.Options {
	return netplan.Options{FRR: frr.Options{Strategy: frr.TILFA, Protect: frr.ProtectNode, Without: topology.Failure{Links: failedLinks}}}
}

// namesByKey returns the names of the first node's neighbours.
func namesByKey(network *topology.Network, failedLinks ...int) map[Key]string {
	tables, _ := Derive(network, 0, protecting(failedLinks...), nil)
	names := map[Key]string{}
	for _, n := range tables.Neighbors {
		names[KeyOf(n)] = n.Name
	}
	return names
}

func TestKeyOutlastsANewName(t *testing.T) {
	key := Key{Kind: pb.NeighborKind_NEIGHBOR_KIND_LINK, Node: "B"}
	for parallel, want := range map[string]string{"": "B", ", {a: A, b: B, cost: 50}": "B@0"} {
		text := `{nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2}, {name: C, bfr-id: 3}],
			links: [{a: A, b: B}, {a: A, b: C}, {a: C, b: B}` + parallel + `]}`
		if names := namesByKey(testkit.Must(topology.Parse("net.yaml", []byte(text), topology.Options{}))); names[key] != want {
			t.Errorf("got %v, want %q for %v", names, want, key)
		}
	}
}

func TestKeyOfAnAbsentTunnelGoesToNoOther(t *testing.T) {
	network := nettest.Example(t, "tunnels.yaml")
	key := Key{Kind: pb.NeighborKind_NEIGHBOR_KIND_TUNNEL, Node: "B", Via: "P"}
	if names := namesByKey(network); names[key] != "B via P" {
		t.Errorf("got %v, want %v among them", names, key)
	}
	if name, ok := namesByKey(network, testkit.Must(network.FindLinks("Q:B")).Links...)[key]; ok {
		t.Errorf("without the tunnel, %q has its key", name)
	}
}

// A bijection fails a test if a thing is seen with two keys, or a key with two things.
type bijection[K comparable] struct {
	keys   map[string]K
	things map[K]string
}

func newBijection[K comparable]() bijection[K] { return bijection[K]{map[string]K{}, map[K]string{}} }

func (b bijection[K]) see(t *testing.T, thing string, key K) {
	t.Helper()
	if was, ok := b.keys[thing]; ok && was != key {
		t.Fatalf("%s had the key %v, and now has %v", thing, was, key)
	}
	if was, ok := b.things[key]; ok && was != thing {
		t.Fatalf("%v was the key of %s, and is now that of %s", key, was, thing)
	}
	b.keys[thing], b.things[key] = key, thing
	var stored K
	if err := json.Unmarshal(testkit.Must(json.Marshal(key)), &stored); err != nil || stored != key {
		t.Fatalf("%v comes back from JSON as %v, %v", key, stored, err)
	}
}

// addParallel doubles a point-to-point link, on new ports or, as through a switch, on the same port at one end.
func addParallel(t *testing.T, network *topology.Network, r *rand.Rand) {
	t.Helper()
	old := network.Links[r.IntN(len(network.Links))]
	link := topology.Link{A: topology.End{Node: old.A.Node, Port: -1}, B: topology.End{Node: old.B.Node, Port: -1}}
	if old.LAN == 0 && r.IntN(2) == 0 {
		link.A.Port, link.A.MAC = old.A.Port, old.A.MAC
	}
	network.Links = append(network.Links, link)
	if err := network.Complete(); err != nil {
		t.Fatal(err)
	}
}

// The planner's numbers say what a key stands for: failures and added links leave them as they are.
func TestKeysAreUniqueAndStable(t *testing.T) {
	kinds, twins, renamed := map[pb.NeighborKind]bool{}, 0, 0
	for seed := range uint64(40) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r, network := rand.New(rand.NewPCG(seed, 9)), nettest.Random(t, seed)
			if seed%3 == 0 {
				nettest.AddLANs(t, network, seed)
			}
			nettest.Protect(t, network, seed, nettest.EitherMode)
			neighbors, adjacencies, names := newBijection[Key](), newBijection[AdjacencyKey](), map[Key]string{}
			for step := range 16 {
				opts := protecting()
				switch step % 4 {
				case 1, 2:
					opts = protecting(r.IntN(len(network.Links)))
				case 3:
					addParallel(t, network, r)
				}
				opts.Encap = bier.EncapOf(seed%2 == 0)
				router := netplan.NewBuilder(network, opts).Router(0)
				tables, standbys := newNamer(network, router).tables(), map[int]int{}
				if !distinct(tables.Neighbors, KeyOf) || !distinct(tables.Adjacencies, AdjacencyKeyOf) {
					t.Fatalf("seed %d: two have the same key in %v", seed, tables)
				}
				for bit, w := range router.Watches {
					thing, key := fmt.Sprintf("the %v bit for node %d on link %d", w.Kind, w.Nbr, w.Link), KeyOf(tables.Neighbors[bit])
					if w.Kind == netplan.Standby {
						standbys[w.Nbr]++
						thing = fmt.Sprintf("session %d with egress %d", standbys[w.Nbr], w.Nbr)
					} else {
						twins += int(key.Ordinal)
					}
					neighbors.see(t, thing, key)
					if was, ok := names[key]; ok && was != tables.Neighbors[bit].Name {
						renamed++
					}
					kinds[key.Kind], names[key] = true, tables.Neighbors[bit].Name
				}
				for i, a := range router.Config.Adjacencies {
					adjacencies.see(t, fmt.Sprint(router.Adjacencies[i], a.NonMPLS, a.Push), AdjacencyKeyOf(tables.Adjacencies[i]))
				}
			}
		})
	}
	if len(kinds) != len(pb.NeighborKind_name)-1 || twins == 0 || renamed == 0 {
		t.Errorf("the networks are too plain: kinds %v, %d links that share a port, %d new names", kinds, twins, renamed)
	}
}

func distinct[T any, K comparable](list []T, key func(T) K) bool {
	keys := map[K]bool{}
	for _, item := range list {
		keys[key(item)] = true
	}
	return len(keys) == len(list)
}

func TestKeysInWrittenTables(t *testing.T) {
	if got := KeyOf(parse[pb.Neighbor](t, `name: "A" port: 1`)); got != (Key{Name: "A"}) || got.Proto() != nil {
		t.Errorf("a neighbour without a key has %v", got)
	}
	// A client that knows nothing of keys copies them along with a neighbour or an adjacency.
	const key = `{kind: NEIGHBOR_KIND_LINK node: "B"}`
	twins := func(first, second string) *pb.Tables {
		return parse[pb.Tables](t, fmt.Sprintf(`neighbors {name: %[1]q key %[3]s} neighbors {name: %[2]q key %[3]s}
			adjacencies {name: %[1]q drop: true link %[3]s} adjacencies {name: %[2]q drop: true link %[3]s}`, first, second, key))
	}
	old := testkit.Must(Compile(twins("x", "y"), Slots{}, driver.DefaultSizes()))
	next := testkit.Must(Compile(twins("y", "x"), Edits{}.Slots(old.Slots, old.Tables, twins("y", "x")), driver.DefaultSizes()))
	if !maps.Equal(old.Slots.Neighbors, next.Slots.Neighbors) || !maps.Equal(old.Slots.Adjacencies, next.Slots.Adjacencies) {
		t.Errorf("twins moved from %v to %v", old.Slots, next.Slots)
	}
}

func TestAdjacenciesOfAProxyAreNamed(t *testing.T) {
	const text = `{nodes: [{name: A, bfr-id: 1}, {name: D, bfr-id: 2, backup-egress: {node: H, mode: proxy}}, {name: H, bfr-id: 3}],
		links: [{a: A, b: D}, {a: A, b: H}]}`
	network := testkit.Must(topology.Parse("net.yaml", []byte(text), topology.Options{}))
	for node, want := range map[int]string{0: "H to proxy", 2: "host for D"} {
		tables, _ := Derive(network, node, protecting(), nil)
		if names := namesOf(tables.Adjacencies, (*pb.Adjacency).GetName); !slices.Contains(names, want) {
			t.Errorf("got %q, want %q among them", names, want)
		}
	}
}
