package intent

import (
	"fmt"
	"net/netip"
	"slices"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/topology"
)

// match returns the number of each link in the file, or -1. Links that their addresses do not tell apart, as
// parallel unnumbered ones, match nothing: a wrong guess would send traffic to the port that has failed.
func (u *Underlay) match(links []*learntLink) []int {
	type key struct {
		nodes     [2]int
		addresses [2]netip.Addr
	}
	keyOf := func(l *topology.Link) key {
		a, b := l.Ends(min(l.A.Node, l.B.Node))
		return key{[2]int{a.Node, b.Node}, [2]netip.Addr{a.Address, b.Address}}
	}
	inFile, inOSPF := map[key][]int{}, map[key]int{}
	for i := range u.listed {
		k := keyOf(&u.Network.Links[i])
		inFile[k] = append(inFile[k], i)
	}
	for _, l := range links {
		inOSPF[keyOf(&l.Link)]++
	}
	numbers := slices.Repeat([]int{-1}, len(links))
	for i, l := range links {
		if k := keyOf(&l.Link); len(inFile[k]) == 1 && inOSPF[k] == 1 {
			numbers[i] = inFile[k][0]
		}
	}
	return numbers
}

// Listed returns the file's link for each of OSPF's, or nil.
func (u *Underlay) Listed(messages []*pb.OspfLink) []*topology.Link {
	links, listed := make([]*learntLink, len(messages)), make([]*topology.Link, len(messages))
	for i, m := range messages {
		var err error
		if links[i], err = u.readLink(m); err != nil {
			links[i] = &learntLink{}
		}
	}
	for i, number := range u.match(links) {
		if number >= 0 {
			listed[i] = &u.Network.Links[number]
		}
	}
	return listed
}

func (u *Underlay) merge(links []*learntLink, te bool) {
	present, neighbors := make([]bool, u.listed), make([][]int, len(u.Network.Nodes))
	var unlisted []*learntLink
	for i, number := range u.match(links) {
		l := links[i]
		// Even a link that cannot be used shows that its far end lives, and so needs no backup egress.
		neighbors[l.A.Node], neighbors[l.B.Node] = append(neighbors[l.A.Node], l.B.Node), append(neighbors[l.B.Node], l.A.Node)
		switch {
		case number >= 0:
			a, b := u.Network.Links[number].Ends(l.A.Node)
			a.Cost, b.Cost, present[number], u.lans[number] = l.A.Cost, l.B.Cost, true, l.lan
			if lan := u.Network.LANOf(number); lan != nil {
				lan.Member(a.Node).Cost, lan.Member(b.Node).Cost = a.Cost, b.Cost
			}
		case te:
			u.leaveOut(l, "the file does not list it, so it has no BIER-TE bits")
		default:
			unlisted = append(unlisted, l)
		}
	}
	u.addLinks(unlisted)

	var gone topology.Failure
	for number, is := range present {
		if !is {
			gone.Links = append(gone.Links, number)
		}
		// The planner relies on a member having one cost for all of its links, the failed ones too.
		if l, lan := &u.Network.Links[number], u.Network.LANOf(number); !is && lan != nil {
			l.A.Cost, l.B.Cost = lan.Member(l.A.Node).Cost, lan.Member(l.B.Node).Cost
		}
	}
	reached := map[int]bool{u.Node: true}
	for todo := []int{u.Node}; len(todo) > 0; todo = todo[1:] {
		for _, node := range neighbors[todo[0]] {
			if !reached[node] {
				reached[node], todo = true, append(todo, node)
			}
		}
	}
	for node := range u.Network.Nodes {
		if !reached[node] {
			gone.Nodes = append(gone.Nodes, node)
		}
	}
	u.Without = u.Without.Union(gone)
}

func (u *Underlay) leaveOut(l *learntLink, why string) {
	u.leftOut = append(u.leftOut, fmt.Sprintf("link from %q at %v to %q: %s", u.name(l.A.Node), l.interfaces[0], u.name(l.B.Node), why))
}
