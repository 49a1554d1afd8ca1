package lab

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"time"

	"golang.org/x/sys/unix"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/base/endpoint"
)

const (
	pollPeriod = 20 * time.Millisecond
	patience   = time.Minute
)

// A Lab is a running lab, as its commands see it.
type Lab struct {
	Spec   Spec
	folder Folder
	*layout
}

// Open finds the lab that runs in a folder.
func Open(f Folder) (*Lab, error) {
	if err := needRoot(); err != nil {
		return nil, err
	}
	s, err := f.connect()
	if err != nil {
		return nil, err
	}
	s.close()
	return f.read()
}

func (f Folder) read() (*Lab, error) {
	l := &Lab{folder: f}
	text, err := os.ReadFile(f.file(specFile))
	if err == nil {
		err = json.Unmarshal(text, &l.Spec)
	}
	if err == nil {
		l.layout, err = l.Spec.layout(nil)
	}
	return l, err
}

// Cut cuts links, attachments and routers at one moment: all of them, or after an error none.
func (l *Lab) Cut(ctx context.Context, targets []string, dropSignal bool) error {
	if dropSignal {
		return l.tell(ctx, request{doDamage, targets, signal})
	}
	return l.tell(ctx, request{doDamage, targets, silent})
}

// Heal undoes Cut. With no targets it undoes every cut, and starts the daemons that are dead.
func (l *Lab) Heal(ctx context.Context, targets []string) error {
	if len(targets) == 0 {
		return l.tell(ctx, request{Do: doHealAll})
	}
	return l.tell(ctx, request{doDamage, targets, whole})
}

// KillDaemons kills those of some routers, or with no names, all.
func (l *Lab) KillDaemons(ctx context.Context, routers []string) error {
	return l.tell(ctx, request{Do: doKillDaemons, Targets: routers})
}

// StartDaemons undoes KillDaemons, and returns when they answer.
func (l *Lab) StartDaemons(ctx context.Context, routers []string) error {
	return l.tell(ctx, request{Do: doHealDaemons, Targets: routers})
}

func (l *Lab) tell(ctx context.Context, r request) error {
	s, err := l.folder.connect()
	if err != nil {
		return err
	}
	defer s.close()
	_, err = s.ask(ctx, r)
	return err
}

// A session is a connection to the supervisor.
type session struct {
	conn       *net.UnixConn
	pid, pidfd int
}

// connect learns the supervisor's process from the kernel, so there is no stored number that could go stale.
func (f Folder) connect() (*session, error) {
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: f.file(socketFile)})
	switch {
	case errors.Is(err, unix.ECONNREFUSED):
		return nil, fmt.Errorf("%w in %s: it has died, and 'nicmgr lab down' or 'up' removes its folder", ErrNoLab, f)
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, unix.ENOTDIR):
		return nil, fmt.Errorf("%w in %s; start one with 'nicmgr lab up', or name another with --dir", ErrNoLab, f)
	case err != nil:
		return nil, err
	}
	s := &session{conn: conn, pidfd: none}
	raw, err := conn.SyscallConn()
	if err == nil {
		failure := raw.Control(func(fd uintptr) { err = s.identify(int(fd)) })
		err = errors.Join(failure, err)
	}
	if err != nil {
		s.close()
		return nil, fmt.Errorf("%s: %w", f, err)
	}
	return s, nil
}

func (s *session) identify(socket int) error {
	peer, err := unix.GetsockoptUcred(socket, unix.SOL_SOCKET, unix.SO_PEERCRED)
	if err != nil {
		return err
	}
	if s.pid = int(peer.Pid); s.pid == 0 {
		return errors.New("the lab cannot be reached from this PID namespace, such as another lab's")
	}
	s.pidfd, err = unix.PidfdOpen(s.pid, 0)
	// While the connection lasts, the number cannot have passed to another process.
	fds := []unix.PollFd{{Fd: int32(socket), Events: unix.POLLRDHUP}}
	if _, _ = unix.Poll(fds, 0); fds[0].Revents != 0 || errors.Is(err, unix.ESRCH) {
		return ErrNoLab
	}
	return err
}

func (s *session) close() {
	s.conn.Close()
	if s.pidfd != none {
		unix.Close(s.pidfd)
	}
}

func (s *session) ask(ctx context.Context, r request) (answer reply, err error) {
	defer context.AfterFunc(ctx, func() { s.conn.Close() })()
	if err = errors.Join(s.conn.SetDeadline(time.Now().Add(patience)), json.NewEncoder(s.conn).Encode(r)); err == nil {
		err = json.NewDecoder(s.conn).Decode(&answer)
	}
	switch {
	case ctx.Err() != nil:
		return answer, context.Cause(ctx)
	case err != nil:
		return answer, fmt.Errorf("the lab's supervisor does not answer: %w", err)
	case answer.BadInput:
		return answer, badInput("%s", answer.Error)
	case answer.Error != "":
		return answer, errors.New(answer.Error)
	}
	return answer, nil
}

// callDaemon runs work on a connection of its own.
func (f Folder) callDaemon(ctx context.Context, router int, work func(context.Context, pb.RouterServiceClient) error) error {
	daemon := endpoint.Endpoint{Network: "unix", Address: f.routerFile(router, daemonSocket)}
	conn, err := daemon.Client(nil)
	if err != nil {
		return err
	}
	defer conn.Close()
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return work(ctx, pb.NewRouterServiceClient(conn))
}
