package netplan

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/topology"
)

func singleFailures(net *topology.Network) (all []topology.Failure) {
	for l := range net.Links {
		all = append(all, topology.Failure{Links: []int{l}})
	}
	for n := range net.Nodes {
		all = append(all, topology.Failure{Nodes: []int{n}})
	}
	return all
}

func breaks(net *topology.Network, f topology.Failure, links []int) bool {
	return slices.ContainsFunc(links, func(l int) bool {
		return slices.Contains(f.Links, l) || slices.Contains(f.Nodes, net.Links[l].A.Node) || slices.Contains(f.Nodes, net.Links[l].B.Node)
	})
}

// The bits are taken from the sessions' paths here, which another test holds to the label tables.
func TestBitsSayDeadOnlyOfTheDead(t *testing.T) {
	pairs, takeovers := 0, 0
	for seed := range uint64(150) {
		net, opts := nettest.Protect(t, nettest.Random(t, seed), seed, nettest.EitherMode), Options{}
		opts.FRR.Strategy = frr.Strategy(seed % 4)
		if seed%3 == 0 {
			opts.FRR.Without.Links = []int{0}
		}
		b := NewBuilder(net, opts)
		routers, sessions := make([]*Router, len(net.Nodes)), make([][]Session, len(net.Nodes))
		for n := range routers {
			routers[n] = b.Router(n)
			sessions[n] = b.Sessions(routers[n])
		}
		for n, r := range routers {
			needs := map[int][]int{}
			for _, s := range sessions[n] {
				if s.Config.Latch {
					needs[s.Config.DownBit] = slices.Concat(s.Path, mirrorsOf(s, n, sessions[s.Peer])[0].Path)
				}
			}
			for _, f := range singleFailures(net) {
				if slices.Contains(f.Nodes, n) {
					continue
				}
				isUp := func(bit int) bool { return !breaks(net, f, needs[bit]) }
				for bit, w := range r.Watches {
					if w.Kind != Way && w.Down(net, n, f) == isUp(bit) {
						t.Fatalf("seed %d, node %d, %+v: Down is wrong for bit %d", seed, n, f, bit)
					}
					if alive, ok := r.AliveBit(w.Link, w.Nbr); ok && w.Kind == Way {
						if pairs++; (isUp(bit) || isUp(alive)) == slices.Contains(f.Nodes, w.Nbr) {
							t.Fatalf("seed %d, node %d, %+v: bits %d and %d misjudge node %d", seed, n, f, bit, alive, w.Nbr)
						}
					}
				}
				for egress := range r.StandIns {
					// A link that is left out has failed already, and this would be a second failure.
					if bits := r.TakeoverBits(egress); bits != nil && !slices.Contains(opts.FRR.Without.Links, r.Watches[bits[0]].Link) {
						left := topology.Failure{Links: slices.Concat(f.Links, opts.FRR.Without.Links), Nodes: f.Nodes}
						reached := frr.NewPlanner(net, frr.Options{Without: left}).LabelPath(n, egress) != nil
						if takeovers++; slices.ContainsFunc(bits, isUp) != reached {
							t.Fatalf("seed %d, node %d, %+v: bits %v misjudge egress %d", seed, n, f, bits, egress)
						}
					}
				}
			}
		}
	}
	if pairs == 0 || takeovers == 0 {
		t.Errorf("too few cases: %d and %d", pairs, takeovers)
	}
}

func TestWayRoundAvoidsWhatFailsWithTheLink(t *testing.T) {
	shared := nettest.Draw(t, "A-B A-C C-B A-D:5 D-B")
	shared.Links[2].B.Port, shared.Links[2].B.MAC = shared.Links[0].B.Port, shared.Links[0].B.MAC
	for net, want := range map[*topology.Network][]int{
		nettest.Draw(t, "A-B/1 A-C C-B/1 A-D:5 D-B"): {3, 4, 4, 3},
		nettest.Draw(t, "A-B/1 A-C C-B/1"):           {1, 2, 2, 1},
		shared:                                       {3, 4, 4, 3},
	} {
		r := NewBuilder(net, Options{FRR: frr.Options{Strategy: frr.LFA}}).Router(0)
		bit, _ := r.AliveBit(0, 1)
		if got := r.Watches[bit].Crosses(); !slices.Equal(got, want) {
			t.Errorf("the session crosses %v, want %v", got, want)
		}
	}
}

func wheel(t *testing.T, spokes int) *topology.Network {
	var links strings.Builder
	for i := range spokes {
		fmt.Fprintf(&links, "Hub-N%d N%d-N%d ", i, i, (i+1)%spokes)
	}
	return nettest.Draw(t, links.String())
}

