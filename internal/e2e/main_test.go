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
)

const (
	repository   = "../.."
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
	buildDir = must(os.MkdirTemp("", "biernic-e2e"))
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
	check(t, err)
	return path
}

// must is for what fails only if the test itself is wrong, or its machine.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mustContain(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from:\n%s", want, text)
		}
	}
}

func tempFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}
