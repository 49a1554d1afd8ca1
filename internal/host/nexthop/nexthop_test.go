package nexthop

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

var (
	ip = netip.MustParseAddr

	nearMAC, farMAC = [6]byte{2, 0, 0, 0, 0, 1}, [6]byte{2, 0, 0, 0, 0, 2}
	resolver        = Resolver{Netdevs: map[int]string{2: "nic2", 3: "absent"}}
)

// wire joins an interface to one in another namespace, whose kernel answers ARP and neighbour discovery.
func wire(t *testing.T, name string, near, far []string) netlink.Link {
	namespace := nstest.Another(t)
	testkit.Must(0, netlink.LinkAdd(&netlink.Veth{
		LinkAttrs: netlink.LinkAttrs{Name: name, HardwareAddr: nearMAC[:], MTU: 1500},
		PeerName:  "far", PeerHardwareAddr: farMAC[:], PeerNamespace: netlink.NsFd(namespace),
	}))
	configure := func(h *netlink.Handle, name string, addresses []string) netlink.Link {
		defer h.Close()
		link := testkit.Must(h.LinkByName(name))
		for _, text := range addresses {
			address := testkit.Must(netlink.ParseAddr(text))
			address.Flags = unix.IFA_F_NODAD
			testkit.Must(0, h.AddrAdd(link, address))
		}
		testkit.Must(0, h.LinkSetUp(link))
		return link
	}
	configure(testkit.Must(netlink.NewHandleAt(namespace, unix.NETLINK_ROUTE)), "far", far)
	return configure(testkit.Must(netlink.NewHandle(unix.NETLINK_ROUTE)), name, near)
}

func route(link netlink.Link, to string, r netlink.Route) {
	r.LinkIndex, r.Dst = link.Attrs().Index, testkit.Must(netlink.ParseIPNet(to))
	testkit.Must(0, netlink.RouteAdd(&r))
}

func neighbors(link netlink.Link) (count int) {
	for _, n := range testkit.Must(netlink.NeighList(link.Attrs().Index, netlink.FAMILY_ALL)) {
		if n.IP.IsGlobalUnicast() {
			count++
		}
	}
	return count
}

func TestAnswersComeFromTheKernel(t *testing.T) {
	if !nstest.Enter(t) {
		return
	}
	nic := wire(t, "nic2", []string{"198.18.0.1/24", "192.0.2.1/24", "2001:db8::1/64", "fe80::1/64"}, []string{"192.0.2.2/24", "2001:db8::2/64", "fe80::2/64"})
	other := wire(t, "other", []string{"198.51.100.1/24"}, []string{"198.51.100.2/24"})
	route(nic, "203.0.113.0/25", netlink.Route{Gw: net.ParseIP("192.0.2.2")})
	route(nic, "203.0.113.128/25", netlink.Route{Via: &netlink.Via{AddrFamily: netlink.FAMILY_V6, Addr: net.ParseIP("fe80::2")}})
	route(nic, "2001:db8:7::/48", netlink.Route{Gw: net.ParseIP("2001:db8::2")})

	if way := resolver.Resolve([]Query{{Peer: ip("192.0.2.2")}}, false)[0]; way.Err == nil || way.Port != 2 || neighbors(nic) > 0 {
		t.Errorf("without a probe: %+v, and %d neighbours", way, neighbors(nic))
	}
	for query, local := range map[Query]string{
		{Peer: ip("192.0.2.2")}:                                                 "192.0.2.1",
		{Peer: ip("192.0.2.2"), Interface: "nic2"}:                              "192.0.2.1",
		{Peer: ip("2001:db8::2"), HasPort: true, Port: 2}:                       "2001:db8::1",
		{Peer: ip("fe80::2"), Local: ip("fe80::1"), Ifindex: nic.Attrs().Index}: "fe80::1",
		{Peer: ip("203.0.113.7"), Multihop: true}:                               "192.0.2.1",
		{Peer: ip("203.0.113.200"), Local: ip("10.9.9.9"), Multihop: true}:      "10.9.9.9",
		{Peer: ip("2001:db8:7::7"), Multihop: true, Interface: "nic2"}:          "2001:db8::1",
	} {
		want := Way{Interface: "nic2", Port: 2, Local: ip(local), Src: nearMAC, Dst: farMAC}
		testkit.Eventually(t, fmt.Sprintf("%+v gives %+v", query, want), func() bool { return resolver.Resolve([]Query{query}, true)[0] == want })
	}

	for query, text := range map[Query]string{
		{Peer: ip("192.0.2.9")}:                                  "has no MAC yet",
		{Peer: ip("203.0.113.7")}:                                "needs a multihop session",
		{Peer: ip("10.0.0.1"), Multihop: true}:                   "no route",
		{Peer: ip("192.0.2.1")}:                                  "leaves this machine",
		{Peer: ip("198.51.100.2")}:                               "does not leave by the NIC",
		{Peer: ip("198.51.100.2"), Interface: "other"}:           "neither a netdev of the NIC",
		{Peer: ip("192.0.2.2"), Interface: "absent"}:             `no interface "absent"`,
		{Peer: ip("192.0.2.2"), HasPort: true, Port: 3}:          "port 3 has no netdev",
		{Peer: ip("192.0.2.2"), HasPort: true, Port: 2, VLAN: 5}: "no netdev for VLAN 5",
		{Peer: ip("fe80::2")}:                                    "needs an interface",
	} {
		if way := resolver.Resolve([]Query{query}, true)[0]; way.Err == nil || !strings.Contains(way.Err.Error(), text) || way.Dst != [6]byte{} {
			t.Errorf("%+v gives %+v, want %q", query, way, text)
		}
	}
	if neighbors(other) > 0 {
		t.Error("an interface that is not the NIC's was probed")
	}
}

