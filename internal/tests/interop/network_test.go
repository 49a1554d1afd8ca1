package interop

import (
	"fmt"
	"testing"

	"github.com/vishvananda/netns"

	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	nicMAC, nearMAC, taggedMAC = "02:00:00:00:00:01", "02:00:00:00:00:02", "02:00:00:00:00:03"
	vlan                       = 100
)

// A network is three hosts. The near one is a peer, and the router on the way to the far one.
//
//	nic: bier0 ═ RTL ═ wire0 ── wire ─┬─ untagged ─ eth0 :near: eth2 ── eth0 :far
//	                                  └─ VLAN 100 ─ eth1
type network struct {
	t         *testing.T
	nic       *nic
	wire      *wire
	near, far *host
}

// A link is a pair of addresses that can have a session.
type link struct {
	name, ours, theirs string
	via                string // the near host's interface; empty for multihop to the far one
}

var (
	single4   = link{"single4", "192.0.2.1", "192.0.2.2", "eth0"}
	single6   = link{"single6", "2001:db8:1::1", "2001:db8:1::2", "eth0"}
	linkLocal = link{"link-local", "fe80::1", "fe80::2", "eth0"}
	tagged4   = link{"tagged4", "198.51.100.1", "198.51.100.2", "eth1"}
	tagged6   = link{"tagged6", "2001:db8:2::1", "2001:db8:2::2", "eth1"}
	multi4    = link{"multi4", "192.0.2.1", "203.0.113.2", ""}
	multi6    = link{"multi6", "2001:db8:1::1", "2001:db8:3::2", ""}
)

func (l link) multihop() bool { return l.via == "" }
func (l link) tagged() bool   { return l.via == "eth1" }

// newNetwork starts nicmgr with further flags, in which a relative path is in its host's folder.
func newNetwork(t *testing.T, flags ...string) *network {
	// These come before any process, which would die with a thread that nstest.Another gives up.
	n := &network{t: t, near: newHost(t, "near", nstest.Another(t)), far: newHost(t, "far", nstest.Another(t))}
	here := testkit.Must(netns.Get())
	t.Cleanup(func() { here.Close() })
	n.nic = newNIC(newHost(t, "nic", here), flags)
	n.wire = newWire(t, n.near)

	n.nic.shell(up("bier0", nicMAC, "192.0.2.1/24", "2001:db8:1::1/64", "fe80::1/64") + `
		ip route add 203.0.113.0/24 via 192.0.2.2
		ip route add 2001:db8:3::/64 via 2001:db8:1::2`)
	// The NIC's host has no netdev for the VLAN, which not every kernel could make, and so answers no ARP there.
	n.near.shell("ip link add eth2 type veth peer name eth0 netns " + n.far.namespacePath() +
		up("eth0", nearMAC, "192.0.2.2/24", "2001:db8:1::2/64", "fe80::2/64") +
		up("eth1", taggedMAC, "198.51.100.2/24", "2001:db8:2::2/64") +
		up("eth2", "02:00:00:00:00:04", "203.0.113.1/24", "2001:db8:3::1/64", "fe80::4/64") + `
		ip neighbour add 198.51.100.1 dev eth1 lladdr ` + nicMAC + `
		ip neighbour add 2001:db8:2::1 dev eth1 lladdr ` + nicMAC + `
		echo 1 >/proc/sys/net/ipv4/ip_forward
		echo 1 >/proc/sys/net/ipv6/conf/all/forwarding`)
	n.far.shell(up("eth0", "02:00:00:00:00:05", "203.0.113.2/24", "2001:db8:3::2/64") + `
		ip route add default via 203.0.113.1
		ip route add default via 2001:db8:3::1`)
	return n
}

// up returns the commands that give an interface its addresses, and no others.
func up(name, mac string, addresses ...string) string {
	script := fmt.Sprintf(`
		ip link set lo up
		ip link set %[1]s down
		echo 0 >/proc/sys/net/ipv6/conf/%[1]s/accept_dad
		ip link set %[1]s address %[2]s addrgenmode none mtu 1500
		ip link set %[1]s up`, name, mac)
	for _, address := range addresses {
		script += fmt.Sprintf("\nip address add %s dev %s", address, name)
	}
	return script
}
