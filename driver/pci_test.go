package driver

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// A fakeCard is a PCI function's folder in sysfs, made of ordinary files.
type fakeCard struct {
	t      *testing.T
	dir    string
	window int64
}

func newFakeCard(t *testing.T, sysfs, address string, vendor, device int, window int64) fakeCard {
	t.Helper()
	const base, size = 0xf0000000, 4 << 20
	empty := "0x0 0x0 0x0\n"
	c := fakeCard{t, filepath.Join(sysfs, address), window}
	c.put("vendor", fmt.Sprintf("%#04x\n", vendor))
	c.put("device", fmt.Sprintf("%#04x\n", device))
	c.put("class", "0x020000\n")
	c.put("irq", "0\n")
	c.put("config", "\x00\x00\x00\x00\x06\x00")
	c.put("resource", empty+empty+fmt.Sprintf("%#x %#x 0x40200\n", base, base+size-1)+empty)
	c.put("resource2", "")
	c.resize(size)
	for address, value := range newFakeBus().values {
		c.set(address, value)
	}
	return c
}

func fakeOpenNIC(t *testing.T, sysfs string) fakeCard {
	return newFakeCard(t, sysfs, "0000:3b:00.0", 0x10ee, 0x903f, 0x100000)
}

func fakeCorundum(t *testing.T, sysfs, address string) fakeCard {
	return newFakeCard(t, sysfs, address, 0x1234, 0x1001, 0)
}

func (c fakeCard) must(err error) { c.t.Helper(); testkit.Check(c.t, err) }

func (c fakeCard) put(name, content string) {
	path := filepath.Join(c.dir, name)
	c.must(os.MkdirAll(filepath.Dir(path), 0o755))
	c.must(os.WriteFile(path, []byte(content), 0o644))
}

func (c fakeCard) get(name string) []byte {
	content, err := os.ReadFile(filepath.Join(c.dir, name))
	c.must(err)
	return content
}

func (c fakeCard) resize(size int64) { c.must(os.Truncate(filepath.Join(c.dir, "resource2"), size)) }

func (c fakeCard) set(address, value uint32) {
	file, err := os.OpenFile(filepath.Join(c.dir, "resource2"), os.O_WRONLY, 0)
	c.must(err)
	_, err = file.WriteAt(binary.LittleEndian.AppendUint32(nil, value), c.window+int64(address))
	c.must(errors.Join(err, file.Close()))
}

func (c fakeCard) contents() []byte { return append(c.get("config"), c.get("resource2")...) }

func (c fakeCard) open() *PCI {
	p, err := OpenPCI(filepath.Dir(c.dir), filepath.Base(c.dir))
	c.must(err)
	c.t.Cleanup(func() { c.must(p.Close()) })
	return p
}

func TestPCIReachesEachShellsWindow(t *testing.T) {
	sysfs := t.TempDir()
	for _, card := range []fakeCard{fakeOpenNIC(t, sysfs), fakeCorundum(t, sysfs, "10000:01:00.0")} {
		want := card.get("resource2")
		p := card.open()
		card.must(p.Write32(WindowSize-4, 0x04030201))
		copy(want[card.window+WindowSize-4:], []byte{1, 2, 3, 4})
		if !bytes.Equal(card.get("resource2"), want) {
			t.Errorf("%s: the BAR should differ in the window's last word alone", card.dir)
		}
		for _, address := range []uint32{2, WindowSize} {
			if _, err := p.Read32(address); err == nil || p.Write32(address, 0) == nil {
				t.Errorf("address %#x was taken", address)
			}
		}
	}
}

func TestOpenPCIRefusesAndWritesNothing(t *testing.T) {
	for _, c := range []struct {
		want  string
		spoil func(fakeCard)
	}{
		{"id 8086:903f is neither", func(c fakeCard) { c.put("vendor", "0x8086\n") }},
		{"setpci -s 0000:3b:00.0 COMMAND=2:2", func(c fakeCard) { c.put("config", "\x00\x00\x00\x00\x04\x00") }},
		{"remove and rescan", func(c fakeCard) { c.put("config", "\xff\xff\xff\xff\xff\xff") }},
		{"remove and rescan", func(c fakeCard) { c.set(regMagic, 0xffffffff) }},
		{"no biernic core", func(c fakeCard) { c.set(regMagic, 0xdeadbeef) }},
		{"register map 2.0", func(c fakeCard) { c.set(regVersion, 2<<16) }},
		{"BAR2 has 0 bytes", func(c fakeCard) { c.put("resource", "0xf0000000 0xf03fffff 0x40200\n") }},
		{"BAR2 has 1048576 bytes", func(c fakeCard) { c.put("resource", "0 0 0\n0 0 0\n0x100000 0x1fffff 0x40200\n") }},
	} {
		sysfs := t.TempDir()
		card := fakeOpenNIC(t, sysfs)
		c.spoil(card)
		before := card.contents()
		// A refusal that kept the lock would change the second error.
		for range 2 {
			if _, err := OpenPCI(sysfs, "3B:00.0"); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
		}
		if !bytes.Equal(card.contents(), before) {
			t.Errorf("%s: the card was written to", c.want)
		}
	}
}

