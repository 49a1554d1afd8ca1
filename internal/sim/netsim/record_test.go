package netsim

import (
	"slices"
	"testing"

	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/topology"
)

// What the report draws from the tables is what the RTL puts on each wire.
func TestTracesMatchTheWires(t *testing.T) {
	for _, c := range []struct {
		file        string
		te, twoSets bool
	}{{file: "seven.yaml", twoSets: true}, {file: "egress-eight.yaml"}, {file: "lan.yaml"}, {file: "tunnels.yaml"}, {file: "te-nine.yaml", te: true}} {
		network, opts, packet := nettest.Example(t, c.file), netplan.Options{}, verify.Packet{TE: c.te}
		for n := range network.Nodes {
			if node := &network.Nodes[n]; n > 0 && node.BFRID != 0 {
				if packet.To = append(packet.To, n); c.twoSets && n%2 == 0 {
					node.BFRID += network.BSL
				}
			}
		}
		if c.te {
			opts.TE = testkit.Must(netplan.NewTE(network, opts.FRR))
			packet.Tree = testkit.Must(opts.TE.Tree(packet.From, packet.To))
		}
		g := newRig(t, network, opts)
		routers, images := HealthyTables(g.nodes)
		tracer := verify.New(network, routers, images)
		for _, failure := range tracer.Cases() {
			if slices.Contains(failure.Nodes, packet.From) {
				continue
			}
			record := g.play(Scenario{To: packet.To, Tree: packet.Tree, Packets: 8, Flows: 1, Failure: failure.Failure, Record: true}, nil).Record
			for shot, f := range map[*Snapshot]topology.Failure{record.Snapshots[0]: {}, record.Snapshots[2]: failure.Failure} {
				trace, circles := tracer.Under(f).Send(packet), false
				for _, node := range packet.To {
					got := slices.DeleteFunc(slices.Clone(record.Arrivals[node]), func(a Arrival) bool { return a.Packet != shot.Packet })
					r := trace.Receipts[node]
					circles = circles || r.Cause == "the bit comes back"
					if len(got) != map[verify.Result]int{verify.Delivered: 1, verify.StoodIn: 1, verify.Doubled: 2}[r.Result] {
						t.Errorf("%s, %v, packet %d: node %d got %+v, and its receipt is %+v", c.file, failure.Name, shot.Packet, node, got, r)
					}
				}
				for wire, w := range trace.Wires {
					// A trace goes round a loop once, and a frame until its TTL ends.
					if got := shot.Copies(wire); got < w.Copies || got > w.Copies && !circles {
						t.Errorf("%s, %v, packet %d: wire %d took %d frames, and the trace has %d", c.file, failure.Name, shot.Packet, wire, got, w.Copies)
					}
				}
			}
		}
	}
}
