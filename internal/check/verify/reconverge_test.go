package verify

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/topology"
)

func (b *bench) without(f topology.Failure) *bench {
	return compile(b.t, b.net, netplan.Options{FRR: frr.Options{Without: f}})
}

// mixed returns the network in which some routers have taken another's tables.
func (b *bench) mixed(other *bench, nodes []int) *bench {
	m := &bench{b.t, b.net, slices.Clone(b.routers), slices.Clone(b.images)}
	for _, n := range nodes {
		m.routers[n], m.images[n] = other.routers[n], other.images[n]
	}
	return m
}

// failed returns the network under any failure.
func (b *bench) failed(f topology.Failure) *state {
	return b.whole(b.load(), Case{Failure: f})
}

// closestFirst orders the routers by their distance to a node, and those that tie at random.
func (b *bench) closestFirst(node int, r *rand.Rand) []int {
	s, order := b.failed(topology.Failure{}), r.Perm(len(b.routers))
	slices.SortStableFunc(order, func(x, y int) int { return cmp.Compare(s.distances(x)[node], s.distances(y)[node]) })
	return order
}

// standIn returns the host and the mark of the copy that a backup egress delivers.
func standIn(net *topology.Network, egress int) [2]int {
	b := net.Nodes[egress].BackupEgress
	if b.Proxy {
		return [2]int{b.Node, net.Nodes[egress].BFRID}
	}
	return [2]int{b.Node, net.Nodes[b.Node].BFRID}
}

// eachProtectedEgress visits the egresses of set 0 that have a backup egress, in the draft's network and in random ones.
func eachProtectedEgress(t *testing.T, visit func(seed uint64, b *bench, egress int)) {
	benches := []*bench{eight(t, false), eight(t, true)}
	for seed := range *networks / 3 {
		net := nettest.Random(t, seed)
		if seed%3 == 0 {
			nettest.AddLANs(t, net, seed)
		}
		benches = append(benches, compile(t, nettest.Protect(t, net, seed, nettest.EitherMode), netplan.Options{}))
	}
	for i, b := range benches {
		for n := range b.net.Nodes {
			if node := &b.net.Nodes[n]; node.BackupEgress != nil && node.BFRID <= b.net.BSL {
				visit(uint64(i), b, n)
			}
		}
	}
}

func TestEgressProtectionHoldsWhileRoutersCommitInTurn(t *testing.T) {
	sent := 0
	eachProtectedEgress(t, func(seed uint64, before *bench, egress int) {
		net, r := before.net, rand.New(rand.NewPCG(seed, 5))
		death, id, backup := topology.Failure{Nodes: []int{egress}}, net.Nodes[egress].BFRID, net.Nodes[egress].BackupEgress
		after, order, repaired := before.without(death), before.closestFirst(egress, r), before.failed(death)
		byBackup, byItself := map[[2]int]int{standIn(net, egress): 1}, map[[2]int]int{{egress, id}: 1}

		// Those with the healthy network's tables are always the closest: the last to leave them, and the first back.
		for healthy := range len(order) + 1 {
			// A new tunnel may end beyond the dead node, so the nodes that only switch labels must not lag.
			dying := after.mixed(before, slices.DeleteFunc(slices.Clone(order[:healthy]), func(n int) bool { return net.Nodes[n].NoBIER })).failed(death)
			returning := after.mixed(before, order[:healthy]).failed(topology.Failure{})
			for from := range net.Nodes {
				if from == egress || net.Nodes[from].NoBIER || dying.distances(from)[backup.Node] == cutOff ||
					returning.distances(from)[egress] == cutOff {
					continue
				}
				bucket, isOld := r.IntN(driver.Buckets), slices.Contains(order[:healthy], from)
				send := func(s *state, ids ...int) map[[2]int]int {
					sent++
					return (&flight{state: s, t: t, bucket: bucket}).send(from, ids...)
				}
				// Fast reroute has its gaps across non-BFR nodes, and a mix cannot close them.
				if got := send(dying, id); !maps.Equal(got, byBackup) && maps.Equal(send(repaired, id), byBackup) || healthy == 0 && !maps.Equal(got, byBackup) {
					t.Fatalf("network %d, node %d dead, old tables at %v: from %d the hosts get %v", seed, egress, order[:healthy], from, got)
				}
				if got := send(returning, id); !maps.Equal(got, map[bool]map[[2]int]int{true: byItself, false: byBackup}[isOld]) &&
					(isOld || !backup.Proxy || !maps.Equal(got, byItself)) {
					t.Fatalf("network %d, node %d back, new tables at %v: from %d the hosts get %v", seed, egress, order[:healthy], from, got)
				}
				if !backup.Proxy && !isOld {
					if got := send(after.failed(death), id, net.Nodes[backup.Node].BFRID); !maps.Equal(got, byBackup) {
						t.Fatalf("network %d, node %d dead: of a packet from %d for it and its backup, the hosts get %v", seed, egress, from, got)
					}
				}
			}
		}
	})
	if sent == 0 {
		t.Error("nothing was sent")
	}
}

