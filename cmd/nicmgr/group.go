package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

// commandGroup makes a command that only has verbs.
func commandGroup(name, short string, verbs ...*cobra.Command) *cobra.Command {
	var names []string
	for _, verb := range verbs {
		names = append(names, verb.Name())
	}
	cmd := &cobra.Command{
		Use: name + " " + strings.Join(names, "|"), Short: short,
		// Without these cobra would answer a misspelt verb with help, and status 0.
		FParseErrWhitelist: cobra.FParseErrWhitelist{UnknownFlags: true},
		Args: func(*cobra.Command, []string) error {
			return fmt.Errorf("%s takes one of: %s", name, strings.Join(names, ", "))
		},
		Run: func(*cobra.Command, []string) {},
	}
	cmd.AddCommand(verbs...)
	return cmd
}
