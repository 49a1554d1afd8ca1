package intent

import (
	"slices"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

// inUse reports whether planning has a link. It relies on Without being in order.
func (u *Underlay) inUse(link int) bool {
	l := &u.Network.Links[link]
	_, failed := slices.BinarySearch(u.Without.Links, link)
	return !failed && u.lives(l.A.Node) && u.lives(l.B.Node)
}

func (u *Underlay) lives(node int) bool {
	_, failed := slices.BinarySearch(u.Without.Nodes, node)
	return !failed
}

// Degree returns how many of this router's links are in use.
func (u *Underlay) Degree() (n int) {
	for i := range u.Network.Links {
		if u.own(&u.Network.Links[i]) && u.inUse(i) {
			n++
		}
	}
	return n
}

// Describe returns the part of a status that is about the intent.
func (u *Underlay) Describe() *pb.OspfStatus {
	s := &pb.OspfStatus{Learnt: u.learnt, LeftOut: slices.Clone(u.leftOut)}
	for node := range u.Network.Nodes {
		if u.lives(node) {
			s.Routers = append(s.Routers, u.name(node))
		} else {
			s.DownRouters = append(s.DownRouters, u.name(node))
		}
	}
	for i := range u.Network.Links {
		l := &u.Network.Links[i]
		m := &pb.OspfLinkStatus{
			A: u.name(l.A.Node), B: u.name(l.B.Node), AddressA: l.A.Address.String(), AddressB: l.B.Address.String(),
			Cost: l.A.Cost, CostBa: l.B.Cost, Lan: u.lans[i], Listed: i < u.listed,
		}
		if lan := u.Network.LANOf(i); m.Lan == "" && lan != nil && lan.Subnet.IsValid() {
			m.Lan = lan.Subnet.String()
		}
		if !u.inUse(i) {
			s.DownLinks = append(s.DownLinks, m)
			continue
		}
		if s.Links = append(s.Links, m); m.Lan != "" {
			s.Lans = append(s.Lans, m.Lan)
		}
	}
	slices.Sort(s.Lans)
	s.Lans = slices.Compact(s.Lans)
	return s
}
