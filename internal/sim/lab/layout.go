package lab

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"

	"github.com/biernic/biernic/topology"
)

const (
	maxRouters = 64 // each is four to six processes
	maxHosts   = 64

	edgeInterface = "bier0"
	hostInterface = "eth0"
	hostNumber    = 100 // within its LAN, above those of the routers

	none = -1
)

// A layout is how a spec is wired. The kernel's names come from indexes, as those of the user may be any text.
type layout struct {
	net      *topology.Network
	hosts    []Host
	segments []segment
	plugs    []plug
}

// A segment is a bridge: a point-to-point link, a LAN, or a host's LAN.
type segment struct {
	name            string
	link, lan, host int // all but one are none
}

// A plug is an interface of a router or host, with the wire that joins it to a segment.
type plug struct {
	segment   int
	router    int           // none at a host
	end       *topology.End // nil unless it is a NIC's port
	name      string        // in its router or host
	addresses []netip.Prefix
	peer      netip.Addr // the far end of a link, if the two share no subnet
}

func wireName(plug int) string      { return fmt.Sprint("wire", plug) }
func bridgeName(segment int) string { return fmt.Sprint("segment", segment) }

func (s *Spec) layout(warn func(string)) (*layout, error) {
	net, err := topology.Parse(s.FileName, s.File, topology.Options{CostAttr: s.CostAttr, Warn: warn})
	if err != nil {
		return nil, err
	}
	if len(net.Nodes) > maxRouters || len(s.Hosts) > maxHosts {
		return nil, badInput("a lab takes at most %d routers and %d hosts, and this has %d and %d", maxRouters, maxHosts, len(net.Nodes), len(s.Hosts))
	}
	l := &layout{net: net, hosts: s.Hosts}
	for i := range net.Links {
		if link := &net.Links[i]; net.LANOf(i) == nil {
			l.segments = append(l.segments, segment{net.Nodes[link.A.Node].Name + ":" + net.Nodes[link.B.Node].Name, i, none, none})
			l.addLinkEnd(&link.A, link.B.Address)
			l.addLinkEnd(&link.B, link.A.Address)
		}
	}
	for i := range net.LANs {
		lan := &net.LANs[i]
		l.segments = append(l.segments, segment{lan.Name, none, i, none})
		for j := range lan.Members {
			l.addPort(&lan.Members[j], lan.Subnet.Bits(), netip.Addr{})
		}
	}
	if warn != nil && slices.ContainsFunc(net.Links, func(l topology.Link) bool { return l.Delay > 0 }) {
		warn(s.FileName + ": a lab's wires have no delay")
	}
	if err := l.checkPorts(); err != nil {
		return nil, err
	}
	for i := range s.Hosts {
		if err := l.addHost(i); err != nil {
			return nil, badInput("host %q: %w", s.Hosts[i].Name, err)
		}
	}
	return l, nil
}

func (l *layout) addLinkEnd(end *topology.End, far netip.Addr) {
	bits := end.Address.BitLen()
	for _, short := range []int{bits - 1, bits - 2} {
		if netip.PrefixFrom(end.Address, short).Contains(far) && (short == bits-1 || isMiddle(end.Address) && isMiddle(far)) {
			l.addPort(end, short, netip.Addr{})
			return
		}
	}
	l.addPort(end, bits, far)
}

// isMiddle reports whether an address is neither the first nor the last of its four.
func isMiddle(a netip.Addr) bool { return a.As16()[15]%4 == 1 || a.As16()[15]%4 == 2 }

func (l *layout) addPort(end *topology.End, bits int, peer netip.Addr) {
	l.plugs = append(l.plugs, plug{
		segment: len(l.segments) - 1, router: end.Node, end: end, name: fmt.Sprint("port", end.Port),
		addresses: []netip.Prefix{netip.PrefixFrom(end.Address, bits)}, peer: peer,
	})
}

func (l *layout) checkPorts() error {
	used := map[[2]int]int{}
	for _, p := range l.plugs {
		port := [2]int{p.router, p.end.Port}
		if first, shared := used[port]; shared {
			return badInput("%q and %q share port %d of %q; in a lab each link needs a port of its own, or write them as a LAN",
				l.segments[first].name, l.segments[p.segment].name, p.end.Port, l.net.Nodes[p.router].Name)
		}
		used[port] = p.segment
	}
	return nil
}

var (
	plainName    = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_-]{0,14}$`)
	reservedName = regexp.MustCompile(`^(lo|all|default|bier0.*|(port|host|loose)[0-9]+)$`)
)

// customerInterface is the name, in its routers, of the interface that leads to a host.
func (l *layout) customerInterface(host int) string {
	if name := l.hosts[host].Name; plainName.MatchString(name) && !reservedName.MatchString(name) {
		return name
	}
	return fmt.Sprint("host", host)
}

func (l *layout) addHost(i int) error {
	h := l.hosts[i]
	_, unknown := l.net.Find(h.Name)
	if unknown == nil || slices.ContainsFunc(l.segments, func(s segment) bool { return s.name == h.Name }) {
		return badInput("a router, link, LAN or other host has that name")
	}
	l.segments = append(l.segments, segment{h.Name, none, none, i})
	var routers []int
	for j, name := range h.Routers {
		router, err := l.net.Find(name)
		if err != nil {
			return err
		}
		if slices.Contains(routers, router) {
			return badInput("router %q is named twice", name)
		}
		routers = append(routers, router)
		l.plugs = append(l.plugs, plug{segment: len(l.segments) - 1, router: router, name: l.customerInterface(i), addresses: customerAddresses(i, j+1)})
	}
	l.plugs = append(l.plugs, plug{segment: len(l.segments) - 1, router: none, name: hostInterface, addresses: customerAddresses(i, hostNumber)})
	return nil
}

// customerAddresses returns an IPv4 address from the range for test networks (RFC 2544), and an IPv6 address.
func customerAddresses(host, number int) []netip.Prefix {
	return []netip.Prefix{
		netip.MustParsePrefix(fmt.Sprintf("198.18.%d.%d/24", host+1, number)),
		netip.MustParsePrefix(fmt.Sprintf("fd00:b1e4:%d::%d/64", host+1, number)),
	}
}

// routerAddresses returns an IPv4 and an IPv6 address, one of which is the node's.
func (l *layout) routerAddresses(router int) []netip.Prefix {
	v4, v6 := netip.AddrFrom4([4]byte{198, 18, 0, byte(router + 1)}), netip.MustParseAddr(fmt.Sprint("fd00:b1e4::", router+1))
	if own := l.net.Nodes[router].Address; own.Is4() {
		v4 = own
	} else {
		v6 = own
	}
	return []netip.Prefix{netip.PrefixFrom(v4, v4.BitLen()), netip.PrefixFrom(v6, v6.BitLen())}
}

// plugsWhere returns indexes.
func (l *layout) plugsWhere(match func(plug, segment) bool) (found []int) {
	for i, p := range l.plugs {
		if match(p, l.segments[p.segment]) {
			found = append(found, i)
		}
	}
	return found
}

func (l *layout) routers() (all []int) {
	for router := range l.net.Nodes {
		all = append(all, router)
	}
	return all
}

func (l *layout) ports(router int) []int {
	return l.plugsWhere(func(p plug, _ segment) bool { return p.router == router && p.end != nil })
}

func (l *layout) findHost(name string) int {
	return slices.IndexFunc(l.hosts, func(h Host) bool { return h.Name == name })
}
