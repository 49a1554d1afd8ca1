package cosim

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// The codes of hw/sim/main.cpp, which gives each one's arguments.
const (
	codeStart = iota
	codeAddRouter
	codeAddWire
	codeSetWire
	codeSetLink
	codeSetPort
	codeHalt
	codeReset
	codeInject
	codeWrite
	codeTrace
	codeRead
	codeRun
	codeRunUntilIdle
	codeInspect
	codeNextTimer
	codeDone
	codeDeparture
)

const headerSize = 8 * 8

type message struct {
	code  int64
	args  [6]int64
	bytes []byte
}

// A child is the simulator's process. After its first error every call returns that error.
type child struct {
	ctx    context.Context
	cancel context.CancelFunc
	cmd    *exec.Cmd
	in     *bufio.Writer
	out    *bufio.Reader
	stderr bytes.Buffer
	err    error
	header [headerSize]byte // of the latest message, so that none is allocated
}

func startChild(ctx context.Context, path string) (*child, error) {
	c := &child{}
	c.ctx, c.cancel = context.WithCancel(ctx)
	c.cmd = exec.CommandContext(c.ctx, path)
	// Huge pages spare the models' memories and the waiting frames most of their page faults.
	c.cmd.Env = append([]string{"GLIBC_TUNABLES=glibc.malloc.hugetlb=1"}, os.Environ()...)
	c.cmd.Stderr = &c.stderr
	in, err := c.cmd.StdinPipe()
	if os.Getenv("BIERNIC_COVERAGE") != "" {
		// The models write their counts as the process ends, so it must end by itself.
		c.cmd.Cancel, c.cmd.WaitDelay = func() error { return in.Close() }, time.Minute
	}
	var out io.Reader
	if err == nil {
		out, err = c.cmd.StdoutPipe()
	}
	if err == nil {
		err = c.cmd.Start()
	}
	if err != nil {
		c.cancel()
		return nil, fmt.Errorf("starting the simulator: %w", err)
	}
	widen(in)
	c.in, c.out = bufio.NewWriterSize(in, 1<<16), bufio.NewReaderSize(out, 1<<16)
	return c, nil
}

// widen lets a pipe hold several of our buffers, so that its two ends work at once. A refusal costs only time.
func widen(pipe io.Writer) {
	if file, ok := pipe.(syscall.Conn); ok {
		if raw, err := file.SyscallConn(); err == nil {
			_ = raw.Control(func(fd uintptr) { _, _ = unix.FcntlInt(fd, unix.F_SETPIPE_SZ, 1<<18) })
		}
	}
}

// send queues a command. The simulator reports nothing until it is asked, so neither pipe can block the other.
func (c *child) send(code int64, payload []byte, args ...int64) {
	if c.err != nil {
		return
	}
	header := &c.header
	clear(header[:])
	binary.LittleEndian.PutUint64(header[:], uint64(code))
	for i, arg := range args {
		binary.LittleEndian.PutUint64(header[8+8*i:], uint64(arg))
	}
	binary.LittleEndian.PutUint64(header[headerSize-8:], uint64(len(payload)))
	_, _ = c.in.Write(header[:]) // a bufio.Writer keeps its error for the next write
	if _, err := c.in.Write(payload); err != nil {
		c.fail(err)
	}
}

func (c *child) receive() (message, error) {
	if c.err != nil {
		return message{}, c.err
	}
	if err := c.in.Flush(); err != nil {
		c.fail(err)
		return message{}, c.err
	}
	header := &c.header
	_, err := io.ReadFull(c.out, header[:])
	word := func(i int) int64 { return int64(binary.LittleEndian.Uint64(header[8*i:])) }
	m := message{code: word(0)}
	for i := range m.args {
		m.args[i] = word(1 + i)
	}
	if err == nil {
		m.bytes = make([]byte, word(7))
		_, err = io.ReadFull(c.out, m.bytes)
	}
	if err != nil {
		c.fail(err)
	}
	return m, c.err
}

// fail ends the process, and keeps the best explanation that there is.
func (c *child) fail(err error) {
	if c.err != nil {
		return
	}
	interrupted := context.Cause(c.ctx)
	c.cancel()
	exit := c.cmd.Wait()
	switch said := strings.TrimSpace(c.stderr.String()); {
	case interrupted != nil:
		c.err = interrupted
	case said != "":
		c.err = fmt.Errorf("the simulator failed: %s", said)
	default:
		c.err = fmt.Errorf("the simulator ended (%w): %w", exit, err)
	}
}
