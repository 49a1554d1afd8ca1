package nstest

import (
	"encoding/binary"
	"net"
	"os"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// A Port sends whole frames on an interface, and receives those of one Ethertype.
type Port struct {
	t    *testing.T
	file *os.File
}

// Open opens a Port, which lasts as long as the test.
func Open(t *testing.T, name string, ethertype uint16) *Port {
	t.Helper()
	link, err := net.InterfaceByName(name)
	if err != nil {
		t.Fatalf("interface %s: %v", name, err)
	}
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		t.Fatal(err)
	}
	p := &Port{t, os.NewFile(uintptr(fd), name)}
	t.Cleanup(func() { p.file.Close() })

	// Room for all that a test sends before it reads.
	if err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 32<<20); err != nil {
		t.Fatal(err)
	}
	protocol := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, ethertype))
	if err := unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: protocol, Ifindex: link.Index}); err != nil {
		t.Fatal(err)
	}
	return p
}

// Send transmits a frame.
func (p *Port) Send(frame []byte) {
	p.t.Helper()
	if _, err := p.file.Write(frame); err != nil {
		p.t.Fatal(err)
	}
}

// Receive waits for the next frame.
func (p *Port) Receive() []byte {
	p.t.Helper()
	if err := p.file.SetReadDeadline(time.Now().Add(testkit.Patience)); err != nil {
		p.t.Fatal(err)
	}
	frame := make([]byte, 1<<14)
	n, err := p.file.Read(frame)
	if err != nil {
		p.t.Fatal(err)
	}
	return frame[:n]
}
