package e2e

import (
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/biernic/biernic/internal/nstest"
)

// patience allows for the first build of the simulated core on a busy machine.
const patience = 5 * nstest.Patience

// An output is text that a process is still writing.
type output struct {
	mu   sync.Mutex
	text strings.Builder
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// A process ends with its test at the latest, and so do its children.
type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr output
	ended          chan struct{}
}

func start(t *testing.T, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd, ended: make(chan struct{})}
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.Setpgid, cmd.SysProcAttr.Pdeathsig = true, syscall.SIGKILL
	cmd.Stdout, cmd.Stderr = &p.stdout, &p.stderr
	check(t, cmd.Start())
	go func() {
		defer close(p.ended)
		_ = cmd.Wait() // wait gives the status
	}()
	t.Cleanup(func() {
		if p.running() {
			_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // it may just have ended
			<-p.ended
		}
	})
	return p
}

func (p *process) running() bool {
	select {
	case <-p.ended:
		return false
	default:
		return true
	}
}

// signal does nothing to a process that has ended.
func (p *process) signal(s syscall.Signal) { _ = p.cmd.Process.Signal(s) }

// wait returns the exit status, which is -1 after a fatal signal.
func (p *process) wait() int {
	p.t.Helper()
	select {
	case <-p.ended:
	case <-time.After(patience):
		p.t.Fatalf("%q does not end:\n%s", p.cmd.Args, &p.stderr)
	}
	return p.cmd.ProcessState.ExitCode()
}

// await returns once the process has written text to one of its outputs.
func (p *process) await(o *output, text string) {
	p.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(2 * time.Millisecond) {
		running := p.running()
		if strings.Contains(o.String(), text) {
			return
		}
		if !running || time.Now().After(deadline) {
			p.t.Fatalf("%q never wrote %q:\n%s%s", p.cmd.Args, text, &p.stdout, &p.stderr)
		}
	}
}

// succeeds returns the standard output.
func (p *process) succeeds() string {
	p.t.Helper()
	if status := p.wait(); status != 0 {
		p.t.Fatalf("%q: status %d\n%s", p.cmd.Args, status, &p.stderr)
	}
	return p.stdout.String()
}

// fails wants that status, and one line in plain words that has all of wants.
func (p *process) fails(status int, wants ...string) {
	p.t.Helper()
	if got := p.wait(); got != status {
		p.t.Errorf("%q: status %d, want %d\n%s", p.cmd.Args, got, status, &p.stderr)
	}
	message, _, _ := strings.Cut(p.stderr.String(), "Run 'nicmgr")
	mustContain(p.t, message, wants...)
	if strings.Count(message, "\n") != 1 || !strings.HasPrefix(message, "nicmgr: ") {
		p.t.Errorf("%q did not write one line:\n%s", p.cmd.Args, message)
	}
	for _, jargon := range []string{"rpc", "desc =", "transport:", "proto:"} {
		if strings.Contains(message, jargon) {
			p.t.Errorf("%q speaks of %q: %s", p.cmd.Args, jargon, message)
		}
	}
}
