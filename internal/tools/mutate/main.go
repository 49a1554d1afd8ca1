// Command mutate makes small changes to the RTL, and counts those that the testbench catches. See docs/design/evidence.md.
package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
)

//go:embed equivalent.txt
var equivalentList string

type options struct {
	seed        uint64
	count       int
	least       float64
	effort      time.Duration
	only, tests *regexp.Regexp
	dir         string
}

func parseFlags() (o options) {
	o.only, o.tests = regexp.MustCompile(""), regexp.MustCompile("")
	flag.Uint64Var(&o.seed, "seed", 1, "decides the sample")
	flag.IntVar(&o.count, "count", 400, "how many mutants to draw; a file that has none of them gets one more")
	flag.Float64Var(&o.least, "least", 95, "the `percent`age to catch, of those that are not equivalent")
	flag.DurationVar(&o.effort, "effort", 2*time.Second, "the CPU time that a mutant gets alone, before it joins the others that are left")
	flag.TextVar(o.only, "only", o.only, "try only the mutants whose id or file matches this `regexp`")
	flag.TextVar(o.tests, "tests", o.tests, "run only what matches this `regexp`, of names such as \"TestLatency default\"")
	flag.StringVar(&o.dir, "dir", "build/mutate", "the folder for the changed RTL and its models")
	flag.Parse()
	return o
}

// equivalents returns, by id, why a mutant cannot differ from the RTL at the core's ports.
func equivalents(list string) map[string]string {
	reasons := map[string]string{}
	for line := range strings.Lines(list) {
		if id, reason, ok := strings.Cut(strings.TrimSpace(line), " "); ok && id != "#" {
			reasons[id] = reason
		}
	}
	return reasons
}

type score struct{ caught, survived, equivalent int }

func (s score) check(least float64) error {
	tried := s.caught + s.survived
	if tried == 0 {
		return errors.New("no mutant was tried")
	}
	rate := 100 * float64(s.caught) / float64(tried)
	fmt.Printf("%d caught, %d survived, %d equivalent: %.1f%% caught, or %.1f%% if the equivalent count as survivors\n",
		s.caught, s.survived, s.equivalent, rate, 100*float64(s.caught)/float64(tried+s.equivalent))
	if rate < least {
		return fmt.Errorf("that is below %g%%", least)
	}
	return nil
}

// prepare draws the sample, and builds the testbench with it.
func prepare(ctx context.Context, o options, reasons map[string]string) (*hunter, error) {
	rtl, err := readRTL()
	if err != nil {
		return nil, err
	}
	var all []*mutant
	for file, text := range rtl {
		all = append(all, mutantsOf(file, text)...)
	}
	for id := range reasons {
		if !slices.ContainsFunc(all, func(m *mutant) bool { return m.id == id }) {
			fmt.Printf("equivalent.txt lists %s, whose line has changed or gone\n", id)
		}
	}
	possible := len(all)
	drawn, err := draw(ctx, rtl, all, o)
	if err != nil {
		return nil, err
	}
	fmt.Printf("Drew %d of the %d mutants of %d modules. Building and timing the tests takes some minutes at first.\n", len(drawn), possible, len(rtl))
	b, err := compileBench(ctx, rtl, o.dir)
	if err != nil {
		return nil, err
	}
	program, err := os.ReadFile(b.program)
	if err != nil {
		return nil, err
	}
	h := &hunter{run: b.runner(ctx), mutants: drawn, failed: func(m *mutant, t trial, said string) error {
		fmt.Printf("caught     %s %s:%d by %s\n", m.id, m.file, m.line, t)
		return os.WriteFile(filepath.Join(o.dir, "caught", m.id+".log"), fmt.Appendln(nil, m, "\n"+said), 0o644)
	}}
	if h.history, err = loadHistory(filepath.Join(o.dir, "history.json"), digest(sha256.Sum256(program))); err != nil {
		return nil, err
	}
	trials, err := b.trials(ctx, o.tests)
	if err != nil {
		return nil, err
	}
	return h, cmp.Or(h.use(trials), h.save())
}

// judge prints the mutants that no trial caught, and counts all.
func judge(mutants []*mutant, caught map[string]trial, reasons map[string]string) (s score, err error) {
	for _, m := range mutants {
		switch by, reason := caught[m.id], reasons[m.id]; {
		case by != "" && reason != "":
			err = errors.Join(err, fmt.Errorf("equivalent.txt lists %s, but %s catches it", m.id, by))
		case by != "":
			s.caught++
		case reason != "":
			s.equivalent++
			fmt.Printf("equivalent %s\n    %s\n", m, reason)
		default:
			s.survived++
			fmt.Println("SURVIVED  ", m)
		}
	}
	return s, err
}

func run(ctx context.Context, o options) (err error) {
	if o.dir, err = filepath.Abs(o.dir); err == nil {
		err = os.MkdirAll(filepath.Join(o.dir, "caught"), 0o755)
	}
	if err != nil {
		return err
	}
	reasons := equivalents(equivalentList)
	h, err := prepare(ctx, o, reasons)
	if err != nil {
		return err
	}
	chosen := slices.DeleteFunc(slices.Clone(h.mutants), func(m *mutant) bool { return !o.only.MatchString(m.id + " " + m.file) })
	for _, m := range chosen {
		if reasons[m.id] == "" {
			if err := h.alone(m, o.effort); err != nil {
				return err
			}
		}
	}
	fmt.Println("Giving every test to the mutants that are left.")
	if err := h.together(chosen); err != nil {
		return err
	}
	s, err := judge(chosen, h.Caught, reasons)
	return errors.Join(err, s.check(o.least))
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, parseFlags())
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "mutate:", err)
		os.Exit(1)
	}
}
