package store

import (
	"bytes"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func TestSecondDowngradeLeavesTheStateOfTheUpgrade(t *testing.T) {
	dir := folder(t, sampleFile(fileFormat))
	save(t, dir, sample())
	for range 2 {
		testkit.Must(Downgrade(dir))
	}
	if !bytes.Equal(testkit.Must(os.ReadFile(filepath.Join(dir, fileName+".old"))), sampleFile(fileFormat)) {
		t.Error("the kept file was replaced")
	}
	wantState(t, "upgraded again", dir, sample())
}

func TestDowngradeByRootKeepsTheFilesOwner(t *testing.T) {
	if os.Geteuid() != 0 {
		nstest.Unable(t, "this test needs root, to give a file to another user")
	}
	const user, group = 65534, 65533
	dir := folder(t, nil)
	save(t, dir, sample())
	file := filepath.Join(dir, fileName)
	testkit.Check(t, os.Chown(file, user, group))
	testkit.Must(Downgrade(dir))
	var after unix.Stat_t
	if testkit.Check(t, unix.Stat(file, &after)); after.Uid != user || after.Gid != group {
		t.Errorf("the file belongs to %d:%d", after.Uid, after.Gid)
	}
}

func TestReadOnlyFileSystemOpensAndRefusesSaves(t *testing.T) {
	if os.Geteuid() != 0 {
		nstest.Unable(t, "this test needs root, to make a mount namespace")
	}
	dir := folder(t, nil)
	save(t, dir, sample())

	runtime.LockOSThread() // for good, so that the namespace ends with the test
	if err := unix.Unshare(unix.CLONE_NEWNS); err != nil {
		nstest.Unable(t, "this test needs a mount namespace: %v", err)
	}
	testkit.Check(t, unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""))
	testkit.Check(t, unix.Mount(dir, dir, "", unix.MS_BIND, ""))
	defer func() { testkit.Check(t, unix.Unmount(dir, unix.MNT_DETACH)) }()
	testkit.Check(t, unix.Mount("", dir, "", unix.MS_REMOUNT|unix.MS_BIND|unix.MS_RDONLY, ""))

	s, state, err := Open(dir)
	testkit.Check(t, err)
	defer s.Close()
	if !equal(state, sample()) {
		t.Errorf("got %+v", state)
	}
	if state.ElectionID--; s.Save(&state) == nil {
		t.Error("a save succeeded")
	}
}
