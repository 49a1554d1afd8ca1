package lab

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"

	rawlink "github.com/mdlayher/netlink"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// looseName is that of a plug's interface before it has moved to its router or host.
func looseName(plug int) string { return fmt.Sprint("loose", plug) }

// makeSegments also connects the customer interfaces. The NICs make the other plugs.
func (s *supervisor) makeSegments() error {
	if err := setting("ipv6/conf/default/disable_ipv6", "1"); err != nil {
		return err
	}
	for i := range s.segments {
		bridge := &netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: bridgeName(i), TxQLen: -1, Flags: net.FlagUp}, MulticastSnooping: new(false)}
		if err := netlink.LinkAdd(bridge); err != nil {
			return fmt.Errorf("adding a bridge: %w", err)
		}
	}
	for _, p := range s.plugsWhere(func(p plug, _ segment) bool { return p.end == nil }) {
		veth := netlink.NewVeth(netlink.LinkAttrs{Name: wireName(p), TxQLen: -1})
		veth.PeerName = looseName(p)
		if err := netlink.LinkAdd(veth); err != nil {
			return fmt.Errorf("adding a veth: %w", err)
		}
		if err := s.connect(p); err != nil {
			return err
		}
	}
	return nil
}

// connect puts a plug's wire on its bridge, and its interface into its router or host.
func (s *supervisor) connect(i int) error {
	p := s.plugs[i]
	wire, err1 := netlink.LinkByName(wireName(i))
	link, err2 := netlink.LinkByName(looseName(i))
	bridge, err3 := netlink.LinkByName(bridgeName(p.segment))
	if err := errors.Join(err1, err2, err3); err != nil {
		return err
	}
	owner := p.router
	if owner == none {
		owner = len(s.net.Nodes) + s.segments[p.segment].host
	}
	// A bridge that learns nothing floods everything, like a wire.
	err := errors.Join(netlink.LinkSetMaster(wire, bridge), netlink.LinkSetLearning(wire, false), netlink.LinkSetUp(wire),
		netlink.LinkSetNsFd(link, int(s.namespaces[owner])))
	if err != nil {
		return err
	}
	return within(s.namespaces[owner], func() error {
		link, err := netlink.LinkByName(looseName(i))
		if err == nil {
			err = netlink.LinkSetName(link, p.name)
		}
		if err == nil && p.end != nil {
			err = netlink.LinkSetHardwareAddr(link, p.end.MAC[:])
		}
		switch {
		case err != nil:
			return err
		case p.router == none:
			return serveApplications(p.name, p.addresses)
		}
		return address(link, p.addresses, p.peer)
	})
}

// enact changes what passes in one system call. Signals go off after that and come on before, so that their order,
// which takes milliseconds, cannot let frames through one way.
func (s *supervisor) enact(next cuts) error {
	before, after := s.effects(s.cuts), s.effects(next)
	var gates []rawlink.Message
	var off []netlink.Link
	for i := range s.plugs {
		if before[i] == after[i] {
			continue
		}
		wire, err := netlink.LinkByName(wireName(i))
		if errors.As(err, new(netlink.LinkNotFoundError)) {
			continue // its NIC has ended
		} else if err != nil {
			return err
		}
		if after[i] == signal {
			off = append(off, wire)
		} else if err := netlink.LinkSetUp(wire); err != nil {
			return err
		}
		message, err := gate(wire, after[i] == whole)
		if err != nil {
			return err
		}
		gates = append(gates, message)
	}
	if err := sendTogether(gates); err != nil {
		return fmt.Errorf("changing the bridges' ports: %w", err)
	}
	s.cuts = next
	for _, wire := range off {
		if err := netlink.LinkSetDown(wire); err != nil {
			return err
		}
	}
	return nil
}

// gate opens or shuts a bridge's port. As the bridge knows no address, a locked port takes no frame, and one that is
// not flooded gets none. A port's STP state would be simpler, but the kernel resets that at any event of the link.
func gate(wire netlink.Link, open bool) (rawlink.Message, error) {
	var flood uint8
	if open {
		flood = 1
	}
	attributes := rawlink.NewAttributeEncoder()
	attributes.Nested(unix.IFLA_PROTINFO, func(port *rawlink.AttributeEncoder) error {
		port.Uint8(unix.IFLA_BRPORT_LOCKED, 1-flood)
		port.Uint8(unix.IFLA_BRPORT_UNICAST_FLOOD, flood)
		port.Uint8(unix.IFLA_BRPORT_MCAST_FLOOD, flood)
		port.Uint8(unix.IFLA_BRPORT_BCAST_FLOOD, flood)
		return nil
	})
	header, err1 := binary.Append(nil, binary.NativeEndian, unix.IfInfomsg{Family: unix.AF_BRIDGE, Index: int32(wire.Attrs().Index)})
	body, err2 := attributes.Encode()
	return rawlink.Message{
		Header: rawlink.Header{Type: unix.RTM_SETLINK, Flags: rawlink.Request | rawlink.Acknowledge}, Data: append(header, body...),
	}, errors.Join(err1, err2)
}

func sendTogether(messages []rawlink.Message) error {
	if len(messages) == 0 {
		return nil
	}
	conn, err := rawlink.Dial(unix.NETLINK_ROUTE, nil)
	if err != nil {
		return err
	}
	defer conn.Close()
	// All the acknowledgements are queued before the first is read.
	if err := conn.SetReadBuffer(1<<16 + len(messages)<<11); err != nil {
		return err
	}
	if _, err := conn.SendMessages(messages); err != nil {
		return err
	}
	for range messages {
		if _, err := conn.Receive(); err != nil {
			return err
		}
	}
	return nil
}
