package nexthop

import (
	"context"
	"errors"
	"fmt"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

const groups = unix.RTMGRP_LINK | unix.RTMGRP_NEIGH |
	unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR | unix.RTMGRP_IPV4_ROUTE | unix.RTMGRP_IPV6_ROUTE

// Follow calls changed whenever an answer may have changed, until ctx ends. It does so at the start too, for what
// changed before it listened.
func (r Resolver) Follow(ctx context.Context, changed func()) error {
	if len(r.Netdevs) == 0 {
		return nil
	}
	conn, err := netlink.Dial(unix.NETLINK_ROUTE, &netlink.Config{Groups: groups})
	if err != nil {
		return fmt.Errorf("cannot follow the kernel's routes and neighbours: %w", err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	for {
		changed()
		// What an event says does not matter, so neither does the loss of some.
		if _, err := conn.Receive(); ctx.Err() != nil {
			return nil
		} else if err != nil && !errors.Is(err, unix.ENOBUFS) {
			return fmt.Errorf("cannot follow the kernel's routes and neighbours: %w", err)
		}
	}
}
