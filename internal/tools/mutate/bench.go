package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"
)

// A trial is one test on one build, as "TestLatency default".
type trial string

// An outcome is how a trial went.
type outcome struct {
	failure string        // empty if it passed
	cost    time.Duration // of CPU; 0 if the test does not use that build
	endless bool          // it failed by running out of time
	built   bool          // a model, whose cost is included
}

// A runner runs a trial with some mutants switched on, and ends it after so much CPU time.
type runner func(t trial, ids []string, limit time.Duration) (outcome, error)

// A bench is the testbench's program, with the woven RTL in it.
type bench struct{ program, dir string }

// compileBench builds the testbench with the modules in dir in the place of the embedded.
func compileBench(ctx context.Context, rtl map[string]string, dir string) (bench, error) {
	replace := map[string]string{}
	for file := range rtl {
		replace[filepath.Join(rtlDir, file)] = filepath.Join(dir, file)
	}
	overlay, b := filepath.Join(dir, "overlay.json"), bench{filepath.Join(dir, "testbench.test"), dir}
	if err := writeJSON(overlay, map[string]any{"Replace": replace}); err != nil {
		return b, err
	}
	said, err := exec.CommandContext(ctx, "go", "test", "-c", "-vet=off", "-overlay", overlay, "-o", b.program, "./testbench").CombinedOutput()
	if err != nil {
		return b, fmt.Errorf("compiling the testbench: %w\n%s", err, said)
	}
	return b, nil
}

// trials returns each test on each build, if it matches.
func (b bench) trials(ctx context.Context, only *regexp.Regexp) (all []trial, err error) {
	names, err := exec.CommandContext(ctx, b.program, "-test.list", "^(Test|Fuzz)").Output()
	if err != nil {
		return nil, fmt.Errorf("listing the tests: %w", err)
	}
	for name := range strings.FieldsSeq(string(names)) {
		for _, build := range []string{"tiny", "default", "wide"} {
			if t := name + " " + build; only.MatchString(t) {
				all = append(all, trial(t))
			}
		}
	}
	return all, nil
}

// runner limits CPU time rather than real time, so that a busy machine changes no result.
func (b bench) runner(ctx context.Context) runner {
	return func(t trial, ids []string, limit time.Duration) (outcome, error) {
		name, build, _ := strings.Cut(string(t), " ")
		cmd := exec.CommandContext(ctx, "sh", "-c", `ulimit -t "$0" && exec "$@"`, fmt.Sprint(int(limit.Seconds())),
			b.program, "-test.v", "-test.failfast", "-test.timeout=1h", "-test.run=^"+name+"$", "-build="+build)
		cmd.Dir = "testbench"
		cmd.Env = append(os.Environ(), chooser+"="+strings.Join(ids, ","), "GOMAXPROCS=1", "BIERNIC_CACHE="+filepath.Join(b.dir, "models"))
		output, err := cmd.CombinedOutput()
		if cmd.ProcessState == nil || ctx.Err() != nil {
			return outcome{}, cmp.Or(ctx.Err(), err)
		}
		said := string(output)
		o := outcome{built: strings.Contains(said, "this happens once")}
		if strings.Contains(said, "on the build ") {
			o.cost = cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
		}
		if err != nil {
			o.failure = said + err.Error()
			o.endless = strings.Contains(o.failure, "signal: killed")
		}
		return o, nil
	}
}
