package testkit

import (
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// BuildPatience allows for the first build of the simulated core on a busy machine.
const BuildPatience = 5 * Patience

// An Output is text that a process is still writing.
type Output struct {
	mu   sync.Mutex
	text strings.Builder
}

func (o *Output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *Output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// A Process ends with its test at the latest, and so do its children.
type Process struct {
	Cmd            *exec.Cmd
	Stdout, Stderr Output

	tb    testing.TB
	ended chan struct{}
}

// Start starts a command, and collects its outputs.
func Start(tb testing.TB, cmd *exec.Cmd) *Process {
	tb.Helper()
	p := &Process{tb: tb, Cmd: cmd, ended: make(chan struct{})}
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.Setpgid, cmd.SysProcAttr.Pdeathsig = true, syscall.SIGKILL
	cmd.Stdout, cmd.Stderr = &p.Stdout, &p.Stderr
	Check(tb, cmd.Start())
	go func() {
		defer close(p.ended)
		_ = cmd.Wait() // Wait gives the status
	}()
	tb.Cleanup(p.Kill)
	return p
}

// Printed returns the standard output so far, and after it the standard error.
func (p *Process) Printed() string { return p.Stdout.String() + p.Stderr.String() }

// Running reports whether the process has yet to end.
func (p *Process) Running() bool {
	select {
	case <-p.ended:
		return false
	default:
		return true
	}
}

// Kill ends the process and its children.
func (p *Process) Kill() {
	if p.Running() {
		_ = syscall.Kill(-p.Cmd.Process.Pid, syscall.SIGKILL) // it may just have ended
		<-p.ended
	}
}

// Signal does nothing to a process that has ended.
func (p *Process) Signal(s syscall.Signal) { _ = p.Cmd.Process.Signal(s) }

// Wait returns the exit status, which is -1 after a fatal signal.
func (p *Process) Wait() int {
	p.tb.Helper()
	select {
	case <-p.ended:
	case <-time.After(BuildPatience):
		p.tb.Fatalf("%q does not end:\n%s", p.Cmd.Args, &p.Stderr)
	}
	return p.Cmd.ProcessState.ExitCode()
}

// Await returns once the process has written text to one of its outputs.
func (p *Process) Await(o *Output, text string) {
	p.tb.Helper()
	for deadline := time.Now().Add(BuildPatience); ; time.Sleep(2 * time.Millisecond) {
		running := p.Running()
		if strings.Contains(o.String(), text) {
			return
		}
		if !running || time.Now().After(deadline) {
			p.tb.Fatalf("%q never wrote %q:\n%s%s", p.Cmd.Args, text, &p.Stdout, &p.Stderr)
		}
	}
}

// Succeeds wants status 0, and returns the standard output.
func (p *Process) Succeeds() string {
	p.tb.Helper()
	if status := p.Wait(); status != 0 {
		p.tb.Fatalf("%q: status %d\n%s%s", p.Cmd.Args, status, &p.Stdout, &p.Stderr)
	}
	return p.Stdout.String()
}

// Fails wants that status from nicmgr, and one line in plain words that has all of wants.
func (p *Process) Fails(status int, wants ...string) {
	p.tb.Helper()
	if got := p.Wait(); got != status {
		p.tb.Errorf("%q: status %d, want %d\n%s", p.Cmd.Args, got, status, &p.Stderr)
	}
	message, _, _ := strings.Cut(p.Stderr.String(), "Run 'nicmgr")
	Contains(p.tb, message, wants...)
	if strings.Count(message, "\n") != 1 || !strings.HasPrefix(message, "nicmgr: ") {
		p.tb.Errorf("%q did not write one line:\n%s", p.Cmd.Args, message)
	}
	for _, jargon := range []string{"rpc", "desc =", "transport:", "proto:"} {
		if strings.Contains(message, jargon) {
			p.tb.Errorf("%q speaks of %q: %s", p.Cmd.Args, jargon, message)
		}
	}
}
