package e2e

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"go.etcd.io/bbolt"
	"golang.org/x/sys/unix"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// smallDisk mounts a tiny file system that only the test's goroutine sees, and the processes that it starts.
func smallDisk(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	runtime.LockOSThread() // for good, so that the thread ends with the test, and the namespace with it
	err := unix.Unshare(unix.CLONE_NEWNS)
	if err == nil {
		err = unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, "")
	}
	if err == nil {
		err = unix.Mount("tmpfs", dir, "tmpfs", 0, "size=256k")
	}
	if err != nil {
		nstest.Unable(t, "this test needs root, to mount a file system in a namespace of its own: %v", err)
	}
	t.Cleanup(func() { testkit.Check(t, unix.Unmount(dir, unix.MNT_DETACH)) })
	return dir
}

func wantFile(t *testing.T, path string, want []byte) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%s was changed (%v)", path, err)
	}
}

// dropFreePages gives the room that a database has in reserve back to its file system, so that every save needs more.
func dropFreePages(t *testing.T, path string) {
	db, file := testkit.Must(bbolt.Open(path, 0, nil)), testkit.Must(os.OpenFile(path, os.O_WRONLY, 0))
	defer db.Close()
	defer file.Close()
	testkit.Check(t, db.View(func(tx *bbolt.Tx) (err error) {
		size := int64(db.Info().PageSize)
		for at := int64(0); at < tx.Size() && err == nil; at += size {
			if testkit.Must(tx.Page(int(at/size))).Type == "free" {
				err = unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, at, size)
			}
		}
		return err
	}))
}

// This is not parallel, since the end of its thread kills each process that the thread ever started, for any test.
func TestFullDisk(t *testing.T) {
	disk := smallDisk(t)
	r := newRouter(t)
	r.stateDir = filepath.Join(disk, "state")
	r.startForwarding()
	r.stop(syscall.SIGTERM)
	dropFreePages(t, r.stateFile())
	file, filler := r.stored(), filepath.Join(disk, "filler")
	if err := os.WriteFile(filler, make([]byte, 1<<20), 0o600); !errors.Is(err, unix.ENOSPC) {
		t.Fatalf("filling the disk: %v", err)
	}

	r.start()
	r.applyByCLI(2).Fails(1, "no space left", r.stateDir)
	r.wantVersion(1)

	// Protection must not depend on the disk, in either direction.
	r.nicmgr("switchover", spareNeighbor).Fails(1, "no space left", "traffic is on its backups")
	wantRow(t, r.nicmgr("show", "neighbors").Succeeds(), spareNeighbor, "held", "backup")
	wantRow(t, r.nicmgr("revert", spareNeighbor).Succeeds(), spareNeighbor, "up", "primary")
	// A saved hold that could not be ended on disk would come back with a restart.
	r.nicmgr("revert", heldNeighbor).Fails(1, "no space left")

	r.restart()
	r.wantVersion(1)
	r.wantStored(file)

	testkit.Check(t, os.Remove(filler))
	r.nic.allow(allowance{old: 1, next: 2})
	r.applyByCLI(2).Succeeds()
	r.restart()
	r.wantVersion(2)
}

func TestAllOnesAtTheStart(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.startForwarding()
	r.stop(syscall.SIGKILL)
	file, writes := r.stored(), r.nic.writes.Load()

	r.nic.allow(allowance{old: 1, next: 1, outage: true})
	r.nic.Halt()
	r.serve().Fails(1, "all ones", r.device)
	if r.nic.settle(); r.nic.writes.Load() != writes {
		t.Error("the daemon wrote to a device that it could not identify")
	}
	r.wantStored(file)

	r.nic.Reset()
	r.start()
	r.wantVersion(1)
}

