package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
)

type ratio struct{ reached, all int }

func (r *ratio) count(reached bool) {
	if r.all++; reached {
		r.reached++
	}
}

func (r ratio) percent() float64 { return 100 * float64(r.reached) / float64(r.all) }

func (r ratio) String() string {
	if r.all == 0 {
		return "\t"
	}
	return fmt.Sprintf("%d/%d\t%.1f%%", r.reached, r.all, r.percent())
}

// A fileCover is what the tests reached in one file.
type fileCover struct {
	lines   map[int][]string // what they missed on each line that has a point
	signals map[string]ratio // bits
}

type report map[string]*fileCover

func newReport(points map[point]bool) report {
	r := report{}
	for p, reached := range points {
		if r[p.file] == nil {
			r[p.file] = &fileCover{map[int][]string{}, map[string]ratio{}}
		}
		f := r[p.file]
		if p.toggle {
			name, _, _ := strings.Cut(p.what, "[")
			bits := f.signals[name]
			bits.count(reached)
			f.signals[name] = bits
			continue
		}
		for _, line := range p.spanned() {
			missed := f.lines[line]
			if !reached && !slices.Contains(missed, p.what) {
				missed = append(missed, p.what)
			}
			f.lines[line] = missed
		}
	}
	return r
}

func total(files ...*fileCover) (lines, bits ratio) {
	for _, f := range files {
		for _, missed := range f.lines {
			lines.count(len(missed) == 0)
		}
		for _, s := range f.signals {
			bits = ratio{bits.reached + s.reached, bits.all + s.all}
		}
	}
	return lines, bits
}

// print writes a table by file, and then each line that was missed, and if asked each signal.
func (r report) print(out io.Writer, signals bool) {
	files := slices.Sorted(maps.Keys(r))
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "File\tLines\t\tBits toggled\t")
	for _, name := range files {
		lines, bits := total(r[name])
		fmt.Fprintf(table, "%s\t%v\t%v\n", name, lines, bits)
	}
	lines, bits := total(slices.Collect(maps.Values(r))...)
	fmt.Fprintf(table, "all\t%v\t%v\n", lines, bits)
	table.Flush()

	for _, name := range files {
		f := r[name]
		for _, line := range slices.Sorted(maps.Keys(f.lines)) {
			if missed := f.lines[line]; len(missed) > 0 {
				fmt.Fprintf(out, "%s:%d: never reached: %s\n", name, line, strings.Join(slices.Sorted(slices.Values(missed)), ", "))
			}
		}
		for _, signal := range slices.Sorted(maps.Keys(f.signals)) {
			if bits := f.signals[signal]; signals && bits.reached < bits.all {
				fmt.Fprintf(out, "%s: %s: %d of %d bits never toggled\n", name, signal, bits.all-bits.reached, bits.all)
			}
		}
	}
}

func (r report) check(least float64) error {
	lines, _ := total(slices.Collect(maps.Values(r))...)
	if lines.all == 0 {
		return errors.New("no line was counted; build the models with --coverage-line")
	}
	if lines.percent() < least {
		return fmt.Errorf("%.1f%% of the lines are covered, which is below %g%%", lines.percent(), least)
	}
	return nil
}
