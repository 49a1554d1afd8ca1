package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	ossignal "os/signal"
	"runtime"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// Exit statuses, as a shell has them.
const (
	statusCannotRun = 126
	statusNotFound  = 127
	statusSignalled = 128
)

// Exec runs a command in a router or host, with this process's folder, terminal and files, and returns its exit status.
// The command is in the lab's PID namespace, and so ends with the lab.
func (l *Lab) Exec(ctx context.Context, name string, command []string) (status int, err error) {
	env := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "NICMGR_SERVER=") })
	env = append(env, "NICMGR_LAB="+string(l.folder), "PATH="+l.folder.file(binFolder)+":"+os.Getenv("PATH"))
	index, err := l.net.Find(name)
	switch host := l.findHost(name); {
	case host != none:
		// A host has no daemon, and the default would be the machine's own.
		index, env = len(l.net.Nodes)+host, append(env, "NICMGR_SERVER=unix:"+l.folder.file("a-host-has-no-daemon"))
	case err != nil:
		return 0, err
	default:
		env = append(env, "NICMGR_SERVER="+l.folder.server(index))
	}
	s, err := l.folder.connect()
	if err != nil {
		return 0, err
	}
	defer s.close()
	state, err := s.ask(ctx, request{Do: doNothing})
	if err != nil {
		return 0, err
	}
	args := l.folder.enterArgs(entry{Tied: true}, command)
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env, cmd.Stdin, cmd.Stdout, cmd.Stderr = env, os.Stdin, os.Stdout, os.Stderr

	done := make(chan error)
	go func() {
		runtime.LockOSThread() // for good: the thread ends with the goroutine, and its namespaces with it
		if err := s.join(state.Namespaces[index]); err != nil {
			done <- fmt.Errorf("entering the namespaces of %q: %w", name, err)
			return
		}
		done <- runWithSignals(ctx, cmd)
	}()
	if err := <-done; cmd.ProcessState == nil {
		return 0, err
	}
	if wait := cmd.ProcessState.Sys().(syscall.WaitStatus); wait.Signaled() {
		return statusSignalled + int(wait.Signal()), nil
	}
	return cmd.ProcessState.ExitCode(), nil
}

// join puts the children of this thread into the lab, and into the network namespace of a descriptor of the supervisor.
func (s *session) join(descriptor int) error {
	namespace, err := unix.PidfdGetfd(s.pidfd, descriptor, 0)
	if err != nil {
		return err
	}
	defer unix.Close(namespace)
	return errors.Join(unix.Setns(namespace, unix.CLONE_NEWNET), unix.Setns(s.pidfd, unix.CLONE_NEWPID))
}

func runWithSignals(ctx context.Context, cmd *exec.Cmd) error {
	signals := make(chan os.Signal, 8)
	ossignal.Notify(signals, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM, unix.SIGHUP, unix.SIGUSR1, unix.SIGUSR2)
	defer close(signals)
	defer ossignal.Stop(signals)
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	go func() {
		for s := range signals {
			// The terminal has sent these to the command as well, and many take a second for impatience.
			if s != unix.SIGINT && s != unix.SIGQUIT || !inForeground() {
				_ = cmd.Process.Signal(s) // it may have ended
			}
		}
	}()
	return cmd.Wait()
}

func inForeground() bool {
	terminal, err := os.Open("/dev/tty")
	if err != nil {
		return false
	}
	defer terminal.Close()
	group, err := unix.IoctlGetInt(int(terminal.Fd()), unix.TIOCGPGRP)
	return err == nil && group == unix.Getpgrp()
}
