package simdev

import (
	"bufio"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/biernic/biernic/driver"
)

// patience is how long a device may take to answer before it counts as gone.
const patience = time.Minute

// ErrHeld means that the device has another client.
var ErrHeld = errors.New("another daemon holds the device")

// A Client is a driver.Bus to a simulated device. Its methods may be called from several goroutines.
type Client struct {
	path   string
	conn   *net.UnixConn
	config config
	pid    int

	// readMu pairs an answer with its read. A write needs no lock, as the connection keeps each request whole.
	readMu  sync.Mutex
	failure atomic.Pointer[error] // the first, which every later access returns
}

// Dial attaches to the device that listens at path.
func Dial(path string) (*Client, error) {
	ctx, cancel := context.WithTimeoutCause(context.Background(), patience, fmt.Errorf("the simulated device at %s does not answer", path))
	defer cancel()
	c, err := meet(ctx, path)
	if err != nil {
		return nil, err
	}
	return c.claim()
}

// meet connects and reads the greeting.
func meet(ctx context.Context, path string) (*Client, error) {
	conn, err := connect(ctx, path)
	if err != nil {
		return nil, fmt.Errorf("reaching the simulated device at %s: %w", path, err)
	}
	stop := context.AfterFunc(ctx, func() { conn.Close() })
	line, err := bufio.NewReader(conn).ReadSlice('\n')
	c := &Client{path: path, conn: conn, pid: peer(conn)}
	var g greeting
	switch {
	case !stop():
		err = context.Cause(ctx)
	case len(line) == 0:
		err = &goneError{path, err}
	case json.Unmarshal(line, &g) != nil || g.Protocol == 0:
		err = fmt.Errorf("what listens at %s is no simulated device", path)
	case g.Protocol != protocolVersion:
		err = fmt.Errorf("the simulated device at %s belongs to another version of nicmgr; end it with `kill %d`", path, c.pid)
	case g.Held:
		err = fmt.Errorf("%w at %s (process %d); stop that one first", ErrHeld, path, g.Holder)
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	c.config = g.Config
	return c, nil
}

func (c *Client) claim() (*Client, error) {
	if err := c.send(request{code: codeClaim}); err != nil {
		return nil, err
	}
	return c, nil
}

// PID returns the device's process.
func (c *Client) PID() int { return c.pid }

// Write32 posts a write. Once it has returned, the write happens even if this process dies.
func (c *Client) Write32(address, value uint32) error {
	return c.send(request{codeWrite, address, value})
}

// Read32 reads a register, after all earlier writes.
func (c *Client) Read32(address uint32) (uint32, error) {
	c.readMu.Lock()
	defer c.readMu.Unlock()
	if err := c.send(request{code: codeRead, address: address}); err != nil {
		return 0, err
	}
	var word [4]byte
	err := c.conn.SetReadDeadline(time.Now().Add(patience))
	if err == nil {
		_, err = io.ReadFull(c.conn, word[:])
	}
	if err != nil {
		return 0, c.fail(&goneError{c.path, err})
	}
	return binary.LittleEndian.Uint32(word[:]), nil
}

// Close frees the device for another client. The device runs on.
func (c *Client) Close() error {
	_ = c.fail(fmt.Errorf("the simulated device at %s: %w", c.path, net.ErrClosed))
	return nil
}

func (c *Client) send(r request) error {
	if err := r.check(); err != nil {
		return err
	}
	err := c.conn.SetWriteDeadline(time.Now().Add(patience))
	if err == nil {
		_, err = c.conn.Write(r.encode())
	}
	if err != nil {
		return c.fail(&goneError{c.path, err})
	}
	return nil
}

// fail closes the connection, since a late answer would be taken for the next read's.
func (c *Client) fail(err error) error {
	c.failure.CompareAndSwap(nil, &err)
	c.conn.Close()
	return *c.failure.Load()
}

// A goneError is driver.ErrGone with a remedy that fits a process.
type goneError struct {
	path  string
	cause error
}

func (e *goneError) Error() string {
	if errors.Is(e.cause, os.ErrDeadlineExceeded) {
		return fmt.Sprintf("the simulated device at %s has not answered for %v; end its process, and restart the daemon", e.path, patience)
	}
	return fmt.Sprintf("the simulated device at %s has ended; restart the daemon, which starts a new one", e.path)
}

func (e *goneError) Unwrap() error { return driver.ErrGone }
