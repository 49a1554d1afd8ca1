package nexthop

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/host/netdev"
)

// A kernel is one look at the kernel's tables. Each is read once, when it is first needed.
type kernel struct {
	handle    *netlink.Handle
	netdevs   map[int]*iface // by index
	addresses []netlink.Addr
	neighbors map[neighborKey]netlink.Neigh
}

type iface struct {
	name  string
	index int
	up    bool
	ours  bool // the rest is set only for these
	port  int
	vlan  uint16
	mac   [6]byte
}

type neighborKey struct {
	index   int
	address netip.Addr
}

func (d *iface) check() error {
	if !d.ours {
		return fmt.Errorf("interface %q is neither a netdev of the NIC nor a VLAN over one", d.name)
	}
	return nil
}

func addrOf(ip net.IP) netip.Addr {
	a, _ := netip.AddrFromSlice(ip)
	return a.Unmap()
}

func (r Resolver) openKernel() (*kernel, error) {
	if len(r.Netdevs) == 0 {
		return nil, errNoNetdevs
	}
	handle, err := netlink.NewHandle(unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("cannot open netlink: %w", err)
	}
	links, err := netdev.Dump(handle.LinkList)
	if err != nil {
		handle.Close()
		return nil, fmt.Errorf("cannot list the interfaces: %w", err)
	}
	return &kernel{handle: handle, netdevs: r.classify(links)}, nil
}

// classify returns the interfaces by index, and knows the NIC's among them.
func (r Resolver) classify(links []netlink.Link) map[int]*iface {
	netdevs, ports := map[int]*iface{}, map[int]int{}
	for _, link := range links {
		for port, name := range r.Netdevs {
			if name == link.Attrs().Name {
				ports[link.Attrs().Index] = port
			}
		}
	}
	for _, link := range links {
		a := link.Attrs()
		dev := &iface{name: a.Name, index: a.Index, up: a.Flags&net.FlagUp != 0}
		dev.port, dev.ours = ports[a.Index]
		// A parent in another namespace may have the index of one of ours.
		if v, is := link.(*netlink.Vlan); is && !dev.ours && a.NetNsID < 0 && v.VlanProtocol != netlink.VLAN_PROTOCOL_8021AD {
			dev.port, dev.ours = ports[a.ParentIndex]
			dev.vlan = uint16(v.VlanId)
		}
		copy(dev.mac[:], a.HardwareAddr)
		netdevs[a.Index] = dev
	}
	return netdevs
}

// route returns the netdev, the next hop and the source address of the route to the peer, by dev if that is not nil.
func (k *kernel) route(q Query, dev *iface) (_ *iface, hop, source netip.Addr, err error) {
	options := &netlink.RouteGetOptions{SrcAddr: q.Local.AsSlice()}
	if dev != nil {
		options.OifIndex = dev.index
	}
	routes, err := k.handle.RouteGetWithOptions(q.Peer.AsSlice(), options)
	if err != nil && q.Local.IsValid() { // the kernel refuses a source that it does not have
		options.SrcAddr = nil
		routes, err = k.handle.RouteGetWithOptions(q.Peer.AsSlice(), options)
	}
	if err != nil {
		return nil, hop, source, fmt.Errorf("there is no route to %v: %w", q.Peer, err)
	}
	if len(routes) == 0 || routes[0].Type != unix.RTN_UNICAST || k.netdevs[routes[0].LinkIndex] == nil {
		return nil, hop, source, fmt.Errorf("there is no route to %v that leaves this machine", q.Peer)
	}
	route := routes[0]
	dev, hop = k.netdevs[route.LinkIndex], cmp.Or(addrOf(route.Gw), q.Peer)
	if via, is := route.Via.(*netlink.Via); is { // an IPv4 route with an IPv6 next hop
		hop = addrOf(via.Addr)
	}
	if err := dev.check(); err != nil {
		return nil, hop, source, fmt.Errorf("the route to %v does not leave by the NIC: %w", q.Peer, err)
	}
	return dev, hop, addrOf(route.Src), nil
}

// address returns one of the netdev's addresses in the peer's subnet, or else in its scope.
func (k *kernel) address(dev *iface, peer netip.Addr) (best netip.Addr, err error) {
	if k.addresses == nil {
		if k.addresses, err = netdev.Dump(func() ([]netlink.Addr, error) { return k.handle.AddrList(nil, netlink.FAMILY_ALL) }); err != nil {
			return best, fmt.Errorf("cannot list the addresses: %w", err)
		}
	}
	for _, a := range k.addresses {
		own := addrOf(a.IP)
		if a.LinkIndex != dev.index || own.Is4() != peer.Is4() || own == peer || a.Flags&(unix.IFA_F_DADFAILED|unix.IFA_F_TEMPORARY) != 0 {
			continue
		}
		if a.Contains(peer.AsSlice()) || a.Peer != nil && a.Peer.Contains(peer.AsSlice()) {
			return own, nil
		}
		if own.IsLinkLocalUnicast() == peer.IsLinkLocalUnicast() {
			best = cmp.Or(best, own)
		}
	}
	if !best.IsValid() {
		err = fmt.Errorf("interface %q has no address from which to reach %v", dev.name, peer)
	}
	return best, err
}

// neighbor returns a next hop's MAC. The hardware's packets do not pass the kernel, so only a probe renews the entry.
func (k *kernel) neighbor(dev *iface, hop netip.Addr, probe bool) (mac [6]byte, err error) {
	if k.neighbors == nil {
		all, err := netdev.Dump(func() ([]netlink.Neigh, error) { return k.handle.NeighList(0, netlink.FAMILY_ALL) })
		if err != nil {
			return mac, fmt.Errorf("cannot list the neighbours: %w", err)
		}
		k.neighbors = map[neighborKey]netlink.Neigh{}
		for _, n := range all {
			k.neighbors[neighborKey{n.LinkIndex, addrOf(n.IP)}] = n
		}
	}
	n := k.neighbors[neighborKey{dev.index, hop}]
	if probe && dev.up && n.State&^(netlink.NUD_STALE|netlink.NUD_FAILED) == netlink.NUD_NONE {
		err = k.probe(dev, hop)
	}
	switch {
	case len(n.HardwareAddr) == len(mac) && n.State&(netlink.NUD_FAILED|netlink.NUD_INCOMPLETE) == 0:
		return [6]byte(n.HardwareAddr), nil
	case !dev.up:
		return mac, fmt.Errorf("interface %q is down", dev.name)
	case err != nil:
		return mac, fmt.Errorf("cannot ask for the MAC of %v on %q: %w", hop, dev.name, err)
	}
	return mac, fmt.Errorf("%v on %q has no MAC yet", hop, dev.name)
}
