package netplan

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/topology"
)

// readdress makes some loopbacks IPv6, and some links IPv6, link-local or unnumbered.
func readdress(net *topology.Network, seed uint64) {
	r, ip := rand.New(rand.NewPCG(seed, 1)), func(format string, n int) netip.Addr { return netip.MustParseAddr(fmt.Sprintf(format, n)) }
	for i := range net.Nodes {
		if r.IntN(4) == 0 {
			net.Nodes[i].Address = ip("2001:db8::%d", i+1)
		}
	}
	for i := range net.Links {
		a, b := &net.Links[i].A, &net.Links[i].B
		switch r.IntN(5) {
		case 0:
			a.Address, b.Address = ip("2001:db8:%d::a", i+1), ip("2001:db8:%d::b", i+1)
		case 1:
			a.Address, b.Address = ip("fe80::%d", 1), ip("fe80::%d", 2)
		case 2, 3:
			if x, y := net.Nodes[a.Node].Address, net.Nodes[b.Node].Address; x.Is4() == y.Is4() {
				a.Address, b.Address = x, y
			}
		}
	}
}

// follow takes a session's packet through the label tables, and returns the links that it crosses and where it ends.
func follow(t *testing.T, net *topology.Network, routers []*Router, node int, s Session) (links []int, end int) {
	t.Helper()
	labels, out := s.Config.Labels, driver.Adjacency{Port: s.Config.Port, Dst: s.Config.Dst}
	for {
		link := slices.IndexFunc(net.Links, func(l topology.Link) bool {
			near, far := l.Ends(node)
			return near.Node == node && near.Port == out.Port && far.MAC == out.Dst
		})
		_, far := net.Links[link].Ends(node)
		if links, node = append(links, link), far.Node; len(labels) == 0 {
			return links, node
		}
		c := routers[node].Config
		i := slices.IndexFunc(c.Labels, func(l driver.Label) bool { return l.In == labels[0] })
		if i < 0 {
			t.Fatalf("node %d does not know label %d of %+v", node, labels[0], s)
		}
		if out = c.Adjacencies[c.Labels[i].Primary.Adjacency]; c.Labels[i].Primary.Pop {
			labels = labels[1:]
		}
	}
}

func mirrorsOf(s Session, node int, peers []Session) []Session {
	return slices.DeleteFunc(slices.Clone(peers), func(m Session) bool {
		return m.Peer != node || m.Config.Local != s.Config.Peer || m.Config.Peer != s.Config.Local ||
			m.Config.Multihop != s.Config.Multihop || s.Kind == OnLink && m.Link != s.Link
	})
}

func TestEverySessionHasOneMirror(t *testing.T) {
	kinds, shared, warnings := map[SessionKind]int{}, 0, 0
	for seed := range uint64(300) {
		net, opts := nettest.Protect(t, nettest.Random(t, seed), seed, nettest.EitherMode), Options{}
		if seed%2 == 1 {
			readdress(net, seed)
		}
		if seed%3 == 0 {
			opts.FRR = frr.Options{Without: topology.Failure{Links: []int{0}}}
		}
		routers, sessions := make([]*Router, len(net.Nodes)), make([][]Session, len(net.Nodes))
		for node := range net.Nodes {
			b := NewBuilder(net, opts) // each router works alone
			r := b.Router(node)
			routers[node], sessions[node] = r, b.Sessions(r)
			unwatched := len(b.SessionWarnings(r))
			if warnings += unwatched; unwatched > 0 && seed%2 == 0 {
				t.Errorf("seed %d, with default addresses: %q", seed, b.SessionWarnings(r))
			}
			checkLatches(t, r, sessions[node], unwatched)
		}
		for node := range net.Nodes {
			for _, s := range sessions[node] {
				mirrors := mirrorsOf(s, node, sessions[s.Peer])
				if len(mirrors) != 1 || s.Kind == Answering && !mirrors[0].Config.Latch {
					t.Fatalf("seed %d, node %d: %+v has the mirrors %+v", seed, node, s, mirrors)
				}
				if crossed := slices.Concat(s.Path, mirrors[0].Path); slices.ContainsFunc(crossed, func(l int) bool {
					return slices.Contains(opts.FRR.Without.Links, l)
				}) && s.Kind != OnLink {
					continue // reconvergence has left it no path
				}
				there, end := follow(t, net, routers, node, s)
				if end != s.Peer || there[0] != s.Link || !slices.Equal(there, s.Path) {
					t.Errorf("seed %d, node %d: %+v goes by %v to node %d", seed, node, s, there, end)
				}
				back, _ := follow(t, net, routers, s.Peer, mirrors[0])
				if slices.Reverse(back); s.Kind == Tunnelled && mirrors[0].Kind == Tunnelled {
					shared++
				} else if s.Kind == Tunnelled && !slices.Equal(there, back) && len(there) <= driver.MaxPush && len(back) <= driver.MaxPush {
					t.Errorf("seed %d, node %d: %+v goes by %v, and is answered by %v", seed, node, s, there, back)
				}
				kinds[s.Kind]++
			}
		}
	}
	if min(kinds[Answering], kinds[AliveCheck], kinds[StandbyCheck]) < 100 || shared == 0 || warnings == 0 {
		t.Errorf("too few cases: %v, %d shared and %d warnings", kinds, shared, warnings)
	}
}

