package main

import (
	"github.com/spf13/cobra"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/sim/netsim"
	"github.com/biernic/biernic/topology"
)

// nodes plans every node, and chooses its build unless --device-size does.
func (f *simFlags) nodes(cmd *cobra.Command, net *topology.Network, s *netsim.Scenario) ([]netsim.Node, error) {
	if f.sizes == nil {
		for _, node := range netsim.SharePorts(net) {
			warn(cmd, "router %q needs more ports than any build has, so its links share ports, in VLANs", net.Nodes[node].Name)
		}
	}
	nodes := make([]netsim.Node, len(net.Nodes))
	healthy := netplan.NewBuilder(net, f.options())
	err := f.compile(cmd, healthy, allNodes(net), func(r *netplan.Router, image *driver.Image) {
		nodes[r.Node].Healthy = netsim.Tables{Router: r, Image: image}
	})
	if err == nil {
		given := cmd.Flags().Changed
		d := netsim.Detection{
			Builder: healthy, NoEngine: f.sizes != nil && f.sizes.BFDSessions == 0, Rate: (*netsim.Rate)(&f.rate),
			FixedRate: given("rate"), FixedPackets: given("packets"), FixedInterval: given("bfd-interval"),
			Warn: func(format string, args ...any) { warn(cmd, format, args...) },
		}
		d.Plan(net, nodes, s)
	}
	if err == nil && cmd.Flags().Changed("reconverge") {
		err = f.replan(cmd, net, nodes, s)
	}
	if err != nil {
		return nil, err
	}
	if f.sizes != nil {
		for i := range nodes {
			nodes[i].Sizes = *f.sizes
		}
		return nodes, nil
	}
	return nodes, netsim.Size(net, nodes)
}

// replan gives the nodes their tables for after the failure, and the sender a new tree unless --te-bits fixes it.
func (f *simFlags) replan(cmd *cobra.Command, net *topology.Network, nodes []netsim.Node, s *netsim.Scenario) error {
	opts, err := f.optionsWithout(net, s.Failure)
	if err != nil {
		return err
	}
	if f.te && !cmd.Flags().Changed("te-bits") {
		s.NewTree = treeToReachable(opts.TE, s.From, s.To)
	}
	b := netplan.NewBuilder(net, opts)
	return f.compile(cmd, b, allNodes(net), func(r *netplan.Router, image *driver.Image) {
		n := &nodes[r.Node]
		if n.Reconverged = (&netsim.Tables{Router: r, Image: image}); s.Silent {
			n.NewSessions = b.Sessions(r)
		}
	})
}
