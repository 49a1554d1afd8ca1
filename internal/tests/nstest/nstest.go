// Package nstest runs tests in network namespaces of their own, so that they touch no interface of the machine.
package nstest

import (
	"errors"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// outerVariable tells a test's process which namespace it was started from.
const outerVariable = "BIERNIC_NSTEST_OUTER"

// Enter runs the calling test again, as a process in a new network namespace, and takes on its result. It returns
// true in that process and false in this one:
//
//	if !nstest.Enter(t) {
//		return
//	}
//
// Without the privilege the test is skipped, but under CI=true it fails.
func Enter(t *testing.T) bool {
	t.Helper()
	here, err := os.Readlink("/proc/self/ns/net")
	if err != nil {
		Unable(t, "this test needs network namespaces: %v", err)
	}
	if outer := os.Getenv(outerVariable); outer != "" {
		if outer == here || !strings.HasPrefix(outer, "net:[") {
			t.Fatalf("%s is set, but this is no namespace that the test made", outerVariable)
		}
		Set(t, "lo", netlink.LinkSetUp)
		return true
	}

	program, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	levels := strings.Split(t.Name(), "/")
	for i, level := range levels {
		levels[i] = "^" + regexp.QuoteMeta(level) + "$"
	}
	cmd := exec.CommandContext(t.Context(), program, "-test.v", "-test.timeout=10m", "-test.run="+strings.Join(levels, "/"),
		"-test.short="+strconv.FormatBool(testing.Short()))
	cmd.Env = append(os.Environ(), outerVariable+"="+here)
	cmd.SysProcAttr = &unix.SysProcAttr{Cloneflags: unix.CLONE_NEWNET}
	output, err := cmd.CombinedOutput()
	switch said := string(output); {
	case errors.Is(err, unix.EPERM):
		Unable(t, "this test needs root, to make a network namespace")
	case err == nil && strings.Contains(said, "--- SKIP: "+t.Name()+" "):
		t.Skipf("in its namespace:\n%s", said)
	case err != nil || !strings.Contains(said, "--- PASS: "+t.Name()+" "):
		t.Fatalf("in its namespace: %v\n%s", err, said)
	default:
		t.Logf("in its namespace:\n%s", said)
	}
	return false
}

// Unable skips a test that this machine cannot run, but fails it under CI=true.
func Unable(t *testing.T, format string, args ...any) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf(format, args...)
	}
	t.Skipf(format, args...)
}

// Another makes a further namespace, which lasts as long as the test.
func Another(t *testing.T) netns.NsHandle {
	t.Helper()
	var namespace netns.NsHandle
	made := make(chan error)
	go func() {
		runtime.LockOSThread()
		here, err := netns.Get()
		if err == nil {
			defer here.Close()
			namespace, err = netns.New()
			// This may be the main thread, which would outlive the goroutine and stand for the process.
			err = errors.Join(err, netns.Set(here))
		}
		made <- err
	}()
	if err := <-made; err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { namespace.Close() })
	return namespace
}

// Set applies a change, such as netlink.LinkSetUp, to the interface of that name.
func Set(t *testing.T, name string, change func(netlink.Link) error) {
	t.Helper()
	link, err := netlink.LinkByName(name)
	if err == nil {
		err = change(link)
	}
	if err != nil {
		t.Fatalf("interface %s: %v", name, err)
	}
}