func TestSecondBitsGiveWay(t *testing.T) {
	net := wheel(t, 20)
	net.Nodes[20].BackupEgress = &topology.BackupEgress{Node: 19}
	r := NewBuilder(net, Options{}).Router(0)
	want := `router "Hub" cannot tell a dead link from a dead node for "N11" and 7 more, for want of room in 32 down bits`
	if _, ok := r.AliveBit(38, 20); !ok || len(r.Watches) != 32 || !slices.Equal(r.Warnings, []string{want}) {
		t.Errorf("%d bits, one for the protected egress %v, and the warnings %q", len(r.Watches), ok, r.Warnings)
	}

	sizes := driver.DefaultSizes()
	sizes.Ports, sizes.Rows = 16, 32
	for rows, fits := range map[int]bool{0: false, sizes.Rows: true} {
		r = NewBuilder(wheel(t, 12), Options{Rows: rows}).Router(0)
		_, _, err := tablemgr.CompileFor(r.Config, sizes)
		if (err == nil) != fits || strings.Contains(fmt.Sprint(r.Warnings), "room in 32 rows") != fits || len(r.alive) == 0 {
			t.Errorf("told of %d rows: %v, with %d second bits and the warnings %q", rows, err, len(r.alive), r.Warnings)
		}
	}
}

func TestLongWaysHaveNoBit(t *testing.T) {
	// Each rung of this ladder takes an adjacency label, as the shortest paths all pass N.
	links := "A-N"
	for i, last := 0, "A"; i < 9; i++ {
		links += fmt.Sprintf(" %s-R%d:9 R%d-N/1", last, i, i)
		last = fmt.Sprint("R", i)
	}
	net := nettest.Draw(t, strings.Replace(links, "A-N", "A-N/1", 1)+" R8-N:9")
	net.Nodes[1].BackupEgress = &topology.BackupEgress{Node: 2}
	r := NewBuilder(net, Options{}).Router(0)
	want := `router "A" has no second down bit for "N" on link 0: the way round takes more than 7 labels`
	if _, ok := r.AliveBit(0, 1); ok || !slices.Contains(r.Warnings, want) {
		t.Errorf("the warnings are %q", r.Warnings)
	}
	if path := entry(t, r, 0, 2).Paths[0]; len(path) != 2 || path[1].SwitchTo != 3 {
		t.Errorf("the link's bit alone should lead to the backup egress: %+v", path)
	}
}

func TestNoBackupHasNoneOfIt(t *testing.T) {
	net := nettest.Example(t, "egress-eight.yaml")
	b := NewBuilder(net, Options{FRR: frr.Options{Strategy: frr.NoBackup}})
	for n := range net.Nodes {
		r := b.Router(n)
		if links := len(b.links[n]); len(r.Watches) != links || len(b.Sessions(r)) != links || len(r.Keys) != 1 || r.Warnings != nil {
			t.Errorf("node %d: %+v", n, r)
		}
	}
}

func TestProxyBIFT(t *testing.T) {
	net := nettest.Draw(t, "A-B B-C C-D D-A")
	net.BSL, net.Nodes[1].BFRID = 64, 70
	for _, egress := range []int{1, 3} {
		net.Nodes[egress].BackupEgress = &topology.BackupEgress{Node: 2, Proxy: true}
	}
	r := NewBuilder(net, Options{Encap: bier.NonMPLS}).Router(2)
	if want := []BIFTKey{{0, 0, BIER}, {0, 1, BIER}, {0, 0, Proxy}, {0, 1, Proxy}}; !slices.Equal(r.Keys, want) {
		t.Fatalf("the BIFTs are %v", r.Keys)
	}
	if b := r.Config.BIFTs[3]; b.Label != net.Nodes[2].BIERLabel+129 || b.BIFTID != 0x10081 {
		t.Errorf("set 1's is %+v", b)
	}
	forB, forD := entry(t, r, 3, 6).Paths[0][0], entry(t, r, 2, 4).Paths[0][0]
	if forB.Adjacency == forD.Adjacency || forB.Adjacency == hostAdjacency || forB.BIFTID != 0x10001 ||
		r.Config.Adjacencies[forB.Adjacency].Port != driver.HostPort {
		t.Errorf("it delivers by %+v and %+v", forB, forD)
	}
}

func TestUnreachableBackupEgressIsNamed(t *testing.T) {
	net := nettest.Draw(t, "A-D D-H")
	net.Nodes[1].BackupEgress = &topology.BackupEgress{Node: 2}
	want := []string{`router "A" cannot protect egress "D": it has no way round it to the backup egress "H"`}
	if got := NewBuilder(net, Options{}).Router(0).Warnings; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestReconvergenceMovesNoSecondBit(t *testing.T) {
	for seed := range uint64(60) {
		net := nettest.Protect(t, nettest.Random(t, seed), seed, nettest.EitherMode)
		failures := singleFailures(net)
		f := failures[seed%uint64(len(failures))]
		before, after := NewBuilder(net, Options{}), NewBuilder(net, Options{FRR: frr.Options{Without: f}})
		for n := range net.Nodes {
			was, is := before.Router(n), after.Router(n)
			for bit, w := range was.Watches {
				if w.Kind == Way && bit >= was.linkBits {
					break // the tunnels' bits
				}
				if now := is.Watches[bit]; now.Kind != w.Kind || now.Nbr != w.Nbr || w.Kind != Standby && now.Link != w.Link {
					t.Fatalf("seed %d, node %d, without %+v: bit %d has moved", seed, n, f, bit)
				}
			}
			for _, bit := range is.alive {
				if is.Watches[bit].Down(net, n, f) {
					t.Errorf("seed %d, node %d: it relies on bit %d, whose session still crosses %+v", seed, n, bit, f)
				}
			}
		}
	}
}
