package main

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// reach is the number of cycles from reset within which a cover or a break must show.
const reach = 80

var (
	asserted = regexp.MustCompile(`Output +(\d+) (?:of miter "[^"]*" )?was (?:trivially )?asserted in frame +(\d+)`)
	searched = regexp.MustCompile(`No output asserted in (\d+) frames`)
)

// abc runs commands on a circuit. Its outputs count only while all assumptions have held.
func (w *workspace) abc(ctx context.Context, c circuit, log, commands string) (string, error) {
	return w.run(ctx, log, "yosys-abc", "-c", fmt.Sprintf("read_aiger %s.aig; fold; strash; scleanup; %s", c.name, commands))
}

// reached returns the cycle in which each output that ABC reports was set, on a path from reset.
func (w *workspace) reached(c circuit, report string) (map[string]int, error) {
	labels, err := w.labels(c)
	if err != nil {
		return nil, err
	}
	cycles := map[string]int{}
	for _, m := range asserted.FindAllStringSubmatch(report, -1) {
		output, _ := strconv.Atoi(m[1])
		cycles[labels[output]], _ = strconv.Atoi(m[2])
	}
	return cycles, nil
}

// prove succeeds only on ABC's own word that no assertion can fail.
func (w *workspace) prove(ctx context.Context, p *proof) error {
	search := fmt.Sprintf("bmc3 -g -F %d", p.Depth)
	if p.Method == pdr {
		search = "scorr; pdr" // scorr merges registers that are always equal
	}
	report, err := w.abc(ctx, assertions, "prove.log", search+"; write_cex -a trace.aiw")
	if err != nil {
		return err
	}
	failed, err := w.reached(assertions, report)
	if err != nil {
		return err
	}
	for label, cycle := range failed {
		trace, err := w.waveform(ctx)
		if err != nil {
			return fmt.Errorf("%s fails in cycle %d, and there is no waveform: %w", label, cycle, err)
		}
		return fmt.Errorf("%s fails in cycle %d; see %s", label, cycle, trace)
	}
	m := searched.FindStringSubmatch(report)
	if !strings.Contains(report, "Property proved") && (m == nil || m[1] != strconv.Itoa(p.Depth)) {
		return fmt.Errorf("ABC came to no verdict; see %s", w.path("prove.log"))
	}
	if p.Method != induction {
		return nil
	}
	// The search from reset was the base case.
	report, err = w.abc(ctx, assertions, "step.log", fmt.Sprintf("orpos; ind -v -F %d", p.Depth))
	if err == nil && !strings.Contains(report, "Networks are equivalent") {
		return fmt.Errorf("the assertions hold for %d cycles, but are not inductive; see %s", p.Depth, w.path("step.log"))
	}
	return err
}

// find requires a path from reset to each of a circuit's outputs, and returns their number.
func (w *workspace) find(ctx context.Context, c circuit, cycles int) (int, error) {
	report, err := w.abc(ctx, c, c.name+".log", fmt.Sprintf("bmc3 -g -a -F %d", cycles))
	if err != nil {
		return 0, err
	}
	found, err := w.reached(c, report)
	if err != nil {
		return 0, err
	}
	labels, err := w.labels(c)
	if err != nil {
		return 0, err
	}
	for _, label := range slices.Sorted(maps.Values(labels)) {
		if _, ok := found[label]; !ok {
			return 0, fmt.Errorf("no path of %d cycles from reset trips %s", cycles, label)
		}
	}
	return len(labels), nil
}
