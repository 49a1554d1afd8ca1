package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
	"google.golang.org/protobuf/encoding/protojson"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// A daemon that is to be killed must be a process, and this program is that too.
func init() {
	if len(os.Args) > 1 && os.Args[1] == "serve" {
		main()
	}
}

// An edgeRouter is one of the seven routers, with its port 0 on a bridge. Its edge is the interface of its own name.
type edgeRouter struct {
	t            *testing.T
	name, server string
	serve        []string
	daemon       *testkit.Process
}

func newEdgeRouter(t *testing.T, name string, bridge netlink.Link) *edgeRouter {
	testkit.NeedsModel(t)
	dir := t.TempDir()
	socket, taps := filepath.Join(dir, "sim.sock"), []string{"--host-tap", "0=port-" + name, "--tap", "0=wire-" + name}
	r := &edgeRouter{t: t, name: name, server: "unix:" + filepath.Join(dir, "api.sock")}
	r.serve = append([]string{"serve", "--state-dir", dir, "--listen", r.server, "--edge", name, "--linger", "0s"}, taps...)

	// The daemon would start a NIC by itself, but this one ends with the test.
	nic := r.start(append([]string{"simdev", "--socket", socket}, taps...))
	testkit.Eventually(t, "the NIC listens", func() bool {
		_, err := os.Stat(socket)
		return err == nil || !nic.Running()
	})
	r.daemon = r.start(r.serve)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("%s:\n%s%s", name, &r.daemon.Stderr, r.nicmgr("show flows 239.1.1.1 ff3e::1")+r.nicmgr("show counters"))
		}
	})
	r.daemon.Await(&r.daemon.Stderr, "msg=serving")
	nstest.Set(t, "wire-"+name, func(wire netlink.Link) error { return netlink.LinkSetMaster(wire, bridge) })
	nstest.Set(t, "wire-"+name, netlink.LinkSetUp)
	nstest.Set(t, "port-"+name, netlink.LinkSetUp)
	return r
}

func (r *edgeRouter) start(args []string) *testkit.Process {
	return testkit.Start(r.t, exec.Command(testkit.Must(os.Executable()), args...))
}

func (r *edgeRouter) nicmgr(words string) string {
	r.t.Helper()
	r.t.Setenv("NICMGR_SERVER", r.server)
	out, _ := invoke(r.t, 0, strings.Fields(words)...)
	return out
}

func (r *edgeRouter) flows() *pb.ListFlowsResponse {
	list := &pb.ListFlowsResponse{}
	testkit.Check(r.t, protojson.Unmarshal([]byte(r.nicmgr("show flows --json")), list))
	return list
}

// A stream is an ordinary sender and receiver.
type stream struct {
	t        *testing.T
	from, to *net.UDPConn
	sent     uint32
}

func newStream(t *testing.T, from, to *edgeRouter, source, group string) *stream {
	address := testkit.Must(netlink.ParseAddr(source))
	address.Flags = unix.IFA_F_NODAD
	nstest.Set(t, from.name, func(l netlink.Link) error { return netlink.AddrAdd(l, address) })
	// Both share a namespace, so the source is one of the receiver's own addresses, and loopback must be off.
	testkit.Check(t, os.WriteFile("/proc/sys/net/ipv4/conf/"+to.name+"/accept_local", []byte("1"), 0o600))
	dialer := net.Dialer{Control: func(network, _ string, c syscall.RawConn) (err error) {
		level, loop := unix.IPPROTO_IP, unix.IP_MULTICAST_LOOP
		if network == "udp6" {
			level, loop = unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_LOOP
		}
		testkit.Check(t, c.Control(func(fd uintptr) {
			err = errors.Join(unix.BindToDevice(int(fd), from.name), unix.SetsockoptInt(int(fd), level, loop, 0))
		}))
		return err
	}}
	s := &stream{t: t, from: testkit.Must(dialer.Dial("udp", group)).(*net.UDPConn)}
	s.to = testkit.Must(net.ListenMulticastUDP("udp", testkit.Must(net.InterfaceByName(to.name)), s.from.RemoteAddr().(*net.UDPAddr)))
	t.Cleanup(func() { s.from.Close(); s.to.Close() })
	return s
}