func TestOpenPCIChecksTheAddress(t *testing.T) {
	for address, want := range map[string]string{
		"": "no PCI address", "../3b:00.0": "no PCI address", "3b:20.0": "no PCI address",
		"3b:00.1": "write 0000:3b:00.0", "3b:00.0": "'nicmgr devices' lists",
	} {
		if _, err := OpenPCI(t.TempDir(), address); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", address, err, want)
		}
	}
}

func TestPCIHasOneOwner(t *testing.T) {
	sysfs := t.TempDir()
	card := fakeOpenNIC(t, sysfs)
	first := card.open()
	if _, err := OpenPCI(sysfs, "3b:00.0"); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("the second opener got %v", err)
	}
	card.must(first.Close())
	card.open()
}

func TestRemovedDeviceIsGone(t *testing.T) {
	for _, rescanned := range []bool{false, true} {
		sysfs := t.TempDir()
		card := fakeOpenNIC(t, sysfs)
		p := card.open()
		device, err := Open(p)
		card.must(err)
		card.must(os.RemoveAll(card.dir))
		if rescanned {
			fakeOpenNIC(t, sysfs).open()
		}
		if _, err := device.Status(); !errors.Is(err, ErrGone) {
			t.Errorf("reading the status got %v", err)
		}
		if err := device.SetDown(Bits{1}); !errors.Is(err, ErrGone) {
			t.Errorf("a write got %v", err)
		}
	}
}

// The pages of a truncated file fault as those of a revoked mapping do.
func TestFaultIsGone(t *testing.T) {
	card := fakeOpenNIC(t, t.TempDir())
	p := card.open()
	card.resize(0)
	if _, err := p.Read32(regMagic); !errors.Is(err, ErrGone) {
		t.Errorf("a read got %v", err)
	}
	if err := p.Write32(regStall, 1); !errors.Is(err, ErrGone) {
		t.Errorf("a write got %v", err)
	}
}

func TestClosePCIWhileInUse(t *testing.T) {
	card := fakeCorundum(t, t.TempDir(), "0000:3b:00.0")
	p := card.open()
	var started, ended sync.WaitGroup
	for i := range uint32(8) {
		started.Add(1)
		ended.Go(func() {
			address := 0x2000 + 4*i
			err := p.Write32(address, i)
			started.Done()
			for got := i; err == nil; got, err = p.Read32(address) {
				if got != i {
					t.Errorf("read %d, want %d", got, i)
				}
			}
			if !errors.Is(err, fs.ErrClosed) {
				t.Errorf("an access got %v", err)
			}
		})
	}
	started.Wait()
	card.must(p.Close())
	ended.Wait()
}

func TestListPCI(t *testing.T) {
	sysfs := t.TempDir()
	onic := fakeOpenNIC(t, sysfs)
	onic.put("net/enp59s0f0/dev_port", "0\n")
	onic.set(regStatus, 3)
	newFakeCard(t, sysfs, "0000:3b:00.1", 0x10ee, 0x913f, 0x100000).put("net/enp59s0f1/dev_port", "0\n")
	corundum := fakeCorundum(t, sysfs, "0000:5e:00.0")
	corundum.put("net/a/dev_port", "1\n")
	corundum.put("net/b/dev_port", "0\n")
	fakeCorundum(t, sysfs, "0000:af:00.0").set(regMagic, 0)
	newFakeCard(t, sysfs, "0000:00:00.0", 0x8086, 0x1237, 0)
	fakeCorundum(t, sysfs, "0000:01:00.0").put("vendor", "")

	owner, before := onic.open(), onic.contents()
	cards, err := ListPCI(sysfs)
	if err != nil || len(cards) != 3 {
		t.Fatalf("got %+v, %v", cards, err)
	}
	if c := cards[0]; c.Address != "0000:3b:00.0" || c.Shell != "OpenNIC" || c.Err != nil || c.Sizes.DownBits != 64 ||
		c.Status != (Status{Bank: 1, Loaded: true}) || !maps.Equal(c.Netdevs, map[int]string{0: "enp59s0f0", 1: "enp59s0f1"}) {
		t.Errorf("got %+v", c)
	}
	if c := cards[1]; c.Shell != "Corundum" || c.Err != nil || !maps.Equal(c.Netdevs, map[int]string{0: "b", 1: "a"}) {
		t.Errorf("got %+v", c)
	}
	if c := cards[2]; c.Err == nil || !strings.Contains(c.Err.Error(), "no biernic core") || len(c.Netdevs) != 0 {
		t.Errorf("got %+v", c)
	}
	if names, err := owner.Netdevs(); err != nil || !maps.Equal(names, cards[0].Netdevs) {
		t.Errorf("the owner's netdevs are %v, %v", names, err)
	}
	if !bytes.Equal(onic.contents(), before) {
		t.Error("the card was written to")
	}
}
