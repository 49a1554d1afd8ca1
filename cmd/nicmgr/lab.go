package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/internal/sim/lab"
)

// labFlags are shared by the commands of a lab.
type labFlags struct {
	dir     string
	timeout time.Duration
}

func labCommand() *cobra.Command {
	var f labFlags
	cmd := &cobra.Command{
		Use:   "lab",
		Short: "Run a network of simulated routers in network namespaces",
		Long: "A lab has a network namespace, a daemon and a real-time simulated NIC for each router of a topology file.\n" +
			"It needs root. It changes nothing of this machine but one folder, and all else ends with its supervisor.",
		Example: "  nicmgr lab up examples/seven.yaml\n  nicmgr lab cut B1:B6\n  nicmgr lab exec B1 nicmgr show neighbors\n  nicmgr lab down",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.PersistentFlags().StringVar(&f.dir, "dir", cmp.Or(os.Getenv("NICMGR_LAB"), "default"),
		"the lab's folder: a `DIR`, or without a slash, a name under "+lab.DefaultParent+"; $NICMGR_LAB sets the default")
	cmd.AddCommand(f.upCommand(), f.execCommand(), f.cutCommand(), f.healCommand(), f.applyCommand(), f.statusCommand(), f.downCommand(),
		labSuperviseCommand(), labEnterCommand())
	return cmd
}

// inFolder runs work, and gives its errors their exit status.
func (f *labFlags) inFolder(work func(lab.Folder) error) error {
	folder, err := lab.Locate(f.dir)
	if err == nil {
		err = work(folder)
	}
	if errors.As(err, new(lab.InputError)) {
		return badInput("%w", err)
	}
	return err
}

func (f *labFlags) inLab(work func(*lab.Lab) error) error {
	return f.inFolder(func(folder lab.Folder) error {
		l, err := lab.Open(folder)
		if err != nil {
			return err
		}
		return work(l)
	})
}

func (f *labFlags) registerTimeout(cmd *cobra.Command) {
	cmd.Flags().DurationVar(&f.timeout, "timeout", 2*time.Minute, "how long to wait for the lab to settle; 0 for ever")
}

func (f *labFlags) wait(ctx context.Context, l *lab.Lab) (*lab.Status, error) {
	if f.timeout != 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, f.timeout, fmt.Errorf("the lab has not settled within the --timeout of %v", f.timeout))
		defer cancel()
	}
	return l.Wait(ctx)
}

func (f *labFlags) execCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "exec NAME [--] [COMMAND...]",
		Short: "Run a command, or a shell, in a router or host",
		Long: "Run a command in the network namespace of a router or host, and exit with its status.\n" +
			"There, nicmgr is on the PATH and calls that router's daemon. The command ends with the lab at the latest.",
		Example: "  nicmgr lab exec B1 nicmgr show bift\n  nicmgr lab exec B4 iperf -s -u -B 239.1.1.1",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("name a router or a host")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			command := args[1:]
			if len(command) > 0 && command[0] == "--" {
				command = command[1:]
			}
			if len(command) == 0 {
				command = []string{cmp.Or(os.Getenv("SHELL"), "sh")}
			}
			return f.inLab(func(l *lab.Lab) error {
				status, err := l.Exec(cmd.Context(), args[0], command)
				if err == nil {
					os.Exit(status)
				}
				return err
			})
		},
	}
	cmd.Flags().SetInterspersed(false)
	return cmd
}

const labTargets = "A TARGET is a link (A:B, or its number), a router, a LAN, a host, or a router's attachment to one (ROUTER:LAN, ROUTER:HOST)."

func (f *labFlags) cutCommand() *cobra.Command {
	var signal, daemons bool
	cmd := &cobra.Command{
		Use:   "cut {TARGET... | --daemon [ROUTER...]}",
		Short: "Cut links or routers, or kill daemons",
		Long:  "Stop all frames in both directions, for all targets at one moment. The link signals stay on, so only BFD or OSPF can tell.\n" + labTargets,
		Example: "  nicmgr lab cut B1:B6\n" +
			"  nicmgr lab cut --signal B6\n" +
			"  nicmgr lab cut --daemon",
		Args: func(_ *cobra.Command, args []string) error {
			switch {
			case signal && daemons:
				return errors.New("give --signal or --daemon, not both")
			case len(args) == 0 && !daemons:
				return errors.New("name a link, as in A:B, or a router")
			}
			return nil
		},
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			return f.inLab(func(l *lab.Lab) error {
				if daemons {
					return l.KillDaemons(cmd.Context(), args)
				}
				return l.Cut(cmd.Context(), args, signal)
			})
		},
	}
	cmd.Flags().BoolVar(&signal, "signal", false, "turn off the link signals as well")
	cmd.Flags().BoolVar(&daemons, "daemon", false, "cut nothing, and kill the daemons of these routers, or of all, with SIGKILL")
	return cmd
}

func (f *labFlags) healCommand() *cobra.Command {
	var daemons bool
	cmd := &cobra.Command{
		Use:               "heal [TARGET... | --daemon [ROUTER...]]",
		Short:             "Undo cuts",
		Long:              "Undo the cuts of the targets. With none, undo all cuts and start all daemons that are dead.\n" + labTargets,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			return f.inLab(func(l *lab.Lab) error {
				if daemons {
					return l.StartDaemons(cmd.Context(), args)
				}
				return l.Heal(cmd.Context(), args)
			})
		},
	}
	cmd.Flags().BoolVar(&daemons, "daemon", false, "only start the dead daemons of these routers, or of all")
	return cmd
}

func (f *labFlags) downCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "down",
		Short: "End the lab, and remove its folder",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return f.inFolder(func(folder lab.Folder) error {
				err := lab.Down(cmd.Context(), folder)
				if errors.Is(err, lab.ErrNoLab) {
					warn(cmd, "%v", err)
					return nil
				}
				return err
			})
		},
	}
}

func labSuperviseCommand() *cobra.Command {
	return &cobra.Command{
		Use: "supervise DIR", Hidden: true, Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			f := labFlags{dir: args[0]}
			return f.inFolder(func(folder lab.Folder) error { return lab.Supervise(cmd.Context(), folder) })
		},
	}
}

func labEnterCommand() *cobra.Command {
	return &cobra.Command{
		Use: "enter", Hidden: true, DisableFlagParsing: true,
		Run: func(cmd *cobra.Command, args []string) {
			status, err := lab.Enter(cmd.Context(), args)
			fmt.Fprintf(cmd.ErrOrStderr(), "nicmgr: %v\n", err)
			os.Exit(status)
		},
	}
}
