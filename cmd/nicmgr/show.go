package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/render/apifmt"
)

func showCommand() *cobra.Command {
	neighbors := func(r *pb.ListNeighborsResponse) string { return apifmt.Neighbors(r.Neighbors) }
	cmd := commandGroup("show", "Print what the daemon and its device hold",
		subject("bift", "Print the tables as the hardware holds them, and which backups are active", answer(pb.RouterServiceClient.ReadTables, apifmt.Tables)),
		subject("neighbors", "Print each neighbour's state, and where its traffic goes", answer(pb.RouterServiceClient.ListNeighbors, neighbors), "neighbours"),
		showBFDCommand(), showFlowsCommand(),
		subject("counters", "Print the hardware's counters", answer(pb.RouterServiceClient.ReadCounters, apifmt.Counters)),
		subject("device", "Print the device's state and limits", (*shower).device),
		subject("intent", "Print the stored tables, in the form that apply --tables takes", (*shower).intent),
		subject("ospf", "Print what has been learnt from OSPF, and whether it is in force", (*shower).ospf),
		showTLVsCommand())
	cmd.Example = "  nicmgr show bift\n  nicmgr show neighbors --json"
	return cmd
}

// subject makes a show command that has no flags but the client's.
func subject(name, short string, show func(*shower) error, aliases ...string) *cobra.Command {
	var f clientFlags
	cmd := &cobra.Command{
		Use: name, Aliases: aliases, Short: short, Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return f.call(cmd, func(ctx context.Context, c pb.RouterServiceClient) error { return show(&shower{&f, ctx, cmd, c}) })
		},
	}
	f.register(cmd)
	return cmd
}

// A shower is one run of a show command.
type shower struct {
	*clientFlags
	ctx    context.Context
	cmd    *cobra.Command
	client pb.RouterServiceClient
}

// answer shows the response to an empty request.
func answer[Q any, R proto.Message](method rpc[*Q, R], text func(R) string) func(*shower) error {
	return func(s *shower) error {
		response, err := method(s.client, s.ctx, new(Q))
		if err != nil {
			return err
		}
		return s.print(s.cmd, response, text(response))
	}
}

func (s *shower) device() error {
	response, err := s.client.GetStatus(s.ctx, &pb.GetStatusRequest{})
	if err != nil {
		return err
	}
	capabilities, err := s.client.GetCapabilities(s.ctx, &pb.GetCapabilitiesRequest{})
	if err != nil {
		return err
	}
	text := apifmt.Device(response.Status, capabilities)
	if s.json {
		first, errFirst := apifmt.JSON(response.Status)
		second, errSecond := apifmt.JSON(capabilities)
		if err := errors.Join(errFirst, errSecond); err != nil {
			return err
		}
		text = fmt.Sprintf(`{"status":%s,"capabilities":%s}`+"\n", strings.TrimSpace(first), strings.TrimSpace(second))
	}
	_, err = io.WriteString(s.cmd.OutOrStdout(), text)
	return err
}

func (s *shower) intent() error {
	response, err := s.client.GetIntent(s.ctx, &pb.GetIntentRequest{})
	switch {
	case err != nil:
		return err
	case response.Tables == nil:
		return s.print(s.cmd, response, "# There is no intent yet.\n")
	case s.json:
		if response.Intent.GetTables() != nil {
			response.Intent = nil // a second copy, whose edits apply would ignore
		}
		return s.print(s.cmd, response, "")
	}
	text, err := apifmt.Intent(response)
	if err != nil {
		return err
	}
	return s.print(s.cmd, response, text)
}

func (s *shower) ospf() error {
	response, err := s.client.GetOspf(s.ctx, &pb.GetOspfRequest{})
	if err != nil {
		return err
	}
	return s.print(s.cmd, response.Status, apifmt.OSPF(response.Status))
}