// The systemd unit gives the daemon no capability.
func TestProbesNeedNoCapability(t *testing.T) {
	if !nstest.Enter(t) {
		return
	}
	nic := wire(t, "nic2", []string{"192.0.2.1/24", "2001:db8::1/64", "fe80::1/64"}, []string{"192.0.2.2/24", "2001:db8::2/64", "fe80::2/64"})
	runtime.LockOSThread() // for good, since capabilities are the thread's
	var none [2]unix.CapUserData
	testkit.Must(0, unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &none[0]))
	if err := netlink.LinkSetMTU(nic, 1400); !errors.Is(err, unix.EPERM) {
		t.Fatalf("without capabilities, a change gives %v", err)
	}
	for _, peer := range []string{"192.0.2.2", "2001:db8::2", "fe80::2"} {
		testkit.Eventually(t, peer+" has a MAC", func() bool {
			return resolver.Resolve([]Query{{Peer: ip(peer), Interface: "nic2"}}, true)[0].Dst == farMAC
		})
	}
}

func TestChangesAreFollowed(t *testing.T) {
	if !nstest.Enter(t) {
		return
	}
	nic := wire(t, "nic2", []string{"192.0.2.1/24"}, []string{"192.0.2.2/24"})
	var latest atomic.Pointer[Way]
	latest.Store(&Way{})
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() {
		ended <- resolver.Follow(ctx, func() { latest.Store(&resolver.Resolve([]Query{{Peer: ip("192.0.2.2")}}, true)[0]) })
	}()
	await := func(mac [6]byte) {
		t.Helper()
		testkit.Eventually(t, fmt.Sprint("the MAC is ", mac), func() bool { return latest.Load().Dst == mac })
	}
	await(farMAC)

	// A probe would make the operator's entry an ordinary one.
	static := [6]byte{2, 0, 0, 0, 0, 3}
	entry := &netlink.Neigh{LinkIndex: nic.Attrs().Index, IP: net.ParseIP("192.0.2.2"), HardwareAddr: static[:], State: netlink.NUD_PERMANENT}
	testkit.Must(0, netlink.NeighSet(entry))
	await(static)
	if all := testkit.Must(netlink.NeighList(entry.LinkIndex, netlink.FAMILY_V4)); all[0].State != netlink.NUD_PERMANENT {
		t.Errorf("the static entry is now %+v", all[0])
	}
	testkit.Must(0, netlink.NeighDel(entry))
	await(farMAC)
	testkit.Must(0, netlink.LinkSetDown(nic))
	await([6]byte{})

	if cancel(); <-ended != nil {
		t.Error("the end of the context is no error")
	}
}

// Not every kernel that runs the tests has the 8021q module, so these interfaces are made up.
func TestVLANsOverTheNIC(t *testing.T) {
	vlan := func(name string, index, parent, namespace int, protocol netlink.VlanProtocol) netlink.Link {
		attrs := netlink.LinkAttrs{Name: name, Index: index, ParentIndex: parent, NetNsID: namespace, HardwareAddr: farMAC[:]}
		return &netlink.Vlan{LinkAttrs: attrs, VlanId: 100, VlanProtocol: protocol}
	}
	k := kernel{netdevs: resolver.classify([]netlink.Link{
		vlan("blue", 1, 7, -1, netlink.VLAN_PROTOCOL_8021Q),
		vlan("stacked", 2, 1, -1, netlink.VLAN_PROTOCOL_8021Q),
		vlan("foreign", 3, 7, 0, netlink.VLAN_PROTOCOL_8021Q),
		vlan("service", 4, 7, -1, netlink.VLAN_PROTOCOL_8021AD),
		&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: "nic2", Index: 7}},
	})}
	want := Way{Interface: "blue", Port: 2, VLAN: 100, Local: ip("192.0.2.1"), Src: farMAC}
	for _, q := range []Query{{Interface: "blue"}, {Ifindex: 1}, {HasPort: true, Port: 2, VLAN: 100}} {
		var way Way
		q.Peer, q.Local, q.HasDst = ip("192.0.2.2"), want.Local, true
		if err := k.resolve(q, &way, false); err != nil || way != want {
			t.Errorf("%+v gives %+v, %v", q, way, err)
		}
	}
	for _, name := range []string{"stacked", "foreign", "service"} {
		if _, err := k.named(Query{Interface: name}); err == nil {
			t.Errorf("%s is taken for a VLAN of the NIC", name)
		}
	}
}
