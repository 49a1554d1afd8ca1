// Nicmgr plans, verifies and simulates BIER fast reroute, and manages the NICs that do it.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/fault"
	"github.com/biernic/biernic/topology"
)

// commands makes the subcommands, in the order in which help lists them.
var commands = []func() *cobra.Command{
	planCommand,
	verifyCommand,
	compareCommand,
	simCommand,
	devicesCommand,
	serveCommand,
	downgradeCommand,
	applyCommand,
	showCommand,
	switchoverCommand,
	revertCommand,
	bfdCommand,
	flowCommand,
	edgeCommand,
	treeCommand,
	watchCommand,
	labCommand,
	simdevCommand,
}

// Exit statuses.
const (
	statusDone     = 0
	statusFailed   = 1 // a fault was found, or the work failed
	statusBadInput = 2
)

func main() {
	os.Exit(run(os.Args[1:], os.Stdout, os.Stderr))
}

func run(args []string, stdout, stderr io.Writer) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A second signal then ends the process at once.
	context.AfterFunc(ctx, stop)

	root := &cobra.Command{
		Use:           "nicmgr",
		Short:         "Plan, verify, simulate and run BIER fast reroute",
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	for _, command := range commands {
		cmd := command()
		addCompletion(cmd)
		root.AddCommand(cmd)
	}
	// Cobra's own errors, which are all about usage, come before this, but for that of a missing flag.
	started := false
	root.PersistentPreRun = func(cmd *cobra.Command, _ []string) { started = cmd.ValidateRequiredFlags() == nil }
	root.SetArgs(append([]string{}, args...)) // cobra takes nil to mean os.Args
	root.SetOut(stdout)
	root.SetErr(stderr)

	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return statusDone
	case !started:
		fmt.Fprintf(stderr, "nicmgr: %v\nRun '%s --help' for usage.\n", err, cmd.CommandPath())
		return statusBadInput
	case ctx.Err() != nil:
		fmt.Fprintln(stderr, "nicmgr: interrupted")
		return statusFailed
	}
	fmt.Fprintf(stderr, "nicmgr: %v\n", err)
	if isBadInput(err) {
		return statusBadInput
	}
	return statusFailed
}

func init() {
	cobra.EnableCommandSorting = false
}

// badInput returns an error that is the user's to mend. Those of package topology, and driver.ErrTooLarge, need no marking.
func badInput(format string, args ...any) error { return fault.Invalid.Errorf(format, args...) }

func isBadInput(err error) bool {
	return fault.Of(err) == fault.Invalid || errors.As(err, new(*topology.Error)) || errors.Is(err, driver.ErrTooLarge)
}

func warn(cmd *cobra.Command, format string, args ...any) {
	fmt.Fprintf(cmd.ErrOrStderr(), "nicmgr: warning: "+format+"\n", args...)
}

// version is what the Go tool derived from the repository's tags and commit.
func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
