package lab

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"runtime"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// onThread runs work on a thread that then returns to its network namespace.
func onThread(work func() error) error {
	runtime.LockOSThread()
	home, err := netns.Get()
	if err != nil {
		runtime.UnlockOSThread()
		return err
	}
	defer home.Close()
	err = work()
	if lost := netns.Set(home); lost != nil {
		return errors.Join(err, lost)
	}
	runtime.UnlockOSThread()
	return err
}

func within(namespace netns.NsHandle, work func() error) error {
	return onThread(func() error {
		if err := netns.Set(namespace); err != nil {
			return err
		}
		return work()
	})
}

func newNamespace(isRouter bool) (namespace netns.NsHandle, err error) {
	forwarding := "0"
	if isRouter {
		forwarding = "1"
	}
	err = onThread(func() error {
		if namespace, err = netns.New(); err != nil {
			return err
		}
		// IPv4's settings start as the machine's. Multicast comes by bier0 whichever way unicast would return.
		return errors.Join(
			setting("ipv4/conf/all/rp_filter", "0"), setting("ipv4/conf/default/rp_filter", "0"), setting("ipv4/ip_forward", forwarding),
			setting("ipv6/conf/all/forwarding", forwarding), setting("ipv6/conf/default/accept_dad", "0"),
			netlink.LinkSetUp(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: "lo"}}))
	})
	return namespace, err
}

// setting changes a sysctl of the thread's network namespace. A kernel without IPv6 lacks some.
func setting(name, value string) error {
	if err := os.WriteFile("/proc/sys/net/"+name, []byte(value), 0); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func usable(address netip.Addr) bool {
	_, err := os.Stat("/proc/sys/net/ipv6")
	return address.Is4() || err == nil
}

func ipNet(p netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), p.Addr().BitLen())}
}

// address brings an interface up with addresses. The peer may be unset.
func address(link netlink.Link, addresses []netip.Prefix, peer netip.Addr) error {
	if err := netlink.LinkSetUp(link); err != nil {
		return err
	}
	for _, p := range addresses {
		a := &netlink.Addr{IPNet: ipNet(p), Flags: unix.IFA_F_NODAD}
		if peer.IsValid() {
			a.Peer = ipNet(netip.PrefixFrom(peer, peer.BitLen()))
		}
		if !usable(p.Addr()) {
			continue
		}
		if err := netlink.AddrReplace(link, a); err != nil {
			return fmt.Errorf("address %v: %w", p, err)
		}
	}
	return nil
}

// serveApplications makes an interface the one by which sockets send to groups and join them, unless they name another.
// It gets a default route too, since a receiver such as iperf connects its socket to the sender.
func serveApplications(name string, addresses []netip.Prefix) error {
	const lastResort = 1 << 20
	link, err := netlink.LinkByName(name)
	if err == nil {
		err = address(link, addresses, netip.Addr{})
	}
	if err != nil {
		return err
	}
	for _, r := range []struct {
		to            string
		table, metric int
	}{
		{"224.0.0.0/4", unix.RT_TABLE_MAIN, 1},
		{"ff00::/8", unix.RT_TABLE_LOCAL, 1}, // before those that the kernel puts there for every interface
		{"0.0.0.0/0", unix.RT_TABLE_MAIN, lastResort},
		{"::/0", unix.RT_TABLE_MAIN, lastResort},
	} {
		to := netip.MustParsePrefix(r.to)
		route := &netlink.Route{LinkIndex: link.Attrs().Index, Dst: ipNet(to), Table: r.table, Priority: r.metric, Scope: netlink.SCOPE_LINK}
		if to.Addr().Is6() && to.Addr().IsMulticast() {
			route.Type = unix.RTN_MULTICAST
		}
		if !usable(to.Addr()) {
			continue
		}
		if err := netlink.RouteReplace(route); err != nil {
			return fmt.Errorf("route to %v: %w", to, err)
		}
	}
	return nil
}
