package netsim

import (
	"testing"

	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/topology"
)

func framesOf(r *Result) (frames int) {
	for _, l := range r.Links {
		frames += l.Frames
	}
	return frames
}

func TestProxyEndsNoticeInEitherOrder(t *testing.T) {
	// R is D's only upstream neighbour. B stands in for D, and its own way to D leads through R.
	network := nettest.Draw(t, "A-R R-D R-B B-X X-D:5")
	const sender, repairer, egress, backup = 0, 1, 2, 3
	network.Nodes[egress].BackupEgress = &topology.BackupEgress{Node: backup, Proxy: true}
	g := newRig(t, network, netplan.Options{})

	for _, late := range []int{repairer, backup} {
		// A session's detection time follows from its peer's multiplier: 120 µs rather than 36.
		delay := func(node int, s *netplan.Session) {
			if node == egress && s.Peer == late {
				s.Config.Multiplier = 10
			}
		}
		r := g.play(Scenario{From: sender, To: []int{egress, backup}, Packets: 20, Failure: topology.Failure{Nodes: []int{egress}}}, delay)
		noticed := map[string]int64{}
		for _, f := range r.BFD.Failed {
			if f.After != nil {
				noticed[f.Router] = max(noticed[f.Router], *f.After)
			}
		}
		if slow, quick := noticed[network.Nodes[late].Name], noticed[network.Nodes[repairer+backup-late].Name]; quick == 0 || slow < quick+60_000 {
			t.Fatalf("the routers noticed after %v ns", noticed)
		}
		// Packets come every 20 µs. None is delivered twice, and all are once both ends know.
		if d, b := r.Receivers[0], r.Receivers[1]; d.Duplicates != 0 || d.Lost > 6 || !d.GotLast || d.ByBackup != 10-d.Lost ||
			b.Lost != 0 || b.Duplicates != 0 {
			t.Errorf("with node %d late: %+v", late, r.Receivers)
		}
	}

	// A packet that reaches the backup before it has noticed must not circle, whatever its TTL.
	never := func(node int, s *netplan.Session) {
		if node == egress && s.Peer == backup {
			s.Config.Multiplier = 255
		}
	}
	s := Scenario{From: sender, To: []int{egress}, Packets: 8, TTL: 255, Failure: topology.Failure{Nodes: []int{egress}}}
	short := framesOf(g.play(s, never))
	s.Packets += 20
	if more := framesOf(g.play(s, never)) - short; more > 20*len(network.Links) {
		t.Errorf("20 more packets make %d more frames", more)
	}
}

func TestWitnessesAreOnlyWhatCanMatter(t *testing.T) {
	network := nettest.Example(t, "egress-eight.yaml")
	b, nodes := planRig(t, network, netplan.Options{})
	witnesses := func(f topology.Failure) [][]netplan.Session {
		return witnesses(network, nodes, f, func(node int) []netplan.Session { return b.Sessions(nodes[node].Healthy.Router) })
	}
	for link := range network.Links {
		for node, sessions := range witnesses(topology.Failure{Links: []int{link}}) {
			if sessions != nil {
				t.Errorf("without link %d, node %d runs %+v", link, node, sessions)
			}
		}
	}
	const f = 5
	all, watching := witnesses(topology.Failure{Nodes: []int{f}}), 0
	for node, sessions := range all {
		for _, s := range sessions {
			if node == f {
				continue
			}
			if watching++; s.Peer != f || !s.Config.Latch {
				t.Errorf("with F dead, node %d runs %+v", node, s)
			}
		}
	}
	if watching < 2 || len(all[f]) != watching {
		t.Errorf("%d sessions watch F, and it answers %d", watching, len(all[f]))
	}
}
