package ospfd

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/router/underlay"
)

// maxLinks keeps the full mesh of an absurd LAN out of memory.
const maxLinks = 250_000

func compareEnds(x, y underlay.End) int {
	return cmp.Or(x.Router.Compare(y.Router), x.Interface().Compare(y.Interface()))
}

func compareLinks(x, y underlay.Link) int {
	return cmp.Or(compareEnds(x.A, y.A), compareEnds(x.B, y.B))
}

func compareRouterLinks(x, y routerLink) int {
	return cmp.Or(x.Address.Compare(y.Address), x.Neighbor.Compare(y.Neighbor), x.DR.Compare(y.DR), cmp.Compare(x.Cost, y.Cost))
}

// A survey makes a snapshot of the configured routers. Its links have the lower router id at A.
type survey struct {
	*database
	underlay.Snapshot
	name    func(netip.Addr) string       // "" for a router that is not configured
	toward  map[[2]netip.Addr][]p2pEnd    // by the router and its neighbour
	members map[netip.Addr][]underlay.End // by designated router: those that it lists, and that point to it
	reached map[netip.Addr]bool
}

type p2pEnd struct {
	underlay.End
	subnet netip.Prefix // not valid for an interface without one
}

// snapshot applies the two-way check of RFC 2328 section 16.1, to each link and not merely to each pair of routers.
func (db *database) snapshot(self netip.Addr, name func(netip.Addr) string) (*underlay.Snapshot, error) {
	s := &survey{database: db, name: name, toward: map[[2]netip.Addr][]p2pEnd{}, members: map[netip.Addr][]underlay.End{}}
	for _, router := range slices.SortedFunc(maps.Keys(db.routers), netip.Addr.Compare) {
		s.index(router)
	}
	s.reach(self)
	for router := range s.reached {
		if name(router) == "" {
			s.Ignored = append(s.Ignored, underlay.Unknown(router))
		} else {
			s.checkRouter(router)
		}
	}
	for pair, ends := range s.toward {
		if s.counts(pair[0]) && name(pair[1]) != "" && pair[0] != pair[1] {
			s.pair(pair[0], pair[1], ends)
		}
	}
	for dr := range s.members {
		if err := s.mesh(dr); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(s.Links, func(x, y underlay.Link) int {
		return cmp.Or(compareLinks(x, y), x.LAN.Compare(y.LAN), cmp.Compare(x.A.Cost, y.A.Cost), cmp.Compare(x.B.Cost, y.B.Cost))
	})
	slices.Sort(s.Halves)
	slices.Sort(s.Ignored)
	s.Links = slices.CompactFunc(s.Links, func(x, y underlay.Link) bool { return compareLinks(x, y) == 0 })
	return new(s.Snapshot), nil
}

func (s *survey) counts(router netip.Addr) bool { return s.reached[router] && s.name(router) != "" }

func (s *survey) index(router netip.Addr) {
	stubs := map[netip.Prefix]bool{}
	for _, l := range s.routers[router] {
		if l.LinkType == stub {
			stubs[l.subnet()] = true
		}
	}
	for _, l := range s.routers[router] {
		e := intent.OSPFEnd(router, l.Address, uint32(max(1, l.Cost)))
		if l.LinkType == pointToPoint {
			pair := [2]netip.Addr{router, l.Neighbor}
			s.toward[pair] = append(s.toward[pair], p2pEnd{e, subnetOf(l.Address, stubs)})
		} else if l.LinkType == transit && s.lists(l.DR, router) {
			s.members[l.DR] = append(s.members[l.DR], e)
		}
	}
}

func (s *survey) lists(dr, router netip.Addr) bool {
	_, listed := s.networks[dr].Attached[router]
	return listed
}

// subnetOf finds the stub link that goes with a numbered point-to-point link (RFC 2328 section 12.4.1.1).
func subnetOf(address netip.Addr, stubs map[netip.Prefix]bool) netip.Prefix {
	for bits := 31; bits >= 8; bits-- {
		if subnet := netip.PrefixFrom(address, bits).Masked(); stubs[subnet] {
			return subnet
		}
	}
	return netip.Prefix{}
}

// reach leaves out dead routers, whose LSAs linger for up to an hour.
func (s *survey) reach(self netip.Addr) {
	s.reached = map[netip.Addr]bool{self: true}
	todo, crossed := []netip.Addr{self}, map[netip.Addr]bool{}
	visit := func(router netip.Addr) {
		if !s.reached[router] {
			s.reached[router], todo = true, append(todo, router)
		}
	}
	for ; len(todo) > 0; todo = todo[1:] {
		for _, l := range s.routers[todo[0]] {
			if l.LinkType == pointToPoint && s.toward[[2]netip.Addr{l.Neighbor, todo[0]}] != nil {
				visit(l.Neighbor)
			} else if l.LinkType == transit && s.lists(l.DR, todo[0]) && !crossed[l.DR] {
				crossed[l.DR] = true
				for _, m := range s.members[l.DR] {
					visit(m.Router)
				}
			}
		}
	}
}

func (s *survey) checkRouter(router netip.Addr) {
	for _, l := range s.routers[router] {
		if l.LinkType == virtual {
			s.Ignored = append(s.Ignored, fmt.Sprintf("link from %q to %v: it is a virtual link", s.name(router), l.Neighbor))
		} else if l.LinkType == transit && !s.lists(l.DR, router) {
			s.Halves = append(s.Halves, fmt.Sprintf("LAN of %q at %v: the designated router %v does not list it", s.name(router), l.Address, l.DR))
		}
	}
}

// pair finds the other ends of a router's links to a neighbour: by subnet, and without one by the order of addresses.
func (s *survey) pair(router, neighbor netip.Addr, ends []p2pEnd) {
	mine, theirs := bySubnet(ends), bySubnet(s.toward[[2]netip.Addr{neighbor, router}])
	if len(ends) == 1 && len(theirs) == 1 {
		// An only link needs no subnet to be found by, as long as its ends do not name two that are apart.
		for subnet, back := range theirs {
			if own := ends[0].subnet; len(back) == 1 && (!own.IsValid() || !subnet.IsValid() || own.Overlaps(subnet)) {
				theirs = map[netip.Prefix][]underlay.End{own: back}
			}
		}
	}
	for subnet, own := range mine {
		for i, e := range own {
			if i >= len(theirs[subnet]) {
				s.Halves = append(s.Halves, fmt.Sprintf("link from %q at %v to %q: the other end does not advertise it",
					s.name(router), e.Interface(), s.name(neighbor)))
			} else if router.Less(neighbor) {
				s.Links = append(s.Links, underlay.Link{A: e, B: theirs[subnet][i]})
			}
		}
	}
}

func bySubnet(ends []p2pEnd) map[netip.Prefix][]underlay.End {
	groups := map[netip.Prefix][]underlay.End{}
	for _, e := range ends {
		groups[e.subnet] = append(groups[e.subnet], e.End)
	}
	return groups
}

// mesh passes over a network-LSA that no live router points to, such as that of a designated router that has died.
func (s *survey) mesh(dr netip.Addr) error {
	var members []underlay.End
	present := map[netip.Addr]bool{}
	for _, m := range s.members[dr] {
		if s.counts(m.Router) && !present[m.Router] {
			members, present[m.Router] = append(members, m), true
		}
	}
	if members == nil {
		return nil
	}
	lan := netip.PrefixFrom(dr, int(s.networks[dr].NetworkMask)).Masked()
	for router := range s.networks[dr].Attached {
		if s.counts(router) && !present[router] {
			s.Halves = append(s.Halves, fmt.Sprintf("LAN %v of %q: only the designated router %v advertises it", lan, s.name(router), dr))
		}
	}
	for i, a := range members {
		for _, b := range members[i+1:] {
			s.Links = append(s.Links, underlay.Link{A: a, B: b, LAN: lan})
		}
		if len(s.Links) > maxLinks {
			return fmt.Errorf("with a link for each two members of LAN %v, OSPF has more than %d, which is the limit", lan, maxLinks)
		}
	}
	return nil
}
