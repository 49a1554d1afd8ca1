// Package interop runs the RTL's BFD against other people's programs: FRRouting, BIRD, tshark and gnmi_cli.
// It needs them and root, and so runs only from make test-interop.
package interop

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

var (
	repository = testkit.Must(filepath.Abs("../../.."))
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

// await waits until nothing is amiss. It looks less often than testkit.Eventually, as most looks start a program.
func await(t *testing.T, what string, amiss func() error) {
	t.Helper()
	start := time.Now()
	for err := amiss(); err != nil; err = amiss() {
		if time.Since(start) > testkit.Patience {
			t.Fatalf("gave up waiting until %s: %v", what, err)
		}
		time.Sleep(250 * time.Millisecond)
	}
	t.Logf("%s, after %.1f s", what, time.Since(start).Seconds())
}
