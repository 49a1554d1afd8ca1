package nexthop

import (
	"errors"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

const discardPort = 9 // RFC 863

// probe has the kernel resolve a neighbour. Telling it so needs CAP_NET_ADMIN; giving it something to send does not.
func (k *kernel) probe(dev *iface, hop netip.Addr) error {
	err := k.handle.NeighSet(&netlink.Neigh{LinkIndex: dev.index, IP: hop.AsSlice(), Flags: netlink.NTF_USE})
	if errors.Is(err, unix.EPERM) {
		return sendNothing(dev, hop)
	}
	return err
}

// sendNothing sends an empty datagram, by that netdev and by no router.
func sendNothing(dev *iface, hop netip.Addr) error {
	family, to := unix.AF_INET6, unix.Sockaddr(&unix.SockaddrInet6{Addr: hop.As16(), Port: discardPort})
	if hop.Is4() {
		family, to = unix.AF_INET, &unix.SockaddrInet4{Addr: hop.As4(), Port: discardPort}
	}
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	if err := unix.BindToDevice(fd, dev.name); err != nil {
		return err
	}
	return unix.Sendto(fd, nil, unix.MSG_DONTROUTE, to)
}
