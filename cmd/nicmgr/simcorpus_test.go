package main

import (
	"io"
	"slices"
	"testing"

	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/topology"
)

const geant = "topologies/zoo/Geant2012.gml"

// connected returns the nodes that can be reached from one without a link or a node.
func connected(net *topology.Network, from int, f topology.Failure) []int {
	found := []int{from}
	for i := 0; i < len(found); i++ {
		for l := range net.Links {
			near, far := net.Links[l].Ends(found[i])
			if near.Node == found[i] && !slices.Contains(f.Links, l) && !slices.Contains(f.Nodes, far.Node) && !slices.Contains(found, far.Node) {
				found = append(found, far.Node)
			}
		}
	}
	return found
}

func TestSimGeant(t *testing.T) {
	path := nettest.Corpus(t, geant)
	net := nettest.Read(t, path, "")
	from, err := net.Find("UK")
	if err != nil {
		t.Fatal(err)
	}
	// DE has the most links. Without NL and IT, some receivers are cut off.
	for _, flags := range []failureFlags{
		{links: []string{"UK:NL"}}, {links: []string{"DE:AT"}}, {nodes: []string{"DE"}}, {nodes: []string{"NL"}}, {nodes: []string{"IT"}},
	} {
		failure, err := flags.failure(net)
		if err != nil {
			t.Fatal(err)
		}
		args := "--from UK --packets 60 --flows 16"
		for _, l := range flags.links {
			args += " --fail-link " + l
		}
		for _, n := range flags.nodes {
			args += " --fail-node " + n
		}
		r := simulate(t, path, args)
		reached := connected(net, from, failure)
		for i := range r.Receivers {
			if node, _ := net.Find(r.Receivers[i].Name); !slices.Contains(reached, node) {
				r.Receivers[i].Dead = true
			}
		}
		// At the default rate, a link and the router behind it hold one packet at most.
		if wantLoss(t, r, 1); len(r.Receivers) != 39 {
			t.Errorf("%s: %d receivers", args, len(r.Receivers))
		}
	}
}

// BenchmarkSimGeant times whole runs of 1,000 packets, once the models are built.
func BenchmarkSimGeant(b *testing.B) {
	args := []string{"sim", nettest.Corpus(b, geant), "--from", "UK"}
	sim := func(b *testing.B, flags ...string) {
		if status := run(slices.Concat(args, flags), io.Discard, io.Discard); status != statusDone {
			b.Fatalf("status %d", status)
		}
	}
	sim(b, "--packets", "1")
	for _, failure := range [][]string{{"--fail-link", "UK:NL"}, {"--fail-node", "DE"}} {
		b.Run(failure[0][2:], func(b *testing.B) {
			for b.Loop() {
				sim(b, failure...)
			}
		})
	}
}
