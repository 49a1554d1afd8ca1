package main

import (
	"cmp"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/internal/sim/lab"
)

// labBFDInterval is what real-time models keep while they share two cores.
const labBFDInterval = 100 * time.Millisecond

// labPolicy are the flags of apply that a lab gives all its routers.
type labPolicy struct {
	network networkFlags
	bfd     pb.BfdPolicy
	names   map[string]bool
}

// register comes before a command's other flags.
func (p *labPolicy) register(cmd *cobra.Command) {
	p.network.registerPolicy(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&p.network.te, "te", false, "add a BIER-TE BIFT beside those of plain BIER")
	p.bfd.IntervalUs = uint32(labBFDInterval.Microseconds())
	flags.Var(microsValue{&p.bfd.IntervalUs}, "bfd-interval", "watch each neighbour by a BFD session that sends every `DURATION`; 0 for no BFD")
	flags.Uint32Var(&p.bfd.Multiplier, "bfd-multiplier", tables.DefaultMultiplier, "a session fails after `N` intervals without a packet")
	p.names = map[string]bool{}
	flags.VisitAll(func(flag *pflag.Flag) { p.names[flag.Name] = flag.Name != "cost-attr" })
}

func (p *labPolicy) message() (*pb.Policy, error) {
	if p.bfd.Multiplier == 0 {
		return nil, badInput("--bfd-multiplier must be 1 to 255")
	}
	return p.network.policy(&p.bfd), nil
}

func (f *labFlags) applyCommand() *cobra.Command {
	var p labPolicy
	cmd := &cobra.Command{
		Use:     "apply",
		Short:   "Change the policy of all routers",
		Long:    "Give every router a policy, and return once the lab has settled. A flag that is left out is as it was at 'lab up'.",
		Example: "  nicmgr lab apply --strategy none\n  nicmgr lab apply",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("cost-attr") {
				return badInput("--cost-attr is only for 'lab up'")
			}
			return f.inLab(func(l *lab.Lab) error {
				for name, value := range l.Spec.Policy {
					if !cmd.Flags().Changed(name) {
						// An interval of 0 prints as nothing.
						if err := cmd.Flags().Set(name, cmp.Or(value, "0")); err != nil {
							return err
						}
					}
				}
				policy, err := p.message()
				if err == nil {
					_, err = f.apply(cmd, l, policy)
				}
				return err
			})
		},
	}
	p.register(cmd)
	cobra.CheckErr(cmd.Flags().MarkHidden("cost-attr"))
	f.registerTimeout(cmd)
	return cmd
}

func (f *labFlags) apply(cmd *cobra.Command, l *lab.Lab, policy *pb.Policy) (*lab.Status, error) {
	warnings, err := l.Apply(cmd.Context(), policy)
	if err != nil {
		return nil, err
	}
	for _, text := range warnings {
		warn(cmd, "%s", text)
	}
	return f.wait(cmd.Context(), l)
}
