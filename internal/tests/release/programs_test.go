// Package release runs this tree's nicmgr beside that of the last release.
package release

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
)

const repository = "../../.."

// programs returns the paths of the two programs, which the make targets build.
func programs(t *testing.T) (released, current string) {
	t.Helper()
	released = os.Getenv("BIERNIC_RELEASE")
	if released == "" {
		t.Skip("BIERNIC_RELEASE does not name the release's nicmgr: run make test-release or make same-output")
	}
	current = testkit.Must(filepath.Abs(repository + "/bin/nicmgr"))
	if os.SameFile(testkit.Must(os.Stat(released)), testkit.Must(os.Stat(current))) {
		t.Fatal("BIERNIC_RELEASE names this tree's own program")
	}
	return released, current
}
