// Package lab sends an outside program's multicast through nicmgr lab while parts of it fail.
// It needs root, FRRouting and socat, and so runs only from make test-lab.
package lab

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	sender = "B1" // of every stream

	bfdInterval   = 200 * time.Millisecond
	bfdMultiplier = 3
	detectionTime = bfdMultiplier * bfdInterval
	ospfDead      = 4 * time.Second
)

var (
	repository   = testkit.Must(filepath.Abs("../../.."))
	sevenRouters = filepath.Join(repository, "examples", "seven.yaml")
	program      = filepath.Join(repository, "bin", "nicmgr")
	frr          = os.Getenv("BIERNIC_PEERS") // where FRRouting's package is unpacked
)

type lab struct {
	t   *testing.T
	dir string
}

// newLab returns one that is not up yet, and that ends with the test.
func newLab(t *testing.T) *lab {
	t.Helper()
	if frr == "" {
		t.Skip("this needs FRRouting and socat; run make test-lab")
	}
	if os.Geteuid() != 0 {
		nstest.Unable(t, "this test needs root, to make network namespaces")
	}
	// The path of t.TempDir is too long for the lab's sockets.
	l := &lab{t, testkit.Must(os.MkdirTemp("", "lab"))} //nolint:usetesting
	t.Cleanup(func() {
		if t.Failed() {
			l.showLogs()
		}
		if output, err := l.command(program, "lab", "down").CombinedOutput(); err != nil && !t.Failed() {
			t.Errorf("lab down: %v\n%s", err, output)
		}
		os.RemoveAll(l.dir)
	})
	return l
}

// up starts the seven routers, or a variant of them, with ospfd and hardware BFD.
func up(t *testing.T, file string, flags ...string) *lab {
	t.Helper()
	l := newLab(t)
	l.run(append([]string{
		"up", file, "--ospf", "--frr", frr, "--ospf-dead", ospfDead.String(),
		"--bfd-interval", bfdInterval.String(), "--bfd-multiplier", strconv.Itoa(bfdMultiplier), "--timeout", "5m",
	}, flags...)...)
	return l
}

func (l *lab) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Env = append(os.Environ(), "NICMGR_LAB="+l.dir)
	return cmd
}

// run runs a subcommand of nicmgr lab.
func (l *lab) run(args ...string) string {
	l.t.Helper()
	return testkit.Start(l.t, l.command(program, append([]string{"lab"}, args...)...)).Succeeds()
}

// in returns a command for a router or a host.
func (l *lab) in(node string, args ...string) *exec.Cmd {
	return l.command(program, append([]string{"lab", "exec", node, "--"}, args...)...)
}

// nicmgr talks to a router's daemon.
func (l *lab) nicmgr(router string, args ...string) string {
	l.t.Helper()
	return testkit.Start(l.t, l.in(router, append([]string{"nicmgr"}, args...)...)).Succeeds()
}

// settle returns once BFD has seen the cuts, and OSPF's new tables are in force.
func (l *lab) settle() {
	l.t.Helper()
	l.run("status", "--wait")
}

type status struct {
	Paused  time.Duration `json:"paused_ns"`
	Routers []struct{ Name, Daemon string }
}

func (l *lab) status() (s status) {
	l.t.Helper()
	testkit.Check(l.t, json.Unmarshal([]byte(l.run("status", "--json")), &s))
	return s
}

// wantOut checks which links and routers the sender's tables in force leave out, by its own ospfd.
func (l *lab) wantOut(want ...string) {
	l.t.Helper()
	var ospf struct {
		Routers []string                `json:"down_routers"`
		Links   []struct{ A, B string } `json:"down_links"`
	}
	testkit.Check(l.t, json.Unmarshal([]byte(l.nicmgr(sender, "show", "ospf", "--json")), &ospf))
	out := slices.Clone(ospf.Routers)
	for _, link := range ospf.Links {
		if !slices.Contains(ospf.Routers, link.A) && !slices.Contains(ospf.Routers, link.B) {
			out = append(out, link.A+":"+link.B)
		}
	}
	if slices.Sort(out); !slices.Equal(out, slices.Sorted(slices.Values(want))) {
		l.t.Errorf("%s plans without %q, want %q", sender, out, want)
	}
}

func (l *lab) showLogs() {
	status, _ := l.command(program, "lab", "status").CombinedOutput() // an error is in the output
	l.t.Logf("the lab:\n%s", status)
	for _, path := range testkit.Must(filepath.Glob(filepath.Join(l.dir, "*", "daemon.log"))) {
		lines := slices.Collect(strings.Lines(string(testkit.Must(os.ReadFile(path)))))
		l.t.Logf("%s ends with:\n%s", path, strings.Join(lines[max(0, len(lines)-40):], ""))
	}
}
