package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/render/apifmt"
	"github.com/biernic/biernic/internal/router/flows"
)

func flowCommand() *cobra.Command {
	cmd := commandGroup("flow", "Send applications' multicast into the domain, and deliver what arrives",
		flowAddCommand(), flowDeleteCommand(), addReceiversCommand(), removeReceiversCommand(),
		deliverCommand(), undeliverCommand(), flowLoadCommand())
	cmd.Long = "Change the flows and deliveries of a daemon that runs with --edge. They outlive restarts, and follow the intent.\n" +
		"'nicmgr show flows' lists them.\n\n" +
		"A command changes only what its --owner has. Where several owners have one group, their receivers and interfaces add up."
	cmd.Example = "  nicmgr flow add 239.1.1.1 --to B3 B5 B7\n  nicmgr flow remove-receivers 239.1.1.1 B5\n  nicmgr flow deliver 239.1.1.1 --interface eth2"
	return cmd
}

func flowAddCommand() *cobra.Command {
	var f flowFlags
	var flow pb.Flow
	var ids, bits []uint
	cmd := &cobra.Command{
		Use:   "add GROUP --to NAME...",
		Short: "Send a group's packets to some receivers",
		Long:  "Add a flow, or replace whole the one of that group and source. Its counters go on.",
		Example: "  nicmgr flow add 239.1.1.1 --to B3 B5 B7\n" +
			"  nicmgr flow add ff3e::8000:1 --source 2001:db8::1 --bfr-id 3,5\n" +
			"  nicmgr flow add 239.1.1.2 --to D H --te\n" +
			"  nicmgr flow add 239.1.1.3 --te-bits 1,36,39,44",
		ValidArgsFunction: func(cmd *cobra.Command, args []string, prefix string) ([]string, cobra.ShellCompDirective) {
			if len(args) == 0 || len(flow.Receivers) == 0 {
				return f.completeOneGroup(cmd, args, prefix)
			}
			return f.completeRouters(cmd, append(args[1:], flow.Receivers...), prefix)
		},
		Args: func(cmd *cobra.Command, args []string) (err error) {
			switch {
			case len(args) == 0:
				return errors.New("give the group, before --to")
			case len(args) > 1 && len(flow.Receivers) == 0:
				return errors.New("give one group, and the receivers after --to")
			case len(flow.Receivers)+len(ids)+len(bits) == 0:
				return errors.New("name the receivers with --to, or give --bfr-id or --te-bits")
			case flow.Ttl == 0 && cmd.Flags().Changed("ttl"):
				return errors.New("--ttl must be 1 to 255")
			}
			flow.Group, flow.Receivers = args[0], append(flow.Receivers, args[1:]...)
			if flow.BfrIds, err = narrow("--bfr-id", ids); err != nil {
				return err
			}
			if flow.TeBits, err = narrow("--te-bits", bits); err != nil {
				return err
			}
			return checkUTF8(append([]string{flow.Group, flow.Source}, flow.Receivers...)...)
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			return f.update(cmd, &pb.FlowUpdate{Change: &pb.FlowUpdate_SetFlow{SetFlow: &flow}})
		},
	}
	flags := cmd.Flags()
	sourceFlag(cmd, &flow.Source)
	flags.StringArrayVar(&flow.Receivers, "to", nil, "a receiver's `NAME` in the topology; more names may follow (repeatable)")
	flags.UintSliceVar(&ids, "bfr-id", nil, "receivers by BFR-id, a `LIST` such as 3,5")
	flags.Uint32Var(&flow.Ttl, "ttl", 0, fmt.Sprintf("the BIER header's TTL, `N` from 1 to 255 (default %d)", flows.DefaultTTL))
	flags.BoolVar(&flow.Te, "te", false, "use BIER-TE, on a shortest-path tree that follows the topology")
	flags.UintSliceVar(&bits, "te-bits", nil, "use BIER-TE on the tree of these bits, a `LIST` such as 1,36,39,44")
	f.completeRouterFlag(cmd, "to")
	f.registerWriting(cmd, "the flow")
	return cmd
}

func sourceFlag(cmd *cobra.Command, source *string) {
	cmd.Flags().Var((*sourceValue)(source), "source", "only the packets from this `ADDRESS` (default any source)")
}

