package verify

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/topology"
)

// verifyAll verifies a network under every strategy, and hands check the reports.
func verifyAll(t *testing.T, net *topology.Network, check func(frr.Options, *Report)) {
	for _, opts := range everyStrategy() {
		r := compile(t, net, netplan.Options{FRR: opts}).verify()
		if len(r.Faults) > 0 {
			t.Errorf("%+v: %d faults, first %+v", opts, len(r.Faults), r.Faults[0])
		}
		if r.MaxLabels > driver.MaxPush {
			t.Errorf("%+v: %d labels are pushed", opts, r.MaxLabels)
		}
		check(opts, r)
	}
}

func TestZoo(t *testing.T) {
	table, err := os.ReadFile(nettest.Corpus(t, "vectors/zoo-coverage.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(strings.TrimSpace(string(table)), "\n")[1:]
	if files, _ := filepath.Glob(nettest.Corpus(t, "topologies/zoo/*.gml")); len(files) != len(lines) || len(files) == 0 {
		t.Errorf("there are %d networks, and counts for %d", len(files), len(lines))
	}
	for _, line := range lines {
		var name string
		var nodes, links, paths, plainLFA, survivesLink, survivesNode int
		if _, err := fmt.Sscan(line, &name, &nodes, &links, &paths, &plainLFA, &survivesLink, &survivesNode); err != nil {
			t.Fatal(err)
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			net := nettest.Read(t, nettest.Corpus(t, "topologies/zoo/"+name+".gml"), "")
			verifyAll(t, net, func(opts frr.Options, r *Report) {
				want := [3]int{paths, r.Protected, r.NodeProtected}
				switch opts.Strategy {
				case frr.LFA:
					want[1] = plainLFA
				case frr.TILFA, frr.TunnelBased:
					want[1], want[2] = survivesLink, survivesNode
				case frr.NoBackup:
					want[1], want[2] = 0, 0
				}
				if opts.Protect == frr.ProtectLink {
					want[2] = 0
				}
				if got := [3]int{r.Paths, r.Protected, r.NodeProtected}; got != want {
					t.Errorf("%+v: paths, protected and node-protected are %v, want %v", opts, got, want)
				}
			})
		})
	}
}

func TestSNDlib(t *testing.T) {
	files, _ := filepath.Glob(nettest.Corpus(t, "topologies/sndlib/*.gml"))
	if len(files) == 0 {
		t.Fatal("the corpus has no SNDlib networks")
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			t.Parallel()
			verifyAll(t, nettest.Read(t, file, "dist"), func(opts frr.Options, r *Report) {
				for _, u := range r.Unprotected {
					if opts.Strategy == frr.TILFA && u.Reason.Reason != frr.CutLink {
						t.Errorf("%+v leaves out %+v", opts, u)
					}
				}
			})
		})
	}
}

// BenchmarkKdl plans, compiles and verifies the largest network of the Topology Zoo.
func BenchmarkKdl(b *testing.B) {
	net := nettest.Read(b, nettest.Corpus(b, "topologies/zoo/Kdl.gml"), "")
	for b.Loop() {
		if r := compile(b, net, netplan.Options{}).verify(); len(r.Faults) > 0 {
			b.Fatal(r.Faults[0])
		}
	}
}
