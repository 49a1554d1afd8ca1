package simdev

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	// childMark tells a device that a daemon waits at newsDescriptor. It also keeps a program that has no simdev
	// command, such as a test, from starting itself without end.
	childMark      = "BIERNIC_SIMDEV_CHILD"
	newsDescriptor = 3

	maxLogSize = 1 << 20
)

// A device tells the daemon that starts it its news, as JSON: the messages of its log, and last how the start went.
type news struct {
	Message string
	Error   string
	Running bool
}

// startChild returns once a new device runs, and leaves the process to itself, or else once that has ended.
func startChild(ctx context.Context, opts AttachOptions, want config, log func(string)) error {
	cmd, pipe, err := spawn(opts, want)
	if err != nil {
		return fmt.Errorf("starting the simulated device: %w", err)
	}
	defer pipe.Close()
	defer context.AfterFunc(ctx, func() { _ = cmd.Process.Signal(unix.SIGTERM) })() // it may have ended

	var n news
	for in := json.NewDecoder(pipe); in.Decode(&n) == nil && n.Error == ""; log(n.Message) {
		if n.Running {
			go cmd.Wait() //nolint:errcheck // it only reaps the process
			return nil
		}
	}
	if _ = cmd.Wait(); n.Error == "" {
		return fmt.Errorf("the simulated device ended as it started (%v); its log is %s", cmd.ProcessState, opts.Socket+logSuffix)
	}
	return fmt.Errorf("the simulated device did not start: %s", n.Error)
}

// spawn returns the process, and the pipe of its news.
func spawn(opts AttachOptions, want config) (*exec.Cmd, *os.File, error) {
	if os.Getenv(childMark) != "" {
		return nil, nil, errors.New("this program has no simdev command")
	}
	program, err := os.Executable()
	if err != nil {
		return nil, nil, err
	}
	// Its output goes to a file, since a pipe would break when the daemon dies.
	out, err := openLog(opts.Socket + logSuffix)
	if err != nil {
		return nil, nil, err
	}
	defer out.Close()
	ours, theirs, err := os.Pipe()
	if err != nil {
		return nil, nil, err
	}
	defer theirs.Close()

	linger := "forever"
	if opts.Linger >= 0 {
		linger = opts.Linger.String()
	}
	cmd := exec.Command(program, append([]string{"simdev", "--socket", opts.Socket, "--linger", linger}, want.flags()...)...)
	cmd.Stdout, cmd.Stderr, cmd.ExtraFiles = out, out, []*os.File{theirs}
	cmd.SysProcAttr = &unix.SysProcAttr{Setsid: true} // out of reach of the terminal's signals
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "NOTIFY_SOCKET=") }), childMark+"=1")
	if err = cmd.Start(); err != nil {
		ours.Close()
	}
	return cmd, ours, err
}

// openLog keeps earlier devices' messages while they are few, since they tell why those ended.
func openLog(path string) (*os.File, error) {
	flags := os.O_CREATE | os.O_WRONLY | os.O_APPEND
	if info, err := os.Stat(path); err == nil && info.Size() > maxLogSize {
		flags |= os.O_TRUNC
	}
	return os.OpenFile(path, flags, 0o600)
}

// toStarter returns the device's side of startChild. A daemon that has gone, or has stopped listening, is no error.
func toStarter() func(news) {
	if os.Getenv(childMark) == "" {
		return func(news) {}
	}
	unix.CloseOnExec(newsDescriptor) // or a compiler could hold the pipe open after the device's death
	pipe := os.NewFile(newsDescriptor, "news")
	return func(n news) { _ = json.NewEncoder(pipe).Encode(n) }
}
