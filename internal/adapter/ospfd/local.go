package ospfd

import (
	"fmt"
	"net"
	"net/netip"
	"slices"

	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/host/nexthop"
	"github.com/biernic/biernic/internal/router/intent"
)

// A target is the links that the intent should have.
type target struct {
	links    []*pb.OspfLink
	problems []string // why the kernel has no way for some of this router's own
	usable   int      // how many of this router's own have one
}

func (e end) message() *pb.OspfEnd {
	return &pb.OspfEnd{RouterId: e.router.String(), Address: e.address.String(), Cost: uint32(e.cost)}
}

func (v *view) messages() (links []*pb.OspfLink) {
	for _, l := range v.links {
		m := &pb.OspfLink{A: l.a.message(), B: l.b.message()}
		if l.lan.IsValid() {
			m.Lan = l.lan.String()
		}
		links = append(links, m)
	}
	return links
}

func sameLinks(x, y []*pb.OspfLink) bool {
	return slices.EqualFunc(x, y, func(a, b *pb.OspfLink) bool { return proto.Equal(a, b) })
}

// locate asks the kernel for the way across each of this router's links that the file does not list.
func (f *Follower) locate(v *view) (t target) {
	t.links = v.messages()
	self, listed := f.underlay.Network.Nodes[f.underlay.Node].Address, f.underlay.Listed(t.links)
	var own []*pb.OspfLink
	var queries []nexthop.Query
	for i, l := range v.links {
		near, far := l.a, l.b
		if far.router == self {
			near, far = far, near
		}
		if near.router == self && listed[i] != nil {
			t.usable++
		} else if near.router == self {
			own, queries = append(own, t.links[i]), append(queries, query(near, far))
		}
	}
	for i, way := range f.opts.Resolve(queries, true) {
		l := own[i]
		if way.Err == nil {
			l.Port, l.Vlan = proto.Uint32(uint32(way.Port)), uint32(way.VLAN)
			l.LocalMac, l.NeighborMac = net.HardwareAddr(way.Src[:]).String(), net.HardwareAddr(way.Dst[:]).String()
		} else if was := f.inForce(l); was.GetLocalMac() != "" {
			// The kernel forgets a neighbour that has just failed, and the tables need it until OSPF knows.
			l.Port, l.Vlan, l.LocalMac, l.NeighborMac = was.Port, was.Vlan, was.LocalMac, was.NeighborMac
		} else {
			t.problems = append(t.problems, fmt.Sprintf("the way to %v: %v", queries[i].Peer, way.Err))
			continue
		}
		t.usable++
	}
	return t
}

func query(near, far end) nexthop.Query {
	q := nexthop.Query{Local: intent.InterfaceAddress(near.router, near.address), Peer: intent.InterfaceAddress(far.router, far.address)}
	if q.Local != near.address {
		q.Ifindex = ifindex(near.address)
	}
	return q
}

func ifindex(unnumbered netip.Addr) int {
	b := unnumbered.As4()
	return int(b[1])<<16 | int(b[2])<<8 | int(b[3])
}

// inForce returns the intent's link between the same two interfaces, or nil.
func (f *Follower) inForce(l *pb.OspfLink) *pb.OspfLink {
	same := func(x, y *pb.OspfEnd) bool {
		return x.GetRouterId() == y.GetRouterId() && x.GetAddress() == y.GetAddress()
	}
	for _, was := range f.topology.Ospf.Links {
		if same(was.A, l.A) && same(was.B, l.B) {
			return was
		}
	}
	return nil
}
