package main

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// The runner is tried on a counter that goes from 0 to 9 and starts again.
const (
	counter = `module biernic_counter (input wire clk_i, rst_i, step_i, output reg [3:0] count_o);
  always @(posedge clk_i) if (rst_i) count_o <= 0; else if (step_i) count_o <= count_o == 9 ? 0 : count_o + 1;
endmodule
`
	harness = `module toy (input wire clk_i, step_i);
  reg rst_i = 1;
  always @(posedge clk_i) rst_i <= 0;
  wire [3:0] count_o;
  biernic_counter dut (.*);
  always @* if (!rst_i) begin
    in_range: assert (count_o < 10);
    not_15: assert (count_o != 15);
    top: cover (count_o == 9);
  end
endmodule
`
	manifest = `- name: toy
  method: pdr
  breaks:
    - {file: biernic_counter.v, from: "== 9", to: "== 10", fails: in_range}
`
)

// runToy runs the toy's proof, after replacing text in its files as strings.NewReplacer does.
func runToy(t *testing.T, o options, changes ...string) (string, error) {
	t.Helper()
	if _, err := exec.LookPath("yosys"); err != nil {
		t.Skip("this needs Yosys; `make formal` installs it, and runs this")
	}
	o.hw, o.out, o.jobs, o.timeout = t.TempDir(), t.TempDir(), 1, cmp.Or(o.timeout, time.Minute)
	for name, text := range map[string]string{
		"verilog/biernic_counter.v": counter, "verilog/shells/none.v": "", "formal/toy.sv": harness, "formal/proofs.yaml": manifest,
		"formal/cells.v": string(testkit.Must(os.ReadFile("../../../hw/formal/cells.v"))),
	} {
		path := filepath.Join(o.hw, name)
		testkit.Check(t, os.MkdirAll(filepath.Dir(path), 0o755))
		testkit.Check(t, os.WriteFile(path, []byte(strings.NewReplacer(changes...).Replace(text)), 0o644))
	}
	var table strings.Builder
	err := run(t.Context(), o, &table)
	return strings.Join(strings.Fields(table.String()), " "), err
}

func TestEachMethodProves(t *testing.T) {
	for method, want := range map[string]string{
		"pdr":                   "toy proved unbounded, pdr - 1 1 of 1",
		"induction\n  depth: 3": "toy proved unbounded, induction 3 1 1 of 1",
		"bounded\n  depth: 12":  "toy proved bounded 12 1 1 of 1",
	} {
		table, err := runToy(t, options{}, "pdr", method)
		testkit.Check(t, err)
		testkit.Contains(t, table, want)
	}
}

func TestNothingPassesUnproved(t *testing.T) {
	const fault = "count_o != 7"
	for _, c := range []struct {
		name    string
		changes []string
		want    string
	}{
		{"a false assertion", []string{"count_o != 15", fault}, "not_15 fails in cycle 8; see "},
		{"one within the bound", []string{"count_o != 15", fault, "pdr", "bounded\n  depth: 12"}, "not_15 fails in cycle 8"},
		{"one beyond the base case", []string{"count_o != 15", fault, "pdr", "induction\n  depth: 4"}, "are not inductive"},
		{"one that a hint would hide", []string{"not_15: assert (count_o != 15)", "hint: assume (step_i); busy: assert (step_i)"}, "busy fails"},
		{"one that is constant", []string{"top:", "end always @* begin never: assert (0); top:"}, "fails in cycle 0"},
		{"a register without a reset", []string{"if (rst_i) count_o <= 0; else ", ""}, "fails in cycle 1"},
		{"no cover", []string{"top: cover (count_o == 9);", ""}, "a:example"},
		{"a cover out of reach", []string{"cover (count_o == 9)", "cover (count_o == 12)"}, "trips top"},
		{"a cover that is constant", []string{"top: cover", "never: cover (0); top: cover"}, "of the covers, which is constant"},
		{"a cover beyond the bound", []string{"pdr", "bounded\n  depth: 5"}, "no path of 5 cycles from reset trips top"},
		{"assumptions that nothing meets", []string{"top:", "assume (step_i); assume (!step_i); top:"}, "trips top"},
		{"a break that no longer applies", []string{`"== 9"`, `"== 8"`}, `has "== 8" in 0 places`},
		{"a break that does no harm", []string{`"== 10"`, `"== 8"`}, "toy.break1: no path of 80 cycles from reset trips in_range"},
		{"a break that trips another assertion", []string{"fails: in_range", "fails: not_15"}, "trips not_15"},
		{"a break of no assertion", []string{"fails: in_range", "fails: other"}, "w:other.reached"},
		{"a cut of no instance", []string{"pdr", "pdr\n  cut: [other]"}, "c:other"},
		{"a syntax error", []string{"wire [3:0] count_o;", "wire wire;"}, "syntax error"},
	} {
		t.Run(c.name, func(t *testing.T) {
			table, err := runToy(t, options{}, c.changes...)
			testkit.Refused(t, err, c.want)
			testkit.Contains(t, table, "toy FAILED")
		})
	}
}

func TestBadRunsAreRefused(t *testing.T) {
	for _, c := range []struct {
		options options
		changes []string
		want    string
	}{
		{options{timeout: time.Nanosecond}, nil, "deadline exceeded"},
		{options{only: "other"}, nil, `no proof's name matches "other"`},
		{options{}, []string{"    - {", "#"}, "it has no break"},
		{options{}, []string{"pdr", "bounded"}, "need a depth"},
		{options{}, []string{"method:", "metod:"}, "metod"},
	} {
		_, err := runToy(t, c.options, c.changes...)
		testkit.Refused(t, err, c.want)
	}
}

// A change to the RTL that outdates an edit or a break shows here, with no need of Yosys.
func TestEditsStillApply(t *testing.T) {
	for _, p := range testkit.Must(loadProofs("../../../hw/formal/proofs.yaml")) {
		for _, b := range p.Breaks {
			testkit.Check(t, copySources("../../../hw", t.TempDir(), p.broken(b)))
		}
	}
}
