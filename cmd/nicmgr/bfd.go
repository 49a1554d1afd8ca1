package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/fieldmaskpb"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/render/apifmt"
)

func bfdCommand() *cobra.Command {
	adminDown := func(down bool) func(string) *pb.Update {
		return func(name string) *pb.Update {
			return changeSession(&pb.BfdSession{Name: name, AdminDown: down}, "admin_down")
		}
	}
	cmd := commandGroup("bfd", "Add, change and delete the daemon's BFD sessions",
		bfdAddCommand(), bfdSetCommand(),
		sessionsCommand("shutdown", "Make sessions say AdminDown, which neither end takes for a failure", adminDown(true)),
		sessionsCommand("enable", "End a shutdown", adminDown(false)),
		sessionsCommand("delete", "Delete sessions; their peers are told AdminDown first", func(name string) *pb.Update {
			return &pb.Update{Change: &pb.Update_DeleteBfdSession{DeleteBfdSession: name}}
		}),
	)
	cmd.Long = "Change the BFD sessions, with any intent or none. The changes outlive restarts, and an apply of a topology.\n" +
		"'nicmgr show bfd' lists the sessions."
	cmd.Example = "  nicmgr bfd add east --peer 192.0.2.2 --interface eth1 --interval 10ms --neighbor B6\n  nicmgr bfd shutdown east"
	return cmd
}

func changeSession(s *pb.BfdSession, fields ...string) *pb.Update {
	return &pb.Update{Change: &pb.Update_ChangeBfdSession{
		ChangeBfdSession: &pb.ChangeBfdSession{Session: s, Fields: &fieldmaskpb.FieldMask{Paths: fields}},
	}}
}

func bfdAddCommand() *cobra.Command {
	var f sessionFlags
	cmd := &cobra.Command{
		Use:   "add NAME --peer ADDRESS",
		Short: "Add a session",
		Long: "Add a BFD session. What is not given of the local address, the way out and the MACs comes from the kernel's\n" +
			"routes, addresses and neighbours on the NIC's netdevs.",
		Example: "  nicmgr bfd add east --peer 192.0.2.2 --interval 10ms\n" +
			"  nicmgr bfd add far --peer 2001:db8::7 --local 2001:db8::1 --multihop --min-ttl 250\n" +
			"  nicmgr bfd add west --peer 192.0.2.6 --local 192.0.2.5 --port 1 --source-mac 02:00:00:00:00:01 --destination-mac 02:00:00:00:00:02",
		ValidArgsFunction: cobra.NoFileCompletions,
		Args: func(cmd *cobra.Command, args []string) error {
			err := f.check(cmd, args)
			if err == nil && f.session.Peer == "" {
				return errors.New("give the peer's address with --peer")
			}
			return err
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			session, _ := f.given(cmd, args[0])
			return f.write(cmd, &pb.Update{Change: &pb.Update_AddBfdSession{AddBfdSession: session}})
		},
	}
	f.register(cmd)
	return cmd
}

func bfdSetCommand() *cobra.Command {
	var f sessionFlags
	cmd := &cobra.Command{
		Use:   "set NAME FLAG...",
		Short: "Change some of a session's settings",
		Long: "Change what the flags name, and keep the rest. An empty or zero value returns a setting to its default.\n" +
			"The session stays Up, unless it gets another peer, port or VLAN, or if multihop, another address.",
		Example:           "  nicmgr bfd set east --interval 3300us --multiplier 5\n  nicmgr bfd set east --passive=false --neighbor ''",
		ValidArgsFunction: f.completeOneSession,
		Args: func(cmd *cobra.Command, args []string) error {
			if _, fields := f.given(cmd, ""); len(args) == 1 && len(fields) == 0 {
				return errors.New("say what to change, as with --interval 10ms")
			}
			return f.check(cmd, args)
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			session, fields := f.given(cmd, args[0])
			return f.write(cmd, changeSession(session, fields...))
		},
	}
	f.register(cmd)
	return cmd
}

// sessionsCommand makes a command that does the same to each session that its arguments name.
func sessionsCommand(verb, short string, update func(name string) *pb.Update) *cobra.Command {
	var f clientFlags
	cmd := &cobra.Command{
		Use: verb + " NAME...", Short: short, ValidArgsFunction: f.completeSessions,
		Args: someNames("name a session; 'nicmgr show bfd' lists them"),
		RunE: func(cmd *cobra.Command, names []string) error {
			var updates []*pb.Update
			for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
				updates = append(updates, update(name))
			}
			return f.write(cmd, updates...)
		},
	}
	f.registerChanging(cmd)
	return cmd
}

func (f *clientFlags) write(cmd *cobra.Command, updates ...*pb.Update) error {
	request := &pb.WriteRequest{ElectionId: f.election, DryRun: f.dryRun, Updates: updates}
	return ask(f, cmd, pb.RouterServiceClient.Write, request, func(r *pb.WriteResponse) string { return f.accepted(cmd, r.Outcome) + "\n" })
}

// accepted prints an outcome's warnings, and returns a sentence on the rest.
func (f *clientFlags) accepted(cmd *cobra.Command, outcome *pb.Outcome) string {
	for _, text := range outcome.GetWarnings() {
		warn(cmd, "%s", apifmt.Clean(text))
	}
	if f.dryRun {
		return "Dry run: this would be accepted."
	}
	return fmt.Sprintf("Applied as generation %d.", outcome.GetGeneration())
}

func showBFDCommand() *cobra.Command {
	var f clientFlags
	cmd := &cobra.Command{
		Use: "bfd [NAME...]", Short: "Print the BFD sessions, or all about those that are named", ValidArgsFunction: f.completeSessions,
		Args: func(_ *cobra.Command, names []string) error { return checkUTF8(names...) },
		RunE: func(cmd *cobra.Command, names []string) error {
			request := &pb.ListBfdSessionsRequest{Names: names}
			return ask(&f, cmd, pb.RouterServiceClient.ListBfdSessions, request, func(r *pb.ListBfdSessionsResponse) string {
				if len(names) == 0 {
					return apifmt.Sessions(r.Sessions)
				}
				var texts []string
				for _, s := range r.Sessions {
					texts = append(texts, apifmt.Session(s))
				}
				return strings.Join(texts, "\n")
			})
		},
	}
	f.register(cmd)
	return cmd
}

func (f *clientFlags) completeSessions(cmd *cobra.Command, given []string, prefix string) ([]string, cobra.ShellCompDirective) {
	return f.completeFromDaemon(cmd, given, prefix, func(ctx context.Context, c pb.RouterServiceClient) (names []string, err error) {
		response, err := c.ListBfdSessions(ctx, &pb.ListBfdSessionsRequest{})
		for _, s := range response.GetSessions() {
			names = append(names, s.Session.GetName())
		}
		return names, err
	})
}

func (f *clientFlags) completeOneSession(cmd *cobra.Command, given []string, prefix string) ([]string, cobra.ShellCompDirective) {
	if len(given) > 0 {
		return matching(nil, prefix)
	}
	return f.completeSessions(cmd, nil, prefix)
}