// checkLatches checks that a device takes the sessions, so their keys differ, and that each has a watch to itself.
func checkLatches(t *testing.T, r *Router, sessions []Session, unwatched int) {
	t.Helper()
	var configs []bfd.Config
	latched := map[int]bool{}
	for _, s := range sessions {
		c := s.Config
		c.TxInterval, c.RxInterval, c.Multiplier = time.Second, time.Second, 3
		configs = append(configs, c)
		if c.Latch != (s.Kind != Answering) || c.Latch && (latched[c.DownBit] || !latches(s, r.Watches[c.DownBit])) {
			t.Errorf("%+v does not go with the watches %v", s, r.Watches)
		}
		if c.Latch {
			latched[c.DownBit] = true
		}
	}
	if len(latched)+unwatched != len(r.Watches) {
		t.Errorf("%d watches have %d sessions and %d warnings", len(r.Watches), len(latched), unwatched)
	}
	if err := bfd.Check(configs, driver.DefaultSizes().Grow(driver.Sizes{Ports: 16, DownBits: 64})); err != nil {
		t.Error(err)
	}
}

func latches(s Session, w Watch) bool {
	return w.Leaves() == s.Link && w.Nbr == s.Peer && w.Kind == map[SessionKind]WatchKind{AliveCheck: Alive, StandbyCheck: Standby}[s.Kind]
}

func describe(net *topology.Network, node int) string {
	b := NewBuilder(net, Options{})
	r := b.Router(node)
	var lines []string
	for _, s := range b.Sessions(r) {
		lines = append(lines, fmt.Sprint(s.Kind, " ", s.Config.Key(), " ", s.Config.Labels))
	}
	return strings.Join(append(lines, b.SessionWarnings(r)...), "; ")
}

func TestSessionAddresses(t *testing.T) {
	ip := netip.MustParseAddr
	unnumber := func(net *topology.Network) {
		for i := range net.Links {
			l := &net.Links[i]
			l.A.Address, l.B.Address = net.Nodes[l.A.Node].Address, net.Nodes[l.B.Node].Address
		}
	}
	for _, c := range []struct {
		links  string
		change func(*topology.Network)
		want   string
	}{
		{"A-p p-q q-B", func(*topology.Network) {},
			"link 10.128.0.1 on port 0 []; tunnel 10.0.0.4 from 10.128.0.0 [16003]; answer 10.128.0.5 from 10.0.0.1 [16002 100001]"},
		{"A-p p-B", func(net *topology.Network) {
			net.Links[0].A.Address, net.Links[0].B.Address = ip("fe80::1"), ip("fe80::2")
		},
			"link fe80::2 on port 0 []; tunnel 10.0.0.3 from 10.0.0.1 [16002]; answer 10.128.0.3 from 10.0.0.1 [100001]"},
		{"A-B B-C C-A", func(*topology.Network) {}, "link 10.128.0.1 on port 0 []; link 10.128.0.4 on port 1 []; " +
			"alive 10.128.0.1 from 10.128.0.0 [16001]; alive 10.128.0.4 from 10.128.0.5 [16002]"},
		{"A-p p-B", unnumber, "link 10.0.0.2 on port 0 []; tunnel 10.0.0.3 from 10.0.0.1 [16002]"},
		{"A-p A-p p-B", unnumber, "link 10.0.0.2 on port 0 []; link 10.0.0.2 on port 1 []; tunnel 10.0.0.3 from 10.0.0.1 [16002]; " +
			`router "A" cannot watch "B" by BFD through the tunnel on link 1: the two have no unused pair of addresses that are of one IP version and not link-local`},
		{"A-B A-C", func(net *topology.Network) {
			for i := range net.Links {
				net.Links[i].A, net.Links[i].A.Address, net.Links[i].B.Address = net.Links[0].A, ip("fe80::1"), ip("fe80::2")
			}
		}, "link fe80::2 on port 0 []; link 10.0.0.3 on port 0 []"},
		{"A-B A-B", func(net *topology.Network) { unnumber(net); net.Links[1].A = net.Links[0].A },
			`link 10.0.0.2 on port 0 []; alive 10.0.0.2 from 10.0.0.1 []; ` +
				`router "A" cannot watch "B" by BFD on link 1: another link on one of its ports has the same VLAN and addresses; ` +
				`router "A" cannot watch "B" by BFD round link 1: the two have no unused pair of addresses that are of one IP version and not link-local`},
	} {
		net := nettest.Draw(t, c.links)
		c.change(net)
		if got := describe(net, 0); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.links, got, c.want)
		}
	}
}

func TestLongTunnelIsAnsweredByANodeLabel(t *testing.T) {
	net := nettest.Draw(t, "A-p p-q q-r r-s s-t t-u u-v v-w w-B B-x x-p:50")
	net.Links[8].B.Cost = 100
	b := NewBuilder(net, Options{})
	sessions := b.Sessions(b.Router(9))
	s := sessions[slices.IndexFunc(sessions, func(s Session) bool { return s.Kind == Answering })]
	if want := []uint32{net.Nodes[1].Label, net.Links[0].B.Label}; s.Link != 9 || !slices.Equal(s.Config.Labels, want) {
		t.Errorf("got %+v, want link 9 and the labels %v", s, want)
	}
}
