package main

import (
	"errors"

	"github.com/spf13/cobra"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

// deliveryFlags name one delivery.
type deliveryFlags struct {
	flowFlags
	key pb.DeliveryKey
}

func (f *deliveryFlags) registerKey(cmd *cobra.Command) {
	sourceFlag(cmd, &f.key.Source)
	cmd.Flags().StringVar(&f.key.Egress, "for", "", "on behalf of the egress `NAME`, whose proxy this router is (default the router's own bit)")
	cmd.Flags().Uint32Var(&f.key.EgressBfrId, "for-bfr-id", 0, "the same, for the egress with BFR-id `N`")
	f.completeRouterFlag(cmd, "for")
	cmd.ValidArgsFunction = f.completeOneGroup
}

// check refuses an empty value, which as an unset shell variable would otherwise change a default delivery.
func (f *deliveryFlags) check(cmd *cobra.Command, args []string) error {
	switch given := cmd.Flags().Changed; {
	case len(args) > 1 || len(args) == 1 && args[0] == "":
		return errors.New("give one group, or none for the default")
	case given("for") && f.key.Egress == "":
		return errors.New("--for needs the name of an egress")
	case given("for-bfr-id") && f.key.EgressBfrId == 0:
		return errors.New("--for-bfr-id must be 1 to 65535")
	case len(args) == 1:
		f.key.Group = args[0]
	}
	return checkUTF8(f.key.Group, f.key.Source, f.key.Egress)
}

func deliverCommand() *cobra.Command {
	var f deliveryFlags
	var local, drop bool
	var interfaces []string
	cmd := &cobra.Command{
		Use:   "deliver [GROUP]",
		Short: "Say where arriving packets go",
		Long: "Add a delivery, or replace it whole. Without a GROUP it is the default, for the packets that match no other.\n" +
			"Where none matches, packets for the router's own bit go to this host's sockets, and those for another egress are dropped.",
		Example: "  nicmgr flow deliver 239.1.1.1 --interface eth2 --local\n  nicmgr flow deliver --for E --interface eth3",
		Args: func(cmd *cobra.Command, args []string) error {
			if drop && (local || len(interfaces) > 0) {
				return errors.New("--drop goes with neither --local nor --interface")
			}
			if !cmd.Flags().Changed("local") {
				local = !drop && len(interfaces) == 0
			}
			if err := checkUTF8(interfaces...); err != nil {
				return err
			}
			return f.check(cmd, args)
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			return f.update(cmd, &pb.FlowUpdate{Change: &pb.FlowUpdate_SetDelivery{SetDelivery: &pb.Delivery{
				Group: f.key.Group, Source: f.key.Source, Egress: f.key.Egress, EgressBfrId: f.key.EgressBfrId, Local: local, Interfaces: interfaces,
			}}})
		},
	}
	f.registerKey(cmd)
	flags := cmd.Flags()
	flags.StringArrayVar(&interfaces, "interface", nil, "send them out of the customer interface `NAME` (repeatable)")
	flags.BoolVar(&local, "local", false, "give them to this host's sockets (the default without --interface)")
	flags.BoolVar(&drop, "drop", false, "discard them")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("interface", completeInterfaces))
	f.registerWriting(cmd, "the delivery")
	return cmd
}

func undeliverCommand() *cobra.Command {
	var f deliveryFlags
	cmd := &cobra.Command{
		Use: "undeliver [GROUP]", Short: "Delete a delivery", Args: f.check,
		Example: "  nicmgr flow undeliver 239.1.1.1\n  nicmgr flow undeliver --for E",
		RunE: func(cmd *cobra.Command, _ []string) error {
			return f.update(cmd, &pb.FlowUpdate{Change: &pb.FlowUpdate_DeleteDelivery{DeleteDelivery: &f.key}})
		},
	}
	f.registerKey(cmd)
	f.registerWriting(cmd, "the delivery")
	return cmd
}
