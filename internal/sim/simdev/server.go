package simdev

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"
)

// Forever is the Linger of a device that never ends by itself.
const Forever time.Duration = -1

// firstWait is the least time that a new device gives the daemon that started it.
const firstWait = 30 * time.Second

// Serve answers register accesses on a Unix socket, for one client at a time. It closes the listener, and returns
// nil once ctx has ended or the device was closed. The device runs on, and may be served again.
func (d *Device) Serve(ctx context.Context, l net.Listener) error { return d.serve(ctx, l, Forever) }

// serve also returns once no client has been attached for linger.
func (d *Device) serve(ctx context.Context, l net.Listener, linger time.Duration) error {
	var workers sync.WaitGroup
	defer workers.Wait()
	defer l.Close()
	serving, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	defer context.AfterFunc(d.ctx, func() { stop(d.Err()) })()

	conns := make(chan net.Conn)
	workers.Go(func() { stop(accept(serving, l, conns)) })

	var current *session
	deadline := time.Now().Add(max(linger, firstWait))
	release := func() {
		if <-current.done; current.claimed {
			d.logf("process %d has detached", current.pid)
			deadline = time.Now().Add(linger)
		}
		current = nil
	}
	for {
		var left <-chan struct{}
		var expired <-chan time.Time
		if current != nil {
			left = current.done
		} else if linger >= 0 {
			expired = time.After(time.Until(deadline))
		}
		select {
		case <-left:
			release()
		case <-expired:
			d.logf("ending, since no daemon has been attached for %v", linger)
			return nil
		case <-serving.Done():
			if err := context.Cause(serving); ctx.Err() == nil && !errors.Is(err, errClosed) && !errors.Is(err, context.Canceled) {
				return err
			}
			return nil
		case conn := <-conns:
			// A dead client's last writes go before its successor's first read.
			if current != nil && current.hungUp() {
				release()
			}
			if current != nil {
				d.greet(conn, current)
				conn.Close()
				continue
			}
			s, err := newSession(d, conn)
			if err != nil {
				conn.Close()
				return err
			}
			current = s
			d.session.Store(s)
			d.greet(conn, nil)
			workers.Go(func() { s.run(serving) })
		}
	}
}

func accept(ctx context.Context, l net.Listener, conns chan<- net.Conn) error {
	for {
		conn, err := l.Accept()
		if err != nil {
			return fmt.Errorf("waiting for a daemon: %w", err)
		}
		select {
		case conns <- conn:
		case <-ctx.Done():
			return conn.Close()
		}
	}
}

// greet never waits, since a new socket has room.
func (d *Device) greet(conn net.Conn, holder *session) {
	g := greeting{Protocol: protocolVersion, Config: d.config}
	if holder != nil {
		g.Held, g.Holder = true, holder.pid
	}
	_ = json.NewEncoder(conn).Encode(g) // it fails only if the client has gone, which its session finds out
}
