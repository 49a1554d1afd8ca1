package bfddp

import (
	"bufio"
	"cmp"
	"context"
	"net"
	"sync"
	"time"
)

const (
	// fullBuffer is how many sessions fill bfdd's 8 KiB for a connection, if an echo reply or two are in it as well.
	fullBuffer = 57

	echoPeriod = time.Second
	echoSoon   = 10 * time.Millisecond

	// writeTime is long, since bfdd tells its clients that every session has failed when a data plane connects anew.
	writeTime = 30 * time.Second
)

// A connection is one socket to bfdd, which takes each for a data plane of its own.
type connection struct {
	plane   *Plane
	another signal // asks for a further connection
	socket  net.Conn
	echo    *time.Timer

	// Only the reader uses these.
	spare    bool // it was opened for sessions that may have been dropped, and none has come
	answered bool
	burst    int // sessions since the last echo reply

	mu  sync.Mutex // held for a write
	err error      // of the first that failed
}

// serve reads until the connection fails or ctx ends, and returns nil if a spare connection proves needless.
func (c *connection) serve(ctx context.Context, socket net.Conn) error {
	c.socket, c.echo = socket, time.NewTimer(0)
	ctx, cancel := context.WithCancel(ctx)
	var pinger sync.WaitGroup
	defer pinger.Wait()
	defer cancel()
	context.AfterFunc(ctx, func() { socket.Close() })
	pinger.Go(func() { c.ping(ctx) })

	for in := bufio.NewReader(socket); !c.spare || !c.answered; {
		m, err := readMessage(in)
		if err != nil {
			socket.Close()
			c.mu.Lock()
			defer c.mu.Unlock()
			return cmp.Or(c.err, err)
		}
		c.handle(m)
	}
	return nil
}

// ping sends echo requests. A reply comes behind all that bfdd had queued, and so marks the end of a burst.
func (c *connection) ping(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-c.echo.C:
			c.echo.Reset(echoPeriod)
			c.send(message{kind: kindEchoRequest, body: echo{Ours: uint64(time.Now().UnixMicro())}})
		}
	}
}

func (c *connection) handle(m message) {
	switch m.kind {
	case kindAdd:
		s := m.body.(session)
		c.spare = false
		c.plane.add(c, &s)
		c.count()
	case kindDelete:
		c.plane.remove(m.body.(session).ID)
		c.count()
	case kindEchoRequest:
		c.send(message{kindEchoReply, m.id, echo{Ours: uint64(time.Now().UnixMicro()), Bfdd: m.body.(echo).Bfdd}})
	case kindEchoReply:
		if !c.answered && !c.spare {
			c.plane.opts.Log.Info("connected to bfdd", "address", c.plane.opts.Address, "sessions", c.burst)
		}
		c.answered, c.burst = true, 0
	case kindCountersRequest:
		// bfdd 8.4 makes room in its buffer only after three messages at once, and hangs up when 102 lone answers have
		// filled it. It ignores echo replies.
		filler := message{kind: kindEchoReply, body: echo{}}
		c.send(filler, filler, message{kindCounters, m.id, c.plane.counters(m.body.(countersRequest).ID)})
		// It also leaves a change of state that it read along with the answer unheeded, until more arrives.
		c.echo.Reset(echoSoon)
	default:
		c.plane.opts.Log.Debug("ignored a message of bfdd", "type", m.kind)
	}
}

func (c *connection) count() {
	if c.burst++; c.burst%fullBuffer == 0 {
		c.another.raise()
	}
}

// send writes the messages at once. A failure ends the connection, and its reader says why.
func (c *connection) send(messages ...message) {
	c.mu.Lock()
	defer c.mu.Unlock()
	data, err := encode(messages...)
	if err = cmp.Or(err, c.socket.SetWriteDeadline(time.Now().Add(writeTime))); err == nil {
		_, err = c.socket.Write(data)
	}
	if err != nil && c.socket.Close() == nil {
		c.err = err
	}
}
