package linkwatch

import (
	"errors"
	"fmt"
	"os"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// An ethtool asks drivers for their link state. Package mdlayher/ethtool is not used, since it reads a driver that
// has no such state as one that has no link.
type ethtool struct {
	conn   *genetlink.Conn
	family uint16 // 0 in a kernel before 5.6, which has none
}

func openEthtool() (*ethtool, error) {
	conn, err := genetlink.Dial(nil)
	if err != nil {
		return nil, fmt.Errorf("opening generic netlink: %w", err)
	}
	family, err := conn.GetFamily(unix.ETHTOOL_GENL_NAME)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		conn.Close()
		return nil, fmt.Errorf("finding ethtool's netlink family: %w", err)
	}
	return &ethtool{conn, family.ID}, nil
}

// saysDown reports whether the driver knows its link state, and has no link.
func (e *ethtool) saysDown(index int) bool {
	if e.family == 0 {
		return false
	}
	request := netlink.NewAttributeEncoder()
	request.Nested(unix.ETHTOOL_A_LINKSTATE_HEADER, func(header *netlink.AttributeEncoder) error {
		header.Uint32(unix.ETHTOOL_A_HEADER_DEV_INDEX, uint32(index))
		return nil
	})
	data, err := request.Encode()
	if err != nil {
		return false
	}
	header := genetlink.Header{Command: unix.ETHTOOL_MSG_LINKSTATE_GET, Version: unix.ETHTOOL_GENL_VERSION}
	replies, err := e.conn.Execute(genetlink.Message{Header: header, Data: data}, e.family, netlink.Request)
	if err != nil || len(replies) != 1 {
		return errors.Is(err, unix.ENODEV) // deleted, or its card is gone
	}
	reply, err := netlink.NewAttributeDecoder(replies[0].Data)
	for err == nil && reply.Next() {
		if reply.Type() == unix.ETHTOOL_A_LINKSTATE_LINK {
			return reply.Uint8() == 0
		}
	}
	return false
}
