package main

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A workspace is a folder with one copy of the sources, and all that the tools make of it.
type workspace struct {
	dir   string
	spent time.Duration // the tools' processor time, which says more than the clock on a busy machine
}

func (w *workspace) path(name string) string { return filepath.Join(w.dir, name) }

// run keeps what a tool prints in the named log, and returns it.
func (w *workspace) run(ctx context.Context, log, tool string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, tool, args...)
	cmd.Dir = w.dir
	out, err := cmd.CombinedOutput()
	if state := cmd.ProcessState; state != nil {
		w.spent += state.UserTime() + state.SystemTime()
	}
	if err := os.WriteFile(w.path(log), out, 0o644); err != nil {
		return "", err
	}
	if ctx.Err() != nil {
		return "", fmt.Errorf("%s was stopped (%w); see %s", tool, ctx.Err(), w.path(log))
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w: %s; see %s", tool, err, errorLine.Find(out), w.path(log))
	}
	return string(out), nil
}

var errorLine = regexp.MustCompile(`.*ERROR.*`)

// A circuit is an AIGER file whose outputs are some of a harness's assertions or covers.
type circuit struct {
	name    string
	outputs string // as a selection of Yosys
	hinted  bool   // the harness's hint narrows its inputs
}

var (
	assertions = circuit{"assertions", "a:assertion", false}
	covers     = circuit{"covers", "a:example", true}
)

func oneAssertion(label string) circuit {
	return circuit{"assertions", "a:assertion w:" + label + ".reached %i", true}
}

// elaborate writes the circuits of a proof's harness, of which those with hints must come first.
// Unless the proof is zeroed, no pass that it runs may choose a register's first value.
func (w *workspace) elaborate(ctx context.Context, p *proof, circuits ...circuit) error {
	var script strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&script, format+"\n", args...) }

	line("read_verilog -sv -formal -defer biernic_*.v shells/*.v %s.sv", p.Harness)
	top := "hierarchy -check -top " + p.Harness
	for _, name := range slices.Sorted(maps.Keys(p.Parameters)) {
		top += fmt.Sprintf(" -chparam %s %d", name, p.Parameters[name])
	}
	line("%s", top)
	for _, instance := range p.Cut {
		line("select -assert-any */c:%s; cutpoint */c:%[1]s", instance)
	}
	// Memories become registers before flattening, so that a harness can name their words.
	line("hierarchy -purge_lib; proc -norom; opt_expr -mux_undef; opt_clean; memory_collect; memory_map")
	if p.Zeroed {
		line("setundef -zero -init *biernic_*")
	}
	line("flatten")
	line("techmap -map cells.v t:$assert t:$cover; opt_expr -keepdc; opt_clean")
	// What is cut, or left open, becomes an input, which a trace can then replay.
	line("delete t:$anyseq; setundef -undriven -expose; write_rtlil design.il")
	line("simplemap; opt_clean -purge; techmap -map cells.v -map +/techmap.v; opt_clean -purge; setundef -anyseq; aigmap")
	for _, c := range circuits {
		if !c.hinted {
			line("delete c:hint")
		}
		line("select -assert-any %s; expose %[1]s", c.outputs)
		line("write_aiger -zinit -no-startoffset -map %s.map %[1]s.aig; delete -output %s", c.name, c.outputs)
	}
	if err := os.WriteFile(w.path("elaborate.ys"), []byte(script.String()), 0o644); err != nil {
		return err
	}
	_, err := w.run(ctx, "elaborate.log", "yosys", "-q", "-s", "elaborate.ys")
	return err
}

var outputLine = regexp.MustCompile(`(?m)^output (\d+) 0 (\S+)\.reached$`)

// labels returns a label for each of a circuit's outputs, by their numbers.
func (w *workspace) labels(c circuit) (map[int]string, error) {
	aiger, err := os.ReadFile(w.path(c.name + ".aig"))
	if err != nil {
		return nil, err
	}
	var other, outputs int
	if _, err := fmt.Fscanf(bytes.NewReader(aiger), "aig %d %d %d %d", &other, &other, &other, &outputs); err != nil {
		return nil, fmt.Errorf("the header of %s: %w", w.path(c.name+".aig"), err)
	}
	text, err := os.ReadFile(w.path(c.name + ".map"))
	if err != nil {
		return nil, err
	}
	// Yosys leaves an output that is constant out of the map.
	labels := map[int]string{}
	for n := range outputs {
		labels[n] = fmt.Sprintf("output %d of the %s, which is constant", n, c.name)
	}
	for _, m := range outputLine.FindAllStringSubmatch(string(text), -1) {
		n, _ := strconv.Atoi(m[1])
		labels[n] = m[2]
	}
	return labels, nil
}

// waveform turns the counterexample that ABC last found into trace.vcd.
func (w *workspace) waveform(ctx context.Context) (string, error) {
	// ABC has dropped registers, so the map's numbers for them no longer hold. Their first values are inputs.
	text, err := os.ReadFile(w.path(assertions.name + ".map"))
	if err != nil {
		return "", err
	}
	inputs := regexp.MustCompile(`(?m)^(input|init) .*\n`).FindAll(text, -1)
	if err := os.WriteFile(w.path("trace.map"), slices.Concat(inputs...), 0o644); err != nil {
		return "", err
	}
	_, err = w.run(ctx, "trace.log", "yosys", "-q", "-p",
		"read_rtlil design.il; sim -clock clk_i -r trace.aiw -map trace.map -vcd trace.vcd")
	return w.path("trace.vcd"), err
}
