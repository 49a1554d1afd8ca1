// Package e2e tests the nicmgr program from outside, as an operator or a network OS meets it.
package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	repository   = "../../.."
	mainPackage  = repository + "/cmd/nicmgr"
	sevenRouters = repository + "/examples/seven.yaml"
	handWritten  = repository + "/examples/api/tables.yaml"
)

// Each program is built at most once, and only if a test that runs needs it.
var (
	buildDir     string
	plainProgram = sync.OnceValues(func() (string, error) { return build("nicmgr") })
	raceProgram  = sync.OnceValues(func() (string, error) { return build("nicmgr-race", "-race") })
)

// TestFullDisk gives up a thread to a mount namespace, and that must not be the one that stands for the process.
func init() { runtime.LockOSThread() }

func TestMain(m *testing.M) {
	buildDir = testkit.Must(os.MkdirTemp("", "biernic-e2e"))
	defer os.RemoveAll(buildDir)
	m.Run()
}

func build(name string, flags ...string) (string, error) {
	// The test cache knows only what this process opens, and would keep a pass after the program had changed.
	folders, err := exec.Command("go", "list", "-deps", "-f", "{{if and .Module .Module.Main}}{{.Dir}}{{end}}", mainPackage).Output()
	if err != nil {
		return "", fmt.Errorf("go list: %w", err)
	}
	for folder := range strings.Lines(string(folders)) {
		if _, err := os.ReadDir(strings.TrimSuffix(folder, "\n")); err != nil {
			return "", err
		}
	}
	path := filepath.Join(buildDir, name)
	args := append(append([]string{"build", "-buildvcs=false", "-o", path}, flags...), mainPackage)
	if output, err := exec.Command("go", args...).CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, output)
	}
	return path, os.Chmod(buildDir, 0o755) // one test runs it as another user
}

func program(t *testing.T, built func() (string, error)) string {
	t.Helper()
	path, err := built()
	testkit.Check(t, err)
	return path
}
