package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/sim/simdev"
	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// simdev.Attach starts this same program, which here is the test.
func init() {
	if len(os.Args) > 1 && os.Args[1] == "simdev" {
		main()
	}
}

func parseSimdevFlags(t *testing.T, args ...string) *simdevFlags {
	t.Helper()
	var flags simdevFlags
	cmd := &cobra.Command{}
	flags.register(cmd)
	if err := cmd.ParseFlags(args); err != nil {
		t.Fatal(err)
	}
	return &flags
}

func (f *simdevFlags) attach(ctx context.Context, socket string, log func(string)) (*simdev.Client, error) {
	opts := f.options()
	opts.Socket, opts.Log = socket, log
	return simdev.Attach(ctx, opts)
}

// attachSimdev also sees to it that the device ends with the test.
func attachSimdev(t *testing.T, socket string, args ...string) (*simdev.Client, *driver.Device) {
	t.Helper()
	testkit.NeedsModel(t)
	client, err := parseSimdevFlags(t, args...).attach(t.Context(), socket, func(message string) { t.Log(message) })
	if err != nil {
		t.Fatal(err)
	}
	process, err := os.FindProcess(client.PID())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		client.Close()
		_ = process.Signal(syscall.SIGTERM) // it may have ended already
		testkit.Eventually(t, "the device has ended", func() bool { return process.Signal(syscall.Signal(0)) != nil })
	})
	nic, err := driver.Open(client)
	if err != nil {
		t.Fatal(err)
	}
	return client, nic
}

func TestSimdevIsStartedAdoptedAndReplaced(t *testing.T) {
	deep := filepath.Join(t.TempDir(), strings.Repeat("deep ", 30))
	if err := os.Mkdir(deep, 0o700); err != nil {
		t.Fatal(err)
	}
	socket := filepath.Join(deep, "nic.sock")
	first, nic := attachSimdev(t, socket)
	if _, err := parseSimdevFlags(t).attach(t.Context(), socket, nil); !errors.Is(err, simdev.ErrHeld) {
		t.Errorf("a second daemon gets %v", err)
	}
	_, stderr := invoke(t, statusFailed, "simdev", "--socket", socket)
	testkit.Contains(t, stderr, "a simulated device already runs at")
	if err := errors.Join(nic.SetDown(driver.Bits{4}), first.Close()); err != nil {
		t.Fatal(err)
	}

	for _, args := range [][]string{{"--device-size", "rows=32"}, {"--tap", "0=wire0"}} {
		_, err := parseSimdevFlags(t, args...).attach(t.Context(), socket, nil)
		testkit.Contains(t, fmt.Sprint(err), "runs with --device-size ports=4", args[1], fmt.Sprint("kill ", first.PID()))
	}
	second, nic := attachSimdev(t, socket)
	if down, err := nic.Down(); err != nil || !down.Has(2) || second.PID() != first.PID() {
		t.Fatalf("process %d followed %d, with the down vector %v, %v", second.PID(), first.PID(), down, err)
	}

	if err := syscall.Kill(second.PID(), syscall.SIGKILL); err != nil {
		t.Fatal(err)
	}
	testkit.Eventually(t, "the device is gone", func() bool {
		_, err := nic.Down()
		return errors.Is(err, driver.ErrGone)
	})
	_, nic = attachSimdev(t, socket)
	if down, err := nic.Down(); err != nil || down != nil {
		t.Errorf("a new device has the down vector %v, %v", down, err)
	}
}

func TestSimdevEndsAfterItsLinger(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "nic.sock")
	// Each of these comes just as the device is about to end, or is ending.
	for range 3 {
		client, _ := attachSimdev(t, socket, "--linger", "0s")
		client.Close()
	}
	testkit.Eventually(t, "the socket is removed", func() bool {
		_, err := os.Stat(socket)
		return errors.Is(err, os.ErrNotExist)
	})
	log, err := os.ReadFile(socket + ".log")
	if err != nil {
		t.Fatal(err)
	}
	testkit.Contains(t, string(log), "ending, since no daemon has been attached for 0s")
}

func TestSimdevRelaysAFailedBuild(t *testing.T) {
	t.Setenv("BIERNIC_CACHE", t.TempDir())
	standInCompiler(t, "echo out of memory; exit 1")
	var messages []string
	_, err := parseSimdevFlags(t).attach(t.Context(), filepath.Join(t.TempDir(), "nic.sock"), func(m string) { messages = append(messages, m) })
	testkit.Contains(t, fmt.Sprint(err), "did not start: building the simulator: g++: exit status 1", "out of memory")
	testkit.Contains(t, "\n"+strings.Join(messages, "\n"), "\nbuilding the simulator; this happens once")
}

