package e2e

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

var shellBlock = regexp.MustCompile("(?s)```sh\n(grpcurl .*?)```")

// TestGrpcurl runs each block of the manual that begins with grpcurl, in order.
func TestGrpcurl(t *testing.T) {
	testkit.NeedsModel(t) // before grpcurl is looked for, which only make test installs
	t.Parallel()
	tools := testkit.Must(filepath.Abs(repository + "/bin/tools"))
	if _, err := os.Stat(filepath.Join(tools, "grpcurl")); err != nil {
		nstest.Unable(t, "this test needs grpcurl, which `make grpcurl` installs: %v", err)
	}
	r := newRouter(t)
	r.start()

	var watch *testkit.Process
	var printed string
	for _, block := range shellBlock.FindAllStringSubmatch(string(testkit.Must(os.ReadFile(repository+"/docs/guide/programming.md"))), -1) {
		shell := exec.Command("sh", "-ec", block[1])
		shell.Dir = repository
		shell.Env = append(os.Environ(), "NICMGR_SERVER="+r.server, "PATH="+tools+":"+os.Getenv("PATH"))
		if p := testkit.Start(t, shell); strings.Contains(block[1], "/Watch") {
			watch = p
			watch.Await(&watch.Stdout, `"synced": true`)
		} else {
			printed += p.Succeeds()
		}
	}
	if watch == nil {
		t.Fatal("the manual shows no watch")
	}
	testkit.Contains(t, printed, "biernic.v1.RouterService\n", "rpc Switchover", `"generation": "1"`, `"status": "SERVING"`)
	wantRow(t, r.nicmgr("show", "bift").Succeeds(), "7", "B2", "B6 down", "active")

	watch.Await(&watch.Stdout, "NEIGHBOR_STATE_HELD")
	r.stop(syscall.SIGTERM)
	watch.Wait()
	var story []string
	for decoder := json.NewDecoder(strings.NewReader(watch.Stdout.String())); decoder.More(); {
		var event struct {
			Synced   bool
			Neighbor struct{ Name, State string }
		}
		testkit.Check(t, decoder.Decode(&event))
		if event.Synced {
			story = append(story, "synced")
		} else if event.Neighbor.Name == "B6" {
			story = append(story, event.Neighbor.State)
		}
	}
	if want := []string{"NEIGHBOR_STATE_UP", "synced", "NEIGHBOR_STATE_HELD"}; !slices.Equal(story, want) {
		t.Errorf("the watch told of %q, want %q", story, want)
	}
}
