// Package nexthop asks the kernel how packets to an address leave the NIC: by which port and VLAN, and with which MACs.
package nexthop

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
)

// A Query asks for the way to a peer. It names the way out by Interface, by Ifindex, or by port. Without any of
// them, the kernel's route decides.
type Query struct {
	Peer, Local netip.Addr // Local may be missing
	Multihop    bool       // the next hop is a router on the way
	Interface   string
	Ifindex     int
	HasPort     bool
	Port        int
	VLAN        uint16
	HasDst      bool // the next hop's MAC is not wanted
}

// A Way is as much of an answer as the kernel has.
type Way struct {
	Interface string // empty if it is not known, and then so are Port, VLAN and Src
	Port      int
	VLAN      uint16
	Local     netip.Addr
	Src, Dst  [6]byte
	Err       error // why something is missing
}

// A Resolver answers for the netdevs of one NIC, and for the VLAN netdevs directly over them.
type Resolver struct {
	Netdevs map[int]string // by port
}

var errNoNetdevs = errors.New("no port of the NIC has a netdev to ask; give the port, the local address and both MACs")

// Resolve answers the queries. With probe, it has the kernel ask for each MAC that it lacks or has not lately confirmed.
func (r Resolver) Resolve(queries []Query, probe bool) []Way {
	ways := make([]Way, len(queries))
	if len(queries) == 0 {
		return ways
	}
	k, err := r.openKernel()
	if err == nil {
		defer k.handle.Close()
	}
	for i, q := range queries {
		if ways[i].Err = err; err == nil {
			ways[i].Err = k.resolve(q, &ways[i], probe)
		}
	}
	return ways
}

func (k *kernel) resolve(q Query, w *Way, probe bool) error {
	dev, err := k.named(q)
	if err != nil {
		return err
	}
	hop := q.Peer
	if dev == nil {
		if dev, hop, w.Local, err = k.route(q, nil); err != nil {
			return err
		}
	} else if q.Multihop && (!q.HasDst || !q.Local.IsValid()) {
		_, hop, w.Local, err = k.route(q, dev)
	}
	w.Interface, w.Port, w.VLAN, w.Src = dev.name, dev.port, dev.vlan, dev.mac
	if err != nil {
		return err
	}
	if w.Local = cmp.Or(q.Local, w.Local); !w.Local.IsValid() {
		if w.Local, err = k.address(dev, q.Peer); err != nil {
			return err
		}
	}
	if !q.Multihop && hop != q.Peer {
		return fmt.Errorf("%v is behind router %v, and so needs a multihop session", q.Peer, hop)
	}
	if !q.HasDst {
		w.Dst, err = k.neighbor(dev, hop, probe)
	}
	return err
}

// named returns the netdev that a query names, or nil if it leaves that to the route.
func (k *kernel) named(q Query) (*iface, error) {
	find := func(wanted func(*iface) bool, missing string, args ...any) (*iface, error) {
		for _, dev := range k.netdevs {
			if wanted(dev) {
				return dev, dev.check()
			}
		}
		return nil, fmt.Errorf(missing, args...)
	}
	onPort := func(d *iface) bool { return d.ours && d.port == q.Port && d.vlan == q.VLAN }
	switch {
	case q.Interface != "":
		return find(func(d *iface) bool { return d.name == q.Interface }, "there is no interface %q", q.Interface)
	case q.Ifindex != 0:
		return find(func(d *iface) bool { return d.index == q.Ifindex }, "there is no interface with index %d", q.Ifindex)
	case q.HasPort && q.VLAN != 0:
		return find(onPort, "port %d has no netdev for VLAN %d; make one, or give the local address and both MACs", q.Port, q.VLAN)
	case q.HasPort:
		return find(onPort, "port %d has no netdev; give the local address and both MACs", q.Port)
	case q.Peer.Is6() && q.Peer.IsLinkLocalUnicast():
		return nil, fmt.Errorf("%v is link-local, and so needs an interface", q.Peer)
	}
	return nil, nil
}
