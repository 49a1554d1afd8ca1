package netplan

import (
	"fmt"
	"net/netip"

	"github.com/biernic/biernic/bfd"
)

// A SessionKind is the reason for a BFD session.
type SessionKind int

// The kinds.
const (
	OnLink       SessionKind = iota // a single hop, which watches a link and its far end
	Tunnelled                       // watches a BFR-NBR through the tunnel to it
	Answering                       // the other end of a multihop session, where it watches nothing
	AliveCheck                      // latches an Alive bit
	StandbyCheck                    // latches a Standby bit
)

func (k SessionKind) String() string {
	return [...]string{"link", "tunnel", "answer", "alive", "standby"}[k]
}

// A Session is a BFD session that follows from the topology.
type Session struct {
	Config bfd.Config // without timers; DownBit is an index of Router.Watches
	Link   int        // by which its packets leave
	Peer   int        // the node at its other end
	Kind   SessionKind
	Path   []int // all the links that its packets cross
}

// Sessions returns a router's BFD sessions: those of its links in order, failed ones too, then those of tunnels by
// peer, and then those of Alive and Standby bits by peer.
// Their keys differ, and each has one mirror among the sessions of its peer.
func (b *Builder) Sessions(r *Router) []Session {
	var sessions []Session
	for bit, link := range b.links[r.Node] {
		if a := b.linkAddresses()[link]; a.valid() {
			if b.net.Links[link].A.Node != r.Node {
				a = a.mirror()
			}
			s := b.session(r.Node, OnLink, r.Watches[bit].Nbr, []int{link}, a)
			s.Config.Latch, s.Config.DownBit = true, bit
			sessions = append(sessions, s)
		}
	}
	for _, peer := range b.acrossTunnels(r.Node) {
		sessions = append(sessions, b.multihopSessions(r, peer)...)
	}
	for _, peer := range b.checkPeers(r.Node) {
		sessions = append(sessions, b.checkSessions(r, peer)...)
	}
	return sessions
}

// SessionWarnings names each of a router's watches for which the network's addresses allow no session.
func (b *Builder) SessionWarnings(r *Router) (warnings []string) {
	latched := make([]bool, len(r.Watches))
	for _, s := range b.Sessions(r) {
		if s.Config.Latch {
			latched[s.Config.DownBit] = true
		}
	}
	for bit, w := range r.Watches {
		if latched[bit] {
			continue
		}
		way, cause := "on", "another link on one of its ports has the same VLAN and addresses"
		if bit >= r.linkBits {
			way = [...]string{Way: "through the tunnel on", Alive: "round", Standby: "by way of"}[w.Kind]
			cause = "the two have no unused pair of addresses that are of one IP version and not link-local"
		}
		warnings = append(warnings, fmt.Sprintf("router %q cannot watch %q by BFD %s link %d: %s",
			b.net.Nodes[r.Node].Name, b.net.Nodes[w.Nbr].Name, way, w.Link, cause))
	}
	return warnings
}

func (b *Builder) session(node int, kind SessionKind, peer int, path []int, a addresses) Session {
	l := &b.net.Links[path[0]]
	near, far := l.Ends(node)
	return Session{Link: path[0], Peer: peer, Kind: kind, Path: path, Config: bfd.Config{
		Local: a.local, Peer: a.peer, Multihop: kind != OnLink, Port: near.Port, VLAN: l.VLAN, Src: near.MAC, Dst: far.MAC,
	}}
}

// The addresses of a session, as one of its ends sees them.
type addresses struct{ local, peer netip.Addr }

func (a addresses) mirror() addresses { return addresses{a.peer, a.local} }

func (a addresses) valid() bool {
	return a.local.IsValid() && a.local.Is4() == a.peer.Is4() && a.local != a.peer
}

func (a addresses) routable() bool {
	return a.valid() && !a.local.IsLinkLocalUnicast() && !a.peer.IsLinkLocalUnicast()
}

// chooseLinkAddresses returns those of each link's session, seen from its end A. Links that share a port and a VLAN may
// lead to equal addresses, if those are link-local or unnumbered. The later link then takes the loopbacks, or nothing.
func (b *Builder) chooseLinkAddresses() []addresses {
	type use struct {
		node int
		key  bfd.Key
	}
	all, taken := make([]addresses, len(b.net.Links)), map[use]bool{}
	for i := range b.net.Links {
		l := &b.net.Links[i]
		for _, a := range []addresses{{l.A.Address, l.B.Address}, {b.net.Nodes[l.A.Node].Address, b.net.Nodes[l.B.Node].Address}} {
			atA := use{l.A.Node, bfd.Key{Peer: a.peer, Port: l.A.Port, VLAN: l.VLAN}}
			atB := use{l.B.Node, bfd.Key{Peer: a.local, Port: l.B.Port, VLAN: l.VLAN}}
			if a.valid() && !taken[atA] && !taken[atB] {
				all[i], taken[atA], taken[atB] = a, true, true
				break
			}
		}
	}
	return all
}
