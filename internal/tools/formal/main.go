// Formal runs the proofs of hw/formal with Yosys and ABC. It also checks that each proof's covers can be reached, and
// that each of its deliberate breaks gives a counterexample from reset.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"syscall"
	"text/tabwriter"
	"time"

	"golang.org/x/sync/errgroup"
)

type options struct {
	hw, out string
	only    string
	jobs    int
	timeout time.Duration
}

func main() {
	var o options
	flag.StringVar(&o.hw, "hw", "hw", "the `folder` that has verilog/ and formal/")
	flag.StringVar(&o.out, "out", "build/formal", "the `folder` for logs and waveforms")
	flag.StringVar(&o.only, "run", "", "run only the proofs whose names match this `regexp`")
	flag.IntVar(&o.jobs, "jobs", runtime.NumCPU(), "how many tools run at once")
	flag.DurationVar(&o.timeout, "timeout", 5*time.Minute, "the limit for each proof and each break")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, o, os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// An outcome is that of one job: a proof with its covers, or one break.
type outcome struct {
	err    error
	covers int
	spent  time.Duration
}

func run(ctx context.Context, o options, out io.Writer) error {
	only, err := regexp.Compile(o.only)
	if err != nil {
		return fmt.Errorf("-run: %w", err)
	}
	if o.jobs < 1 {
		return errors.New("-jobs must be at least 1")
	}
	proofs, err := loadProofs(filepath.Join(o.hw, "formal", "proofs.yaml"))
	if err != nil {
		return err
	}
	proofs = slices.DeleteFunc(proofs, func(p proof) bool { return !only.MatchString(p.Name) })
	if len(proofs) == 0 {
		return fmt.Errorf("no proof's name matches %q", o.only)
	}

	var jobs errgroup.Group
	jobs.SetLimit(o.jobs)
	start := func(result *outcome, name string, edits []edit, job func(context.Context, *workspace) error) {
		jobs.Go(func() error {
			ctx, cancel := context.WithTimeout(ctx, o.timeout)
			defer cancel()
			w := &workspace{dir: filepath.Join(o.out, name)}
			err := copySources(o.hw, w.dir, edits)
			if err == nil {
				err = job(ctx, w)
			}
			if err != nil {
				result.err = fmt.Errorf("%s: %w", name, err)
			}
			result.spent = w.spent
			return nil
		})
	}
	// The proofs go first, so that the short breaks fill the gaps at the end.
	outcomes := make([][]outcome, len(proofs))
	for i, p := range proofs {
		outcomes[i] = make([]outcome, 1+len(p.Breaks))
		start(&outcomes[i][0], p.Name, p.Edits, func(ctx context.Context, w *workspace) error {
			return p.holds(ctx, w, &outcomes[i][0])
		})
	}
	for i, p := range proofs {
		for n, b := range p.Breaks {
			name := fmt.Sprintf("%s.break%d", p.Name, n+1)
			start(&outcomes[i][n+1], name, p.broken(b), func(ctx context.Context, w *workspace) error {
				return p.catches(ctx, w, b)
			})
		}
	}
	return errors.Join(jobs.Wait(), report(out, proofs, outcomes))
}

// cycles is how far a cover or a break is sought. Beyond a bounded proof's depth, it would say nothing of that proof.
func (p *proof) cycles() int {
	if p.Method == bounded {
		return p.Depth
	}
	return reach
}

func (p *proof) holds(ctx context.Context, w *workspace, result *outcome) (err error) {
	if err := w.elaborate(ctx, p, covers, assertions); err != nil {
		return err
	}
	if err := w.prove(ctx, p); err != nil {
		return err
	}
	result.covers, err = w.find(ctx, covers, p.cycles())
	return err
}

func (p *proof) catches(ctx context.Context, w *workspace, b breakage) error {
	c := oneAssertion(b.Fails)
	if err := w.elaborate(ctx, p, c); err != nil {
		return err
	}
	_, err := w.find(ctx, c, p.cycles())
	return err
}

// report prints the table, and returns all that went wrong.
func report(out io.Writer, proofs []proof, outcomes [][]outcome) error {
	var errs []error
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "PROOF\tRESULT\tKIND\tDEPTH\tCOVERS\tBREAKS CAUGHT\tCPU SECONDS\tPROPERTY")
	for i, p := range proofs {
		result, kind, depth := "proved", "unbounded, "+p.Method, strconv.Itoa(p.Depth)
		switch p.Method {
		case pdr:
			depth = "-"
		case bounded:
			kind = bounded
		}
		var caught int
		var spent time.Duration
		for n, o := range outcomes[i] {
			spent += o.spent
			if o.err != nil {
				errs, result = append(errs, o.err), "FAILED"
			} else if n > 0 {
				caught++
			}
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%d\t%d of %d\t%.1f\t%s\n",
			p.Name, result, kind, depth, outcomes[i][0].covers, caught, len(p.Breaks), spent.Seconds(), p.Claim)
	}
	return errors.Join(append(errs, table.Flush())...)
}
