package interop

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/tests/testkit"
)

type direction int

const (
	nowhere direction = iota
	toNIC
	fromNIC
)

const macsSize = 12

var vlanTag = []byte{0x81, 0x00, 0, vlan}

// A wire is the switch between the NIC's port and the near host. It sorts out the VLAN, keeps each frame that it
// passes, and can fail silently in one direction.
type wire struct {
	mu      sync.Mutex
	broken  direction
	frames  []frame
	control map[[2]string][]*layers.BFD // by source and destination
}

type frame struct {
	at   time.Time
	data []byte
}

func newWire(t *testing.T, near *host) *wire {
	w := &wire{control: map[[2]string][]*layers.BFD{}}
	// A packet socket sees the TAP as the NIC's far end does: what it sends, the NIC receives.
	trunk := testkit.Must(pcapgo.NewEthernetHandle("wire0"))
	testkit.Check(t, trunk.SetCaptureLength(1<<14))
	sender := testkit.Must(unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0))
	testkit.Check(t, unix.Bind(sender, &unix.SockaddrLinklayer{Ifindex: testkit.Must(net.InterfaceByName("wire0")).Index}))
	plain, tagged := newTAP(t, "eth0", near), newTAP(t, "eth1", near)

	// These end with the process, which is this test's alone. A write fails while its interface is down.
	go func() {
		ours := testkit.Must(net.ParseMAC(nicMAC))
		for {
			data, info, err := trunk.ReadPacketData()
			switch {
			case err != nil:
				return
			case !bytes.Equal(data[macsSize/2:macsSize], ours): // the socket has our own writes too
			case len(info.AncillaryData) == 0:
				if w.passes(fromNIC, data) {
					_, _ = plain.Write(data)
				}
			default: // the kernel has taken the tag off
				control := info.AncillaryData[0].(int)
				if w.passes(fromNIC, withTag(data, []byte{0x81, 0x00, byte(control >> 8), byte(control)})) && control&0xfff == vlan {
					_, _ = tagged.Write(data)
				}
			}
		}
	}()
	for tap, tag := range map[*os.File][]byte{plain: nil, tagged: vlanTag} {
		go func() {
			for buffer := make([]byte, 1<<14); ; {
				n, err := tap.Read(buffer)
				if err != nil {
					return
				}
				if data := withTag(buffer[:n], tag); w.passes(toNIC, data) {
					_, _ = unix.Write(sender, data)
				}
			}
		}()
	}
	return w
}

func withTag(data, tag []byte) []byte { return slices.Concat(data[:macsSize], tag, data[macsSize:]) }

func newTAP(t *testing.T, name string, h *host) *os.File {
	tap := &netlink.Tuntap{
		LinkAttrs: netlink.LinkAttrs{Name: name}, Mode: netlink.TUNTAP_MODE_TAP, Flags: netlink.TUNTAP_NO_PI, Queues: 1, NonPersist: true,
	}
	testkit.Check(t, netlink.LinkAdd(tap))
	testkit.Check(t, netlink.LinkSetNsFd(tap, int(h.namespace)))
	return tap.Fds[0]
}

// cut spares ARP and neighbour discovery, whose random timers could otherwise end the other direction too.
func (w *wire) cut(d direction) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.broken = d
}

func (w *wire) passes(d direction, data []byte) bool {
	packet := gopacket.NewPacket(data, layers.LayerTypeEthernet, gopacket.Default)
	w.mu.Lock()
	defer w.mu.Unlock()
	if d == w.broken && packet.TransportLayer() != nil {
		return false
	}
	w.frames = append(w.frames, frame{time.Now(), data})
	if udp, is := packet.TransportLayer().(*layers.UDP); is && (udp.DstPort == 3784 || udp.DstPort == 4784) {
		if control := new(layers.BFD); control.DecodeFromBytes(udp.Payload, gopacket.NilDecodeFeedback) == nil {
			from, to := packet.NetworkLayer().NetworkFlow().Endpoints()
			ends := [2]string{from.String(), to.String()}
			w.control[ends] = append(w.control[ends], control)
		}
	}
	return true
}

// packets returns the Control packets that have passed on a link in one direction.
func (w *wire) packets(l link, d direction) []*layers.BFD {
	w.mu.Lock()
	defer w.mu.Unlock()
	if d == toNIC {
		return slices.Clip(w.control[[2]string{l.theirs, l.ours}])
	}
	return slices.Clip(w.control[[2]string{l.ours, l.theirs}])
}

// last returns an error for the first of the links whose latest packet is not as wanted.
func (w *wire) last(links []link, d direction, wanted func(*layers.BFD) bool) error {
	for _, l := range links {
		if all := w.packets(l, d); len(all) == 0 {
			return fmt.Errorf("%s has had no packet", l.name)
		} else if p := all[len(all)-1]; !wanted(p) {
			return fmt.Errorf("the last packet on %s says %v, %v, and has Poll %v", l.name, p.State, p.Diagnostic, p.Poll)
		}
	}
	return nil
}

// watch returns a function that fails the test if either end of a link has said anything but Up in the meantime,
// or has changed its discriminator.
func (w *wire) watch(t *testing.T, links []link) (stayedUp func()) {
	type way struct {
		link
		direction
	}
	seen := map[way]int{}
	for _, l := range links {
		for _, d := range []direction{toNIC, fromNIC} {
			seen[way{l, d}] = len(w.packets(l, d))
		}
	}
	return func() {
		t.Helper()
		for way, n := range seen {
			all := w.packets(way.link, way.direction)
			if len(all) == n {
				t.Fatalf("%s has been silent", way.name)
			}
			for _, p := range all[n:] {
				if p.State != layers.BFDStateUp || p.MyDiscriminator != all[n-1].MyDiscriminator {
					t.Fatalf("%s did not stay Up: %d says %v, %v", way.name, p.MyDiscriminator, p.State, p.Diagnostic)
				}
			}
		}
	}
}
