package main

import (
	"slices"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/topology"
)

// findReceivers returns the nodes that --to names, or without it every BFER but the sender.
func (f *networkFlags) findReceivers(net *topology.Network, from int, names []string) ([]int, error) {
	to, err := findBFERs(net, "--to", names, f.domain)
	if err != nil || to != nil {
		return to, err
	}
	to = slices.DeleteFunc(allBFERs(net, f.domain), func(node int) bool { return node == from })
	if len(to) == 0 {
		return nil, badInput("nobody can receive: no node other than %q has a bfr-id", net.Nodes[from].Name)
	}
	return to, nil
}

// isBFER reports whether a node can receive. In a BIER-TE domain, which may be nil, a te-bit is enough.
func isBFER(net *topology.Network, node int, te *frr.TE) bool {
	return net.Nodes[node].BFRID != 0 || te != nil && te.Decap(node) != 0
}

func allBFERs(net *topology.Network, te *frr.TE) []int {
	return slices.DeleteFunc(allNodes(net), func(node int) bool { return !isBFER(net, node, te) })
}

func findBFERs(net *topology.Network, flag string, names []string, te *frr.TE) ([]int, error) {
	return findNodes(net, flag, names, func(node int) bool { return isBFER(net, node, te) }, "has no bfr-id, which senders and receivers need")
}

// findNodes returns each of a flag's nodes once. The text unfit says what is wrong with one that does not fit.
func findNodes(net *topology.Network, flag string, names []string, fits func(node int) bool, unfit string) (nodes []int, err error) {
	for _, name := range names {
		switch node, err := net.Find(name); {
		case err != nil:
			return nil, badInput("%s: %w", flag, err)
		case !fits(node):
			return nil, badInput("%s: %q %s", flag, name, unfit)
		case !slices.Contains(nodes, node):
			nodes = append(nodes, node)
		}
	}
	return nodes, nil
}

func allNodes(net *topology.Network) []int {
	nodes := make([]int, len(net.Nodes))
	for i := range nodes {
		nodes[i] = i
	}
	return nodes
}
