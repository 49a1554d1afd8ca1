package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const rtlDir = "hw/verilog"

// readRTL returns the text of each of the core's modules, by the name of its file.
func readRTL() (map[string]string, error) {
	paths, _ := filepath.Glob(rtlDir + "/*.v")
	if len(paths) == 0 {
		return nil, fmt.Errorf("%s has no modules; run this at the top of a clone", rtlDir)
	}
	rtl := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		rtl[filepath.Base(path)] = string(text)
	}
	return rtl, nil
}

var errorPlace = regexp.MustCompile(`(?m)^%Error.*?(\w+\.v:\d+):`)

// elaborate compiles the modules in a folder, at sizes like the testbench's. A select out of range is an error.
func elaborate(ctx context.Context, dir string) (said []byte, err error) {
	for _, sizes := range []string{"-GPORTS=1 -GBSL=64 -GTABLES=2 -GROWS=8", "-GPORTS=4", "-GPORTS=3 -GBSL=1024 -GROWS=16 -GDOWN_BITS=64"} {
		flags := strings.Fields("--lint-only -Wno-fatal -Werror-SELRANGE --unroll-count 1024 " + sizes)
		said, err = exec.CommandContext(ctx, "verilator", append(flags, "-y", dir, "-I"+rtlDir, filepath.Join(dir, "biernic_core.v"))...).CombinedOutput()
		if err != nil {
			break
		}
	}
	return said, err
}

// draw writes the RTL with a sample of mutants woven in. Those on a line that does not compile give way to the next in turn.
func draw(ctx context.Context, rtl map[string]string, all []*mutant, o options) ([]*mutant, error) {
	for {
		drawn := sample(all, o.seed, o.count)
		for file, text := range rtl {
			if err := os.WriteFile(filepath.Join(o.dir, file), []byte(weave(file, text, drawn)), 0o644); err != nil {
				return nil, err
			}
		}
		said, err := elaborate(ctx, o.dir)
		if err == nil {
			return drawn, nil
		}
		blamed := map[string]bool{}
		for _, place := range errorPlace.FindAllStringSubmatch(string(said), -1) {
			blamed[place[1]] = true
		}
		before := len(all)
		all = slices.DeleteFunc(all, func(m *mutant) bool {
			line := 1 + strings.Count(rtl[m.file][:m.site.tokens[0].at], "\n")
			broken := blamed[fmt.Sprint(m.file, ":", line)] && slices.Contains(drawn, m)
			if broken {
				fmt.Println("replaced, as its line does not compile:", m)
			}
			return broken
		})
		if len(all) == before {
			return nil, fmt.Errorf("verilator: %w\n%s", err, said)
		}
	}
}

// chooser is the environment variable that holds the ids of the mutants to simulate.
const chooser = "BIERNIC_MUTANT"

// weave puts all of a file's mutants into its text, each behind a test of the chooser, so that one build of a model
// serves for all. Every line keeps its number.
func weave(file, text string, mutants []*mutant) string {
	before, after := map[int]string{}, map[int]string{}
	_, body := parse(text)
	for _, m := range mutants {
		if m.file != file {
			continue
		}
		on := "mutant_" + m.id
		after[body] += fmt.Sprintf(` reg %s = $c1("!!std::strstr(std::getenv(\"%s\"), \"%s\")");`, on, chooser, m.id)
		from, to := m.site.tokens[0].at, m.site.tokens[len(m.site.tokens)-1].end()
		switch m.site.kind {
		case statement:
			before[from] += fmt.Sprintf("begin if (!%s) ", on)
			after[to] += " end "
		case condition:
			before[from] += fmt.Sprintf("(%s ? |(%s) : |(", on, m.text)
			after[to] += "))"
		case value:
			before[from] += fmt.Sprintf("(%s ? (%s) : (", on, m.text)
			after[to] += "))"
		}
	}
	var woven strings.Builder
	for i := range len(text) {
		woven.WriteString(after[i] + before[i])
		woven.WriteByte(text[i])
	}
	return woven.String()
}
