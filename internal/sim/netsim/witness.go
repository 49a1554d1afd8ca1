package netsim

import (
	"net/netip"
	"slices"
	"time"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/topology"
)

// witnesses returns the sessions, by node, that are worth running beside link signals: both ends of those by which
// a router takes a node for dead after a failure. The others stay Up, or set a bit that changes nothing by itself.
func witnesses(network *topology.Network, nodes []Node, failure topology.Failure, sessionsOf func(node int) []netplan.Session) [][]netplan.Session {
	kept := make([][]netplan.Session, len(nodes))
	// One link can part an egress from its backup, but the router before it then repairs on its link signal alone.
	if len(failure.Nodes) == 0 && len(failure.Links) <= 1 && failure.Detached == nil {
		return kept
	}
	type end struct {
		node        int
		local, peer netip.Addr
	}
	wanted, involved := map[end]bool{}, make([]bool, len(nodes))
	for node := range nodes {
		bits := fatalBits(network, nodes[node].Healthy.Router, failure)
		if bits == nil || slices.Contains(failure.Nodes, node) {
			continue
		}
		for _, s := range sessionsOf(node) {
			if c := &s.Config; c.Latch && slices.Contains(bits, c.DownBit) {
				wanted[end{node, c.Local, c.Peer}], wanted[end{s.Peer, c.Peer, c.Local}] = true, true
				involved[node], involved[s.Peer] = true, true
			}
		}
	}
	for node := range nodes {
		if !involved[node] {
			continue
		}
		for _, s := range sessionsOf(node) {
			if s.Kind != netplan.OnLink && wanted[end{node, s.Config.Local, s.Config.Peer}] {
				kept[node] = append(kept[node], s)
			}
		}
	}
	return kept
}

// fatalBits returns the bits that a failure sets and that then count: an Alive bit once a way to its neighbour is down,
// and a Standby bit once the others of its egress are set too.
func fatalBits(network *topology.Network, r *netplan.Router, failure topology.Failure) (bits []int) {
	down := r.Down(network, failure)
	wayDown, heard := map[int]bool{}, map[int]bool{}
	for bit, w := range r.Watches {
		wayDown[w.Nbr] = wayDown[w.Nbr] || w.Kind == netplan.Way && down.Has(bit)
		heard[w.Nbr] = heard[w.Nbr] || w.Kind == netplan.Standby && !down.Has(bit)
	}
	for bit := range down.All() {
		if w := r.Watches[bit]; w.Kind == netplan.Alive && wayDown[w.Nbr] || w.Kind == netplan.Standby && !heard[w.Nbr] {
			bits = append(bits, bit)
		}
	}
	return bits
}

// quickInterval returns the shortest BFD interval that is worth simulating beside a stream with that gap between its
// packets. Below the gap, or a fraction of the wires' delay, BFD would be most of the work and save few packets.
func quickInterval(network *topology.Network, nodes []Node, gap cosim.Time) time.Duration {
	const perSession = 250 * time.Nanosecond // within what the engine keeps up with
	interval := max(bfd.MinInterval, time.Duration(gap/cosim.Nanosecond), longestDelay(network, nodes, false)/8)
	for i := range nodes {
		interval = max(interval, time.Duration(len(nodes[i].Sessions))*perSession)
	}
	return min(interval.Truncate(time.Microsecond), bfd.MaxInterval)
}
