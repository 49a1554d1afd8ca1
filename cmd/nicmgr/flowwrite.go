package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router/flows"
)

// flowFlags are shared by the commands that change flows and deliveries.
type flowFlags struct {
	clientFlags
	owner    string
	revision uint64
}

func (f *flowFlags) registerWriting(cmd *cobra.Command, what string) {
	cmd.Flags().StringVar(&f.owner, "owner", "", "change those of the owner `NAME` (default those without one)")
	cmd.Flags().Uint64Var(&f.revision, "if-revision", 0, "only if "+what+" is still at revision `N`, as 'nicmgr show flows' gave it; 0 if there must be none")
	f.registerChanging(cmd)
}

func (f *flowFlags) condition(cmd *cobra.Command) *uint64 {
	if !cmd.Flags().Changed("if-revision") {
		return nil
	}
	return &f.revision
}

// update holds each of the updates to the condition.
func (f *flowFlags) update(cmd *cobra.Command, updates ...*pb.FlowUpdate) error {
	for _, u := range updates {
		u.IfRevision = f.condition(cmd)
	}
	return f.write(cmd, &pb.WriteFlowsRequest{Updates: updates})
}

func (f *flowFlags) write(cmd *cobra.Command, request *pb.WriteFlowsRequest) error {
	if f.owner == "" && cmd.Flags().Changed("owner") { // an unset shell variable must not reach the operator's flows
		return badInput("--owner needs a name; for those without an owner, leave the flag out")
	}
	if err := flows.CheckOwner(f.owner); err != nil {
		return badInput("--owner: %w", err)
	}
	request.ElectionId, request.DryRun, request.Owner = f.election, f.dryRun, f.owner
	return f.call(cmd, func(ctx context.Context, c pb.RouterServiceClient) error {
		if err := needOwners(ctx, c, f.owner != "" || f.condition(cmd) != nil); err != nil {
			return err
		}
		response, err := c.WriteFlows(ctx, request)
		if err != nil {
			return err
		}
		text := f.accepted(cmd, &pb.Outcome{Warnings: response.Warnings})
		if !f.dryRun {
			text = "Applied." // flows raise no generation
		}
		text += fmt.Sprintf(" Flows: %d. Deliveries: %d.", response.Flows, response.Deliveries)
		switch {
		case f.dryRun:
		case request.IfRevision != nil:
			text += fmt.Sprintf(" Revision: %d.", response.Revision)
		case f.condition(cmd) != nil && response.Revisions[0] != 0:
			text += fmt.Sprintf(" Revision: %d.", response.Revisions[0])
		}
		return f.print(cmd, response, text+"\n")
	})
}

// needOwners refuses an earlier daemon, which would ignore an owner or a condition, and change what was not meant.
func needOwners(ctx context.Context, c pb.RouterServiceClient, needed bool) error {
	if !needed {
		return nil
	}
	limits, err := c.GetCapabilities(ctx, &pb.GetCapabilitiesRequest{})
	if err == nil && limits.MaxFlowOwners == 0 {
		return errors.New("the daemon is too old for owners, revisions and events of flows; restart it with this nicmgr")
	}
	return err
}

func addReceiversCommand() *cobra.Command {
	cmd := receiversCommand("add-receivers", func(r *pb.FlowReceivers) *pb.FlowUpdate {
		return &pb.FlowUpdate{Change: &pb.FlowUpdate_AddReceivers{AddReceivers: r}}
	})
	cmd.Short = "Add receivers to a flow, and leave its others as they are"
	cmd.Long = "Add receivers to a flow, or make the flow. Clients that do so at the same time undo nothing of one another's."
	return cmd
}

func removeReceiversCommand() *cobra.Command {
	cmd := receiversCommand("remove-receivers", func(r *pb.FlowReceivers) *pb.FlowUpdate {
		return &pb.FlowUpdate{Change: &pb.FlowUpdate_RemoveReceivers{RemoveReceivers: r}}
	})
	cmd.Short = "Remove receivers from a flow, and leave its others as they are"
	cmd.Long = "Remove receivers from a flow, by name or by BFR-id as they were added.\n" +
		"The flow goes with its last receiver, unless it has a TTL or BIER-TE to keep for the next."
	return cmd
}

func receiversCommand(name string, update func(*pb.FlowReceivers) *pb.FlowUpdate) *cobra.Command {
	var f flowFlags
	var r pb.FlowReceivers
	var ids []uint
	cmd := &cobra.Command{
		Use:     name + " GROUP NAME...",
		Example: fmt.Sprintf("  nicmgr flow %[1]s 239.1.1.1 B3 B5\n  nicmgr flow %[1]s 239.1.1.1 --bfr-id 7 --owner playout", name),
		ValidArgsFunction: func(cmd *cobra.Command, args []string, prefix string) ([]string, cobra.ShellCompDirective) {
			if len(args) == 0 {
				return f.completeGroups(cmd, nil, prefix)
			}
			return f.completeRouters(cmd, args[1:], prefix)
		},
		Args: func(_ *cobra.Command, args []string) (err error) {
			if len(args) == 0 || len(args) == 1 && len(ids) == 0 {
				return errors.New("give the group, and then the receivers' names or --bfr-id")
			}
			r.Group, r.Receivers = args[0], args[1:]
			if r.BfrIds, err = narrow("--bfr-id", ids); err != nil {
				return err
			}
			return checkUTF8(append([]string{r.Source}, args...)...)
		},
		RunE: func(cmd *cobra.Command, _ []string) error { return f.update(cmd, update(&r)) },
	}
	sourceFlag(cmd, &r.Source)
	cmd.Flags().UintSliceVar(&ids, "bfr-id", nil, "receivers by BFR-id, a `LIST` such as 3,5")
	f.registerWriting(cmd, "the flow")
	return cmd
}
