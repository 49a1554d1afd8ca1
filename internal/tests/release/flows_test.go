package release

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func TestOwnersOfFlowsBesideTheRelease(t *testing.T) {
	released, current := programs(t)
	if t.Parallel(); !nstest.Enter(t) {
		return
	}
	r := &router{t: t, dir: t.TempDir(), released: released}
	testkit.Check(t, os.Symlink(testkit.Must(filepath.Abs(repository+"/examples")), filepath.Join(r.dir, "examples")))
	testkit.Check(t, os.WriteFile(filepath.Join(r.dir, "none.yaml"), []byte("{}"), 0o600))
	r.start(released)
	r.run(released, "apply examples/seven.yaml --router B1").Succeeds()
	r.run(released, "flow add 239.1.1.1 --to B3").Succeeds()
	// The release would ignore the flag, and delete the flow.
	for _, flag := range []string{"--owner playout", "--if-revision 7"} {
		r.run(current, "flow load none.yaml --replace "+flag).Fails(1, "too old")
	}
	r.stop()

	r.start(current)
	r.run(current, "flow add-receivers 239.1.1.1 B5 B7 --owner playout").Succeeds()
	r.run(current, "flow remove-receivers 239.1.1.1 B5 --owner playout --if-revision 2").Succeeds()
	r.run(current, "flow add 239.1.1.2 --to B4 --owner playout").Succeeds()
	if list := r.run(released, "show flows").Succeeds(); strings.Count(list, "239.1.1.") != 1 {
		t.Errorf("the released client sees another owner's flows:\n%s", list)
	}
	testkit.Contains(t, r.run(released, "flow load none.yaml --replace").Succeeds(), "Flows: 0.")
	r.run(released, "flow add 239.1.1.1 --to B2").Succeeds()
	r.stop()

	r.run(current, "downgrade --state-dir state").Succeeds()
	r.start(released)
	testkit.Contains(t, r.run(released, "show flows").Succeeds(), "B2,B7", "0:2,7", "239.1.1.2")
}
