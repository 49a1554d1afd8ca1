package intent

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"

	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router/underlay"
)

// OSPF is the IGP of a topology that has an Ospf message. This file translates between that and the underlay's types.
const OSPF = "OSPF"

// OSPFEnd takes an interface's address as OSPF has it: that of an unnumbered one is its index (RFC 2328 section 12.4.1.1).
func OSPFEnd(router, address netip.Addr, cost uint32) underlay.End {
	if address.Is4() && address.As4()[0] == 0 {
		return underlay.End{Router: router, Index: binary.BigEndian.Uint32(address.AsSlice()), Cost: cost}
	}
	return underlay.End{Router: router, Address: address, Cost: cost}
}

// newOSPF returns the view of a topology that has learnt nothing.
func newOSPF(t *pb.Topology, p *place) (*underlay.View, error) {
	if area, err := netip.ParseAddr(t.Ospf.Area); t.Ospf.Area != "" && (err != nil || !area.Is4()) {
		return nil, fmt.Errorf("the OSPF area %q is not of the form 0.0.0.1", t.Ospf.Area)
	}
	if t.Policy.GetTe() && len(p.network.Links) == 0 {
		return nil, errors.New("BIER-TE needs the links in the file, since OSPF carries no bits for them and all routers must agree on those")
	}
	for i := range p.network.Nodes {
		if n := &p.network.Nodes[i]; !n.Address.Is4() {
			return nil, fmt.Errorf("node %q has address %v, but with OSPF that is its router id, and must be IPv4", n.Name, n.Address)
		}
	}
	return underlay.New(underlay.Config{
		Scope: underlay.Scope{IGP: OSPF, Router: t.Router, Area: t.Ospf.Area}, Network: p.network, Without: p.opts.FRR.Without, Node: p.node,
		Protected: t.Policy.GetStrategy() != pb.Strategy_STRATEGY_NONE, TE: t.Policy.GetTe(),
	}), nil
}

func readOSPF(m *pb.Ospf, v *underlay.View) (learnt underlay.Learnt, err error) {
	learnt.Links = make([]underlay.Link, len(m.Links))
	for i, link := range m.Links {
		if learnt.Links[i], err = readLink(link, v); err != nil {
			return learnt, fmt.Errorf("OSPF link %d: %w", i, err)
		}
	}
	return learnt, nil
}

// readLink refuses only what the tables would use. It reads the rest too, which a later file may have a use for.
func readLink(m *pb.OspfLink, v *underlay.View) (l underlay.Link, err error) {
	var endErrs [2]error
	var errLAN, errWay error
	l.A, endErrs[0] = readEnd(m.GetA())
	l.B, endErrs[1] = readEnd(m.GetB())
	l.LAN, errLAN = netip.ParsePrefix(m.GetLan())
	l.Way, errWay = readWay(m)
	for i, e := range []underlay.End{l.A, l.B} {
		if endErrs[i] != nil || v.Name(e.Router) == "" {
			return l, endErrs[i]
		}
	}
	if m.Lan != "" && errLAN != nil {
		return l, fmt.Errorf("the LAN %q is not a subnet", m.Lan)
	}
	if l.A.Router == v.Self() || l.B.Router == v.Self() {
		return l, errWay
	}
	return l, nil
}

func readEnd(m *pb.OspfEnd) (underlay.End, error) {
	router, _ := netip.ParseAddr(m.GetRouterId())
	address, _ := netip.ParseAddr(m.GetAddress())
	switch {
	case !router.Is4() || !address.Is4():
		return underlay.End{}, fmt.Errorf("router id %q and address %q must both be IPv4", m.GetRouterId(), m.GetAddress())
	case m.Cost < 1 || m.Cost > math.MaxUint16:
		return underlay.End{}, fmt.Errorf("cost %d is outside 1 to %d", m.Cost, math.MaxUint16)
	}
	return OSPFEnd(router, address, m.Cost), nil
}

func readWay(m *pb.OspfLink) (underlay.Way, error) {
	if m == nil || m.Port == nil {
		return underlay.Way{}, nil
	}
	if m.GetPort() > math.MaxUint16 || m.Vlan > 4094 {
		return underlay.Way{}, fmt.Errorf("port %d is over %d, or VLAN %d over 4094", m.GetPort(), math.MaxUint16, m.Vlan)
	}
	var macs [2][6]byte
	for i, text := range []string{m.LocalMac, m.NeighborMac} {
		mac, err := net.ParseMAC(text)
		if err != nil || len(mac) != len(macs[i]) || mac[0]&1 != 0 {
			return underlay.Way{}, fmt.Errorf("%q is not a unicast MAC", text)
		}
		macs[i] = [6]byte(mac)
	}
	return underlay.Way{Known: true, Port: int(m.GetPort()), VLAN: uint16(m.Vlan), Src: macs[0], Dst: macs[1]}, nil
}

// withOSPF returns a copy of a message that asks for OSPF, with other links.
func withOSPF(m *pb.Intent, learnt underlay.Learnt) *pb.Intent {
	end := func(e underlay.End) *pb.OspfEnd {
		return &pb.OspfEnd{RouterId: e.Router.String(), Address: e.Interface().String(), Cost: e.Cost}
	}
	links := make([]*pb.OspfLink, len(learnt.Links))
	for i, l := range learnt.Links {
		if links[i] = (&pb.OspfLink{A: end(l.A), B: end(l.B)}); l.LAN.IsValid() {
			links[i].Lan = l.LAN.String()
		}
		if w := l.Way; w.Known {
			links[i].Port, links[i].Vlan = new(uint32(w.Port)), uint32(w.VLAN)
			links[i].LocalMac, links[i].NeighborMac = net.HardwareAddr(w.Src[:]).String(), net.HardwareAddr(w.Dst[:]).String()
		}
	}
	m = proto.CloneOf(m)
	m.GetTopology().Ospf.Links = links
	return m
}
