package lab

import (
	"fmt"
	"os"
	ossignal "os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// A reaper keeps the supervisor's children. Process 1 must reap orphans too, which os/exec cannot share.
type reaper struct {
	// mu is held while a child is started, signalled or reaped, so a number in children is always that child's.
	mu       sync.Mutex
	children map[int]*child
}

type child struct {
	pid    int
	done   chan struct{}
	status unix.WaitStatus // once done
	killed bool
}

func newReaper() *reaper {
	r := &reaper{children: map[int]*child{}}
	deaths := make(chan os.Signal, 1)
	ossignal.Notify(deaths, unix.SIGCHLD)
	go func() {
		for range deaths {
			r.reap()
		}
	}()
	return r
}

func (r *reaper) reap() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for {
		var status unix.WaitStatus
		pid, _ := unix.Wait4(-1, &status, unix.WNOHANG, nil)
		if pid <= 0 {
			return
		}
		if c := r.children[pid]; c != nil {
			delete(r.children, pid)
			c.status = status
			close(c.done)
		}
	}
}

func (r *reaper) start(namespace netns.NsHandle, args, env []string, logPath string) (*child, error) {
	log, err := os.OpenFile(logPath, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	nothing, err := os.Open(os.DevNull)
	if err != nil {
		return nil, err
	}
	defer nothing.Close()
	r.mu.Lock()
	defer r.mu.Unlock()
	c := &child{done: make(chan struct{})}
	err = within(namespace, func() (err error) {
		c.pid, err = syscall.ForkExec(args[0], args, &syscall.ProcAttr{Env: env, Files: []uintptr{nothing.Fd(), log.Fd(), log.Fd()}})
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("running %s: %w", args[0], err)
	}
	r.children[c.pid] = c
	return c, nil
}

// kill returns when they have all ended.
func (r *reaper) kill(children []*child) {
	r.mu.Lock()
	for _, c := range children {
		if r.children[c.pid] == c {
			c.killed = unix.Kill(c.pid, unix.SIGKILL) == nil
		}
	}
	r.mu.Unlock()
	for _, c := range children {
		<-c.done
	}
}

func (c *child) life() life {
	select {
	case <-c.done:
		if c.killed {
			return killed
		}
		return ended
	default:
		return running
	}
}

// await returns once the child is ready.
func (c *child) await(unready func() error) error {
	for deadline := time.Now().Add(patience); ; time.Sleep(pollPeriod) {
		switch err := unready(); {
		case err == nil:
			return nil
		case c.life() == running && time.Now().Before(deadline):
		case c.life() == running:
			return fmt.Errorf("it is not ready after %v: %w", patience, err)
		case c.status.Signaled():
			return fmt.Errorf("it ended by %s", unix.SignalName(c.status.Signal()))
		default:
			return fmt.Errorf("it ended with status %d", c.status.ExitStatus())
		}
	}
}
