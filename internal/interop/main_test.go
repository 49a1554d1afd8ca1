// Package interop runs the RTL's BFD against other people's programs: FRRouting, BIRD, tshark and gnmi_cli.
// It needs them and root, and so runs only from make test-interop.
package interop

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/biernic/biernic/internal/nstest"
)

var (
	repository = must(filepath.Abs("../.."))
	unpacked   = os.Getenv("BIERNIC_PEERS") // where prepare has put the peers' packages
)

// enter reports whether this is the test's own process, in its own network namespace.
func enter(t *testing.T) bool {
	if unpacked == "" {
		t.Skip("this needs FRRouting, BIRD and other tools; run make test-interop")
	}
	t.Parallel()
	return nstest.Enter(t)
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

// await waits until nothing is amiss. It looks less often than nstest.Eventually, as most looks start a program.
func await(t *testing.T, what string, amiss func() error) {
	t.Helper()
	start := time.Now()
	for err := amiss(); err != nil; err = amiss() {
		if time.Since(start) > nstest.Patience {
			t.Fatalf("gave up waiting until %s: %v", what, err)
		}
		time.Sleep(250 * time.Millisecond)
	}
	t.Logf("%s, after %.1f s", what, time.Since(start).Seconds())
}

// manual returns the shell blocks of a page that have a text.
func manual(t *testing.T, page, text string) (blocks []string) {
	t.Helper()
	content := must(os.ReadFile(filepath.Join(repository, "docs", page)))
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(string(content), -1) {
		if strings.Contains(block[1], text) {
			blocks = append(blocks, block[1])
		}
	}
	if len(blocks) == 0 {
		t.Fatalf("%s has no commands with %q", page, text)
	}
	return blocks
}
