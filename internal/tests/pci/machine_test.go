package pci

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// patience only keeps a hung guest from hanging the test.
const patience = 2 * time.Minute

// A machine is a running guest. Its card is served only while the test waits for the guest, so at other times the
// test has the RTL to itself.
type machine struct {
	t        *testing.T
	card     *card
	socket   *os.File
	messages <-chan message
	requests *json.Encoder
	replies  <-chan Reply
}

func guestFolder(t *testing.T) string {
	dir := os.Getenv("BIERNIC_GUEST")
	if dir == "" {
		t.Skip("this needs QEMU and a kernel; run make test-pci")
	}
	return dir
}

// boot starts dir/vmlinuz with some files of the host, by their names in the guest. The console goes to
// dir/console.log, and the BAR's accesses to dir/accesses.log.
func boot(t *testing.T, dir string, c *card, files map[string]string) *machine {
	initrd, console := filepath.Join(t.TempDir(), "initrd"), filepath.Join(dir, "console.log")
	testkit.Check(t, os.WriteFile(initrd, archive(t, files), 0o644))

	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	testkit.Check(t, err)
	ours, theirs := os.NewFile(uintptr(pair[0]), "card"), os.NewFile(uintptr(pair[1]), "qemu")
	defer theirs.Close()

	qemu := exec.CommandContext(t.Context(), "qemu-system-x86_64",
		"-accel", "tcg", "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot",
		"-m", "512M", "-object", "memory-backend-memfd,id=m,size=512M", "-numa", "node,memdev=m",
		"-device", "x-pci-proxy-dev,id=card,addr="+slot+",fd=3",
		"-serial", "file:"+console, "-serial", "stdio",
		// On a busy host the kernel's check of its timer can fail.
		"-kernel", filepath.Join(dir, "vmlinuz"), "-initrd", initrd, "-append", "console=ttyS0 quiet panic=-1 no_timer_check")
	qemu.ExtraFiles, qemu.Stderr = []*os.File{theirs}, os.Stderr
	in, err := qemu.StdinPipe()
	testkit.Check(t, err)
	out, err := qemu.StdoutPipe()
	testkit.Check(t, err)
	testkit.Check(t, qemu.Start())
	t.Cleanup(func() {
		_ = qemu.Wait() // the context has killed it
		ours.Close()
		var log bytes.Buffer
		for _, a := range c.log {
			fmt.Fprintln(&log, a)
		}
		if log.Len() > 0 {
			testkit.Check(t, os.WriteFile(filepath.Join(dir, "accesses.log"), log.Bytes(), 0o644))
		}
		if text, _ := os.ReadFile(console); t.Failed() {
			t.Logf("the guest's console:\n%s", text)
		}
	})

	replies := json.NewDecoder(out)
	m := &machine{
		t: t, card: c, socket: ours, requests: json.NewEncoder(in),
		messages: stream(t.Context(), func() (message, error) { return readMessage(ours) }),
		replies: stream(t.Context(), func() (r Reply, err error) {
			err = replies.Decode(&r)
			return r, err
		}),
	}
	m.await()
	return m
}

// stream yields what next returns until it fails.
func stream[T any](ctx context.Context, next func() (T, error)) <-chan T {
	values := make(chan T)
	go func() {
		defer close(values)
		for value, err := next(); err == nil; value, err = next() {
			select {
			case values <- value:
			case <-ctx.Done():
				return
			}
		}
	}()
	return values
}

func (m *machine) await() Reply {
	m.t.Helper()
	timeout := time.After(patience)
	for {
		select {
		case reply, ok := <-m.replies:
			if ok {
				return reply
			}
		case message, ok := <-m.messages:
			if ok {
				testkit.Check(m.t, m.card.handle(message, m.socket))
				continue
			}
		case <-timeout:
		}
		m.t.Fatal("the guest has ended or hangs")
	}
}

func (m *machine) ask(r Request) Reply {
	m.t.Helper()
	testkit.Check(m.t, m.requests.Encode(r))
	return m.await()
}

func (m *machine) do(r Request) (output string) {
	m.t.Helper()
	reply := m.ask(r)
	if reply.Error != "" {
		m.t.Fatalf("%+v: %s\n%s", r, reply.Error, reply.Output)
	}
	return reply.Output
}

func nicmgr(args string) []string { return append([]string{"/nicmgr"}, strings.Fields(args)...) }

// run runs nicmgr, which must succeed.
func (m *machine) run(args string) (output string) {
	m.t.Helper()
	output = m.do(Request{Run: nicmgr(args)})
	m.t.Logf("guest# nicmgr %s\n%s", args, output)
	return output
}

// runWhenServed repeats a command of nicmgr until a daemon that is starting takes it.
func (m *machine) runWhenServed(args string) {
	m.t.Helper()
	for start := time.Now(); ; {
		reply := m.ask(Request{Run: nicmgr(args)})
		if reply.Error == "" {
			m.t.Logf("guest# nicmgr %s\n%s", args, reply.Output)
			return
		}
		if time.Since(start) > patience {
			m.t.Fatalf("nicmgr %s still gives %+v", args, reply)
		}
	}
}

// archive returns an initramfs, in cpio's "newc" format.
func archive(t *testing.T, files map[string]string) []byte {
	var b bytes.Buffer
	align := func() { b.Write(make([]byte, -b.Len()&3)) }
	add := func(name string, content []byte) {
		b.WriteString("070701")
		// Inode, mode, owner, group, links, time, size, four device numbers, length of the name, checksum.
		for _, field := range []int{0, unix.S_IFREG | 0o755, 0, 0, 1, 0, len(content), 0, 0, 0, 0, len(name) + 1, 0} {
			fmt.Fprintf(&b, "%08x", field)
		}
		b.WriteString(name + "\x00")
		align()
		b.Write(content)
		align()
	}
	for name, path := range files {
		content, err := os.ReadFile(path)
		testkit.Check(t, err)
		add(name, content)
	}
	add("TRAILER!!!", nil)
	return b.Bytes()
}
