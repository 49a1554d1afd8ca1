package simdev

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// A recorder is a driver.Bus that keeps the last write instead of making it.
type recorder struct {
	*Client
	last request
}

func (r *recorder) Write32(address, value uint32) error {
	r.last = request{codeWrite, address, value}
	return nil
}

func TestSecondClientIsRefused(t *testing.T) {
	r := newRig(t, Options{})
	_, nic := r.open()
	_, err := Dial(r.socket)
	if !errors.Is(err, ErrHeld) {
		t.Errorf("got %v", err)
	}
	testkit.Refused(t, err, fmt.Sprintf("process %d", os.Getpid()))
	_, err = nic.Status()
	testkit.Check(t, err)
}

func TestDeadClientLeavesOnlyWholeWrites(t *testing.T) {
	r := newRig(t, Options{})
	for cut := range requestSize {
		c, _ := r.open()
		bus := &recorder{Client: c}
		nic, err := driver.Open(bus)
		testkit.Check(t, err)
		var stream []byte
		add := func(err error) {
			testkit.Check(t, err)
			stream = append(stream, bus.last.encode()...)
		}
		// A backlog, so that the successor comes before the device has seen the end.
		for range 200 {
			add(nic.ClearDown(driver.Bits{0xffff}))
		}
		add(nic.SetDown(driver.Bits{1 << cut}))
		add(nic.SetDown(driver.Bits{0xffff}))
		_, err = c.conn.Write(stream[:len(stream)-requestSize+cut])
		testkit.Check(t, err)
		c.Close()

		c, nic = r.open()
		if down, err := nic.Down(); err != nil || len(down) != 1 || down[0] != 1<<cut {
			t.Errorf("with %d bytes of the last write, the down vector is %x, %v", cut, down, err)
		}
		c.Close()
	}
}

func TestConcurrentAccesses(t *testing.T) {
	r := newRig(t, Options{})
	c, nic := r.open()
	var users sync.WaitGroup
	for bit := range 16 {
		users.Go(func() {
			for range 5 {
				_, identity := driver.Open(c)
				set := nic.SetDown(driver.Bits{1 << bit})
				down, read := nic.Down()
				if err := errors.Join(identity, set, read, nic.ClearDown(driver.Bits{1 << bit})); err != nil || !down.Has(bit) {
					t.Errorf("bit %d: %x, %v", bit, down, err)
				}
			}
		})
	}
	users.Wait()
}

func TestBadRequests(t *testing.T) {
	r := newRig(t, Options{})
	c, nic := r.open()
	testkit.Refused(t, c.Write32(driver.WindowSize, 0), "not the address")
	_, err := c.Read32(2)
	testkit.Refused(t, err, "not the address")
	_, err = nic.Status()
	testkit.Check(t, err)

	_, err = io.WriteString(c.conn, "GET / HTTP/1.1\r\n")
	testkit.Check(t, err)
	if _, err := nic.Status(); err == nil || !r.logged("not the code of a request") {
		t.Errorf("a client that talks nonsense is kept: %v", err)
	}
	r.open()
}

func TestEndedDeviceIsGone(t *testing.T) {
	r := newRig(t, Options{})
	c, nic := r.open()
	r.Close()
	_, read := nic.Status()
	for _, err := range []error{read, c.Write32(0, 0)} {
		if !errors.Is(err, driver.ErrGone) || strings.Contains(err.Error(), "PCI") {
			t.Errorf("got %v", err)
		}
		testkit.Refused(t, err, "restart the daemon")
	}
}

func TestStrangersAreNamed(t *testing.T) {
	for greeting, want := range map[string]string{"220 ready\n": "is no simulated device", `{"Protocol":99}` + "\n": "another version"} {
		path := filepath.Join(t.TempDir(), "s")
		l, err := listen(t.Context(), path)
		testkit.Check(t, err)
		go func() {
			if conn, err := l.Accept(); err == nil {
				fmt.Fprint(conn, greeting)
				conn.Close()
			}
		}()
		_, err = Dial(path)
		testkit.Refused(t, err, want)
		_, err = listen(t.Context(), path)
		testkit.Refused(t, err, "is listening on")
		l.Close()
	}
}

func TestSocketPaths(t *testing.T) {
	deep := filepath.Join(t.TempDir(), strings.Repeat("deep", 50))
	testkit.Check(t, os.Mkdir(deep, 0o700))
	path := filepath.Join(deep, "nic.sock")
	for range 2 { // the second finds the first one's socket
		l, err := listen(t.Context(), path)
		testkit.Check(t, err)
		var conn net.Conn
		conn, err = connect(t.Context(), path)
		testkit.Check(t, err)
		testkit.Check(t, errors.Join(conn.Close(), l.Close()))
	}
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the socket is %v, %v", info, err)
	}

	_, err := listen(t.Context(), deep+".sock")
	testkit.Refused(t, err, "too long for a socket")
	_, err = listen(t.Context(), filepath.Dir(deep))
	testkit.Refused(t, err, "is no socket")
}
