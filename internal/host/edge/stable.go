package edge

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"

	mdnetlink "github.com/mdlayher/netlink"
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/host/netdev"
)

const (
	auxSuffix = "-aux"

	rpFilter = 8 // IPV4_DEVCONF_RP_FILTER
)

// auxMAC marks a veth pair as an edge's from the moment that it is made.
var auxMAC = net.HardwareAddr{0x06, 0xb1, 0xe4, 0xd5, 0, 0}

// findStable returns the two ends of the veth pair, or nil if there is none.
func findStable(links links, name string) (stable, aux netlink.Link, err error) {
	if stable = links.named(name); stable == nil {
		return nil, nil, nil
	}
	aux = links.indexed(stable.Attrs().ParentIndex)
	if stable.Type() != "veth" || aux == nil || aux.Attrs().ParentIndex != stable.Attrs().Index || !bytes.Equal(aux.Attrs().HardwareAddr, auxMAC) {
		return nil, nil, fmt.Errorf("an interface named %s exists, and is no edge's; choose another name", name)
	}
	return stable, aux, nil
}

// syncStable makes the veth pair if it is missing, and sets what differs.
func (e *Edge) syncStable(links links) (stable, aux netlink.Link, err error) {
	if stable, aux, err = findStable(links, e.name); err == nil && stable == nil {
		stable, aux, err = makeStable(e.name)
	}
	if err != nil {
		return nil, nil, err
	}
	// The filters come first, so that the auxiliary end's stack never sees a packet.
	err = errors.Join(
		attachFilter(aux, ingress, e.name, e.objects.Discard),
		attachFilter(stable, ingress, e.name, e.objects.Impose),
		attachFilter(stable, egress, e.name, e.objects.Steer))
	if err != nil {
		return nil, nil, err
	}
	err = errors.Join(stopOffloads(aux), e.relaxRPFilter(stable))
	if stable.Attrs().MTU != e.mtu {
		err = errors.Join(err, netlink.LinkSetMTU(stable, e.mtu))
	}
	if aux.Attrs().Flags&net.FlagUp == 0 {
		netdev.Quieten(aux)
		err = errors.Join(err, netlink.LinkSetUp(aux))
	}
	if stable.Attrs().Flags&net.FlagUp == 0 {
		// There is nobody to ask on this link, and without ARP the kernel skips IPv6's DAD too.
		err = errors.Join(err, netlink.LinkSetARPOff(stable), netlink.LinkSetUp(stable))
	}
	return stable, aux, wrap(err, "setting up %s", e.name)
}

func makeStable(name string) (stable, aux netlink.Link, err error) {
	attrs := netlink.NewLinkAttrs()
	attrs.Name = name
	pair := netlink.NewVeth(attrs)
	pair.PeerName, pair.PeerHardwareAddr, pair.PeerMTU = name+auxSuffix, auxMAC, 0xffff
	if err := netlink.LinkAdd(pair); err != nil {
		return nil, nil, fmt.Errorf("making the veth pair %s and %s: %w", name, pair.PeerName, err)
	}
	links, err := listLinks()
	if err != nil {
		return nil, nil, err
	}
	if stable, aux, err = findStable(links, name); err == nil && stable == nil {
		err = fmt.Errorf("%s was deleted as soon as it was made", name)
	}
	return stable, aux, err
}

// stopOffloads has the kernel segment and checksum all that it sends on an interface.
func stopOffloads(l netlink.Link) error {
	if l.Attrs().GSOMaxSegs != 1 {
		if err := netlink.LinkSetGSOMaxSegs(l, 1); err != nil {
			return err
		}
	}
	request := mdnetlink.NewAttributeEncoder()
	request.Nested(unix.ETHTOOL_A_FEATURES_HEADER, func(header *mdnetlink.AttributeEncoder) error {
		header.Uint32(unix.ETHTOOL_A_HEADER_DEV_INDEX, uint32(l.Attrs().Index))
		header.Uint32(unix.ETHTOOL_A_HEADER_FLAGS, unix.ETHTOOL_FLAG_OMIT_REPLY)
		return nil
	})
	request.Nested(unix.ETHTOOL_A_FEATURES_WANTED, func(set *mdnetlink.AttributeEncoder) error {
		set.Nested(unix.ETHTOOL_A_BITSET_BITS, func(bits *mdnetlink.AttributeEncoder) error {
			// A bit that is named without a value is cleared.
			for _, name := range []string{"tx-checksum-ip-generic", "tx-checksum-sctp", "tx-udp-segmentation", "tx-gso-list"} {
				bits.Nested(unix.ETHTOOL_A_BITSET_BITS_BIT, func(bit *mdnetlink.AttributeEncoder) error {
					bit.String(unix.ETHTOOL_A_BITSET_BIT_NAME, name)
					return nil
				})
			}
			return nil
		})
		return nil
	})
	_, err := askFamily(unix.ETHTOOL_GENL_NAME, unix.ETHTOOL_MSG_FEATURES_SET, request, mdnetlink.Acknowledge)
	return wrap(err, "turning off the offloads of %s", l.Attrs().Name)
}

// relaxRPFilter is needed as no source is routed by the stable interface. The kernel goes by the greater of the
// interface's setting and that for all: 0 is off, 1 strict and 2 loose. It is set by netlink, since a service may not
// write to /proc/sys.
func (e *Edge) relaxRPFilter(stable netlink.Link) error {
	read := func(name string) string {
		text, _ := os.ReadFile("/proc/sys/net/ipv4/conf/" + name + "/rp_filter")
		return strings.TrimSpace(string(text))
	}
	var want uint32
	if all := read("all"); all == "1" || all == "2" {
		want = 2
		e.warn("net.ipv4.conf.all.rp_filter is %s, so the local stack gets IPv4 only if %s has an address and the source has a route", all, e.name)
	}
	if read(e.name) == fmt.Sprint(want) {
		return nil
	}
	spec := nl.NewRtAttr(unix.IFLA_AF_SPEC, nil)
	spec.AddRtAttr(unix.AF_INET, nil).AddRtAttr(unix.IFLA_INET_CONF, nil).AddRtAttr(rpFilter, nl.Uint32Attr(want))
	return wrap(setLink(stable, spec), "setting rp_filter")
}
