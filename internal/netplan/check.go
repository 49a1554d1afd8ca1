package netplan

import (
	"net/netip"
	"slices"

	"github.com/biernic/biernic/frr"
)

// A check is the multihop session behind an Alive or Standby bit. Both ends pin their packets to a path,
// and both work it out alike.
type check struct {
	kind      WatchKind
	link      int         // Alive: the link, or the first of the tunnel, that it goes round
	tunnelled bool        // Alive: it goes round a tunnel
	watchers  []int       // the ends that want a bit for it
	legs      map[int]leg // by sender; nil if they need too many labels, and it then has no bit
	addresses             // as the end with the lower number sees them; not valid if none are left

	// Reconvergence has left it no paths. It keeps its bit and its old paths, and no table relies on it.
	stale bool
}

// A leg is one direction of a check.
type leg struct {
	links  []int
	labels []uint32
}

// newLeg reports false if a session cannot push the hop's labels.
func (b *Builder) newLeg(p *frr.Planner, from int, h *frr.Hop) (leg, bool) {
	l := leg{[]int{h.Link}, b.appendStack(nil, from, h)}
	_, far := b.net.Links[h.Link].Ends(from)
	at := far.Node
	for _, s := range h.Segments {
		if s.Link == frr.ShortestPaths {
			l.links = append(l.links, p.LabelPath(at, s.Node)...)
		} else {
			l.links = append(l.links, s.Link)
		}
		at = s.Node
	}
	return l, len(l.labels) <= maxSessionLabels
}

// reliable reports whether a table may depend on the check's bit.
func (k *check) reliable() bool { return k.valid() && !k.stale }

// watch returns what the check's bit stands for at one end.
func (k *check) watch(node, peer int) Watch {
	w := Watch{Link: k.link, Nbr: peer, Kind: k.kind}
	if k.kind == Standby {
		w.Link = k.legs[node].links[0]
	}
	return w.crossing(slices.Concat(k.legs[node].links, k.legs[peer].links))
}

// checkPeers returns, in ascending order, the nodes with which a node may have checks.
func (b *Builder) checkPeers(node int) []int {
	if b.net.Nodes[node].NoBIER || b.opts.FRR.Strategy == frr.NoBackup {
		return nil
	}
	peers := slices.Concat(b.acrossTunnels(node), b.proxied[node])
	if e := b.net.Nodes[node].BackupEgress; e != nil && e.Proxy {
		peers = append(peers, e.Node)
	}
	for _, l := range b.links[node] {
		if _, far := b.net.Links[l].Ends(node); !b.net.Nodes[far.Node].NoBIER {
			peers = append(peers, far.Node)
		}
	}
	slices.Sort(peers)
	return slices.Compact(peers)
}

// checks returns those between two BFRs. The sessions of their tunnels have the first choice of addresses.
func (b *Builder) checks(node, peer int) []*check {
	low, high := min(node, peer), max(node, peer)
	kept, _ := b.checksOf.LoadOrStore([2]int{low, high}, &lazy[[]*check]{})
	return kept.(*lazy[[]*check]).get(func() []*check {
		all := b.linkChecks(low, high)
		if b.between(low, high) == nil {
			all = b.standbyChecks(low, high)
		}
		var taken []addresses
		if slices.Contains(b.acrossTunnels(low), high) {
			pairings := b.pairings(low, high)
			for _, p := range pairings {
				taken = append(taken, p.addresses)
			}
			all = slices.Concat(all, b.tunnelChecks(low, high, pairings), b.tunnelChecks(high, low, pairings))
		}
		for _, k := range all {
			if k.legs != nil {
				k.addresses = b.checkAddresses(k, low, high, taken)
				taken = append(taken, k.addresses)
			}
		}
		return all
	})
}

// between returns the links that join two nodes.
func (b *Builder) between(node, peer int) (links []int) {
	for _, l := range b.links[node] {
		if _, far := b.net.Links[l].Ends(node); far.Node == peer {
			links = append(links, l)
		}
	}
	return links
}

// checkAddresses prefers those of the link that is checked, then the loopbacks, and then any that the two have.
func (b *Builder) checkAddresses(k *check, low, high int, taken []addresses) addresses {
	free := func(a addresses) bool { return a.routable() && !slices.Contains(taken, a) }
	if k.kind == Alive && !k.tunnelled {
		if near, far := b.net.Links[k.link].Ends(low); free(addresses{near.Address, far.Address}) {
			return addresses{near.Address, far.Address}
		}
	}
	peers := b.addressesOf(high)
	for _, local := range b.addressesOf(low) {
		for _, peer := range peers {
			if a := (addresses{local, peer}); free(a) {
				return a
			}
		}
	}
	return addresses{}
}

// addressesOf returns a node's loopback address, and then those of its links.
func (b *Builder) addressesOf(node int) []netip.Addr {
	all := []netip.Addr{b.net.Nodes[node].Address}
	for _, l := range b.links[node] {
		end, _ := b.net.Links[l].Ends(node)
		all = append(all, end.Address)
	}
	return all
}

// checkSessions returns a router's sessions for its checks with one BFR. Where it has no bit, it only answers.
func (b *Builder) checkSessions(r *Router, peer int) (sessions []Session) {
	for _, k := range b.checks(r.Node, peer) {
		a := k.addresses
		if !a.valid() {
			continue
		}
		if r.Node > peer {
			a = a.mirror()
		}
		s := b.session(r.Node, Answering, peer, k.legs[r.Node].links, a)
		s.Config.Labels = k.legs[r.Node].labels
		if bit, ok := r.checkBits[checkID{peer, k.addresses}]; ok {
			s.Kind, s.Config.Latch, s.Config.DownBit = AliveCheck, true, bit
			if k.kind == Standby {
				s.Kind = StandbyCheck
			}
		}
		sessions = append(sessions, s)
	}
	return sessions
}

// A checkID tells one router's sessions apart, whichever Builder made them.
type checkID struct {
	peer int
	addresses
}
