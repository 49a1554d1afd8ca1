package topology

import (
	"net/netip"
	"slices"
)

// The prefix lengths of a LAN that names no subnet.
const (
	lanBits4 = 24
	lanBits6 = 64
)

// completeSubnets gives each LAN a subnet and each member an address in it, which it adds to given.
func (c *checker) completeSubnets(given map[netip.Addr]addressUse) error {
	if len(c.LANs) == 0 {
		return nil
	}
	free := c.freeSubnets(given)
	for i := range c.LANs {
		lan := &c.LANs[i]
		if !lan.Subnet.IsValid() {
			switch j := slices.IndexFunc(lan.Members, func(m End) bool { return m.Address.IsValid() }); {
			case j >= 0:
				lan.Subnet = subnetAround(lan.Members[j].Address)
			case len(free) == 0:
				return c.errorf(atLAN(i, "subnet"), "the addresses that are given leave no default subnet; give it one")
			default:
				lan.Subnet, free = free[0], free[1:]
			}
		}
		if err := c.completeMembers(i, given); err != nil {
			return err
		}
	}
	return nil
}

func subnetAround(a netip.Addr) netip.Prefix {
	if a.Is4() {
		return netip.PrefixFrom(a, lanBits4).Masked()
	}
	return netip.PrefixFrom(a, lanBits6).Masked()
}

// freeSubnets returns the default subnets that hold no given address and meet no given subnet, enough for all LANs.
func (c *checker) freeSubnets(given map[netip.Addr]addressUse) (free []netip.Prefix) {
	used := map[netip.Prefix]bool{}
	for a := range given {
		used[subnetAround(a)] = true
	}
	for i := range c.LANs {
		if s := c.LANs[i].Subnet.Masked(); s.Bits() > lanBits4 {
			used[subnetAround(s.Addr())] = true
		} else {
			used[s] = true
		}
	}
	for k := 0; k < maxLANs && len(free) < len(c.LANs); k++ {
		a, clash := ipv4(firstLANNet+k<<(32-lanBits4)), false
		for bits := range lanBits4 + 1 {
			clash = clash || used[netip.PrefixFrom(a, bits).Masked()]
		}
		if !clash {
			free = append(free, subnetAround(a))
		}
	}
	return free
}

func (c *checker) completeMembers(i int, given map[netip.Addr]addressUse) error {
	lan := &c.LANs[i]
	if masked := lan.Subnet.Masked(); masked != lan.Subnet {
		return c.errorf(atLAN(i, "subnet"), "subnet %v has host bits set; write %v", lan.Subnet, masked)
	}
	// Link-local addresses are not in given, and need only differ on the LAN.
	owners := map[netip.Addr]int{}
	for j, m := range lan.Members {
		switch first, taken := owners[m.Address]; {
		case !m.Address.IsValid():
		case taken:
			return c.errorf(atMember(i, j, "address"), "address %v is already used by %s", m.Address, c.name(first))
		case !lan.Subnet.Contains(m.Address):
			return c.errorf(atMember(i, j, "address"), "address %v is outside %v; give the LAN a subnet that holds all its members",
				m.Address, lan.Subnet)
		default:
			owners[m.Address] = m.Node
		}
	}
	next := lan.Subnet.Addr()
	for j := range lan.Members {
		for m := &lan.Members[j]; !m.Address.IsValid(); {
			next = next.Next()
			_, onLAN := owners[next]
			switch _, taken := given[next]; {
			case !lan.Subnet.Contains(next) || next.Is4() && !lan.Subnet.Contains(next.Next()): // the last is the broadcast address
				return c.errorf(atLAN(i, "subnet"), "subnet %v has no address left for %s", lan.Subnet, c.name(m.Node))
			case !isUnicast(next):
				return c.errorf(atLAN(i, "subnet"), "subnet %v is not of plain unicast addresses", lan.Subnet)
			case taken || onLAN:
			case next.IsLinkLocalUnicast():
				m.Address = next
			default:
				m.Address, given[next] = next, addressUse{m.Node, atMember(i, j, "address")}
			}
		}
	}
	return nil
}
