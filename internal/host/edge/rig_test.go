package edge

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/host/netdev"
	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	udpPort = 5001
	ownBit  = 3
	ownID   = 7
)

var (
	label   = BIFT{ID: 1000, BSL: 256}
	nonMPLS = BIFT{Encap: bier.NonMPLS, ID: 0x30000, BSL: 256}

	// What this host sends, and what another does.
	sent   = []Channel{channel("10.0.0.1", "232.129.2.3"), channel("fd00::1", "ff3e::8000:1")}
	remote = []Channel{channel("10.9.9.9", "232.129.2.3"), channel("fd09::9", "ff3e::8000:1")}
)

func baseConfig() Config {
	c := Config{BFIRID: ownID, Tables: []Table{{BIFT: label, OwnBit: ownBit}, {BIFT: nonMPLS, OwnBit: ownBit}}}
	for _, ch := range sent {
		c.Flows = append(c.Flows, Flow{ch, 64, []Header{{label, []int{1, 2}}}})
	}
	return c
}

// inNamespace runs a test in a network namespace of its own, beside the others.
func inNamespace(t *testing.T) bool {
	t.Helper()
	t.Parallel()
	return nstest.Enter(t)
}

// A rig is an edge on two veths, port0 and port1. Their far ends, port0-far and port1-far, stand for the core.
// A veth offloads everything, so a checksum or a segmentation that was left to the NIC shows at its far end.
type rig struct {
	*Edge
	t       *testing.T
	options Options
	log     testkit.Output
}

func (r *rig) logged(text string) bool { return strings.Contains(r.log.String(), text) }

func addVeth(t *testing.T, name string, mtu int) {
	t.Helper()
	testkit.Check(t, netlink.LinkAdd(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: name, MTU: mtu}, PeerName: name + "-far"}))
	for _, end := range []string{name, name + "-far"} {
		nstest.Set(t, end, func(l netlink.Link) error { netdev.Quieten(l); return nil })
		nstest.Set(t, end, netlink.LinkSetUp)
	}
	awaitState(t, name, netlink.OperUp)
	awaitState(t, name+"-far", netlink.OperUp)
}

func link(t *testing.T, name string) netlink.Link {
	t.Helper()
	l, err := netlink.LinkByName(name)
	testkit.Check(t, err)
	return l
}

// awaitState waits until the kernel has acted on a change of carrier. Asking for the qdiscs waits for it to finish.
func awaitState(t *testing.T, name string, state netlink.LinkOperState) {
	t.Helper()
	testkit.Eventually(t, name+" is "+state.String(), func() bool { return link(t, name).Attrs().OperState == state })
	_, err := listQdiscs(link(t, name))
	testkit.Check(t, err)
}

func newRig(t *testing.T, mode Mode, mtu int) *rig {
	t.Helper()
	// As on Debian, where a new interface filters by the reverse path.
	testkit.Check(t, os.WriteFile("/proc/sys/net/ipv4/conf/default/rp_filter", []byte("2"), 0))
	testkit.Check(t, os.WriteFile("/proc/sys/net/ipv4/conf/all/rp_filter", []byte("0"), 0))
	addVeth(t, "port0", mtu)
	addVeth(t, "port1", mtu)
	r := &rig{t: t, options: Options{Netdevs: map[int]string{0: "port0", 1: "port1"}, Interface: "bier0", Mode: mode}}
	r.options.Log = slog.New(slog.NewTextHandler(&r.log, nil))
	r.reopen()
	t.Cleanup(func() { r.Close() })
	awaitState(t, "bier0", netlink.OperUp)
	// This end came up without carrier, so it drops all until the kernel has noticed the other.
	awaitState(t, "bier0"+auxSuffix, netlink.OperUp)
	for _, c := range sent {
		address := &netlink.Addr{IPNet: netlink.NewIPNet(c.Source.AsSlice())}
		nstest.Set(t, "bier0", func(l netlink.Link) error { return netlink.AddrAdd(l, address) })
	}
	testkit.Check(t, r.Apply(baseConfig()))
	return r
}

// reopen does what a new daemon would.
func (r *rig) reopen() {
	r.t.Helper()
	if r.Edge != nil {
		testkit.Check(r.t, r.Close())
	}
	e, err := Open(r.options)
	testkit.Check(r.t, err)
	r.Edge = e
}

func (r *rig) run() {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- r.Run(ctx) }()
	r.t.Cleanup(func() {
		cancel()
		testkit.Check(r.t, <-done)
	})
}

func (r *rig) counters() Counters {
	r.t.Helper()
	c, err := r.Counters(nil)
	testkit.Check(r.t, err)
	return c
}

