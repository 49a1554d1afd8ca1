package main

import (
	"github.com/spf13/cobra"

	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/netsim"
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
	opts := f.options()
	healthy := netplan.NewBuilder(net, opts)
	err := f.compile(cmd, net, healthy, allNodes(net), func(c compiled) {
		nodes[c.router.Node].Healthy = netsim.Tables{Router: c.router, Image: c.image}
	})
	if err == nil && s.BFD != nil {
		for i := range nodes {
			nodes[i].Sessions = healthy.Sessions(nodes[i].Healthy.Router)
			for _, text := range healthy.SessionWarnings(nodes[i].Healthy.Router) {
				warn(cmd, "%s", text)
			}
		}
	}
	if opts.FRR.Without = s.Failure; err == nil && cmd.Flags().Changed("reconverge") {
		err = f.compile(cmd, net, netplan.NewBuilder(net, opts), allNodes(net), func(c compiled) {
			nodes[c.router.Node].Reconverged = &netsim.Tables{Router: c.router, Image: c.image}
		})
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