func TestAllOnesWhileRunning(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.startForwarding("--metrics", "unix:"+r.metricsSocket())
	file, watch := r.stored(), r.nicmgr("watch")
	watch.Await(&watch.Stdout, "synced")

	r.nic.allow(allowance{old: 1, next: 1, outage: true})
	r.nic.Halt()
	r.awaitDevice(pb.DeviceState_DEVICE_STATE_FAILED)
	watch.Await(&watch.Stdout, "device failed (the device reads as all ones")
	r.applyByCLI(2).Fails(1, "all ones")
	for _, command := range []string{"switchover " + spareNeighbor, "revert " + heldNeighbor, "show bift", "show neighbors", "show counters"} {
		r.nicmgr(strings.Fields(command)...).Fails(1, "all ones")
	}
	testkit.Contains(t, r.nicmgr("show", "device").Succeeds(), "failed (the device reads as all ones")
	testkit.Contains(t, testkit.Must(r.metrics()), "biernic_device_up 0")
	r.wantStored(file)

	r.nic.Reset()
	r.awaitDevice(pb.DeviceState_DEVICE_STATE_FORWARDING)
	r.wantVersion(1)
	testkit.Contains(t, testkit.Must(r.metrics()), "biernic_device_up 1", "biernic_device_reloads_total 1")
	wantRow(t, r.nicmgr("show", "neighbors").Succeeds(), spareNeighbor, "up", "primary")

	// Then in mid-update: the state is saved by now, and must be taken back.
	trap := func(address uint32) bool {
		if address == commitAddress {
			r.nic.Halt()
		}
		return false
	}
	r.nic.allow(allowance{old: 1, next: 1, outage: true})
	r.nic.trap.Store(&trap)
	r.applyByCLI(2).Fails(1, "all ones")
	r.nic.trap.Store(nil)
	r.wantStored(file)
	r.nic.Reset()
	r.awaitDevice(pb.DeviceState_DEVICE_STATE_FORWARDING)
	r.wantVersion(1)

	r.nic.allow(allowance{old: 1, next: 2})
	r.applyByCLI(2).Succeeds()
	r.wantVersion(2)
}

func TestSecondDaemon(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.startForwarding()
	file, commits := r.stored(), r.nic.commits.Load()

	// Each shares one thing with the first, and has the other two to itself.
	free := newNIC(t)
	second := newRouterOn(t, "sim:"+free.socket)
	second.stateDir = r.stateDir
	second.serve().Fails(1, "another daemon", r.stateDir)

	second = newRouterOn(t, "sim:"+free.socket)
	second.server = r.server
	second.serve().Fails(1, "another daemon", r.socket())

	newRouterOn(t, r.device).serve().Fails(1, "another daemon", r.nic.socket)

	if r.nic.commits.Load() != commits || free.writes.Load() != 0 {
		t.Error("a daemon that was refused wrote to a device")
	}
	r.wantStored(file)
	r.nic.allow(allowance{old: 1, next: 2})
	r.applyByCLI(2).Succeeds() // by a new connection, so the socket is still the first daemon's
	r.wantVersion(2)
}

func TestDamagedStateFile(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.startForwarding()
	r.stop(syscall.SIGKILL)
	good, writes := testkit.Must(os.ReadFile(r.stateFile())), r.nic.writes.Load()

	for damage, content := range map[string][]byte{
		"empty":           {},
		"cut short":       good[:3*os.Getpagesize()],
		"zeroed":          make([]byte, len(good)),
		"another object":  []byte("{}"),
		"a changed digit": bytes.ReplaceAll(good, []byte(":1001"), []byte(":1003")),
	} {
		if bytes.Equal(content, good) {
			t.Fatalf("%s: the file is not as this test thinks", damage)
		}
		testkit.Check(t, os.WriteFile(r.stateFile(), content, 0o600))
		r.serve().Fails(1, r.stateFile())
		wantFile(t, r.stateFile(), content)
	}
	if r.nic.settle(); r.nic.writes.Load() != writes {
		t.Error("a daemon with a damaged state wrote to the device")
	}

	testkit.Check(t, os.WriteFile(r.stateFile(), good, 0o600))
	marker := filepath.Join(r.stateDir, "state.json")
	current := testkit.Must(os.ReadFile(marker))
	testkit.Check(t, os.WriteFile(marker, bytes.Replace(current, []byte(`"format":`), []byte(`"format":99`), 1), 0o600))
	r.serve().Fails(1, marker, "run the newer one")

	// Half a file of an unfinished migration is no damage.
	testkit.Check(t, os.WriteFile(marker, current, 0o600))
	testkit.Check(t, os.WriteFile(r.stateFile()+".new", good[:len(good)/2], 0o600))
	r.restart()
	r.wantVersion(1)
}
