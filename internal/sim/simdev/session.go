package simdev

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// A session is the device's side of one client's connection.
type session struct {
	device *Device
	conn   net.Conn
	raw    syscall.RawConn
	pid    int
	done   chan struct{} // closed when all that the client sent has been queued

	// mu is held from reading the socket until the requests are queued, so that collect overtakes none.
	mu      sync.Mutex
	buffer  [1 << 16]byte // more than the kernel keeps of such small messages
	partial int           // bytes of an unfinished request, at the buffer's start
	reply   chan uint32
	claimed bool
	over    bool
}

func newSession(d *Device, conn net.Conn) (*session, error) {
	socket, ok := conn.(*net.UnixConn)
	if !ok {
		return nil, fmt.Errorf("a simulated device is served on a Unix socket, not on %s", conn.LocalAddr().Network())
	}
	raw, err := socket.SyscallConn()
	if err != nil {
		return nil, err
	}
	return &session{device: d, conn: conn, raw: raw, pid: peer(socket), done: make(chan struct{}), reply: make(chan uint32, 1)}, nil
}

func (s *session) run(ctx context.Context) {
	defer close(s.done)
	defer s.conn.Close()
	defer context.AfterFunc(ctx, func() { s.conn.Close() })()
	for over := false; !over; {
		err := s.raw.Read(func(fd uintptr) (ready bool) {
			ready, over = s.pump(fd)
			return ready
		})
		over = over || err != nil
	}
}

// collect queues all that the client has sent so far.
func (s *session) collect() {
	_ = s.raw.Control(func(fd uintptr) { s.pump(fd) }) // it fails only once the session is over
}

// hungUp reports whether the client has closed its end, even if some of its requests are still unread.
func (s *session) hungUp() bool {
	fds := []unix.PollFd{{Events: unix.POLLRDHUP}}
	err := s.raw.Control(func(fd uintptr) {
		fds[0].Fd = int32(fd)
		for {
			if _, err := unix.Poll(fds, 0); !errors.Is(err, unix.EINTR) {
				return
			}
		}
	})
	return err != nil || fds[0].Revents != 0
}

// pump obeys the whole requests that the socket has, and does not wait for more.
func (s *session) pump(fd uintptr) (ready, over bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.over {
		return true, true
	}
	n, err := unix.Read(int(fd), s.buffer[s.partial:])
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR) {
		return errors.Is(err, unix.EINTR), false
	}
	s.over = n <= 0
	rest := s.buffer[:s.partial+max(n, 0)]
	for ; len(rest) >= requestSize && !s.over; rest = rest[requestSize:] {
		s.over = !s.obey(decodeRequest(rest))
	}
	s.partial = copy(s.buffer[:], rest)
	if s.over {
		_ = unix.Shutdown(int(fd), unix.SHUT_RDWR) // wakes run, if this is collect
	}
	return true, s.over
}

// obey reports whether the session goes on.
func (s *session) obey(r request) bool {
	d := s.device
	if err := r.check(); err != nil {
		d.logf("dropping process %d: %v", s.pid, err)
		return false
	}
	a := access{address: r.address, value: r.value}
	switch r.code {
	case codeClaim:
		s.claimed = true
		d.logf("process %d has attached", s.pid)
		return true
	case codeRead:
		a.reply = s.reply
	case codeWrite:
		d.writes.Add(1)
	}
	select {
	case d.accesses <- a:
	case <-d.ctx.Done():
		return false
	}
	if a.reply == nil {
		return true
	}
	select {
	case value := <-s.reply:
		// If the client has died, the writes that it sent after this read still count.
		_, _ = s.conn.Write(binary.LittleEndian.AppendUint32(nil, value))
		return true
	case <-d.ctx.Done():
		return false
	}
}
