package frr_test

import (
	"fmt"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/topology"
)

func spell(net *topology.Network, h frr.Hop) string {
	text := fmt.Sprintf("%v by %d", h.Action, h.Link)
	for _, s := range h.Segments {
		if s.Link == frr.ShortestPaths {
			text += " =>" + net.Nodes[s.Node].Name
		} else {
			text += " ->" + net.Nodes[s.Node].Name
		}
	}
	return text + " to " + net.Nodes[h.Nbr].Name
}

// TestCases looks at the paths from S to D.
func TestCases(t *testing.T) {
	for _, c := range []struct {
		name, links string
		opts        frr.Options
		want        []string
	}{
		{"a triangle of equal costs", "S-D S-T T-D", frr.Options{Strategy: frr.LFA},
			[]string{"plain by 0 to D; link, plain by 1 to T; nbr-is-bfer"}},
		{"no node-protecting path", "S-N S-T T-N N-D", frr.Options{},
			[]string{"plain by 0 to N; link, plain by 1 to T; cut-node"}},
		{"a bridge", "S-N N-D", frr.Options{},
			[]string{"plain by 0 to N; cut-link"}},
		{"a square has no normal LFA", "S-D S-T T-U U-D", frr.Options{Strategy: frr.LFA},
			[]string{"plain by 0 to D; no-alternate"}},
		{"parallel links", "S-D S-D S-D:5", frr.Options{Protect: frr.ProtectLink},
			[]string{"plain by 0 to D; link, plain by 1 to D; as-asked", "plain by 1 to D; link, plain by 0 to D; as-asked"}},
		{"one equal-cost path of the alternate meets the dead node", "S-N N-D S-T T-N T-U U-D", frr.Options{},
			[]string{"plain by 0 to N; node, tunnel by 2 =>U to U; as-asked"}},
		{"a link that no shortest path takes", "S-D S-T T-D:9", frr.Options{},
			[]string{"plain by 0 to D; link, explicit by 1 ->D to D; nbr-is-bfer"}},
		{"a non-BFR is no LFA", "S-D S-p p-D", frr.Options{Strategy: frr.LFA},
			[]string{"plain by 0 to D; no-alternate"}},
		{"but a tunnel may cross it", "S-D S-p p-D", frr.Options{Strategy: frr.RemoteLFA},
			[]string{"plain by 0 to D; link, tunnel by 1 =>D to D; nbr-is-bfer"}},
		{"a backup avoids the whole primary tunnel", "S-p p-q q-D S-T:2 T-q S-U:2 U-D:3", frr.Options{},
			[]string{"tunnel by 0 =>D to D; link, plain by 5 to U; nbr-is-bfer"}},
		{"a shared risk is avoided", "S-D/1 S-T T-D/1 S-U U-V V-D", frr.Options{Protect: frr.ProtectLink},
			[]string{"plain by 0 to D; link and srlg, tunnel by 3 =>V to V; as-asked"}},
		{"or else not claimed", "S-D/1 S-T T-D/1", frr.Options{Protect: frr.ProtectLink},
			[]string{"plain by 0 to D; link, plain by 1 to T; as-asked"}},
		{"a tunnel to a next-next hop next door", "S-N N-D S-D:5", frr.Options{Strategy: frr.TunnelBased},
			[]string{"plain by 0 to N; node, tunnel by 2 =>D to D; as-asked"}},
		{"reconvergence keeps link numbers", "S-D S-T T-D", frr.Options{Without: topology.Failure{Links: []int{0}}},
			[]string{"plain by 1 to T; cut-link"}},
		{"a dead BFER has no entry", "S-D S-T T-D", frr.Options{Without: topology.Failure{Nodes: []int{1}}}, nil},
	} {
		t.Run(c.name, func(t *testing.T) {
			net := nettest.Draw(t, c.links)
			var got []string
			for _, e := range planOf(t, net, "S", c.opts).Entries {
				for _, p := range e.Paths {
					text := spell(net, p.Hop)
					if b := p.Backup; b != nil {
						text += fmt.Sprintf("; %v%s, %s", b.Protects, map[bool]string{true: " and srlg"}[b.SRLG], spell(net, b.Hop))
					}
					if net.Nodes[e.Node].Name == "D" {
						got = append(got, text+"; "+p.Reason.String())
					}
				}
			}
			expect(t, got, c.want...)
		})
	}
}

func TestBFERsOnOnePathShareATunnel(t *testing.T) {
	net := nettest.Draw(t, "S-N N-A:2 N-B:2 N-C:2 S-p:3 p-A A-B B-C")
	var got []string
	for _, e := range planOf(t, net, "S", frr.Options{}).Entries[1:] {
		got = append(got, fmt.Sprint(spell(net, e.Paths[0].Backup.Hop), e.Paths[0].Backup.FBM))
	}
	expect(t, got, slices.Repeat([]string{"tunnel by 4 =>A to A[2 3 4 5]"}, 3)...)
}

func TestMasksStayWithinOneSet(t *testing.T) {
	net := nettest.Draw(t, "S-N S-T T-N N-A N-B")
	net.BSL, net.Nodes[3].BFRID, net.Nodes[4].BFRID = 64, 64, 65
	var got []string
	for _, e := range planOf(t, net, "S", frr.Options{}).Entries {
		got = append(got, fmt.Sprint(e.BFRID, e.Paths[0].FBM, e.Paths[0].Backup.FBM))
	}
	expect(t, got, "2 [2 64] [2 3 64]", "3 [3] [2 3 64]", "64 [2 64] [2 3 64]", "65 [65] [65]")
}

func TestBackupBIFTForALinkWithSeveralTunnels(t *testing.T) {
	net := nettest.Draw(t, "S-p p-A p-B S-A:3 A-B")
	var got []string
	for _, table := range planOf(t, net, "S", frr.Options{}).PerFailure() {
		text := fmt.Sprint(table.Link, " ", table.Nbr)
		for _, r := range table.Rows {
			text += fmt.Sprint("; ", spell(net, r.Hop), r.FBM)
		}
		got = append(got, text)
	}
	expect(t, got,
		"0 -1; plain by 3 to A[2 3]; plain by 3 to A[2 3]",
		"0 2; plain by 3 to A[2]; tunnel by 0 =>B to B[3]",
		"0 3; tunnel by 0 =>A to A[2]; plain by 3 to A[3]")
}

func TestOnlyTheLabelsOfPrimaryTunnelsAreProtected(t *testing.T) {
	net := nettest.Draw(t, "S-p p-N N-D S-T T-N")
	var got []string
	for n := range net.Nodes {
		for _, r := range frr.NewPlanner(net, frr.Options{}).Routes(n) {
			if r.Backup != nil {
				got = append(got, net.Nodes[n].Name+": "+spell(net, r.Backup.Hop))
			}
		}
	}
	expect(t, got, "p: explicit by 1 =>T ->S to S", "p: explicit by 0 =>T ->N to N")
}

func TestSharedPlannerGivesThePlansOfFreshOnes(t *testing.T) {
	for seed := range uint64(20) {
		net := nettest.Random(t, seed)
		shared := frr.NewPlanner(net, frr.Options{})
		var wg sync.WaitGroup
		for n := range net.Nodes {
			wg.Go(func() {
				fresh := frr.NewPlanner(net, frr.Options{})
				if !reflect.DeepEqual(shared.Plan(n), fresh.Plan(n)) || !reflect.DeepEqual(shared.Routes(n), fresh.Routes(n)) {
					t.Errorf("seed %d: node %d differs", seed, n)
				}
			})
		}
		wg.Wait()
	}
}
