package main

import (
	"context"
	"log/slog"
	"maps"
	"net"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/render/apifmt"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/topology"
)

// completionTime is how long a shell may hang on a daemon that does not answer.
const completionTime = 3 * time.Second

// addCompletion goes by the flags' types and names, so a new command has completion without asking.
func addCompletion(cmd *cobra.Command) {
	if cmd.ValidArgsFunction == nil && !strings.Contains(cmd.Use, " ") {
		cmd.ValidArgsFunction = cobra.NoFileCompletions
	}
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if _, has := cmd.GetFlagCompletionFunc(flag.Name); has || flag.NoOptDefVal != "" {
			return
		}
		if complete := flagCompletion(flag); complete != nil {
			cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag.Name, complete))
		}
	})
	for _, sub := range cmd.Commands() {
		addCompletion(sub)
	}
}

// flagCompletion returns nil for a flag that takes a file.
func flagCompletion(flag *pflag.Flag) cobra.CompletionFunc {
	if words := flagWords(flag.Value); words != nil {
		return func(_ *cobra.Command, _ []string, prefix string) ([]string, cobra.ShellCompDirective) {
			return matching(words, prefix)
		}
	}
	switch flag.Name {
	case "router", "from", "to", "fail-node":
		return completeFromFile(nodeNames)
	case "fail-link":
		return completeFromFile(linkNames)
	}
	switch kind, _ := pflag.UnquoteUsage(flag); kind {
	case "FILE", "SOCKET", "PATH":
		return nil
	case "DIR":
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
	}
	return cobra.NoFileCompletions
}

// flagWords returns what a flag takes, if that is one of a few words.
func flagWords(value pflag.Value) (words []string) {
	switch value := value.(type) {
	case choice:
		return value.words
	case textValue:
		switch value.value.(type) {
		case *frr.Strategy:
			return wordsOf(intent.Strategies)
		case *frr.Level:
			return wordsOf(intent.Protections)
		case *slog.Level:
			return []string{"debug", "info", "warn", "error"}
		}
	}
	return nil
}

func wordsOf[K comparable, V interface{ String() string }](values map[K]V) (words []string) {
	for value := range maps.Values(values) {
		words = append(words, value.String())
	}
	slices.Sort(words)
	return slices.Compact(words)
}

// matching leaves out what a terminal or cobra's protocol would take for more than a word.
func matching(words []string, prefix string) (found []string, _ cobra.ShellCompDirective) {
	for _, word := range words {
		if strings.HasPrefix(word, prefix) && apifmt.Clean(word) == word {
			found = append(found, word)
		}
	}
	return found, cobra.ShellCompDirectiveNoFileComp
}

func completeFromFile(names func(*topology.Network) []string) cobra.CompletionFunc {
	return func(_ *cobra.Command, args []string, prefix string) ([]string, cobra.ShellCompDirective) {
		if len(args) == 0 {
			return matching(nil, prefix)
		}
		// Reading a pipe would hang the shell.
		if info, err := os.Stat(args[0]); err != nil || !info.Mode().IsRegular() {
			return matching(nil, prefix)
		}
		net, err := topology.ReadFile(args[0], topology.Options{})
		if err != nil {
			return matching(nil, prefix)
		}
		return matching(names(net), prefix)
	}
}

func nodeNames(net *topology.Network) (names []string) {
	for i := range net.Nodes {
		names = append(names, net.Nodes[i].Name)
	}
	return names
}

func linkNames(net *topology.Network) (names []string) {
	for i := range net.Links {
		a, b := net.Nodes[net.Links[i].A.Node].Name, net.Nodes[net.Links[i].B.Node].Name
		names = append(names, a+":"+b, b+":"+a)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (f *clientFlags) completeNeighbors(cmd *cobra.Command, given []string, prefix string) ([]string, cobra.ShellCompDirective) {
	return f.completeFromDaemon(cmd, given, prefix, func(ctx context.Context, c pb.RouterServiceClient) (names []string, err error) {
		response, err := c.ListNeighbors(ctx, &pb.ListNeighborsRequest{})
		for _, n := range response.GetNeighbors() {
			names = append(names, n.Name)
		}
		return names, err
	})
}

func (f *clientFlags) completeRouters(cmd *cobra.Command, given []string, prefix string) ([]string, cobra.ShellCompDirective) {
	return f.completeFromDaemon(cmd, given, prefix, func(ctx context.Context, c pb.RouterServiceClient) ([]string, error) {
		response, err := c.GetIntent(ctx, &pb.GetIntentRequest{})
		if err != nil {
			return nil, err
		}
		in, err := intent.Parse(response.Intent, nil)
		if in.Network() == nil {
			return nil, err
		}
		return nodeNames(in.Network()), nil
	})
}

// completeFromDaemon offers the names that list returns, less those that are given.
func (f *clientFlags) completeFromDaemon(
	cmd *cobra.Command, given []string, prefix string, list func(context.Context, pb.RouterServiceClient) ([]string, error),
) ([]string, cobra.ShellCompDirective) {
	if !cmd.Flags().Changed("timeout") {
		f.timeout = completionTime
	}
	var names []string
	// Without a daemon there is nothing to offer, and the command itself will say why.
	_ = f.call(cmd, func(ctx context.Context, c pb.RouterServiceClient) (err error) {
		names, err = list(ctx, c)
		return err
	})
	return matching(slices.DeleteFunc(names, func(name string) bool { return slices.Contains(given, name) }), prefix)
}

// completeRouterFlag takes a flag's names from the daemon's topology, where addCompletion would look for a file.
func (f *clientFlags) completeRouterFlag(cmd *cobra.Command, flag string) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, func(cmd *cobra.Command, _ []string, prefix string) ([]string, cobra.ShellCompDirective) {
		return f.completeRouters(cmd, nil, prefix)
	}))
}

func (f *clientFlags) completeGroups(cmd *cobra.Command, given []string, prefix string) ([]string, cobra.ShellCompDirective) {
	return f.completeFromDaemon(cmd, given, prefix, func(ctx context.Context, c pb.RouterServiceClient) ([]string, error) {
		response, err := c.ListFlows(ctx, &pb.ListFlowsRequest{AllOwners: true})
		groups := map[string]bool{}
		for _, s := range response.GetFlows() {
			groups[s.Flow.GetGroup()] = true
		}
		for _, s := range response.GetDeliveries() {
			groups[s.Delivery.GetGroup()] = true
		}
		delete(groups, "")
		return slices.Sorted(maps.Keys(groups)), err
	})
}

func (f *clientFlags) completeOneGroup(cmd *cobra.Command, given []string, prefix string) ([]string, cobra.ShellCompDirective) {
	if len(given) > 0 {
		return matching(nil, prefix)
	}
	return f.completeGroups(cmd, nil, prefix)
}

func completeInterfaces(_ *cobra.Command, _ []string, prefix string) ([]string, cobra.ShellCompDirective) {
	var names []string
	all, _ := net.Interfaces() // without them there is nothing to offer
	for _, i := range all {
		names = append(names, i.Name)
	}
	return matching(names, prefix)
}
