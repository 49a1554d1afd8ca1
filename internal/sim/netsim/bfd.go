package netsim

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/topology"
)

// Timers are those of every BFD session, in both directions.
type Timers struct {
	Interval   time.Duration
	Multiplier uint8 // for the sessions that have none of their own
}

// Detection returns how long a session waits for a packet.
func (t *Timers) Detection() time.Duration { return time.Duration(t.Multiplier) * t.Interval }

// Notice returns how long after a failure the last session can go Down. A cut loses what is on its own wire, but
// packets on a tunnel's other wires still arrive, and an end may hear of the failure only from its peer.
func (t *Timers) Notice(network *topology.Network, nodes []Node) time.Duration {
	return t.Detection() + 2*longestDelay(network, nodes, true)
}

// Packets estimates how many BFD packets are simulated in a run whose stream lasts that long.
func (t *Timers) Packets(network *topology.Network, nodes []Node, stream cosim.Time) float64 {
	const crossings = 5 // three to come Up, the last Final, and the end of the stream
	length := float64(stream) + crossings*float64(cosim.FromDuration(longestDelay(network, nodes, false)))
	return float64(countSessions(nodes)) * length / float64(cosim.FromDuration(t.Interval))
}

// Check reports whether each node's build can run its sessions.
func (t *Timers) Check(network *topology.Network, nodes []Node) error {
	for i := range nodes {
		n := &nodes[i]
		if err := cmp.Or(bfd.Check(t.configs(n.Sessions), n.Sizes), bfd.Check(t.configs(n.NewSessions), n.Sizes)); err != nil {
			return fmt.Errorf("router %q: %w", network.Nodes[i].Name, err)
		}
	}
	return nil
}

func (t *Timers) configs(sessions []netplan.Session) []bfd.Config {
	configs := make([]bfd.Config, len(sessions))
	for i := range sessions {
		c := sessions[i].Config
		c.TxInterval, c.RxInterval, c.Multiplier = t.Interval, t.Interval, cmp.Or(c.Multiplier, t.Multiplier)
		configs[i] = c
	}
	return configs
}

func countSessions(nodes []Node) (n int) {
	for i := range nodes {
		n += len(nodes[i].Sessions)
	}
	return n
}

// longestDelay returns the most that the wires delay the packets of any session, or of any multihop one.
func longestDelay(network *topology.Network, nodes []Node, multihopOnly bool) (longest time.Duration) {
	for i := range nodes {
		for _, s := range slices.Concat(nodes[i].Sessions, nodes[i].NewSessions) {
			var delay time.Duration
			for _, link := range s.Path {
				delay += network.Links[link].Delay
			}
			if s.Config.Multihop || !multihopOnly {
				longest = max(longest, delay)
			}
		}
	}
	return longest
}
