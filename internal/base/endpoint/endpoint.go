// Package endpoint applies one rule to all of the daemon's sockets, at both ends: a Unix socket is guarded by its
// file's permissions, and TCP by mutual TLS, unless it is loopback and the operator asks for none.
package endpoint

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// Default is where the daemon listens and clients call unless they are told otherwise.
const Default = "unix:/run/nicmgr/nicmgr.sock"

// MaxPath is the most bytes that the address of a Unix socket holds.
const MaxPath = len(unix.RawSockaddrUnix{}.Path) - 1

const socketMode = 0o660

// Security is what the operator gave for TCP.
type Security struct {
	Cert, Key, CA string // PEM files: our certificate and key, and who signs the other side's
	Insecure      bool
}

// An Endpoint is an address that may be used.
type Endpoint struct {
	Network, Address string
	TLS              *tls.Config // for either end; nil where none is needed
}

// Parse reads unix:PATH, tcp:HOST:PORT or HOST:PORT, and loads the certificates that it needs.
func Parse(text string, s Security) (*Endpoint, error) {
	if path, ok := strings.CutPrefix(text, "unix:"); ok {
		if strings.HasPrefix(path, "///") {
			path = path[2:]
		}
		if path == "" || path[0] == '@' || path[0] == 0 || len(path) > MaxPath {
			return nil, fmt.Errorf("%q needs the path of a file, of at most %d bytes", text, MaxPath)
		}
		return &Endpoint{Network: "unix", Address: path}, nil
	}
	e := &Endpoint{Network: "tcp", Address: strings.TrimPrefix(text, "tcp:")}
	host, port, err := net.SplitHostPort(e.Address)
	if err != nil {
		return nil, fmt.Errorf("%q is neither unix:PATH nor tcp:HOST:PORT", text)
	}
	if !s.Insecure {
		e.TLS, err = s.load()
		return e, err
	}

	if host == "localhost" {
		host, e.Address = "127.0.0.1", "127.0.0.1:"+port // whatever a resolver says
	}
	if s != (Security{Insecure: true}) {
		return nil, errors.New("give --insecure or the --tls flags, not both")
	}
	if ip, err := netip.ParseAddr(host); err != nil || !ip.IsLoopback() {
		return nil, fmt.Errorf("--insecure is only for loopback addresses, and %q is none", text)
	}
	return e, nil
}

func (s Security) load() (*tls.Config, error) {
	if s.Cert == "" || s.Key == "" || s.CA == "" {
		return nil, errors.New("TCP needs mutual TLS: give --tls-cert, --tls-key and --tls-ca, or on loopback --insecure")
	}
	certificate, err := tls.LoadX509KeyPair(s.Cert, s.Key)
	if err != nil {
		return nil, fmt.Errorf("--tls-cert and --tls-key: %w", err)
	}
	pem, err := os.ReadFile(s.CA)
	if err != nil {
		return nil, fmt.Errorf("--tls-ca: %w", err)
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("--tls-ca: %s has no PEM certificate", s.CA)
	}
	return &tls.Config{
		MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{certificate},
		RootCAs: pool, ClientCAs: pool, ClientAuth: tls.RequireAndVerifyClientCert,
	}, nil
}

// Listen opens the socket, and leaves TLS to the caller. Only the owner and the group may use a Unix socket.
func (e *Endpoint) Listen() (net.Listener, error) {
	if e.Network == "tcp" {
		return net.Listen("tcp", e.Address)
	}
	if err := os.MkdirAll(filepath.Dir(e.Address), 0o750); err != nil {
		return nil, fmt.Errorf("the socket's folder: %w", err)
	}
	return ListenUnix(context.Background(), e.Address, socketMode)
}

// ListenUnix replaces a socket that a dead program left, and nothing else.
func ListenUnix(ctx context.Context, path string, mode fs.FileMode) (net.Listener, error) {
	if info, err := os.Lstat(path); err == nil {
		if info.Mode().Type() != fs.ModeSocket {
			return nil, fmt.Errorf("%s exists, and is no socket", path)
		}
		conn, err := net.Dial("unix", path)
		if err == nil {
			conn.Close()
			return nil, fmt.Errorf("another daemon is listening on %s", path)
		}
		if errors.Is(err, unix.ECONNREFUSED) {
			err = os.Remove(path)
		}
		if err != nil {
			return nil, err
		}
	}
	// The file gets the socket's mode less the umask, so it is never open to others, even for a moment.
	config := net.ListenConfig{Control: func(_, _ string, c syscall.RawConn) error {
		var chmodErr error
		err := c.Control(func(fd uintptr) { chmodErr = unix.Fchmod(int(fd), uint32(mode)) })
		return cmp.Or(err, chmodErr)
	}}
	listener, err := config.Listen(ctx, "unix", path)
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(path, mode); err != nil {
		listener.Close()
		return nil, err
	}
	return listener, nil
}
