package netsim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/check/tecase"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/topology"
)

func TestRandomTreesOnTheZoo(t *testing.T) {
	const casesEach = 26
	kinds := map[tecase.Kind]int{}
	// These differ in shape, and need no model that other tests do not.
	for i, name := range []string{"Abilene", "HiberniaUk", "Nextgen", "Aarnet", "Arpanet19728", "Shentel", "AttMpls", "Geant2011"} {
		network := nettest.Read(t, nettest.Corpus(t, "topologies/zoo/"+name+".gml"), "")
		t.Run(name, func(t *testing.T) {
			te, err := netplan.NewTE(network, frr.Options{})
			must(t, err)
			cases, err := tecase.New(network, te, uint64(i))
			must(t, err)
			g := newRig(t, network, netplan.Options{TE: te, Encap: bier.EncapOf(i%2 == 1)})
			for counted := 0; counted < casesEach; {
				c := cases.Next()
				if kinds[c.Kind]++; c.Kind != tecase.DeadLeaf {
					counted++
				}
				checkTree(t, g, &c)
			}
		})
	}
	t.Logf("%d dead links, %d dead transit nodes, %d dead leaves", kinds[tecase.DeadLink], kinds[tecase.DeadTransit], kinds[tecase.DeadLeaf])
}

// checkTree sends three packets before the failure, and three that meet it before and after the second down bit is set.
func checkTree(t *testing.T, g *rig, c *tecase.Case) {
	r := g.play(Scenario{From: c.From, To: c.To, Tree: c.Bits, Failure: c.Failure, Packets: 6}, nil)
	for i, x := range r.Receivers {
		want := 3
		if slices.Contains(c.Connected, c.To[i]) {
			want = 6
		}
		if x.Received != want || x.Duplicates != 0 {
			t.Errorf("%+v: %+v, want %d packets", c, x, want)
		}
	}
}

func TestRandomBackupEgressesOnSNDlib(t *testing.T) {
	for i, name := range []string{"abilene", "atlanta", "nobel-us", "di-yuan"} {
		network := nettest.Read(t, nettest.Corpus(t, "topologies/sndlib/"+name+".gml"), "")
		for _, proxy := range []bool{false, true} {
			t.Run(fmt.Sprint(name, " proxy=", proxy), func(t *testing.T) {
				random, n := rand.New(rand.NewPCG(uint64(i), 0)), len(network.Nodes)
				other := func(node int) int { return (node + 1 + random.IntN(n-1)) % n }
				for node := range n {
					network.Nodes[node].BackupEgress = &topology.BackupEgress{Node: other(node), Proxy: proxy}
				}
				g := newRig(t, network, netplan.Options{Encap: bier.EncapOf(i%2 == 1)})
				for _, node := range random.Perm(n)[:5] {
					checkEgress(t, g, other(node), topology.Failure{Nodes: []int{node}})
					checkEgress(t, g, other(node), topology.Failure{Links: []int{random.IntN(len(network.Links))}})
				}
			})
		}
	}
}

// checkEgress sends to all others four packets before the failure, two before BFD notices, and two after.
func checkEgress(t *testing.T, g *rig, from int, failure topology.Failure) {
	s := Scenario{From: from, Packets: 8, Failure: failure}
	for node := range g.nodes {
		if node != from {
			s.To = append(s.To, node)
		}
	}
	reached := map[int]bool{from: true}
	for range g.nodes {
		for w := range g.wires {
			if a, b := g.ends(w); reached[a.Node] && !g.severs(failure, w) {
				reached[b.Node] = true
			}
		}
	}
	mayRepeat := map[int]bool{}
	for _, node := range s.To {
		if b := g.network.Nodes[node].BackupEgress; !reached[node] && !b.Proxy {
			mayRepeat[b.Node] = true
		}
	}
	for i, x := range g.play(s, nil).Receivers {
		node := s.To[i]
		backup := g.network.Nodes[node].BackupEgress.Node
		// Egress protection acts at the neighbours of an egress, so it cannot serve one that lies further behind the failure.
		atTheEdge := slices.Contains(failure.Nodes, node) || slices.ContainsFunc(failure.Links, func(l int) bool {
			return g.network.Links[l].A.Node == node || g.network.Links[l].B.Node == node
		})
		switch {
		case x.Duplicates > 0 && !mayRepeat[node],
			reached[node] && (x.Lost != 0 || x.ByBackup != 0),
			!reached[node] && atTheEdge && reached[backup] && (x.Lost > 2 || !x.GotLast || x.ByBackup != 4-x.Lost):
			t.Errorf("from node %d with the failure %+v and the backup %d: %+v", from, failure, backup, x)
		}
	}
}
