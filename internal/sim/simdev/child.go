package simdev

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	// childMark keeps a program that has no simdev command, such as a test, from starting itself without end.
	childMark = "BIERNIC_SIMDEV_CHILD"

	// errorPrefix is how nicmgr begins the error that it ends with.
	errorPrefix = "nicmgr: "

	maxLogSize = 1 << 20
)

// A child is a device's process while it starts. The methods of a nil child do nothing.
type child struct {
	cmd    *exec.Cmd
	exited chan struct{}
	log    func(string)

	// Its messages go to a file, since a pipe would break when the daemon dies.
	file       *os.File
	lines      *bufio.Reader
	unfinished string
	complaint  []string
}

func startChild(opts AttachOptions, want config, log func(string)) (*child, error) {
	if os.Getenv(childMark) != "" {
		return nil, errors.New("this program has no simdev command")
	}
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	out, in, err := openLog(opts.Socket + logSuffix)
	if err != nil {
		return nil, err
	}
	defer out.Close()

	linger := "forever"
	if opts.Linger >= 0 {
		linger = opts.Linger.String()
	}
	cmd := exec.Command(program, append([]string{"simdev", "--socket", opts.Socket, "--linger", linger}, want.flags()...)...)
	cmd.Stdout, cmd.Stderr = out, out
	cmd.SysProcAttr = &unix.SysProcAttr{Setsid: true} // out of reach of the terminal's signals
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "NOTIFY_SOCKET=") }), childMark+"=1")
	if err := cmd.Start(); err != nil {
		in.Close()
		return nil, err
	}
	c := &child{cmd: cmd, exited: make(chan struct{}), log: log, file: in, lines: bufio.NewReader(in)}
	go func() {
		_ = cmd.Wait() // failure reads the outcome
		close(c.exited)
	}()
	return c, nil
}

// openLog returns the file for appending, and for reading what is appended. Earlier devices' messages are kept
// while they are few, since they tell why those ended.
func openLog(path string) (out, in *os.File, err error) {
	flags := os.O_CREATE | os.O_WRONLY | os.O_APPEND
	if info, err := os.Stat(path); err == nil && info.Size() > maxLogSize {
		flags |= os.O_TRUNC
	}
	if out, err = os.OpenFile(path, flags, 0o600); err != nil {
		return nil, nil, err
	}
	if in, err = os.Open(path); err == nil {
		if _, err = in.Seek(0, io.SeekEnd); err == nil {
			return out, in, nil
		}
		in.Close()
	}
	out.Close()
	return nil, nil, err
}

func (c *child) running() bool {
	if c == nil {
		return false
	}
	select {
	case <-c.exited:
		return false
	default:
		return true
	}
}

// relay passes on the new lines of the log, but keeps those of an error for failure.
func (c *child) relay() {
	for c != nil {
		text, err := c.lines.ReadString('\n')
		if c.unfinished += text; err != nil {
			return
		}
		line := strings.TrimSuffix(c.unfinished, "\n")
		c.unfinished = ""
		if reason, isError := strings.CutPrefix(line, errorPrefix); isError || c.complaint != nil {
			c.complaint = append(c.complaint, reason)
		} else {
			c.log(withoutTime(line))
		}
	}
}

// failure explains why the process has ended.
func (c *child) failure() error {
	if c.relay(); c.complaint == nil {
		return fmt.Errorf("the simulated device ended as it started (%v); its log is %s", c.cmd.ProcessState, c.file.Name())
	}
	return fmt.Errorf("the simulated device did not start: %s", strings.Join(c.complaint, "\n"))
}

func (c *child) stop() {
	if c.running() && c.cmd.Process.Signal(unix.SIGTERM) == nil {
		<-c.exited
	}
}

// release leaves the process to itself.
func (c *child) release() {
	if c != nil {
		c.file.Close()
	}
}
