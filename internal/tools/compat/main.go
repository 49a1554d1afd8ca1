// Command compat holds a source tree against the record of the last release, and fails if anything that the release
// offered is gone or has changed. Additions pass. With -write it rewrites the record from the tree.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
)

// A surface is one kind of thing that users rely on. Its record is a file or folder of its name.
type surface struct {
	name      string
	needsRoot bool
	write     func(t *tree, record string) error
	check     func(t *tree, record string) (breaks []string, err error)
}

var surfaces = []surface{
	goAPI,
	protobufs,
	facts("registers.txt", registerFacts),
	facts("flags.txt", flagFacts),
	facts("planning.txt", scriptFacts("planning.script")),
	facts("devices.txt", deviceFacts),
	facts("sim.txt", scriptFacts("sim.script")),
	facts("daemon.txt", daemonFacts),
	facts("state.txt", stateFacts),
	asRoot(facts("edge.txt", edgeFacts)),
	asRoot(facts("lab.txt", labFacts)),
}

func asRoot(s surface) surface {
	s.needsRoot = true
	return s
}

// facts makes a surface whose record is a set of lines, each of which must stay true.
func facts(name string, collect func(*tree) ([]string, error)) surface {
	return surface{
		name: name,
		write: func(t *tree, record string) error {
			lines, err := collect(t)
			if err != nil {
				return err
			}
			slices.Sort(lines)
			return os.WriteFile(record, []byte(strings.Join(slices.Compact(lines), "\n")+"\n"), 0o644)
		},
		check: func(t *tree, record string) (breaks []string, err error) {
			old, err := os.ReadFile(record)
			if err != nil {
				return nil, err
			}
			now, err := collect(t)
			if err != nil {
				return nil, err
			}
			for _, line := range lines(string(old)) {
				if !slices.Contains(now, line) {
					breaks = append(breaks, "removed or changed: "+line)
				}
			}
			return breaks, nil
		},
	}
}

func lines(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' })
}

var errBroken = errors.New("the tree no longer offers all that the release did; add, but do not remove or rename")

// check goes on after a failure, so that one run shows all of them.
func check(t *tree, record string, surfaces []surface, out io.Writer) (failure error) {
	for _, s := range surfaces {
		if s.needsRoot && os.Geteuid() != 0 && os.Getenv("CI") != "true" {
			fmt.Fprintf(out, "skip %s: it needs root, to make network namespaces\n", s.name)
			continue
		}
		breaks, err := s.check(t, filepath.Join(record, s.name))
		if err != nil {
			breaks = append(breaks, "cannot be checked: "+err.Error())
		}
		if len(breaks) == 0 {
			fmt.Fprintln(out, "ok  ", s.name)
			continue
		}
		fmt.Fprintf(out, "FAIL %s\n     %s\n", s.name, strings.Join(breaks, "\n     "))
		failure = errBroken
	}
	return failure
}

func write(t *tree, record string, surfaces []surface) error {
	if err := os.MkdirAll(record, 0o755); err != nil {
		return err
	}
	for _, s := range surfaces {
		if err := s.write(t, filepath.Join(record, s.name)); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return nil
}

func run() error {
	dir := flag.String("tree", ".", "the source tree")
	record := flag.String("record", "internal/tools/compat/release", "the record's folder")
	only := flag.String("run", "", "take only the surfaces whose names match this `REGEXP`")
	rewrite := flag.Bool("write", false, "rewrite the record")
	flag.Parse()

	pattern, err := regexp.Compile(*only)
	if err != nil {
		return err
	}
	chosen := slices.DeleteFunc(slices.Clone(surfaces), func(s surface) bool { return !pattern.MatchString(s.name) })
	if len(chosen) == 0 {
		return fmt.Errorf("no surface matches %q", *only)
	}
	if *record, err = filepath.Abs(*record); err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	t, err := openTree(ctx, *dir)
	if err != nil {
		return err
	}
	defer t.close()
	if *rewrite {
		return write(t, *record, chosen)
	}
	return check(t, *record, chosen, os.Stdout)
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "compat:", err)
		os.Exit(1)
	}
}

// A tree is a checkout of the module, with a folder for what is built from it.
type tree struct {
	ctx          context.Context
	dir, scratch string
	program      string // empty until it is built
}

func openTree(ctx context.Context, dir string) (t *tree, err error) {
	t = &tree{ctx: ctx}
	if t.dir, err = filepath.Abs(dir); err == nil {
		t.scratch, err = os.MkdirTemp("", "compat")
	}
	return t, err
}

func (t *tree) close() { os.RemoveAll(t.scratch) }

// command leaves out the variables that change nicmgr's defaults.
func (t *tree) command(name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.ctx, name, args...)
	cmd.Dir = t.dir
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "NICMGR_") })
	return cmd
}

// output returns the standard output also if the command fails.
func output(cmd *exec.Cmd) (string, error) {
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s %s: %w\n%s", filepath.Base(cmd.Path), strings.Join(cmd.Args[1:], " "), err, &stderr)
	}
	return string(out), err
}
