package main

import (
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/topology"
)

// failureFlags name links and nodes that fail. Names may hold commas, so each takes a flag of its own.
type failureFlags struct {
	links, nodes []string
}

func (f *failureFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.links, "fail-link", nil, "fail every link between two nodes, `A:B`, or the link of that number (repeatable)")
	cmd.Flags().StringArrayVar(&f.nodes, "fail-node", nil, "fail the node `NAME` (repeatable)")
}

// failure returns the links and nodes, each in ascending order and once.
func (f *failureFlags) failure(net *topology.Network) (topology.Failure, error) {
	var failure topology.Failure
	for _, arg := range f.links {
		links, err := findLinks(net, arg)
		if err != nil {
			return failure, err
		}
		failure.Links = append(failure.Links, links...)
	}
	for _, name := range f.nodes {
		node, err := net.Find(name)
		if err != nil {
			return failure, badInput("--fail-node: %w", err)
		}
		failure.Nodes = append(failure.Nodes, node)
	}
	slices.Sort(failure.Links)
	slices.Sort(failure.Nodes)
	return topology.Failure{Links: slices.Compact(failure.Links), Nodes: slices.Compact(failure.Nodes)}, nil
}

// findLinks tries every colon as the one between the names, since names may hold colons too.
func findLinks(net *topology.Network, arg string) ([]int, error) {
	if !strings.Contains(arg, ":") {
		return findLinkByNumber(net, arg)
	}
	var found []int
	var problem error
	mostKnown := -1
	for i := range len(arg) {
		if arg[i] != ':' {
			continue
		}
		links, known, err := linksBetween(net, arg[:i], arg[i+1:])
		switch {
		case err == nil && found != nil && !slices.Equal(found, links):
			return nil, badInput("--fail-link %q can be read in two ways, as link %d or link %d; give the number", arg, found[0], links[0])
		case err == nil:
			found = links
		case known > mostKnown:
			mostKnown, problem = known, err
		}
	}
	if found == nil {
		return nil, badInput("--fail-link: %w", problem)
	}
	return found, nil
}

func findLinkByNumber(net *topology.Network, arg string) ([]int, error) {
	n, err := strconv.Atoi(arg)
	switch {
	case err != nil:
		return nil, badInput("--fail-link %q is neither two names, as in A:B, nor a link's number", arg)
	case len(net.Links) == 0:
		return nil, badInput("--fail-link: the network has no links")
	case n < 0 || n >= len(net.Links):
		return nil, badInput("--fail-link: there is no link %d; they are numbered from 0 to %d", n, len(net.Links)-1)
	}
	return []int{n}, nil
}

// linksBetween also returns how many of the two names are known, which says how apt its error is.
func linksBetween(net *topology.Network, nameA, nameB string) (links []int, known int, err error) {
	a, errA := net.Find(nameA)
	b, errB := net.Find(nameB)
	switch {
	case errA != nil && errB != nil:
		return nil, 0, errA
	case errA != nil:
		return nil, 1, errA
	case errB != nil:
		return nil, 1, errB
	}
	for i := range net.Links {
		if near, far := net.Links[i].Ends(a); near.Node == a && far.Node == b {
			links = append(links, i)
		}
	}
	if links == nil {
		return nil, 2, badInput("no link joins %q and %q", nameA, nameB)
	}
	return links, 2, nil
}
