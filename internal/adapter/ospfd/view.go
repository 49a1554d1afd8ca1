package ospfd

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
)

// maxLinks keeps the full mesh of an absurd LAN out of memory.
const maxLinks = 250_000

// A view is what a database says of the configured routers that can be reached. Each list is sorted.
type view struct {
	links   []link
	halves  []string // what only one end advertises, and so may be on its way up or down
	ignored []string
}

func (v *view) equal(other *view) bool {
	return slices.Equal(v.links, other.links) && slices.Equal(v.halves, other.halves)
}

// A link has the lower router id at a.
type link struct {
	a, b end
	lan  netip.Prefix
}

type end struct {
	router, address netip.Addr
	cost            uint16
}

func compareEnds(x, y end) int {
	return cmp.Or(x.router.Compare(y.router), x.address.Compare(y.address))
}

func compareLinks(x, y link) int { return cmp.Or(compareEnds(x.a, y.a), compareEnds(x.b, y.b)) }

func compareRouterLinks(x, y routerLink) int {
	return cmp.Or(x.Address.Compare(y.Address), x.Neighbor.Compare(y.Neighbor), x.DR.Compare(y.DR), cmp.Compare(x.Cost, y.Cost))
}

// A survey makes a view.
type survey struct {
	*database
	view
	names   map[netip.Addr]string      // of the configured routers
	toward  map[[2]netip.Addr][]p2pEnd // by the router and its neighbour
	members map[netip.Addr][]end       // by designated router: those that it lists, and that point to it
	reached map[netip.Addr]bool
}

type p2pEnd struct {
	end
	subnet netip.Prefix // not valid for an interface without one
}

// view applies the two-way check of RFC 2328 section 16.1, to each link and not merely to each pair of routers.
func (db *database) view(self netip.Addr, names map[netip.Addr]string) (*view, error) {
	s := &survey{database: db, names: names, toward: map[[2]netip.Addr][]p2pEnd{}, members: map[netip.Addr][]end{}}
	for _, router := range slices.SortedFunc(maps.Keys(db.routers), netip.Addr.Compare) {
		s.index(router)
	}
	s.reach(self)
	for router := range s.reached {
		if names[router] == "" {
			s.ignored = append(s.ignored, fmt.Sprintf("router %v: no node of the file has that address", router))
		} else {
			s.checkRouter(router)
		}
	}
	for pair, ends := range s.toward {
		if s.counts(pair[0]) && names[pair[1]] != "" && pair[0] != pair[1] {
			s.pair(pair[0], pair[1], ends)
		}
	}
	for dr := range s.members {
		if err := s.mesh(dr); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(s.links, func(x, y link) int {
		return cmp.Or(compareLinks(x, y), x.lan.Compare(y.lan), cmp.Compare(x.a.cost, y.a.cost), cmp.Compare(x.b.cost, y.b.cost))
	})
	slices.Sort(s.halves)
	slices.Sort(s.ignored)
	return &view{slices.CompactFunc(s.links, func(x, y link) bool { return compareLinks(x, y) == 0 }), s.halves, s.ignored}, nil
}

func (s *survey) counts(router netip.Addr) bool { return s.reached[router] && s.names[router] != "" }

func (s *survey) index(router netip.Addr) {
	stubs := map[netip.Prefix]bool{}
	for _, l := range s.routers[router] {
		if l.LinkType == stub {
			stubs[l.subnet()] = true
		}
	}
	for _, l := range s.routers[router] {
		e := end{router, l.Address, max(1, l.Cost)}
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
					visit(m.router)
				}
			}
		}
	}
}

func (s *survey) checkRouter(router netip.Addr) {
	for _, l := range s.routers[router] {
		if l.LinkType == virtual {
			s.ignored = append(s.ignored, fmt.Sprintf("link from %q to %v: it is a virtual link", s.names[router], l.Neighbor))
		} else if l.LinkType == transit && !s.lists(l.DR, router) {
			s.halves = append(s.halves, fmt.Sprintf("LAN of %q at %v: the designated router %v does not list it", s.names[router], l.Address, l.DR))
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
				theirs = map[netip.Prefix][]end{own: back}
			}
		}
	}
	for subnet, own := range mine {
		for i, e := range own {
			if i >= len(theirs[subnet]) {
				s.halves = append(s.halves, fmt.Sprintf("link from %q at %v to %q: the other end does not advertise it",
					s.names[router], e.address, s.names[neighbor]))
			} else if router.Less(neighbor) {
				s.links = append(s.links, link{a: e, b: theirs[subnet][i]})
			}
		}
	}
}

func bySubnet(ends []p2pEnd) map[netip.Prefix][]end {
	groups := map[netip.Prefix][]end{}
	for _, e := range ends {
		groups[e.subnet] = append(groups[e.subnet], e.end)
	}
	return groups
}

// mesh passes over a network-LSA that no live router points to, such as that of a designated router that has died.
func (s *survey) mesh(dr netip.Addr) error {
	var members []end
	present := map[netip.Addr]bool{}
	for _, m := range s.members[dr] {
		if s.counts(m.router) && !present[m.router] {
			members, present[m.router] = append(members, m), true
		}
	}
	if members == nil {
		return nil
	}
	lan := netip.PrefixFrom(dr, int(s.networks[dr].NetworkMask)).Masked()
	for router := range s.networks[dr].Attached {
		if s.counts(router) && !present[router] {
			s.halves = append(s.halves, fmt.Sprintf("LAN %v of %q: only the designated router %v advertises it", lan, s.names[router], dr))
		}
	}
	for i, a := range members {
		for _, b := range members[i+1:] {
			s.links = append(s.links, link{a, b, lan})
		}
		if len(s.links) > maxLinks {
			return fmt.Errorf("with a link for each two members of LAN %v, OSPF has more than %d, which is the limit", lan, maxLinks)
		}
	}
	return nil
}
