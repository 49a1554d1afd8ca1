package bfdd

import (
	"bytes"
	"context"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/sessions"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// These tests play both bfdd and the device. Package interop has the real ones.

// A service gives all sessions the status that the test sets.
type service struct {
	*sessions.Service // for its Check

	mu       sync.Mutex
	requests []sessions.Request
	status   bfd.Status
	changed  chan struct{}
	broken   error
}

func (s *service) set(change func(*bfd.Status)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.status)
	close(s.changed)
	s.changed = make(chan struct{})
}

func (s *service) Restore(_ string, requests []sessions.Request) {
	s.set(func(*bfd.Status) { s.requests = requests })
}

func (s *service) Changed() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.changed
}

func (s *service) Sessions() (all []sessions.Session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range s.requests {
		session := sessions.Session{Name: r.Name, Interface: r.Interface, Requests: map[string][]string{clientName: {r.Name}}, Status: s.status}
		session.Config = r.Config
		all = append(all, session)
	}
	return all
}

// Read finds a packet more each time.
func (s *service) Read(names ...string) ([]sessions.Session, error) {
	s.mu.Lock()
	err := s.broken
	if err == nil {
		s.status.RxPackets++
	}
	s.mu.Unlock()
	return slices.DeleteFunc(s.Sessions(), func(s sessions.Session) bool { return s.Name != names[0] }), err
}

type rig struct {
	t        *testing.T
	dir      string
	listener *net.UnixListener
	service  *service
	stop     func()
}

func newRig(t *testing.T) *rig {
	r := &rig{t: t, dir: t.TempDir()}
	r.listener = testkit.Must(net.ListenUnix("unix", &net.UnixAddr{Name: filepath.Join(r.dir, "s")}))
	t.Cleanup(func() { r.listener.Close() })
	return r
}

// start stands for a new process, in whose device all sessions are Up.
func (r *rig) start(hold time.Duration) {
	r.service = &service{Service: sessions.New(driver.DefaultSizes(), sessions.Options{}), changed: make(chan struct{})}
	r.service.status.Local.State = bfd.Up
	log := testkit.Must(os.Create(filepath.Join(r.dir, "log")))
	p := testkit.Must(Open(Options{Network: "unix", Address: r.listener.Addr().String(), Dir: r.dir, Hold: hold, Log: slog.New(slog.NewTextHandler(log, nil))}))
	p.Attach(r.service)
	ctx, cancel := context.WithCancel(r.t.Context())
	var running sync.WaitGroup
	running.Go(func() { p.Run(ctx) })
	r.stop = func() {
		cancel()
		running.Wait()
		log.Close()
	}
	r.t.Cleanup(r.stop)
}

func (r *rig) logged(text string) int {
	return bytes.Count(testkit.Must(os.ReadFile(filepath.Join(r.dir, "log"))), []byte(text))
}

func (r *rig) awaitLog(text string) {
	r.t.Helper()
	testkit.Eventually(r.t, "the log says "+text, func() bool { return r.logged(text) > 0 })
}

func (r *rig) names() (names []string) {
	for _, s := range r.service.Sessions() {
		names = append(names, s.Name)
	}
	return names
}

func (r *rig) awaitNames(want ...string) {
	r.t.Helper()
	testkit.Eventually(r.t, "the service has the sessions", func() bool { return slices.Equal(r.names(), want) })
}

// A bfdd is its end of one connection.
type bfdd struct {
	net.Conn
	t *testing.T
}

func (r *rig) accept() bfdd {
	deadline := time.Now().Add(testkit.Patience)
	testkit.Must(0, r.listener.SetDeadline(deadline))
	b := bfdd{testkit.Must(r.listener.Accept()), r.t}
	testkit.Must(0, b.SetDeadline(deadline))
	r.t.Cleanup(func() { b.Close() })
	return b
}

func (b bfdd) send(k kind, body any) {
	testkit.Must(b.Write(testkit.Must(encode(message{k, 42, body}))))
}

// next returns the next message of a kind.
func (b bfdd) next(k kind) message {
	b.t.Helper()
	for {
		m, err := readMessage(b)
		if err != nil {
			b.t.Fatalf("waiting for a message of type %d: %v", k, err)
		}
		if m.kind == k {
			return m
		}
	}
}

func (b bfdd) expect(id uint32, want bfd.State) state {
	b.t.Helper()
	s := b.next(kindState).body.(state)
	if s.ID != id || bfd.State(s.State) != want {
		b.t.Fatalf("bfdd is told %+v, want session %d %v", s, id, want)
	}
	return s
}

func wish(id uint32, host byte) session {
	return session{ID: id, Peer: [16]byte{192, 0, 2, host}, Tx: 100_000, Rx: 200_000, TTL: 255, Multiplier: 3, Interface: [64]byte{'e', '0'}}
}
