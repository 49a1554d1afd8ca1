package main

import (
	"github.com/spf13/cobra"

	"github.com/biernic/biernic/topology"
)

// failureFlags name links and nodes that fail. Names may hold commas, so each takes a flag of its own.
type failureFlags struct {
	links, nodes []string
}

func (f *failureFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.links, "fail-link", nil,
		"fail every link between two nodes, `A:B`, the link of that number, a LAN by its name, or an attachment, A:LAN (repeatable)")
	cmd.Flags().StringArrayVar(&f.nodes, "fail-node", nil, "fail the node `NAME` (repeatable)")
}

// failure returns the links and nodes, each in ascending order and once.
func (f *failureFlags) failure(net *topology.Network) (topology.Failure, error) {
	var failure topology.Failure
	for _, arg := range f.links {
		links, err := net.FindLinks(arg)
		if err != nil {
			return failure, badInput("--fail-link: %w", err)
		}
		failure = failure.Union(links)
	}
	for _, name := range f.nodes {
		node, err := net.Find(name)
		if err != nil {
			return failure, badInput("--fail-node: %w", err)
		}
		failure = failure.Union(topology.Failure{Nodes: []int{node}})
	}
	return failure, nil
}
