package simdev

import (
	"bytes"
	"fmt"
	"net"
	"slices"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func needTAPs(t *testing.T) bool {
	t.Helper()
	if err := unix.Access(tunPath, unix.R_OK|unix.W_OK); err != nil {
		nstest.Unable(t, "this test needs root and %s: %v", tunPath, err)
	}
	return nstest.Enter(t)
}

func tapRig(t *testing.T) *rig {
	return newRig(t, Options{
		WireTAPs: map[int]string{0: "wire0", 1: "wire1", 2: "wire2", 3: "wire3"},
		HostTAPs: map[int]string{1: "host1", 2: "host2"},
	})
}

func waitForLink1(t *testing.T, nic *driver.Device, up bool) {
	t.Helper()
	testkit.Eventually(t, fmt.Sprint("the link signal of port 1 is ", up), func() bool {
		links, err := nic.Links()
		testkit.Check(t, err)
		return links.Has(1) == up
	})
}

func TestReplicationBetweenTAPs(t *testing.T) {
	if !needTAPs(t) {
		return
	}
	r := tapRig(t)
	c, _ := r.load()
	c.Close()
	var wires []*nstest.Port
	for port := range 4 {
		wires = append(wires, nstest.Open(t, fmt.Sprint("wire", port), typeBIER))
	}
	stream := func(frames int, bitsByPort map[int]byte) {
		t.Helper()
		length := func(i int) int { return []int{9216, 64, 200, 1500}[i%4] }
		for i := range frames {
			wires[0].Send(bierFrame(length(i), i))
		}
		for port, bits := range bitsByPort {
			for i := range frames {
				if got := wires[port].Receive(); len(got) != length(i) || serialOf(got) != i || got[lowBits] != bits {
					t.Fatalf("port %d, copy %d: %d bytes, serial %d, bits %#x", port, i, len(got), serialOf(got), got[lowBits])
				}
			}
		}
	}
	stream(200, map[int]byte{1: 1, 2: 2})

	// The carrier shows when the device has noticed, without a client.
	nstest.Set(t, "wire1", netlink.LinkSetDown)
	testkit.Eventually(t, "host1 has lost its carrier", func() bool {
		link, err := netlink.LinkByName("host1")
		testkit.Check(t, err)
		return link.Attrs().RawFlags&unix.IFF_LOWER_UP == 0
	})
	stream(20, map[int]byte{3: 1, 2: 2})
}

func TestHostTAPs(t *testing.T) {
	if !needTAPs(t) {
		return
	}
	tapRig(t)
	ports := map[string]*nstest.Port{}
	for _, name := range []string{"wire0", "wire1", "wire2", "host1", "host2"} {
		ports[name] = nstest.Open(t, name, typeOther)
	}
	for i, path := range [][2]string{{"host1", "wire1"}, {"host2", "wire2"}, {"wire2", "host2"}, {"wire1", "host1"}, {"wire0", "host1"}} {
		for _, length := range []int{9216, 42} {
			frame := plainFrame(length, i+1)
			ports[path[0]].Send(frame)
			padded := slices.Concat(frame, make([]byte, max(0, minFrame-length)))
			if got := ports[path[1]].Receive(); !bytes.Equal(got, padded) {
				t.Errorf("%v: %d bytes became %d, or changed", path, length, len(got))
			}
		}
	}
}

func TestLinkSignalFollowsTheTAPAnywhere(t *testing.T) {
	if !needTAPs(t) {
		return
	}
	r := tapRig(t)
	_, nic := r.load()
	nstest.Set(t, "wire1", netlink.LinkSetDown)
	nstest.Set(t, "wire1", netlink.LinkSetUp)
	testkit.Eventually(t, "the flap is latched", func() bool {
		down, err := nic.Down()
		testkit.Check(t, err)
		return down.Has(0)
	})
	waitForLink1(t, nic, true)

	elsewhere := nstest.Another(t)
	nstest.Set(t, "wire1", func(l netlink.Link) error { return netlink.LinkSetNsFd(l, int(elsewhere)) })
	waitForLink1(t, nic, false)
	there, err := netlink.NewHandleAt(elsewhere)
	testkit.Check(t, err)
	defer there.Close()
	link, err := there.LinkByName("wire1")
	testkit.Check(t, err)
	testkit.Check(t, there.LinkSetName(link, "eth0"))
	testkit.Check(t, there.LinkSetUp(link))
	waitForLink1(t, nic, true)

	testkit.Check(t, there.LinkDel(link))
	waitForLink1(t, nic, false)
	testkit.Eventually(t, "the deletion is logged", func() bool { return r.logged("TAP wire1 was deleted") })
	r.expectPorts("without wire1", 2, 3)
}

func TestLossesAreLogged(t *testing.T) {
	if !needTAPs(t) {
		return
	}
	r := tapRig(t)
	nstest.Set(t, "host2", netlink.LinkSetDown)
	r.Inject(cosim.Arrival{Port: 2, Bytes: plainFrame(60, 0)})
	if r.Flush(); !r.logged("TAP host2 refused a frame (1 so far): it is down") {
		t.Error("a refused frame was not logged")
	}

	// The device is held while the queue fills, and gets through it quickly with its core halted.
	wire := nstest.Open(t, "wire0", typeOther)
	r.between(func(core *cosim.Router) {
		core.Halt()
		for i := range tapQueue + 1000 {
			wire.Send(plainFrame(60, i))
		}
	})
	testkit.Eventually(t, "the overflow is logged", func() bool { return r.logged("TAP wire0 has dropped") })
}

func TestExistingInterfaceIsRefused(t *testing.T) {
	if !needTAPs(t) {
		return
	}
	// A persistent TAP without a process is what the kernel would attach to.
	theirs := &netlink.Tuntap{LinkAttrs: netlink.LinkAttrs{Name: "theirs"}, Mode: netlink.TUNTAP_MODE_TAP, Flags: netlink.TUNTAP_NO_PI}
	testkit.Check(t, netlink.LinkAdd(theirs))
	for _, name := range []string{"theirs", "lo"} {
		_, err := New(t.Context(), Options{WireTAPs: map[int]string{0: "ours"}, HostTAPs: map[int]string{0: name}})
		testkit.Refused(t, err, "an interface named "+name+" already exists")
		if _, err := net.InterfaceByName("ours"); err == nil {
			t.Error("the first TAP was left behind")
		}
	}
	if link, err := net.InterfaceByName("theirs"); err != nil || link.MTU != 1500 || link.Flags&net.FlagUp != 0 {
		t.Errorf("the existing TAP is now %+v, %v", link, err)
	}

	newRig(t, Options{WireTAPs: map[int]string{0: "ours"}}).Close()
	if _, err := net.InterfaceByName("ours"); err == nil {
		t.Error("a TAP outlives its device")
	}
}
