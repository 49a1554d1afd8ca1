package lab

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/cosim"
)

// ErrNoLab means that no lab runs in a folder.
var ErrNoLab = errors.New("no lab is running")

func needRoot() error {
	if os.Geteuid() != 0 {
		return errors.New("a lab needs root, for its namespaces and interfaces; use sudo")
	}
	return nil
}

// Up starts a lab, by running this same program with the arguments "lab supervise", and calls configure once all its
// programs run. Unless that succeeds, nothing is left, even if this process is killed. Log is told of builds.
func Up(ctx context.Context, f Folder, spec *Spec, log func(string), configure func(*Lab) error) (err error) {
	if err := needRoot(); err != nil {
		return err
	}
	// Here, so that a build's messages reach the user, and before the folder, which nobody would remove after a kill.
	if err := buildModel(ctx, spec, log); err != nil {
		return err
	}
	marker, err := f.claim()
	if err != nil {
		return err
	}
	defer marker.Close()
	defer func() {
		if err != nil {
			err = errors.Join(err, f.remove(marker))
		}
	}()
	supervisor, stay, ready, err := f.startSupervisor(spec, marker)
	if err != nil {
		return err
	}
	defer stay.Close()
	defer ready.Close()
	defer func() {
		if err != nil {
			_ = supervisor.Process.Kill() // it may have ended
			_ = supervisor.Wait()
		}
	}()
	defer context.AfterFunc(ctx, func() { ready.Close() })()

	if word, _ := bufio.NewReader(ready).ReadString('\n'); word != readyWord {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		said, _ := os.ReadFile(f.file(logFile))
		return fmt.Errorf("the lab did not start: %s", strings.TrimSpace(strings.TrimPrefix(string(said), "nicmgr: ")))
	}
	lab, err := Open(f)
	if err == nil {
		err = configure(lab)
	}
	if err == nil {
		_, err = io.WriteString(stay, stayWord)
	}
	return err
}

func buildModel(ctx context.Context, spec *Spec, log func(string)) error {
	sim, err := cosim.Start(ctx, cosim.Options{Log: log})
	if err != nil {
		return err
	}
	defer sim.Close()
	_, err = sim.AddRouter(spec.Sizes)
	return err
}

func (f Folder) startSupervisor(spec *Spec, marker *os.File) (cmd *exec.Cmd, stay io.WriteCloser, ready io.ReadCloser, err error) {
	program, err1 := os.Executable()
	text, err2 := json.Marshal(spec)
	if err := errors.Join(err1, err2, os.WriteFile(f.file(specFile), text, 0o600), os.Mkdir(f.file(binFolder), 0o700), os.Symlink(program, f.program())); err != nil {
		return nil, nil, nil, err
	}
	log, err := os.Create(f.file(logFile))
	if err != nil {
		return nil, nil, nil, err
	}
	defer log.Close()
	cmd = exec.Command(f.program(), "lab", "supervise", string(f))
	cmd.Stderr, cmd.ExtraFiles = log, []*os.File{marker}
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "NOTIFY_SOCKET=") })
	cmd.SysProcAttr = &unix.SysProcAttr{Setsid: true, Cloneflags: unix.CLONE_NEWPID | unix.CLONE_NEWNS | unix.CLONE_NEWNET}
	stay, err1 = cmd.StdinPipe()
	ready, err2 = cmd.StdoutPipe()
	if err = errors.Join(err1, err2); err == nil {
		err = cmd.Start()
	}
	if errors.Is(err, unix.EPERM) {
		err = fmt.Errorf("making the lab's namespaces needs CAP_SYS_ADMIN, which a container has only if it is privileged: %w", err)
	}
	return cmd, stay, ready, err
}

// Down ends the lab and removes its folder, or that which a dead lab has left. It returns ErrNoLab if there is neither.
func Down(ctx context.Context, f Folder) error {
	if err := needRoot(); err != nil {
		return err
	}
	for ctx.Err() == nil {
		entries, err := f.entries()
		if errors.Is(err, fs.ErrNotExist) || err == nil && len(entries) == 0 {
			return fmt.Errorf("%w in %s", ErrNoLab, f)
		} else if err != nil {
			return err
		}
		marker, err := f.lock()
		if err == nil {
			defer marker.Close()
			return f.remove(marker)
		}
		if errors.Is(err, errRunning) {
			err = f.kill(ctx)
		}
		// The lock without a supervisor is that of an Up which is about to start one, or to clean up.
		if err != nil && !errors.Is(err, ErrNoLab) {
			return err
		}
		if time.Sleep(pollPeriod); !f.exists() {
			return nil
		}
	}
	return context.Cause(ctx)
}

func (f Folder) exists() bool {
	_, err := os.Lstat(f.file(markerFile))
	return err == nil
}

// kill returns once the supervisor has ended, which the kernel delays until the rest of its namespace has.
func (f Folder) kill(ctx context.Context) error {
	s, err := f.connect()
	if err != nil {
		return err
	}
	defer s.close()
	if s.pid == 1 {
		return errors.New("this command runs inside the lab, and would end with it; leave 'nicmgr lab exec' first")
	}
	if err := unix.PidfdSendSignal(s.pidfd, unix.SIGKILL, nil, 0); err != nil && !errors.Is(err, unix.ESRCH) {
		return fmt.Errorf("ending the lab's supervisor: %w", err)
	}
	// A command of Exec counts until it is reaped, which a suspended caller never does. It is dead all the same.
	for deadline := time.Now().Add(5 * time.Second); ctx.Err() == nil && time.Now().Before(deadline); {
		if n, _ := unix.Poll([]unix.PollFd{{Fd: int32(s.pidfd), Events: unix.POLLIN}}, int(pollPeriod.Milliseconds())); n > 0 {
			break
		}
	}
	return nil
}
