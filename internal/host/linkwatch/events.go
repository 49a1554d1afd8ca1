package linkwatch

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/mdlayher/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// ErrOverrun means that the kernel has dropped events. Those still queued are stale, so subscribe again.
var ErrOverrun = errors.New("link events were lost")

// An Event is what rtnetlink says of a netdev.
type Event struct {
	Index   int
	Name    string
	Gone    bool // deleted, or moved to another namespace
	AdminUp bool
	Carrier bool // never without AdminUp

	// How often the carrier has changed, and how often it was lost. The kernel merges the events of changes that
	// come within a second, and these tell of them.
	changes, losses uint32
}

// Events is a subscription to the link events of one network namespace.
type Events struct {
	conn    *netlink.Conn
	release func() bool
	pending []netlink.Message
}

// Subscribe starts to queue a namespace's events; netns.None stands for this process's. It ends with ctx or Close.
func Subscribe(ctx context.Context, namespace netns.NsHandle) (*Events, error) {
	config := &netlink.Config{Groups: unix.RTMGRP_LINK}
	if namespace.IsOpen() {
		config.NetNS = int(namespace)
	}
	conn, err := netlink.Dial(unix.NETLINK_ROUTE, config)
	if err != nil {
		return nil, fmt.Errorf("subscribing to link events: %w", err)
	}
	return &Events{conn: conn, release: context.AfterFunc(ctx, func() { conn.Close() })}, nil
}

// Close ends the subscription.
func (e *Events) Close() {
	e.release()
	e.conn.Close()
}

// Next waits for an event.
func (e *Events) Next() (Event, error) {
	for {
		for len(e.pending) > 0 {
			m := e.pending[0]
			if e.pending = e.pending[1:]; isLink(m) {
				return parse(m)
			}
		}
		var err error
		switch e.pending, err = e.conn.Receive(); {
		case errors.Is(err, unix.ENOBUFS):
			return Event{}, ErrOverrun
		case err != nil:
			return Event{}, fmt.Errorf("waiting for link events: %w", err)
		}
	}
}

// query reads the present state of the netdev with an index, or if that is 0, with a name.
func query(conn *netlink.Conn, index int, name string) (Event, error) {
	request := make([]byte, unix.SizeofIfInfomsg)
	binary.NativeEndian.PutUint32(request[indexOffset:], uint32(index))
	attributes := netlink.NewAttributeEncoder()
	attributes.Uint32(unix.IFLA_EXT_MASK, skipStatistics)
	if index == 0 {
		attributes.String(unix.IFLA_IFNAME, name)
	}
	encoded, err := attributes.Encode()
	if err != nil {
		return Event{}, err
	}
	replies, err := conn.Execute(netlink.Message{
		Header: netlink.Header{Type: unix.RTM_GETLINK, Flags: netlink.Request},
		Data:   append(request, encoded...),
	})
	switch {
	case errors.Is(err, unix.ENODEV):
		return Event{Index: index, Name: name, Gone: true}, nil
	case err == nil && (len(replies) != 1 || !isLink(replies[0])):
		err = errors.New("the kernel's answer is about no link")
	}
	if err != nil {
		return Event{}, fmt.Errorf("reading netdev %s: %w", name, err)
	}
	return parse(replies[0])
}

const (
	// Within struct ifinfomsg.
	indexOffset = 4
	flagsOffset = 8

	skipStatistics = 1 << 3 // RTEXT_FILTER_SKIP_STATS
)

// isLink leaves out what a bridge says of its ports, which has the same types in a family of its own.
func isLink(m netlink.Message) bool {
	return (m.Header.Type == unix.RTM_NEWLINK || m.Header.Type == unix.RTM_DELLINK) &&
		len(m.Data) >= unix.SizeofIfInfomsg && m.Data[0] == unix.AF_UNSPEC
}

// parse is here since vishvananda/netlink drops the carrier's counts.
func parse(m netlink.Message) (Event, error) {
	flags := binary.NativeEndian.Uint32(m.Data[flagsOffset:])
	e := Event{Index: int(binary.NativeEndian.Uint32(m.Data[indexOffset:])), Gone: m.Header.Type == unix.RTM_DELLINK}
	e.AdminUp = !e.Gone && flags&unix.IFF_UP != 0
	e.Carrier = e.AdminUp && flags&unix.IFF_LOWER_UP != 0

	attributes, err := netlink.NewAttributeDecoder(m.Data[unix.SizeofIfInfomsg:])
	if err != nil {
		return Event{}, fmt.Errorf("reading a link event: %w", err)
	}
	for attributes.Next() {
		switch attributes.Type() {
		case unix.IFLA_IFNAME:
			e.Name = attributes.String()
		case unix.IFLA_CARRIER_CHANGES:
			e.changes = attributes.Uint32()
		case unix.IFLA_CARRIER_DOWN_COUNT:
			e.losses = attributes.Uint32()
		}
	}
	return e, attributes.Err()
}
