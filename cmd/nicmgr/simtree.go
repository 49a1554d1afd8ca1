package main

import (
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/sim/netsim"
	"github.com/biernic/biernic/topology"
)

// plantTree gives a scenario its receivers and its BIER-TE tree. Either follows from the other.
func (f *simFlags) plantTree(cmd *cobra.Command, net *topology.Network, s *netsim.Scenario) (err error) {
	s.TE = f.domain
	if !cmd.Flags().Changed("te-bits") {
		if s.To, err = f.findReceivers(net, s.From, f.to); err != nil {
			return err
		}
		if f.to == nil {
			// As in plain BIER, a receiver on an island is a result.
			s.Tree = netplan.TreeToReachable(s.TE, s.From, s.To)
		}
		if s.Tree == nil {
			if s.Tree, err = s.TE.Tree(s.From, s.To); err != nil {
				return badInput("--te: %w", err)
			}
		}
		return nil
	}

	if s.Tree, err = parseBits(f.teBits, net.BSL); err != nil {
		return err
	}
	reached, err := s.TE.Receivers(s.From, s.Tree)
	switch {
	case err != nil:
		return badInput("--te-bits: %w", err)
	case len(reached) == 0:
		return badInput("--te-bits: nobody can receive: the tree has no node's te-bit")
	case f.to == nil:
		s.To = reached
		return nil
	}
	s.To, err = f.findReceivers(net, s.From, f.to)
	for _, node := range s.To {
		if !slices.Contains(reached, node) {
			warn(cmd, "--te-bits lacks bit %d, so %q receives nothing", s.TE.Decap(node), net.Nodes[node].Name)
		}
	}
	return err
}

func parseBits(list string, bsl int) (bits []int, err error) {
	for word := range strings.SplitSeq(list, ",") {
		bit, err := strconv.Atoi(strings.TrimSpace(word))
		if err != nil || bit < 1 || bit > bsl {
			return nil, badInput("--te-bits: %q is no bit; write numbers from 1 to %d, the BSL, with commas between them", word, bsl)
		}
		bits = append(bits, bit)
	}
	return bits, nil
}
