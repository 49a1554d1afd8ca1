package bfdd

import (
	"bufio"
	"cmp"
	"context"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// fullBuffer is how many sessions fill bfdd's 8 KiB for a connection, if some echo replies are in it as well.
	fullBuffer = 57

	// The wait for an echo reply doubles from the first of these to the second.
	firstEchoWait = 50 * time.Millisecond
	lastEchoWait  = 5 * time.Second

	// writeTime is long, since bfdd tells its clients that every session has failed when a data plane connects anew.
	writeTime = 30 * time.Second

	maxAnswers = 32 // at once; they must fit bfdd's buffer
)

// A connection is one socket to bfdd, which takes each for a data plane of its own. It is silent unless it has news,
// because any other message makes bfdd stop waiting for the counters that it has asked for.
type connection struct {
	plane   *Plane
	another signal // asks for a further connection
	socket  net.Conn

	asked        chan message // for counters
	echoed       signal
	sent, heeded atomic.Uint64 // the numbers in our last echo request, and in the last reply

	// Only the reader uses these.
	spare    bool // it was opened for sessions that may have been dropped, and none has come
	answered bool
	burst    int // sessions since the last echo reply

	mu  sync.Mutex // held for a write
	err error      // of the first that failed
}

// serve reads until the connection fails or ctx ends, and returns nil if a spare connection proves needless.
func (c *connection) serve(ctx context.Context, socket net.Conn) error {
	c.socket, c.asked, c.echoed = socket, make(chan message, maxAnswers), make(signal, 1)
	ctx, cancel := context.WithCancel(ctx)
	var helpers sync.WaitGroup
	defer helpers.Wait()
	defer cancel()
	defer close(c.asked)
	context.AfterFunc(ctx, func() { socket.Close() })
	helpers.Go(func() { c.insist(ctx) })
	helpers.Go(c.answer)

	c.tell()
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
		c.send(message{kindEchoReply, m.id, m.body})
	case kindEchoReply:
		if !c.answered && !c.spare {
			c.plane.opts.Log.Info("connected to bfdd", "address", c.plane.opts.Address)
		}
		c.answered, c.burst = true, 0
		c.heeded.Store(m.body.(echo).Ours)
	case kindCountersRequest:
		c.asked <- m
	default:
		c.plane.opts.Log.Debug("ignored a message of bfdd", "type", m.kind)
	}
}

func (c *connection) count() {
	if c.burst++; c.burst%fullBuffer == 0 {
		c.another.raise()
	}
}

// tell sends news, and an echo request. The reply shows that bfdd has heeded the news, and marks the end of all that
// it had queued.
func (c *connection) tell(news ...message) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.write(append(news, message{kind: kindEchoRequest, body: echo{Ours: c.sent.Add(1)}}))
	c.echoed.raise()
}

// insist repeats an echo request until it is answered. What bfdd reads along with counters lies in its buffer until
// more arrives, even if it is a failure.
func (c *connection) insist(ctx context.Context) {
	for wait := firstEchoWait; ; {
		select {
		case <-ctx.Done():
			return
		case <-c.echoed:
		}
		sent := c.sent.Load()
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		if c.heeded.Load() >= sent {
			wait = firstEchoWait
			continue
		}
		wait = min(2*wait, lastEchoWait)
		c.tell()
	}
}

// answer serves the requests for counters. A second one means that bfdd has stopped waiting for the first. Answered
// one by one, it would then take each late answer for a stray message, and miss all that follow.
func (c *connection) answer() {
	// bfdd 8.4 makes room in its buffer only after three messages at once, and hangs up when 102 lone answers have
	// filled it. It ignores echo replies.
	filler := message{kind: kindEchoReply, body: echo{}}
	var answers []message
	for m := range c.asked {
		answers = append(answers, filler, filler, message{kindCounters, m.id, c.plane.counters(m.body.(countersRequest).ID)})
		if len(c.asked) == 0 || len(answers) >= 3*maxAnswers {
			c.send(answers...)
			answers = nil
		}
	}
}

func (c *connection) send(messages ...message) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.write(messages)
}

// write needs mu. A failure ends the connection, and its reader says why.
func (c *connection) write(messages []message) {
	data, err := encode(messages...)
	if err = cmp.Or(err, c.socket.SetWriteDeadline(time.Now().Add(writeTime))); err == nil {
		_, err = c.socket.Write(data)
	}
	if err != nil && c.socket.Close() == nil {
		c.err = err
	}
}
