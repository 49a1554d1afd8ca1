package netplan

import (
	"net/netip"
	"slices"
)

// acrossTunnels returns, in ascending order, the BFRs that a node may watch through a tunnel or be watched by.
// A tunnel passes no BFR, so they are those that border the same non-BIER region as it does.
func (b *Builder) acrossTunnels(node int) (bfrs []int) {
	if b.net.Nodes[node].NoBIER {
		return nil
	}
	seen := map[int]bool{node: true}
	for todo := []int{node}; len(todo) > 0; todo = todo[1:] {
		for _, l := range b.links[todo[0]] {
			switch _, far := b.net.Links[l].Ends(todo[0]); {
			case seen[far.Node]:
			case b.net.Nodes[far.Node].NoBIER:
				seen[far.Node], todo = true, append(todo, far.Node)
			case todo[0] != node:
				seen[far.Node], bfrs = true, append(bfrs, far.Node)
			}
		}
	}
	slices.Sort(bfrs)
	return bfrs
}

// A pairing is a multihop session between two BFRs.
type pairing struct {
	addresses             // as the BFR with the lower number sees them
	links     map[int]int // the first link of the tunnel, for each of the two that watches by this session
}

// multihopSessions returns a router's sessions with one BFR.
func (b *Builder) multihopSessions(r *Router, peer int) (sessions []Session) {
	for _, p := range b.pairings(min(r.Node, peer), max(r.Node, peer)) {
		if r.Node > peer {
			p.addresses = p.mirror()
		}
		var s Session
		if link, watches := p.links[r.Node]; watches {
			s = b.session(r.Node, Tunnelled, peer, b.tunnelPath(r.Node, link, peer), p.addresses)
			s.Config.Labels = []uint32{b.net.Nodes[peer].Label}
			s.Config.Latch, s.Config.DownBit = true, slices.Index(r.Watches, Watch{Link: link, Nbr: peer})
		} else {
			path, labels := b.wayBack(peer, Watch{Link: p.links[peer], Nbr: r.Node})
			s = b.session(r.Node, Answering, peer, path, p.addresses)
			s.Config.Labels = labels
		}
		sessions = append(sessions, s)
	}
	return sessions
}

// pairings gives addresses to the watches that two BFRs have of each other. Nothing else tells multihop sessions
// apart (RFC 5883 section 4.1). If none are left, opposite watches share a session, each end sending through its own
// tunnel: a failure of either tunnel then sets both bits.
func (b *Builder) pairings(low, high int) (all []pairing) {
	for _, ends := range [][2]int{{low, high}, {high, low}} {
		watcher, nbr := ends[0], ends[1]
		for _, w := range b.tunnels(watcher, nil) {
			if w.Nbr != nbr {
				continue
			}
			if a, ok := b.freeAddresses(watcher, w, all); ok {
				all = append(all, pairing{a, map[int]int{watcher: w.Link}})
				continue
			}
			for _, p := range all {
				if _, used := p.links[watcher]; !used {
					p.links[watcher] = w.Link
					break
				}
			}
		}
	}
	return all
}

// freeAddresses prefers the address of the watcher's link and the neighbour's loopback, then both loopbacks, and
// then the addresses of the neighbour's links.
func (b *Builder) freeAddresses(watcher int, w Watch, taken []pairing) (addresses, bool) {
	near, _ := b.net.Links[w.Link].Ends(watcher)
	for _, peer := range b.addressesOf(w.Nbr) {
		for _, local := range []netip.Addr{near.Address, b.net.Nodes[watcher].Address} {
			a := addresses{local, peer}
			if watcher > w.Nbr {
				a = a.mirror()
			}
			if a.routable() && !slices.ContainsFunc(taken, func(p pairing) bool { return p.addresses == a }) {
				return a, true
			}
		}
	}
	return addresses{}, false
}