func TestSimdevThatIsKilledAsItStartsNamesItsLog(t *testing.T) {
	t.Setenv("BIERNIC_CACHE", t.TempDir())
	standInCompiler(t, "exec sleep 5")
	socket := filepath.Join(t.TempDir(), "nic.sock")
	_, err := parseSimdevFlags(t).attach(t.Context(), socket, func(string) {
		// It listens before it builds, and the kernel says who does.
		conn := testkit.Must(net.Dial("unix", socket))
		defer conn.Close()
		file := testkit.Must(conn.(*net.UnixConn).File())
		defer file.Close()
		device := testkit.Must(syscall.GetsockoptUcred(int(file.Fd()), syscall.SOL_SOCKET, syscall.SO_PEERCRED))
		testkit.Check(t, syscall.Kill(int(device.Pid), syscall.SIGKILL))
	})
	testkit.Contains(t, fmt.Sprint(err), "ended as it started (signal: killed); its log is "+socket+".log")
}

// standInCompiler puts a g++ on the path that has a version, and otherwise runs a script.
func standInCompiler(t *testing.T, script string) {
	compiler := testkit.TempFile(t, "g++", "#!/bin/sh\n[ \"$1\" = --version ] && exit\n"+script+"\n")
	testkit.Check(t, os.Chmod(compiler, 0o700))
	t.Setenv("PATH", filepath.Dir(compiler)+":"+os.Getenv("PATH"))
}

func TestSimdevEndsWithAnInterruptedStart(t *testing.T) {
	t.Setenv("BIERNIC_CACHE", t.TempDir())
	standInCompiler(t, "exec sleep 600")
	socket := filepath.Join(t.TempDir(), "nic.sock")
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	if _, err := parseSimdevFlags(t).attach(ctx, socket, func(string) { interrupt() }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	if _, err := os.Stat(socket); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the device is still there: %v", err)
	}
}

func TestSimdevForwardsBetweenDaemons(t *testing.T) {
	if !nstest.Enter(t) {
		return
	}
	socket := filepath.Join(t.TempDir(), "nic.sock")
	_, err := parseSimdevFlags(t, "--tap", "0=lo").attach(t.Context(), socket, nil)
	testkit.Contains(t, fmt.Sprint(err), "an interface named lo already exists")

	taps := []string{"--tap", "2=wire", "--host-tap", "2=host"}
	client, _ := attachSimdev(t, socket, taps...)
	client.Close()
	const ethertype = 0x88b5
	wire, host := nstest.Open(t, "wire", ethertype), nstest.Open(t, "host", ethertype)
	frame := append([]byte{2, 6: 2, 12: ethertype >> 8, ethertype & 0xff}, strings.Repeat("payload ", 20)...)
	if wire.Send(frame); !bytes.Equal(host.Receive(), frame) {
		t.Error("the frame was changed")
	}

	client, nic := attachSimdev(t, socket, taps...)
	counters, err := nic.Counters(2)
	if err != nil || counters[driver.CountRxFrames] != 1 {
		t.Errorf("the wire's port counted %v, %v", counters, err)
	}
	if err := syscall.Kill(client.PID(), syscall.SIGKILL); err != nil {
		t.Fatal(err)
	}
	testkit.Eventually(t, "the TAPs are gone", func() bool {
		links, err := net.Interfaces()
		return err == nil && len(links) == 1
	})
}

func TestSimdevBadFlags(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "nic.sock")
	for args, want := range map[string]string{
		"--tap wire0":            "as in 0=wire0",
		"--tap 9=a --tap 9=b":    "port 9 already has a",
		"--host-tap 4=a":         "the device has ports 0 to 3",
		"--tap 0=a/b":            "is no name for an interface",
		"--linger -1s":           "such as 30s, or forever",
		"--device-size ports=99": "from 1 to 16",
		"--socket=":              "name the socket",
	} {
		_, stderr := invoke(t, statusBadInput, append([]string{"simdev", "--socket", socket}, strings.Fields(args)...)...)
		testkit.Contains(t, stderr, want)
	}
	if files, err := os.ReadDir(filepath.Dir(socket)); err != nil || len(files) != 0 {
		t.Errorf("bad flags left %v, %v", files, err)
	}
}
