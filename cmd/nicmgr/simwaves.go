package main

import (
	"cmp"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/internal/sim/netsim"
	"github.com/biernic/biernic/topology"
)

// longestWaves keeps a mistyped unit from filling the disk.
const longestWaves = time.Millisecond

// waveFlags ask for one router's waveforms.
type waveFlags struct {
	file        output
	router      string
	from, until time.Duration
}

func (f *waveFlags) register(cmd *cobra.Command) {
	f.file.register(cmd, "vcd", "write one router's waveforms to `FILE`")
	flags := cmd.Flags()
	flags.StringVar(&f.router, "vcd-router", "", "the `NAME` of that router (default the sender)")
	flags.DurationVar(&f.from, "vcd-from", -time.Microsecond, "start the waveforms this long after the failure; negative for before it")
	flags.DurationVar(&f.until, "vcd-until", 0, "end them this long after the failure (default 3us after their start)")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("vcd-router", completeFromFile(nodeNames)))
}

func (f *waveFlags) check(cmd *cobra.Command, others ...string) error {
	if !cmd.Flags().Changed("vcd-until") {
		f.until = f.from + 3*time.Microsecond
	}
	switch err := cmp.Or(f.file.check(cmd, others...), needs(cmd, "--vcd", f.file.wanted(), "vcd-router", "vcd-from", "vcd-until")); {
	case err != nil:
		return err
	case f.from.Abs() > 24*time.Hour:
		return badInput("--vcd-from is %v, and must be within 24h of the failure", f.from)
	case f.until <= f.from || f.until > f.from+longestWaves:
		return badInput("--vcd-until is %v, and must be after --vcd-from, %v, by at most %v", f.until, f.from, longestWaves)
	}
	return nil
}

// waves returns nil without --vcd. The scenario's stream must be final.
func (f *waveFlags) waves(cmd *cobra.Command, net *topology.Network, s *netsim.Scenario) (w *netsim.Waves, err error) {
	if !f.file.wanted() {
		return nil, nil
	}
	w = &netsim.Waves{Node: s.From, From: cosim.FromDuration(f.from), Until: cosim.FromDuration(f.until)}
	if cmd.Flags().Changed("vcd-router") {
		if w.Node, err = net.Find(f.router); err != nil {
			return nil, badInput("--vcd-router: %w", err)
		}
	}
	switch start, end := s.Span(); {
	case w.Until <= start || w.From >= end:
		return nil, badInput("the waveforms, from %v to %v, miss the stream, which runs from %v to %v; times count from the failure",
			f.from, f.until, time.Duration(start/cosim.Nanosecond), time.Duration(end/cosim.Nanosecond))
	case w.From >= 0 && slices.Contains(s.Failure.Nodes, w.Node):
		return nil, badInput("%q has no waveforms after it has failed; give a --vcd-from below 0", net.Nodes[w.Node].Name)
	}
	return w, nil
}

// around calls simulate, with the scenario's waveforms, if any, going to the file.
func (f *waveFlags) around(s *netsim.Scenario, simulate func() error) error {
	if s.Waves == nil {
		return simulate()
	}
	return f.file.write(func(file *os.File) error {
		s.Waves.Path = file.Name()
		return simulate()
	})
}