// wantDrops waits until there are as many drops as wanted, and checks their reasons.
func (r *rig) wantDrops(want map[string]uint64) {
	r.t.Helper()
	sum := func(m map[string]uint64) (n uint64) {
		for _, v := range m {
			n += v
		}
		return n
	}
	testkit.Eventually(r.t, fmt.Sprint("the drops are ", want), func() bool { return sum(r.counters().Drops) >= sum(want) })
	for reason, n := range r.counters().Drops {
		if n != want[reason] {
			r.t.Errorf("%d packets were dropped as %s, want %d", n, reason, want[reason])
		}
	}
}

// run runs a program once, and returns its verdict and the frame as it left it.
func run(t testing.TB, program *ebpf.Program, frame []byte) (int32, []byte) {
	t.Helper()
	options := ebpf.RunOptions{Data: frame, DataOut: make([]byte, len(frame)+512)}
	verdict, err := program.Run(&options)
	testkit.Check(t, err)
	return int32(verdict), options.DataOut
}

// A socket is an application's.
type socket struct {
	t  *testing.T
	fd int
	c  Channel
}

func sockaddr(a netip.Addr, port int) unix.Sockaddr {
	if a.Is4() {
		return &unix.SockaddrInet4{Addr: a.As4(), Port: port}
	}
	return &unix.SockaddrInet6{Addr: a.As16(), Port: port}
}

func newSocket(t *testing.T, c Channel) *socket {
	t.Helper()
	family := unix.AF_INET
	if c.Group.Is6() {
		family = unix.AF_INET6
	}
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	testkit.Check(t, err)
	t.Cleanup(func() { unix.Close(fd) })
	return &socket{t, fd, c}
}

func sender(t *testing.T, c Channel, on string) *socket {
	t.Helper()
	s, index := newSocket(t, c), link(t, on).Attrs().Index
	if c.Group.Is4() {
		testkit.Check(t, unix.SetsockoptIPMreqn(s.fd, unix.IPPROTO_IP, unix.IP_MULTICAST_IF, &unix.IPMreqn{Ifindex: int32(index)}))
	} else {
		testkit.Check(t, unix.SetsockoptInt(s.fd, unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_IF, index))
	}
	// A new IPv6 address is tentative for a moment, even without DAD.
	testkit.Eventually(t, "the source address can be used", func() bool { return unix.Bind(s.fd, sockaddr(c.Source, 0)) == nil })
	return s
}

// receiver joins (S,G) or (*,G) on the stable interface.
func receiver(t *testing.T, c Channel) *socket {
	t.Helper()
	s := newSocket(t, c)
	testkit.Check(t, unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 32<<20))
	testkit.Check(t, unix.Bind(s.fd, sockaddr(c.Group, udpPort)))
	level, family, offset := unix.IPPROTO_IP, unix.AF_INET, 4
	if c.Group.Is6() {
		level, family, offset = unix.IPPROTO_IPV6, unix.AF_INET6, 8
	}
	storage := func(a netip.Addr) []byte {
		b := native.AppendUint16(make([]byte, 0, 128), uint16(family))[:128]
		copy(b[offset:], a.AsSlice())
		return b
	}
	option, request := unix.MCAST_JOIN_GROUP, slices.Concat(native.AppendUint64(nil, uint64(link(t, "bier0").Attrs().Index)), storage(c.Group))
	if c.Source.IsValid() {
		option, request = unix.MCAST_JOIN_SOURCE_GROUP, append(request, storage(c.Source)...)
	}
	testkit.Check(t, unix.SetsockoptString(s.fd, level, option, string(request)))
	return s
}

func (s *socket) send(data string) {
	s.t.Helper()
	testkit.Check(s.t, unix.Sendto(s.fd, []byte(data), 0, sockaddr(s.c.Group, udpPort)))
}

func (s *socket) receive() string {
	s.t.Helper()
	fd, err := unix.Dup(s.fd)
	testkit.Check(s.t, err)
	file := os.NewFile(uintptr(fd), "socket")
	defer file.Close()
	conn, err := net.FileConn(file)
	testkit.Check(s.t, err)
	defer conn.Close()
	testkit.Check(s.t, conn.SetReadDeadline(time.Now().Add(testkit.Patience)))
	data := make([]byte, 1<<16)
	n, err := conn.Read(data)
	testkit.Check(s.t, err)
	return string(data[:n])
}

func (s *socket) want(data string) {
	s.t.Helper()
	if got := s.receive(); got != data {
		s.t.Fatalf("%s received %.40q of %d bytes, want %.40q of %d", s.c, got, len(got), data, len(data))
	}
}

// wantData checks the datagram in the next BIER frame.
func wantData(t *testing.T, wire *nstest.Port, data string) {
	t.Helper()
	if got := dataOf(t, innerOf(wire.Receive())); got != data {
		t.Fatalf("the wire has %.40q of %d bytes, want %.40q of %d", got, len(got), data, len(data))
	}
}

var must = testkit.Check
