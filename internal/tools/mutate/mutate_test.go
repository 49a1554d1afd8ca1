package main

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/biernic/biernic/internal/tests/testkit"
)

const module = `module m #(parameter integer W = 4 + 4) (input wire clk_i, input wire [W-1:0] a_i, output reg [W-1:0] q_o);
  function automatic fixed(input integer n);
    fixed = n > 1;
  endfunction
  wire low = a_i[W-1:2] < 6'd2;  // a + b
  always @(posedge clk_i) begin
    if (low) q_o <= ~a_i;
    else q_o <= a_i;
  end
  wire unused = &a_i;
endmodule
`

func changes(mutants []*mutant) (all []string) {
	for _, m := range mutants {
		all = append(all, m.change)
	}
	return all
}

func TestOnlyLogicIsChanged(t *testing.T) {
	want := []string{
		"< to <= in 2] < 6'd2", "6'd2 to 6'd3 in ] < 6'd2", "negate the if", "always take the if",
		"drop q_o <= ~a_i;", "~ to nothing in ~a_i", "drop q_o <= a_i;",
	}
	if got := changes(mutantsOf("m.v", module)); !slices.Equal(got, want) {
		t.Errorf("the mutants are %q", got)
	}
}

func TestSampleOutlastsOtherEdits(t *testing.T) {
	edited := strings.Replace(module, "  wire low", "\n  wire other = a_i == 0;\n      wire low", 1)
	var kept []string
	for _, m := range sample(mutantsOf("m.v", edited), 1, 5) {
		kept = append(kept, m.id)
	}
	for _, m := range sample(mutantsOf("m.v", module), 1, 3) { // the new line has two mutants
		if !slices.Contains(kept, m.id) {
			t.Errorf("the sample lost %v", m)
		}
	}
	if slices.Equal(changes(sample(mutantsOf("m.v", module), 1, 3)), changes(sample(mutantsOf("m.v", module), 2, 3))) {
		t.Error("the seed changes nothing")
	}
}

func TestEveryFileWithLogicIsDrawnFrom(t *testing.T) {
	if drawn := sample(append(mutantsOf("a.v", module), mutantsOf("b.v", module)...), 1, 1); len(drawn) != 2 || drawn[0].file == drawn[1].file {
		t.Errorf("drew %v", drawn)
	}
}

// The program shows q_o after each of the inputs 4, 8 and 12.
func TestWovenMutantsActOnlyWhenChosen(t *testing.T) {
	testkit.NeedsModel(t)
	t.Parallel()
	dir, mutants := t.TempDir(), mutantsOf("m.v", module)
	for name, text := range map[string]string{"m.v": weave("m.v", module, mutants), "main.cpp": `#include "Vm.h"
		int main() { Vm m; for (int a : {4, 8, 12}) { m.a_i = a; m.clk_i = 0; m.eval(); m.clk_i = 1; m.eval(); printf("%02x", m.q_o); } }`} {
		testkit.Check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
	build := exec.CommandContext(t.Context(), "verilator", "--cc", "--exe", "--build", "-Wno-fatal", "-MAKEFLAGS", "OPT_FAST= OPT_GLOBAL=", "m.v", "main.cpp")
	build.Dir = dir
	testkit.Start(t, build).Succeeds()
	for i, want := range []string{"fbf70c", "fbf70c", "04f7f3", "fbf7f3", "00080c", "04080c", "fbfbfb", "fb080c"} {
		chosen := ""
		if i < len(mutants) {
			chosen = mutants[i].id
		}
		run := exec.CommandContext(t.Context(), filepath.Join(dir, "obj_dir", "Vm"))
		run.Env = []string{chooser + "=" + chosen}
		if got := testkit.Start(t, run).Succeeds(); got != want {
			t.Errorf("mutant %d gives %s, want %s", i, got, want)
		}
	}
}

// newTestHunter has the mutants a to d, and counts its runs.
func newTestHunter(path, program string, fails func(t trial, ids string) bool) (*hunter, *int) {
	runs := new(int)
	h := &hunter{history: testkit.Must(loadHistory(path, program)), failed: func(*mutant, trial, string) error { return nil }}
	h.run = func(t trial, ids []string, _ time.Duration) (outcome, error) {
		if *runs++; fails(t, strings.Join(ids, "")) {
			return outcome{failure: "wrong copy"}, nil
		}
		return outcome{cost: time.Duration(len(t)) * time.Second}, nil
	}
	for _, id := range []string{"a", "b", "c", "d"} {
		h.mutants = append(h.mutants, &mutant{id: id})
	}
	return h, runs
}

func TestOnlyWhatFailsAloneIsCaught(t *testing.T) {
	path := filepath.Join(t.TempDir(), "history.json")
	fails := func(t trial, ids string) bool {
		return t == "longest" && (strings.Contains(ids, "c") || strings.Contains(ids, "ab"))
	}
	for _, c := range []struct {
		program string
		runs    int
	}{{"old", 11}, {"old", 0}, {"new", 9}} {
		h, runs := newTestHunter(path, c.program, fails)
		testkit.Check(t, h.use([]trial{"longest", "short"}))
		testkit.Check(t, h.alone(h.mutants[0], time.Second))
		testkit.Check(t, h.together(h.mutants))
		if len(h.Caught) != 1 || h.Caught["c"] != "longest" || *runs != c.runs {
			t.Errorf("in %d runs, the %s program caught %v", *runs, c.program, h.Caught)
		}
	}
}

func TestTestThatFailsAnywayCatchesNothing(t *testing.T) {
	h, _ := newTestHunter(filepath.Join(t.TempDir(), "history.json"), "p", func(trial, string) bool { return true })
	h.trials, h.Cost["broken"] = []trial{"broken"}, time.Second
	testkit.Refused(t, h.together(h.mutants), "broken fails without a mutant", "wrong copy")
}

func TestRunningOutOfTimeIsNoCatch(t *testing.T) {
	h, _ := newTestHunter(filepath.Join(t.TempDir(), "history.json"), "p", nil)
	h.run = func(_ trial, ids []string, _ time.Duration) (outcome, error) {
		if slices.Contains(ids, "a") || slices.Contains(ids, "b") {
			return outcome{failure: "failed", endless: ids[0] == "a"}, nil
		}
		return outcome{cost: time.Second}, nil
	}
	testkit.Check(t, cmp.Or(h.use([]trial{"slow"}), h.together(h.mutants)))
	if len(h.Caught) != 1 || h.Caught["b"] != "slow" {
		t.Errorf("caught %v", h.Caught)
	}
}

func TestScore(t *testing.T) {
	mutants, reasons := []*mutant{{id: "a"}, {id: "b"}, {id: "c"}}, equivalents("# a comment\nb is never read\n")
	s, err := judge(mutants, map[string]trial{"a": "t"}, reasons)
	if err != nil || s != (score{caught: 1, survived: 1, equivalent: 1}) {
		t.Errorf("the score is %+v, with %v", s, err)
	}
	testkit.Check(t, s.check(50))
	testkit.Refused(t, s.check(51), "below 51%")
	testkit.Refused(t, score{equivalent: 1}.check(0), "no mutant")
	_, err = judge(mutants, map[string]trial{"b": "t"}, reasons)
	testkit.Refused(t, err, "lists b, but t catches it")
}
