package main

import (
	"encoding"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/base/progress"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/topology"
)

// networkFlags are shared by the commands that plan the network in a file.
type networkFlags struct {
	frr      frr.Options
	costAttr string
	encap    string
	sizes    *driver.Sizes // nil unless --device-size is given
	json     bool
	te       bool
	domain   *frr.TE // with --te, once the network is read
}

// registerPolicy adds only the flags that decide what is planned.
func (f *networkFlags) registerPolicy(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(textValue{&f.frr.Strategy}, "strategy", "`KIND` of backup: none, tunnel, lfa, remote-lfa or ti-lfa")
	flags.Var(textValue{&f.frr.Protect}, "protect", "`LEVEL` of protection: link, or node with fallback to link")
	f.registerTuning(cmd)
}

// registerTuning adds those of them that apply under every strategy.
func (f *networkFlags) registerTuning(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.BoolVar(&f.frr.MinCopies, "min-copies", false, "prefer LFAs that serve many receivers to those with the shortest path")
	flags.StringVar(&f.costAttr, "cost-attr", "", "take link costs from the GML or GraphML edge attribute `NAME`")
	flags.Var(newChoice(&f.encap, "mpls", "ethernet"), "encap", "`KIND` of BIER encapsulation: mpls or ethernet")
}

func (f *networkFlags) register(cmd *cobra.Command) {
	f.registerPolicy(cmd)
	f.registerDevice(cmd)
	cmd.Flags().BoolVar(&f.te, "te", false, "use BIER-TE, whose packets carry their tree, with its fast reroute")
	f.registerJSON(cmd)
}

func (f *networkFlags) registerDevice(cmd *cobra.Command) {
	cmd.Flags().Var(sizesValue{&f.sizes}, "device-size", "compile for a device of these sizes: a `LIST` such as ports=8,rows=128, or default")
}

func (f *networkFlags) registerJSON(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.json, "json", false, "print JSON")
}

// readNetwork reads the topology file, prints its warnings, and with --te assigns the bits.
func (f *networkFlags) readNetwork(cmd *cobra.Command, path string) (*topology.Network, error) {
	net, err := topology.ReadFile(path, topology.Options{CostAttr: f.costAttr, Warn: func(text string) { warn(cmd, "%s", text) }})
	if err != nil || !f.te {
		return net, err
	}
	if f.domain, err = netplan.NewTE(net, f.frr); err != nil {
		return nil, badInput("%s: %w", path, err)
	}
	return net, nil
}

func (f *networkFlags) options() netplan.Options {
	opts := netplan.Options{FRR: f.frr, Encap: bier.EncapOf(f.encap == "ethernet"), TE: f.domain}
	if f.sizes != nil {
		opts.DownBits, opts.Rows = f.sizes.DownBits, f.sizes.Rows
	}
	return opts
}

// compile is Builder.Compile for the --device-size, with a meter. It prints the warnings.
func (f *networkFlags) compile(cmd *cobra.Command, b *netplan.Builder, nodes []int, use func(*netplan.Router, *driver.Image)) error {
	meter := progress.New(cmd.ErrOrStderr(), "compiling routers")
	warnings, err := b.Compile(cmd.Context(), nodes, f.sizes, meter.Update, use)
	meter.Done()
	for _, text := range warnings {
		warn(cmd, "%s", text)
	}
	return err
}

// needs refuses some flags, unless what they depend on holds.
func needs(cmd *cobra.Command, what string, holds bool, flags ...string) error {
	for _, name := range flags {
		if !holds && cmd.Flags().Changed(name) {
			return badInput("--%s needs %s", name, what)
		}
	}
	return nil
}

// oneFile is the Args of a command that takes a topology file.
func oneFile(_ *cobra.Command, args []string) error {
	switch len(args) {
	case 0:
		return errors.New("name a topology file")
	case 1:
		return nil
	}
	return fmt.Errorf("one topology file is expected, and %q is a second", args[1])
}

// someNames is the Args of a command that sends one name or more to the daemon.
func someNames(ifNone string) cobra.PositionalArgs {
	return func(_ *cobra.Command, names []string) error {
		if len(names) == 0 {
			return errors.New(ifNone)
		}
		return checkUTF8(names...)
	}
}

type textValue struct {
	value interface {
		encoding.TextUnmarshaler
		fmt.Stringer
	}
}

func (v textValue) Set(s string) error { return v.value.UnmarshalText([]byte(s)) }
func (v textValue) String() string     { return v.value.String() }
func (textValue) Type() string         { return "word" }

// A choice is a flag that takes one of a few words.
type choice struct {
	value *string
	words []string
}

// newChoice makes the first word the default.
func newChoice(value *string, words ...string) choice {
	*value = words[0]
	return choice{value, words}
}

func (c choice) Set(s string) error {
	if !slices.Contains(c.words, s) {
		return fmt.Errorf("%q is not one of %s", s, strings.Join(c.words, ", "))
	}
	*c.value = s
	return nil
}

func (c choice) String() string { return *c.value }
func (choice) Type() string     { return "word" }

type sizesValue struct{ sizes **driver.Sizes }

func (v sizesValue) Set(s string) error {
	sizes, err := driver.ParseSizes(s)
	*v.sizes = &sizes
	return err
}

func (v sizesValue) String() string {
	if *v.sizes == nil {
		return ""
	}
	return (*v.sizes).String()
}

func (sizesValue) Type() string { return "list" }
