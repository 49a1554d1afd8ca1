package netsim

import (
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/topology"
)

// A Setup says how to plan the nodes of a scenario.
type Setup struct {
	Options     netplan.Options // of the healthy network
	Sizes       *driver.Sizes   // of every build; nil to choose them
	Reconverges bool
	Rate        *Rate // the stream's, which Nodes may lower

	// The user has given the stream's rate, length or BIER-TE tree, or the BFD interval, which then stays as it is.
	FixedRate, FixedPackets, FixedTree, FixedInterval bool

	Compile func(b *netplan.Builder, use func(*netplan.Router, *driver.Image)) error // all nodes, as Builder.Compile does
	Warn    func(format string, args ...any)
}

// Nodes plans every node, and fits the scenario to them.
func (u *Setup) Nodes(network *topology.Network, s *Scenario) ([]Node, error) {
	if u.Sizes == nil {
		for _, node := range SharePorts(network) {
			u.Warn("router %q needs more ports than any build has, so its links share ports, in VLANs", network.Nodes[node].Name)
		}
	}
	nodes, healthy := make([]Node, len(network.Nodes)), netplan.NewBuilder(network, u.Options)
	if err := u.Compile(healthy, func(r *netplan.Router, image *driver.Image) { nodes[r.Node].Healthy = Tables{r, image} }); err != nil {
		return nil, err
	}
	u.planDetection(healthy, network, nodes, s)
	if u.Reconverges {
		if err := u.replan(network, nodes, s); err != nil {
			return nil, err
		}
	}
	if u.Sizes == nil {
		return nodes, Size(network, nodes)
	}
	for i := range nodes {
		nodes[i].Sizes = *u.Sizes
	}
	return nodes, nil
}

// replan gives the nodes their tables for after the failure, and the sender a new tree.
func (u *Setup) replan(network *topology.Network, nodes []Node, s *Scenario) error {
	opts, err := u.Options.Without(network, s.Failure)
	if err != nil {
		return err
	}
	if opts.TE != nil && !u.FixedTree {
		s.NewTree = netplan.TreeToReachable(opts.TE, s.From, s.To)
	}
	b := netplan.NewBuilder(network, opts)
	return u.Compile(b, func(r *netplan.Router, image *driver.Image) {
		n := &nodes[r.Node]
		if n.Reconverged = (&Tables{r, image}); s.Silent {
			n.NewSessions = b.Sessions(r)
		}
	})
}
