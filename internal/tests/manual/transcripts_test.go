package manual

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

var (
	programDir string
	built      = sync.OnceValues(func() ([]byte, error) {
		return exec.Command("go", "build", "-buildvcs=false", "-o", programDir, repository+"/cmd/nicmgr").CombinedOutput()
	})
)

func TestMain(m *testing.M) {
	programDir = testkit.Must(os.MkdirTemp("", "biernic-manual"))
	defer os.RemoveAll(programDir)
	m.Run()
}

func program(t *testing.T) string {
	t.Helper()
	// The test cache knows only what this process opens, and would keep a pass after the program had changed.
	list := exec.Command("go", "list", "-deps", "-f", "{{if and .Module .Module.Main}}{{.Dir}}{{end}}", repository+"/cmd/nicmgr")
	for folder := range strings.Lines(testkit.Start(t, list).Succeeds()) {
		testkit.Must(os.ReadDir(strings.TrimSuffix(folder, "\n")))
	}
	if output, err := built(); err != nil {
		t.Fatalf("go build: %v\n%s", err, output)
	}
	return filepath.Join(programDir, "nicmgr")
}

// A step is a command in a console block, and what the page shows of its output.
type step struct{ command, output string }

var (
	consoleBlock = regexp.MustCompile("(?s)```console\n(.*?)```")
	// These lines depend on the machine's speed, and on its cache of models.
	progress = regexp.MustCompile(`(?m)^([a-z]+ing [a-zA-Z ]+: \d+( of \d+ \(\d+%\))?|.*building .*; this happens once)\n`)
)

func transcript(page string) (steps []step) {
	for _, block := range consoleBlock.FindAllStringSubmatch(read(page), -1) {
		for line := range strings.Lines(block[1]) {
			if command, ok := strings.CutPrefix(line, "$ "); ok {
				steps = append(steps, step{command: command})
			} else {
				steps[len(steps)-1].output += line
			}
		}
	}
	return steps
}

// shows reports whether a page's text is the output. Three dots stand for part of a line, or by themselves for any lines.
func shows(shown, output string) bool {
	pattern := "^"
	for line := range strings.Lines(shown) {
		if line == "...\n" {
			pattern += `(?:.*\n)*`
		} else {
			pattern += strings.ReplaceAll(regexp.QuoteMeta(line), `\.\.\.`, ".*")
		}
	}
	return regexp.MustCompile(pattern + "$").MatchString(output)
}

func TestAWrongOutputIsFound(t *testing.T) {
	for shown, want := range map[string]bool{
		"a 1\nb 2\n": true, "a ...\n...\n": true, "...\nb 2\n...\n": true,
		"": false, "a 1\n": false, "a ...\n": false, "a .\nb 2\n": false, "...\nb 3\n": false, "...\n2\n": false,
	} {
		if shows(shown, "a 1\nb 2\n") != want {
			t.Errorf("%q: want %v", shown, want)
		}
	}
}

// TestTranscripts types each page's console blocks into one shell. Every command must succeed, and print what is shown.
func TestTranscripts(t *testing.T) {
	// These pages take a running daemon for granted, and borrow the commands that start one from the guide.
	needDaemon := []string{"cli.md", "upgrade.md"}
	start := transcript(repository + "/docs/guide/router.md")[:3]

	for _, page := range pages(t, repository) {
		steps := transcript(page)
		if steps == nil {
			continue
		}
		if slices.Contains(needDaemon, filepath.Base(page)) {
			steps = slices.Concat(start, steps)
		}
		uses := func(text string) bool {
			return slices.ContainsFunc(steps, func(s step) bool { return strings.Contains(s.command, text) })
		}
		t.Run(strings.ReplaceAll(strings.TrimPrefix(page, repository+"/docs/"), "/", "-"), func(t *testing.T) {
			if uses("nicmgr sim") || uses("nicmgr serve") {
				testkit.NeedsModel(t)
			}
			if uses("--edge") && !nstest.Enter(t) {
				return
			}
			replay(t, steps)
		})
	}
}

func replay(t *testing.T, steps []step) {
	t.Helper()
	dir, outputs := t.TempDir(), t.TempDir()
	testkit.Check(t, os.Symlink(testkit.Must(filepath.Abs(repository+"/examples")), filepath.Join(dir, "examples")))
	t.Cleanup(func() { endDevice(filepath.Join(dir, "state", "sim.sock")) })

	script := "trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT\n"
	for i, s := range steps {
		script += fmt.Sprintf("{ %s} >\"$1/%d\" 2>&1\n", s.command, i)
	}
	shell := exec.Command("bash", "-ec", script, "bash", outputs)
	shell.Dir = dir
	shell.Env = append(os.Environ(), "PATH="+filepath.Dir(program(t))+":"+os.Getenv("PATH"), "NICMGR_SERVER=unix:none.sock")
	if status := testkit.Start(t, shell).Wait(); status != 0 {
		t.Errorf("the shell ended with status %d", status)
	}
	for i, s := range steps {
		output, err := os.ReadFile(filepath.Join(outputs, fmt.Sprint(i)))
		if err != nil {
			t.Fatalf("the shell did not reach $ %s", s.command)
		}
		if !shows(s.output, progress.ReplaceAllString(string(output), "")) {
			t.Errorf("$ %sprints:\n%sbut the page shows:\n%s", s.command, output, s.output)
		}
	}
}

// endDevice ends the simulated NIC at a socket, if there is one. It would outlive its daemon, and the test.
func endDevice(socket string) {
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: socket})
	if err != nil {
		return
	}
	defer conn.Close()
	_ = testkit.Must(conn.SyscallConn()).Control(func(fd uintptr) {
		if peer, err := unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED); err == nil && peer.Pid > 0 {
			_ = unix.Kill(int(peer.Pid), unix.SIGKILL) // it may just have ended
		}
	})
}
