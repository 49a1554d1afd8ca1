package topology

import (
	"encoding/binary"
	"net/netip"
)

// Derived addresses. Spares stand in for those that the file gives to something else.
const (
	firstLoopback = 10<<24 | 1       // 10.0.0.1
	firstLinkNet  = 10<<24 | 128<<16 // 10.128.0.0/31
	firstLANNet   = 10<<24 | 64<<16  // 10.64.0.0/24
	firstSpare    = 10<<24 | 192<<16 // 10.192.0.0
)

func ipv4(n int) netip.Addr {
	var b [4]byte
	binary.BigEndian.PutUint32(b[:], uint32(n))
	return netip.AddrFrom4(b)
}

func (c *checker) completeAddresses() error {
	given, err := c.givenAddresses()
	if err != nil {
		return err
	}
	if err := c.completeSubnets(given); err != nil {
		return err
	}
	taken := func(n int) bool {
		_, ok := given[ipv4(n)]
		return ok
	}
	spare := firstSpare
	// A link's addresses move together, so that they stay one /31.
	choose := func(first, count int) int {
		for taken(first) || taken(first+count-1) {
			first = spare
			spare += 2
		}
		return first
	}
	for i := range c.Nodes {
		if n := &c.Nodes[i]; !n.Address.IsValid() {
			n.Address = ipv4(choose(firstLoopback+i, 1))
		}
	}
	for i := range c.Links {
		switch a, b := &c.Links[i].A.Address, &c.Links[i].B.Address; {
		case c.Links[i].LAN != 0:
		case !a.IsValid() && !b.IsValid():
			first := choose(firstLinkNet+2*i, 2)
			*a, *b = ipv4(first), ipv4(first+1)
		case !a.IsValid() || !b.IsValid():
			return c.errorf(atLink(i, "addresses"), "give an address for both ends, or for neither")
		case a.Is4() != b.Is4():
			return c.errorf(atLink(i, "addresses"), "%v and %v are not of one IP version", *a, *b)
		case *a == *b:
			return c.errorf(atLink(i, "addresses"), "both ends have address %v", *a)
		}
	}
	return nil
}

type addressUse struct {
	node int
	at   place
}

// givenAddresses checks the addresses that are set. A node may use one on several links, as an unnumbered
// interface does, and a link-local address may recur on other links.
func (c *checker) givenAddresses() (map[netip.Addr]addressUse, error) {
	given := map[netip.Addr]addressUse{}
	claim := func(a netip.Addr, node int, at place) error {
		first, taken := given[a]
		switch {
		case !a.IsValid():
		case !isUnicast(a):
			return c.errorf(at, "%v is not a plain unicast address", a)
		case at.list != inNodes && a.IsLinkLocalUnicast():
		case !taken:
			given[a] = addressUse{node, at}
		case first.node != node:
			return c.errorf(at, "address %v is already used by %s", a, c.other(first.at))
		}
		return nil
	}
	for i := range c.Nodes {
		if err := claim(c.Nodes[i].Address, i, atNode(i, "address")); err != nil {
			return nil, err
		}
	}
	for at, e := range c.interfaces {
		if err := claim(e.Address, e.Node, at.with("addresses", "address")); err != nil {
			return nil, err
		}
	}
	return given, nil
}

func isUnicast(a netip.Addr) bool {
	return a.Zone() == "" && !a.Is4In6() && (a.IsGlobalUnicast() || a.IsLinkLocalUnicast() || a.IsLoopback())
}