// A sourceValue refuses an empty text, which as an unset shell variable would otherwise mean every source.
type sourceValue string

func (s *sourceValue) Type() string   { return "address" }
func (s *sourceValue) String() string { return string(*s) }

func (s *sourceValue) Set(text string) error {
	if *s = sourceValue(text); text == "" {
		return errors.New("give an address; for any source, leave the flag out")
	}
	return nil
}

func narrow(flag string, numbers []uint) (list []uint32, err error) {
	for _, n := range numbers {
		if n > math.MaxUint32 {
			return nil, fmt.Errorf("%s: %d is too large", flag, n)
		}
		list = append(list, uint32(n))
	}
	return list, nil
}

func flowDeleteCommand() *cobra.Command {
	var f flowFlags
	var source string
	cmd := &cobra.Command{
		Use: "delete GROUP...", Short: "Delete flows", ValidArgsFunction: f.completeGroups,
		Example: "  nicmgr flow delete 239.1.1.1\n  nicmgr flow delete ff3e::8000:1 --source 2001:db8::1",
		Args: func(_ *cobra.Command, groups []string) error {
			if len(groups) == 0 {
				return errors.New("give the group; 'nicmgr show flows' lists them")
			}
			return checkUTF8(append([]string{source}, groups...)...)
		},
		RunE: func(cmd *cobra.Command, groups []string) error {
			var updates []*pb.FlowUpdate
			for _, group := range groups {
				updates = append(updates, &pb.FlowUpdate{Change: &pb.FlowUpdate_DeleteFlow{DeleteFlow: &pb.FlowKey{Group: group, Source: source}}})
			}
			return f.update(cmd, updates...)
		},
	}
	sourceFlag(cmd, &source)
	f.registerWriting(cmd, "the flow")
	return cmd
}

func flowLoadCommand() *cobra.Command {
	var f flowFlags
	var replace bool
	cmd := &cobra.Command{
		Use:   "load FILE",
		Short: "Add the flows and deliveries of a file, all or none",
		Long: "Add or replace the flows and deliveries of a YAML or JSON file, all or none. A FILE of - is standard input.\n\n" +
			"  flows:\n    - {group: 239.1.1.1, receivers: [B3, B5]}\n  deliveries:\n    - {group: 239.2.2.2, interfaces: [eth2]}",
		Example: "  nicmgr flow load flows.yaml\n  echo {} | nicmgr flow load - --replace    # deletes all",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("name one file of flows")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			name, data, err := readInput(cmd, args[0])
			if err != nil {
				return err
			}
			set, err := apifmt.ReadFlows(name, data)
			if err != nil {
				return badInput("%w", err)
			}
			updates, err := flows.Updates(set)
			if err != nil {
				return badInput("%s: %w", name, err)
			}
			return f.write(cmd, &pb.WriteFlowsRequest{Updates: updates, Replace: replace, IfRevision: f.condition(cmd)})
		},
	}
	cmd.Flags().BoolVar(&replace, "replace", false, "also delete each of the owner's flows and deliveries that the file does not have")
	f.registerWriting(cmd, "the owner's set of flows and deliveries")
	return cmd
}

func showFlowsCommand() *cobra.Command {
	var f clientFlags
	var owner string
	cmd := &cobra.Command{
		Use: "flows [GROUP...]", Short: "Print the host edge's flows and deliveries, with their counters", ValidArgsFunction: f.completeGroups,
		Args: func(_ *cobra.Command, groups []string) error {
			return cmp.Or(flows.CheckOwner(owner), checkUTF8(groups...))
		},
		RunE: func(cmd *cobra.Command, groups []string) error {
			return f.call(cmd, func(ctx context.Context, c pb.RouterServiceClient) error {
				if err := needOwners(ctx, c, owner != ""); err != nil {
					return err
				}
				response, err := c.ListFlows(ctx, &pb.ListFlowsRequest{Groups: groups, Owner: owner, AllOwners: !cmd.Flags().Changed("owner")})
				if err != nil {
					return err
				}
				return f.print(cmd, response, apifmt.Flows(response))
			})
		},
	}
	cmd.Flags().StringVar(&owner, "owner", "", "only those of the owner `NAME`, or with '' those without one (default all)")
	f.register(cmd)
	return cmd
}
