package main

import (
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// addFakeCorundum makes a card of ordinary files, whose first registers have these values.
func addFakeCorundum(t *testing.T, sysfs, address string, registers ...uint32) {
	t.Helper()
	bar := make([]byte, driver.WindowSize)
	for i, value := range registers {
		binary.LittleEndian.PutUint32(bar[4*i:], value)
	}
	for name, content := range map[string]string{
		"vendor": "0x1234", "device": "0x1001", "class": "0x020000", "irq": "0", "config": "\x34\x12\x01\x10\x02\x00",
		"resource": "0 0 0\n0 0 0\n0x100000 0x1fffff 0x200", "resource2": string(bar), "net/eth7/dev_port": "1",
	} {
		path := filepath.Join(sysfs, address, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(content), 0o644)); err != nil {
			t.Fatal(err)
		}
	}
}

func TestDevices(t *testing.T) {
	sysfs := t.TempDir()
	text, _ := invoke(t, statusDone, "devices", "--sysfs", sysfs)
	testkit.Contains(t, text, "No OpenNIC or Corundum card")
	text, _ = invoke(t, statusDone, "devices", "--sysfs", sysfs, "--json")
	testkit.Contains(t, text, `{"devices":[]}`)
	_, text = invoke(t, statusFailed, "devices", "--sysfs", filepath.Join(sysfs, "absent"))
	testkit.Contains(t, text, "listing PCI devices")

	const sizes = "ports=2,bsl=256,tables=16,rows=64,down-bits=32,adjacencies=256,labels=512,bfd-sessions=128,repair-bits=64"
	addFakeCorundum(t, sysfs, "0000:3b:00.0", 0x42494552, 1<<16, 2, 256, 16, 64, 32, 256, 512, 128, 64)
	addFakeCorundum(t, sysfs, "0000:5e:00.0", 0xffffffff)
	text, _ = invoke(t, statusDone, "devices", "--sysfs", sysfs)
	testkit.Contains(t, text, "pci:0000:3b:00.0  Corundum, no tables loaded", sizes, "port 1  eth7",
		"pci:0000:5e:00.0  Corundum, not usable", "remove and rescan")

	text, _ = invoke(t, statusDone, "devices", "--sysfs", sysfs, "--json")
	netdevs := map[string]any{"1": "eth7"}
	want := []map[string]any{
		{"address": "0000:3b:00.0", "shell": "Corundum", "netdevs": netdevs, "sizes": sizes, "loaded": false},
		{"address": "0000:5e:00.0", "shell": "Corundum", "netdevs": netdevs, "error": driver.ErrGone.Error(), "loaded": false},
	}
	if got := decodeJSON[map[string][]map[string]any](t, text)["devices"]; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
