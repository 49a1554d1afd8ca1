package release

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/topology"
)

// In a form, $POLICY stands for one of policies, and $FROM and $TO for two BFERs.
var forms = []string{
	"plan $POLICY",
	"plan $POLICY --json",
	"plan $POLICY --router $FROM --layout single-backup --fail-link 0",
	"plan $POLICY --router $FROM --layout per-failure --json",
	"plan $POLICY --router $FROM --layout integrated --fail-node $TO",
	"plan $POLICY --router $FROM --layout per-egress --fail-node $TO --json",
	"plan $POLICY --router $FROM --fail-node $TO --reconverged",
	"plan $POLICY --router $FROM --device-size rows=8",
	"plan $POLICY --te --router $FROM",
	"plan $POLICY --te --router $FROM --fail-node $TO --json",
	"plan --te --from $FROM --to $TO",
	"verify $POLICY",
	"verify $POLICY --json",
	"verify $POLICY --double --pairs 40 --json",
	"verify $POLICY --te --trees 100 --json",
	"verify $POLICY --from $FROM --to $TO --html page.html",
	"compare",
	"compare --json --min-copies --device-size default",
}

var policies = []string{
	"--strategy ti-lfa --protect node",
	"--strategy ti-lfa --protect link",
	"--strategy remote-lfa --protect node",
	"--strategy remote-lfa --protect link",
	"--strategy lfa --protect node",
	"--strategy lfa --protect link",
	"--strategy tunnel --protect node",
	"--strategy tunnel --protect link",
	"--strategy none",
	"--min-copies",
	"--encap ethernet",
}

// TestSameOutput wants the same output, errors, status and page from plan, verify and compare as from the release's.
// An example is run with every policy. Across the corpus the policies take turns, and -short takes a few small networks.
func TestSameOutput(t *testing.T) {
	released, current := programs(t)
	var runs, refusals atomic.Int64
	var worked sync.Map // of forms
	try := func(t *testing.T, path string, policiesOf func(form int) []string) {
		t.Parallel()
		dir, names := t.TempDir(), variables(nettest.Read(t, path, ""))
		for i, form := range forms {
			chosen := policiesOf(i)
			if !strings.Contains(form, "$POLICY") {
				chosen = chosen[:1]
			}
			for _, policy := range chosen {
				args := append(strings.Fields(strings.Replace(form, "$POLICY", policy, 1)), path)
				for i, arg := range args {
					if name, ok := names[arg]; ok {
						args[i] = name
					}
				}
				want, got := outcomeOf(t, dir, released, args), outcomeOf(t, dir, current, args)
				if got != want {
					t.Errorf("nicmgr %s\n%s", strings.Join(args, " "), want.difference(got))
				}
				if runs.Add(1); want.status == "2" {
					refusals.Add(1)
				} else {
					worked.Store(form, true)
				}
			}
		}
	}

	t.Run("examples", func(t *testing.T) {
		for _, path := range glob(t, repository+"/examples/*.yaml") {
			t.Run(filepath.Base(path), func(t *testing.T) { try(t, path, func(int) []string { return policies }) })
		}
	})
	for _, form := range forms {
		if _, ok := worked.Load(form); !ok && runs.Load() > 0 {
			t.Errorf("the release refuses %q on every example, so only its error is compared", form)
		}
	}
	t.Run("corpus", func(t *testing.T) {
		for i, path := range glob(t, nettest.Corpus(t, "topologies/*/*.g*ml")) {
			if testing.Short() && (i%25 != 0 || testkit.Must(os.Stat(path)).Size() > 20<<10) {
				continue
			}
			t.Run(filepath.Base(path), func(t *testing.T) {
				try(t, path, func(form int) []string { return []string{policies[(i+form)%len(policies)]} })
			})
		}
	})

	t.Logf("compared %d commands, of which the release refuses %d as bad input", runs.Load(), refusals.Load())
	if runs.Load() == 0 {
		t.Error("no network was chosen")
	}
}

func glob(t *testing.T, pattern string) []string {
	t.Helper()
	paths := testkit.Must(filepath.Glob(testkit.Must(filepath.Abs(pattern))))
	if len(paths) == 0 {
		t.Fatalf("nothing matches %s", pattern)
	}
	return paths
}

// variables prefers a receiver that has a backup egress, so that its failure shows egress protection.
func variables(net *topology.Network) map[string]string {
	bfers := slices.DeleteFunc(slices.Clone(net.Nodes), func(n topology.Node) bool { return n.BFRID == 0 })
	to := slices.IndexFunc(bfers, func(n topology.Node) bool { return n.BackupEgress != nil })
	if to <= 0 {
		to = len(bfers) - 1
	}
	return map[string]string{"$FROM": bfers[0].Name, "$TO": bfers[to].Name}
}

// progress matches the lines that a slow run adds to its errors.
var progress = regexp.MustCompile(`(?m)^.*: \d+ of \d+ \(\d+%\)\n|^[a-z ]+: \d+\n`)

type outcome struct{ status, stdout, stderr, page string }

func outcomeOf(t *testing.T, dir, program string, args []string) outcome {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &stdout, &stderr
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	path := filepath.Join(dir, "page.html")
	page, err := os.ReadFile(path)
	if !errors.Is(err, os.ErrNotExist) {
		testkit.Check(t, errors.Join(err, os.Remove(path)))
	}
	return outcome{strconv.Itoa(cmd.ProcessState.ExitCode()), stdout.String(), progress.ReplaceAllString(stderr.String(), ""), string(page)}
}

// difference shows where each part first differs.
func (o outcome) difference(now outcome) (text string) {
	for _, part := range [][3]string{
		{"status", o.status, now.status}, {"output", o.stdout, now.stdout}, {"errors", o.stderr, now.stderr}, {"page", o.page, now.page},
	} {
		name, was, is := part[0], part[1], part[2]
		if was == is {
			continue
		}
		at := 0
		for at < min(len(was), len(is)) && was[at] == is[at] {
			at++
		}
		from := max(at-80, 0)
		text += fmt.Sprintf("%s, line %d:\n  release: %.160q\n  now:     %.160q\n", name, 1+strings.Count(was[:at], "\n"), was[from:], is[from:])
	}
	return text
}
