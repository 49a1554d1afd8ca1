// Package nettest provides networks for the tests of planning and verification.
package nettest

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/topology"
)

// Example reads a network from the repository's examples folder.
func Example(t testing.TB, name string) *topology.Network {
	t.Helper()
	for _, root := range []string{"..", "../..", "../../.."} {
		if _, err := os.Stat(filepath.Join(root, "go.mod")); err == nil {
			return Read(t, filepath.Join(root, "examples", name), "")
		}
	}
	t.Fatal("the test does not run one to three folders below go.mod")
	return nil
}

// Read reads a topology file.
func Read(t testing.TB, path, costAttr string) *topology.Network {
	t.Helper()
	net, err := topology.ReadFile(path, topology.Options{CostAttr: costAttr})
	if err != nil {
		t.Fatal(err)
	}
	return net
}

// Corpus returns the path of something in the folder that BIERNIC_CORPUS names, or skips the test.
func Corpus(t testing.TB, path string) string {
	t.Helper()
	dir := os.Getenv("BIERNIC_CORPUS")
	if dir == "" {
		t.Skip("set BIERNIC_CORPUS to a folder that holds topologies/ and vectors/")
	}
	return filepath.Join(dir, path)
}

// Draw makes a network from links such as "A-B", "A-B:10" with a cost, and "A-B/7" in a shared-risk group.
// Nodes whose names start in lower case are no BFRs. The others get BFR-ids in the order of their first mention.
func Draw(t testing.TB, links string) *topology.Network {
	t.Helper()
	net, index, ids := &topology.Network{}, map[string]int{}, 0
	node := func(name string) int {
		if _, ok := index[name]; !ok {
			n := topology.Node{Name: name, NoBIER: name[0] >= 'a'}
			if !n.NoBIER {
				ids++
				n.BFRID = ids
			}
			index[name], net.Nodes = len(net.Nodes), append(net.Nodes, n)
		}
		return index[name]
	}
	number := func(s string) uint32 {
		n, err := strconv.Atoi(s)
		if err != nil {
			t.Fatal(err)
		}
		return uint32(n)
	}
	for text := range strings.FieldsSeq(links) {
		text, group, grouped := strings.Cut(text, "/")
		text, cost, costed := strings.Cut(text, ":")
		a, b, _ := strings.Cut(text, "-")
		l := topology.Link{A: topology.End{Node: node(a), Cost: 1}, B: topology.End{Node: node(b), Cost: 1}}
		if costed {
			l.A.Cost, l.B.Cost = number(cost), number(cost)
		}
		if grouped {
			l.SRLGs = []uint32{number(group)}
		}
		net.Links = append(net.Links, l)
	}
	return complete(t, net)
}

// Random makes a small network from a seed. Some have asymmetric costs, parallel links, non-BFR nodes,
// transit BFRs, shared-risk groups, islands or several sets.
func Random(t testing.TB, seed uint64) *topology.Network {
	t.Helper()
	r := rand.New(rand.NewPCG(seed, 0))
	pick := func(values ...int) int { return values[r.IntN(len(values))] }
	nodes, maxCost, asymmetric := 3+r.IntN(12), pick(1, 2, 3, 20), r.IntN(2) == 0
	nonBFRs, grouped, idStep := pick(0, 0, 25, 60), pick(0, 0, 30, 70), pick(1, 1, 23)

	net := &topology.Network{BSL: 64}
	for n, place := range r.Perm(nodes) {
		node := topology.Node{Name: fmt.Sprint("N", n), NoBIER: n > 0 && r.IntN(100) < nonBFRs}
		if !node.NoBIER && (n == 0 || r.IntN(6) > 0) {
			node.BFRID = 1 + place*idStep
		}
		net.Nodes = append(net.Nodes, node)
	}
	link := func(a, b int) {
		l := topology.Link{A: topology.End{Node: a, Cost: uint32(1 + r.IntN(maxCost))}, B: topology.End{Node: b}}
		if l.B.Cost = l.A.Cost; asymmetric {
			l.B.Cost = uint32(1 + r.IntN(maxCost))
		}
		for g := range uint32(3) {
			if r.IntN(300) < grouped {
				l.SRLGs = append(l.SRLGs, g+1)
			}
		}
		net.Links = append(net.Links, l)
	}
	reach := pick(1, 2, nodes) // a short reach makes long rings, which need many segments
	for n := 1; n < nodes; n++ {
		if r.IntN(30) > 0 {
			link(n, n-1-r.IntN(min(n, reach)))
		}
	}
	link(0, nodes-1)
	for range r.IntN(nodes) {
		a := r.IntN(nodes)
		link(a, (a+1+r.IntN(nodes-1))%nodes)
	}
	return complete(t, net)
}

// Protect gives about three in four BFERs another as their backup egress. A pair has the mode that is asked for,
// except that one across two sets has a proxy.
func Protect(t testing.TB, net *topology.Network, seed uint64, proxy func(*rand.Rand) bool) *topology.Network {
	t.Helper()
	r := rand.New(rand.NewPCG(seed, 2))
	for i := range net.Nodes {
		n, other := &net.Nodes[i], r.IntN(len(net.Nodes))
		if id := net.Nodes[other].BFRID; n.BFRID != 0 && id != 0 && other != i && r.IntN(4) > 0 {
			n.BackupEgress = &topology.BackupEgress{Node: other, Proxy: proxy(r) || bier.BFRID(id).Set(net.BSL) != bier.BFRID(n.BFRID).Set(net.BSL)}
		}
	}
	return complete(t, net)
}

// AddLANs puts up to two LANs of two to five members on a network, in place of some of its links.
func AddLANs(t testing.TB, net *topology.Network, seed uint64) *topology.Network {
	t.Helper()
	r := rand.New(rand.NewPCG(seed, 4))
	net.Links = slices.DeleteFunc(net.Links, func(topology.Link) bool { return r.IntN(4) == 0 })
	for i := range 1 + r.IntN(2) {
		lan := topology.LAN{Name: fmt.Sprint("lan", i)}
		for _, node := range r.Perm(len(net.Nodes))[:min(len(net.Nodes), 2+r.IntN(4))] {
			lan.Members = append(lan.Members, topology.End{Node: node, Cost: uint32(1 + r.IntN(3))})
		}
		if r.IntN(5) == 0 {
			lan.SRLGs = []uint32{1}
		}
		net.LANs = append(net.LANs, lan)
	}
	return complete(t, net)
}

// EitherMode is for Protect.
func EitherMode(r *rand.Rand) bool { return r.IntN(2) == 0 }

func complete(t testing.TB, net *topology.Network) *topology.Network {
	t.Helper()
	if err := net.Complete(); err != nil {
		t.Fatal(err)
	}
	return net
}
