package e2e

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"testing"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const cardAddress = "0000:3b:00.0"

var allOnes = bytes.Repeat([]byte{0xff}, driver.WindowSize)

// fakeCard makes a Corundum card of ordinary files, and returns the tree and the BAR's file.
func fakeCard(t *testing.T, bar []byte) (sysfs, barFile string) {
	t.Helper()
	sysfs = t.TempDir()
	dir := filepath.Join(sysfs, cardAddress)
	testkit.Check(t, os.Mkdir(dir, 0o700))
	for name, content := range map[string]string{
		"vendor": "0x1234", "device": "0x1001", "class": "0x020000", "irq": "0", "config": "\x34\x12\x01\x10\x02\x00",
		"resource": "0 0 0\n0 0 0\n0x100000 0x1fffff 0x200", "resource2": string(bar),
	} {
		testkit.Check(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	return sysfs, filepath.Join(dir, "resource2")
}

func TestPCIAllOnesAtTheStart(t *testing.T) {
	t.Parallel()
	sysfs, bar := fakeCard(t, allOnes)
	newRouterOn(t, "pci:"+cardAddress).serve("--sysfs", sysfs).Fails(1, cardAddress, "all ones")
	wantFile(t, bar, allOnes)
}

func TestPCISecondDaemonAndAllOnes(t *testing.T) {
	t.Parallel()
	// The registers from MAGIC on, of a core that holds no tables.
	s, idle := driver.DefaultSizes(), make([]byte, driver.WindowSize)
	for i, value := range []int{0x42494552, 1 << 16, s.Ports, s.BSL, s.Tables, s.Rows, s.DownBits, s.Adjacencies, s.Labels} {
		binary.LittleEndian.PutUint32(idle[4*i:], uint32(value))
	}
	sysfs, bar := fakeCard(t, idle)
	r := newRouterOn(t, "pci:"+cardAddress)
	r.start("--sysfs", sysfs)
	r.awaitDevice(pb.DeviceState_DEVICE_STATE_UNCONFIGURED)
	newRouterOn(t, r.device).serve("--sysfs", sysfs).Fails(1, cardAddress, "another")
	wantFile(t, bar, idle)

	mapped := testkit.Must(os.OpenFile(bar, os.O_WRONLY, 0))
	defer mapped.Close()
	testkit.Must(mapped.WriteAt(allOnes, 0))
	r.awaitDevice(pb.DeviceState_DEVICE_STATE_FAILED)
	r.applyByCLI(1).Fails(1, "all ones")
	wantFile(t, bar, allOnes)

	testkit.Must(mapped.WriteAt(idle, 0))
	r.awaitDevice(pb.DeviceState_DEVICE_STATE_UNCONFIGURED)
}
