package edge

import (
	"errors"
	"fmt"
	"os"

	"github.com/cilium/ebpf"
	"github.com/mdlayher/genetlink"
	mdnetlink "github.com/mdlayher/netlink"
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

const xdpName = "biernic_strip"

// From linux/netdev.h, which x/sys lacks.
const (
	netdevGet         = 1
	netdevIfindex     = 1
	netdevXDPFeatures = 3

	xdpBasic       = 1
	xdpMultiBuffer = 32
)

// A page holds XDP's headroom, the Ethernet header with two tags, the packet, and skb_shared_info.
const pageOverhead = 256 + 22 + 320

var errForeignXDP = errors.New("another's XDP program")

// ownXDP returns the edge's XDP program on a netdev and its mode, or 0 if it has none at all.
func ownXDP(l netlink.Link) (ebpf.ProgramID, Mode, error) {
	xdp, name := l.Attrs().Xdp, l.Attrs().Name
	if xdp == nil || !xdp.Attached {
		return 0, "", nil
	}
	if mode, ok := map[uint32]Mode{nl.XDP_ATTACHED_DRV: Native, nl.XDP_ATTACHED_SKB: Generic}[xdp.AttachMode]; ok {
		info, err := programInfo(ebpf.ProgramID(xdp.ProgId))
		if err != nil {
			return 0, "", fmt.Errorf("opening the XDP program of %s: %w", name, err)
		}
		if info.Name == xdpName {
			return ebpf.ProgramID(xdp.ProgId), mode, nil
		}
	}
	return 0, "", fmt.Errorf("%s has %w, which the edge will not replace; see `ip link show %s`", name, errForeignXDP, name)
}

// attachXDP returns the mode that the program has.
func (e *Edge) attachXDP(l netlink.Link) (Mode, error) {
	programs := map[Mode]*ebpf.Program{Native: e.objects.Strip, Generic: e.objects.Linear}
	put := func(mode Mode, old ebpf.ProgramID) error { return swapXDP(l, mode, old, programs[mode]) }
	old, mode, err := ownXDP(l)
	switch {
	case err != nil:
		return "", err
	case old != 0 && (e.mode == Auto || e.mode == mode):
		if id, err := idOf(programs[mode]); err != nil || id == old {
			return mode, err
		}
		return mode, put(mode, old)
	case old != 0:
		// The kernel allows no netdev both modes at once.
		e.log.Warn("changing the XDP mode interrupts what arrives", "netdev", l.Attrs().Name, "from", mode, "to", e.mode)
		if err := swapXDP(l, mode, old, nil); err != nil {
			return mode, err
		}
		if err := put(e.mode, 0); err != nil {
			return mode, errors.Join(err, put(mode, 0))
		}
		return e.mode, nil
	case e.mode != Auto:
		return e.mode, put(e.mode, 0)
	}
	why := suitsNative(l)
	if why == nil {
		if why = put(Native, 0); why == nil {
			return Native, nil
		}
	}
	e.log.Info("using generic XDP", "netdev", l.Attrs().Name, "reason", why)
	return Generic, put(Generic, 0)
}

func detachXDP(l netlink.Link) error {
	l, err := netlink.LinkByIndex(l.Attrs().Index)
	if err != nil {
		return wrap(err, "detaching the XDP program")
	}
	old, mode, err := ownXDP(l)
	if errors.Is(err, errForeignXDP) {
		return nil
	} else if old == 0 {
		return err
	}
	return swapXDP(l, mode, old, nil)
}

// swapXDP puts a program, or none, in the place of old, or of none. The kernel refuses if another has come meanwhile.
func swapXDP(l netlink.Link, mode Mode, old ebpf.ProgramID, program *ebpf.Program) error {
	fd, expected, flags := -1, -1, uint32(unix.XDP_FLAGS_REPLACE|unix.XDP_FLAGS_SKB_MODE)
	if mode == Native {
		flags = unix.XDP_FLAGS_REPLACE | unix.XDP_FLAGS_DRV_MODE
	}
	if program != nil {
		fd = program.FD()
	}
	if old != 0 {
		running, err := ebpf.NewProgramFromID(old)
		if err != nil {
			return fmt.Errorf("opening the XDP program of %s: %w", l.Attrs().Name, err)
		}
		defer running.Close()
		expected = running.FD()
	}
	xdp := nl.NewRtAttr(unix.IFLA_XDP|unix.NLA_F_NESTED, nil)
	xdp.AddRtAttr(unix.IFLA_XDP_FD, nl.Uint32Attr(uint32(fd)))
	xdp.AddRtAttr(unix.IFLA_XDP_EXPECTED_FD, nl.Uint32Attr(uint32(expected)))
	xdp.AddRtAttr(unix.IFLA_XDP_FLAGS, nl.Uint32Attr(flags))
	return wrap(setLink(l, xdp), "setting the %s XDP program of %s", mode, l.Attrs().Name)
}

// setLink sets an attribute that package netlink has no function for.
func setLink(l netlink.Link, attribute *nl.RtAttr) error {
	request, message := nl.NewNetlinkRequest(unix.RTM_SETLINK, unix.NLM_F_ACK), nl.NewIfInfomsg(unix.AF_UNSPEC)
	message.Index = int32(l.Attrs().Index)
	request.AddData(message)
	request.AddData(attribute)
	_, err := request.Execute(unix.NETLINK_ROUTE, 0)
	return err
}

// suitsNative says why a netdev's features rule out native XDP.
func suitsNative(l netlink.Link) error {
	request := mdnetlink.NewAttributeEncoder()
	request.Uint32(netdevIfindex, uint32(l.Attrs().Index))
	replies, err := askFamily("netdev", netdevGet, request, 0)
	if errors.Is(err, os.ErrNotExist) {
		return errors.New("the kernel does not tell a driver's XDP features, as it does from Linux 6.3")
	}
	var features uint64
	if err == nil && len(replies) == 1 {
		var reply *mdnetlink.AttributeDecoder
		for reply, err = mdnetlink.NewAttributeDecoder(replies[0].Data); err == nil && reply.Next(); {
			if reply.Type() == netdevXDPFeatures {
				features = reply.Uint64()
			}
		}
	}
	switch mtu := l.Attrs().MTU; {
	case err != nil:
		return fmt.Errorf("reading its XDP features: %w", err)
	case features&xdpBasic == 0:
		return errors.New("its driver has no XDP")
	case features&xdpMultiBuffer == 0 && mtu > os.Getpagesize()-pageOverhead:
		return fmt.Errorf("its MTU of %d needs multi-buffer XDP, which its driver lacks", mtu)
	}
	return nil
}

// askFamily sends one command to a generic netlink family.
func askFamily(name string, command uint8, request *mdnetlink.AttributeEncoder, flags mdnetlink.HeaderFlags) ([]genetlink.Message, error) {
	data, err := request.Encode()
	if err != nil {
		return nil, err
	}
	conn, err := genetlink.Dial(nil)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	family, err := conn.GetFamily(name)
	if err != nil {
		return nil, err
	}
	message := genetlink.Message{Header: genetlink.Header{Command: command, Version: family.Version}, Data: data}
	return conn.Execute(message, family.ID, mdnetlink.Request|flags)
}
