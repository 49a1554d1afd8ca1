package interop

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/vishvananda/netns"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// A host is a network namespace that the test has made, with a folder for its files.
type host struct {
	t         *testing.T
	name, dir string
	namespace netns.NsHandle
}

func newHost(t *testing.T, name string, namespace netns.NsHandle) *host {
	// The path of t.TempDir can be too long for bfdd, which takes 63 bytes for its socket's.
	dir := testkit.Must(os.MkdirTemp("", "interop")) //nolint:usetesting
	t.Cleanup(func() { os.RemoveAll(dir) })
	return &host{t, name, dir, namespace}
}

func (h *host) file(name string) string { return filepath.Join(h.dir, name) }

func (h *host) write(name, content string) string {
	h.t.Helper()
	testkit.Check(h.t, os.WriteFile(h.file(name), []byte(content), 0o600))
	return h.file(name)
}

func (h *host) namespacePath() string { return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), h.namespace) }

func (h *host) command(args ...string) *exec.Cmd {
	cmd := exec.Command("nsenter", append([]string{"--net=" + h.namespacePath(), "--"}, args...)...)
	cmd.Dir = h.dir
	cmd.Env = append(os.Environ(), "PATH="+repository+"/bin:"+repository+"/bin/tools:"+os.Getenv("PATH")+":/usr/sbin")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	return cmd
}

// try returns a program's standard output.
func (h *host) try(args ...string) (string, error) {
	var stderr strings.Builder
	cmd := h.command(append([]string{"timeout", fmt.Sprint(testkit.Patience.Seconds())}, args...)...)
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("on %s, %q: %w\n%s%s", h.name, args, err, stdout, &stderr)
	}
	return string(stdout), err
}

func (h *host) run(args ...string) string {
	h.t.Helper()
	output, err := h.try(args...)
	testkit.Check(h.t, err)
	return output
}

func (h *host) shell(script string) string {
	h.t.Helper()
	return h.run("sh", "-ec", script)
}

// start leaves a program running. A test that fails shows its output.
func (h *host) start(name string, args ...string) *testkit.Process {
	h.t.Helper()
	p := testkit.Start(h.t, h.command(args...))
	h.t.Cleanup(func() {
		if output := p.Printed(); h.t.Failed() {
			h.t.Logf("%s on %s ended its output with:\n%s", name, h.name, output[max(0, len(output)-6000):])
		}
	})
	return p
}

func said(p *testkit.Process, text string) error {
	if !strings.Contains(p.Printed(), text) {
		return fmt.Errorf("%q is not in the output", text)
	}
	return nil
}