// pass wants the next packet to be the one that it sends, so that a loss or a duplicate shows.
func (s *stream) pass() {
	s.t.Helper()
	s.sent++
	_, err := s.from.Write(binary.BigEndian.AppendUint32(nil, s.sent))
	testkit.Check(s.t, errors.Join(err, s.to.SetReadDeadline(time.Now().Add(testkit.Patience))))
	got := make([]byte, 16)
	if n, err := s.to.Read(got); err != nil || n != 4 || binary.BigEndian.Uint32(got) != s.sent {
		s.t.Fatalf("packet %d to %v came as %x, %v", s.sent, s.from.RemoteAddr(), got[:n], err)
	}
}

func TestSocketsThroughTheEdgeAndARestart(t *testing.T) {
	if !nstest.Enter(t) {
		return
	}
	bridge := &netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: "link0", Flags: net.FlagUp}}
	testkit.Check(t, netlink.LinkAdd(bridge))
	b1, b6 := newEdgeRouter(t, "B1", bridge), newEdgeRouter(t, "B6", bridge)
	b1.nicmgr("apply " + sevenRouters + " --router B1 --te")
	b6.nicmgr("apply " + sevenRouters + " --router B6 --te")
	b1.nicmgr("flow add 239.1.1.1 --to B5 B6")
	b1.nicmgr("flow add ff3e::1 --source 2001:db8::1 --bfr-id 6 --te")
	b6.nicmgr("flow deliver 239.1.1.1")
	var many strings.Builder
	for i := range 9998 {
		fmt.Fprintf(&many, "  - {group: 239.2.%d.%d, receivers: [B3, B7]}\n", i>>8, i&255)
	}
	testkit.Contains(t, b1.nicmgr("flow load "+testkit.TempFile(t, "many.yaml", "flows:\n"+many.String())), "Flows: 10000.")
	v4, v6 := newStream(t, b1, b6, "192.0.2.1/24", "239.1.1.1:5004"), newStream(t, b1, b6, "2001:db8::1/64", "[ff3e::1]:5006")
	pass := func() { v4.pass(); v6.pass() }
	pass()

	b1.daemon.Kill()
	b6.daemon.Kill()
	pass()
	for _, r := range []*edgeRouter{b1, b6} {
		for r.daemon = r.start(r.serve); !strings.Contains(r.daemon.Stderr.String(), "msg=serving"); pass() {
			if !r.daemon.Running() {
				t.Fatalf("the restart failed:\n%s", &r.daemon.Stderr)
			}
		}
	}
	b1.nicmgr("apply " + sevenRouters + " --router B1 --te --fail-node B3")
	pass()

	sent, delivered := b1.flows().Flows, b6.flows().Deliveries
	got := []uint64{sent[0].Packets, delivered[1].Packets, sent[9999].Packets, delivered[0].Packets}
	if n := uint64(v4.sent); !slices.Equal(got, []uint64{n, n, n, n}) {
		t.Errorf("%d packets of each stream passed, and the counters say %v", n, got)
	}
	t.Logf("%d packets of each stream passed", v4.sent)
	testkit.Contains(t, b1.nicmgr("show flows"), "B1, MTU", "B5,B6", "0:5-6", `flow (*,239.2.0.0) and 9997 more: no path leads to "B3"`)
	testkit.Contains(t, b1.nicmgr("__complete flow delete ff"), "ff3e::1\n")
	testkit.Contains(t, b1.nicmgr("__complete flow add 239.1.1.1 --to B"), "B7\n")
	testkit.Contains(t, b1.nicmgr("flow delete ff3e::1 --source 2001:db8::1"), "Flows: 9999.")
	testkit.Contains(t, b6.nicmgr("flow undeliver 239.1.1.1"), "Deliveries: 0.")

	invoke(t, statusFailed, "edge", "remove", "B1") // its daemon runs
	b1.daemon.Kill()
	b1.nicmgr("edge remove B1")
	if _, err := net.InterfaceByName("B1"); err == nil {
		t.Error("the edge's interface is still there")
	}
}