func hasNonBFRs(net *topology.Network) bool {
	return slices.ContainsFunc(net.Nodes, func(n topology.Node) bool { return n.NoBIER })
}

func TestAbsentEgressSurvivesAFurtherFailure(t *testing.T) {
	sent := 0
	eachProtectedEgress(t, func(seed uint64, before *bench, egress int) {
		net, death := before.net, topology.Failure{Nodes: []int{egress}}
		if hasNonBFRs(net) {
			return
		}
		after, want := before.without(death), map[[2]int]int{standIn(net, egress): 1}
		v := after.load()
		for _, f := range v.Cases() {
			if f.kind == groupFailure {
				continue
			}
			f.Failure = f.Union(death)
			s := after.whole(v, f)
			for from, cost := range s.distances(net.Nodes[egress].BackupEgress.Node) {
				if cost == cutOff || slices.Contains(f.Nodes, from) {
					continue
				}
				sent++
				if got := (&flight{state: s, t: t, bucket: sent % driver.Buckets}).send(from, net.Nodes[egress].BFRID); !maps.Equal(got, want) {
					t.Fatalf("network %d without node %d, then %+v: from %d the hosts get %v", seed, egress, f.Failure, from, got)
				}
			}
		}
	})
	if sent == 0 {
		t.Error("nothing was sent")
	}
}

func TestSwitchingFollowsAChainOfBackups(t *testing.T) {
	for _, proxy := range []bool{false, true} {
		net := nettest.Draw(t, "S-D S-H S-K S-X X-H X-D")
		const d, h, k = 1, 2, 3
		net.Nodes[d].BackupEgress = &topology.BackupEgress{Node: h}
		net.Nodes[h].BackupEgress = &topology.BackupEgress{Node: k, Proxy: proxy}
		b, both := compile(t, net, netplan.Options{}), topology.Failure{Nodes: []int{d, h}}
		for _, left := range [][]int{{d}, {d, h}} {
			s := b.without(topology.Failure{Nodes: left}).failed(both)
			if got := (&flight{state: s, t: t}).send(0, net.Nodes[d].BFRID); !maps.Equal(got, map[[2]int]int{standIn(net, h): 1}) {
				t.Errorf("proxy %v, without %v: the hosts get %v", proxy, left, got)
			}
		}
	}
}

func TestNoRowIsLeftForABFERThatNobodyStandsInFor(t *testing.T) {
	const d, h = 3, 7
	withdrawn := nettest.Example(t, "egress-eight.yaml")
	withdrawn.Nodes[d].BFRID, withdrawn.Nodes[d].BackupEgress, withdrawn.Nodes[h].BackupEgress = 0, nil, nil
	alone := eight(t, false)
	alone.net.Nodes[d].BackupEgress = nil
	for name, b := range map[string]*bench{
		"withdrawn":       compile(t, withdrawn, netplan.Options{}),
		"no backup":       alone.without(topology.Failure{Nodes: []int{d}}),
		"both dead":       eight(t, false).without(topology.Failure{Nodes: []int{d, h}}),
		"its proxy is so": eight(t, true).without(topology.Failure{Nodes: []int{d, h}}),
	} {
		for _, n := range []int{0, 1, 2, 4, 5, 6} {
			for _, row := range b.images[n].Tables[0].Rows {
				if (row.Kind == driver.ForwardRow && row.Mask.Has(0) || row.Kind != driver.ForwardRow && row.Bit == 0) &&
					b.images[n].Adjacencies[row.Adjacency].Port != driver.NoPort {
					t.Errorf("%s: node %d has the row %+v", name, n, row)
				}
			}
		}
	}
}
