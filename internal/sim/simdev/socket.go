package simdev

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/base/endpoint"
)

// The files that a device's process keeps beside its socket.
const (
	lockSuffix = ".lock"
	logSuffix  = ".log"
)

// withAddress calls use with a name for the socket that the kernel takes, however deep its folder is.
func withAddress(path string, use func(address string) error) error {
	path, err := filepath.Abs(path) // which also keeps a leading @ from meaning an abstract socket
	if err != nil {
		return err
	}
	if len(path) <= endpoint.MaxPath {
		return use(path)
	}
	dir, err := os.OpenFile(filepath.Dir(path), unix.O_PATH|unix.O_DIRECTORY, 0)
	if err != nil {
		return err
	}
	defer dir.Close()
	address := fmt.Sprintf("/proc/self/fd/%d/%s", dir.Fd(), filepath.Base(path))
	if len(address) > endpoint.MaxPath {
		return fmt.Errorf("the name %s is too long for a socket; keep it under 80 bytes", filepath.Base(path))
	}
	return use(address)
}

func connect(ctx context.Context, path string) (conn *net.UnixConn, err error) {
	err = withAddress(path, func(address string) error {
		c, err := new(net.Dialer).DialContext(ctx, "unix", address)
		conn, _ = c.(*net.UnixConn)
		return err
	})
	return conn, err
}

// listen takes over the socket of a device that has ended. The caller holds the lock, and removes the socket.
func listen(ctx context.Context, path string) (l net.Listener, err error) {
	err = withAddress(path, func(address string) error {
		l, err = endpoint.ListenUnix(ctx, address, 0o600)
		return err
	})
	if err != nil {
		return nil, err
	}
	l.(*net.UnixListener).SetUnlinkOnClose(false) // the address may name a descriptor that is closed by then
	return l, nil
}

// lock claims a socket's path until the file is closed. Unlike a flock, it can be tested without being taken.
func lock(socket string) (*os.File, error) {
	file, err := os.OpenFile(socket+lockSuffix, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	if err := unix.FcntlFlock(file.Fd(), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK}); err != nil {
		file.Close()
		if errors.Is(err, unix.EAGAIN) {
			return nil, fmt.Errorf("a simulated device already runs at %s", socket)
		}
		return nil, fmt.Errorf("locking %s: %w", file.Name(), err)
	}
	return file, nil
}

func locked(socket string) bool {
	file, err := os.Open(socket + lockSuffix)
	if err != nil {
		return false
	}
	defer file.Close()
	holder := unix.Flock_t{Type: unix.F_WRLCK}
	return unix.FcntlFlock(file.Fd(), unix.F_OFD_GETLK, &holder) == nil && holder.Type != unix.F_UNLCK
}

// peer returns the process at the other end, or 0 if it is not known.
func peer(conn *net.UnixConn) (pid int) {
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			if cred, err := unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED); err == nil {
				pid = int(cred.Pid)
			}
		})
	}
	return pid
}

func control(raw syscall.RawConn, use func(fd int) error) (err error) {
	if failure := raw.Control(func(fd uintptr) { err = use(int(fd)) }); failure != nil {
		return failure
	}
	return err
}
