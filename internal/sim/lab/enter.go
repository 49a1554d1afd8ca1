package lab

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	ossignal "os/signal"
	"runtime"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// An entry says what a new process is to do before it becomes a program. Go runs no code between fork and exec, so
// this same program does that, as "lab enter".
type entry struct {
	Tied    bool   `json:",omitempty"` // it ends with the thread that started it
	Urgent  bool   `json:",omitempty"` // it runs before others
	Calm    bool   `json:",omitempty"` // its timers may be a little late
	FRRHome string `json:",omitempty"` // the folder that FRRouting is to take for its own
}

// urgentNice lets a NIC, which stands for hardware, keep BFD's time on a busy machine.
const urgentNice = -15

// calmSlack stretches the naps of Go's monitor thread, which otherwise wakes every 20 µs while a program works.
const calmSlack = 2 * time.Millisecond

func (f Folder) enterArgs(e entry, command []string) []string {
	text, _ := json.Marshal(e) // which takes any entry
	return append([]string{f.program(), "lab", "enter", string(text)}, command...)
}

// Enter replaces this process by a command, given the arguments of "lab enter". Else it returns the status to exit with.
func Enter(ctx context.Context, args []string) (status int, err error) {
	var e entry
	if len(args) < 2 || json.Unmarshal([]byte(args[0]), &e) != nil {
		return statusCannotRun, errors.New("only a lab runs this command; use 'nicmgr lab exec'")
	}
	// A signal that is meant for the command must not be lost in this program's handler.
	if ossignal.Reset(unix.SIGINT, unix.SIGTERM); ctx.Err() != nil {
		return statusCannotRun, context.Cause(ctx)
	}
	runtime.LockOSThread()
	if e.Tied {
		err = unix.Prctl(unix.PR_SET_PDEATHSIG, uintptr(unix.SIGKILL), 0, 0, 0)
	}
	if e.Urgent {
		_ = unix.Setpriority(unix.PRIO_PROCESS, 0, urgentNice) // a lab works without, if the machine is quiet
	}
	if e.Calm {
		err = errors.Join(err, unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(calmSlack), 0, 0, 0))
	}
	if err = errors.Join(err, unix.Unshare(unix.CLONE_NEWNS)); err == nil {
		err = mountAll(keepToSelf, ownProc, ownSys)
	}
	if err == nil && e.FRRHome != "" {
		err = mountFRRHome(e.FRRHome)
	}
	if err != nil {
		return statusCannotRun, fmt.Errorf("giving %q a mount namespace: %w", args[1], err)
	}
	program, err := exec.LookPath(args[1])
	if err == nil {
		err = fmt.Errorf("running %q: %w", args[1], syscall.Exec(program, args[1:], os.Environ()))
	}
	if errors.Is(err, exec.ErrNotFound) || errors.Is(err, fs.ErrNotExist) {
		return statusNotFound, err
	}
	return statusCannotRun, err
}

type mount struct {
	source, target, kind string
	flags                uintptr
}

func mountAll(mounts ...mount) error {
	for _, m := range mounts {
		if err := unix.Mount(m.source, m.target, m.kind, m.flags, ""); err != nil {
			return fmt.Errorf("mounting on %s: %w", m.target, err)
		}
	}
	return nil
}

const plainMount = unix.MS_NOSUID | unix.MS_NODEV | unix.MS_NOEXEC

var (
	// The first in a new mount namespace, as no mount then spreads out of it.
	keepToSelf = mount{"", "/", "", unix.MS_REC | unix.MS_SLAVE}

	// These show the PID and network namespaces of whoever mounts them.
	ownProc = mount{"proc", "/proc", "proc", plainMount}
	ownSys  = mount{"sysfs", "/sys", "sysfs", plainMount}
)
