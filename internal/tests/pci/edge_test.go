package pci

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// The verifier and the offloads of Debian's kernel are not those of the machine that runs the other tests.
func TestEdgeOnDebiansKernel(t *testing.T) {
	dir := guestFolder(t)
	files := map[string]string{"init": filepath.Join(dir, "init"), "edge.test": filepath.Join(dir, "edge.test")}
	modules := testkit.Must(filepath.Glob(filepath.Join(dir, "modules", "*.ko")))
	for _, path := range modules {
		files[filepath.Base(path)] = path
	}
	m := boot(t, dir, newCard(nil), files)
	for _, path := range modules {
		m.do(Request{Module: "/" + filepath.Base(path)})
	}
	for _, test := range []string{"TestOffloadsAreFinishedBeforeTheHeader", "TestEachEgressHasItsOwnDeliveries"} {
		output := m.do(Request{Run: []string{"/edge.test", "-test.v", "-test.run=^" + test + "$"}})
		if !strings.Contains(output, "\n--- PASS: "+test+" ") {
			t.Errorf("in the guest:\n%s", output)
		}
	}
}
