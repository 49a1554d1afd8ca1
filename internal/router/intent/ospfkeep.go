package intent

import (
	"net"

	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

// SameOSPF reports whether two topologies, which may be nil, both follow OSPF as one router in one area.
func SameOSPF(a, b *pb.Topology) bool {
	return a.GetOspf() != nil && b.GetOspf() != nil && a.Router == b.Router && a.Ospf.Area == b.Ospf.Area
}

// WithLinks returns a copy of a topology that follows OSPF, with other links.
func WithLinks(t *pb.Topology, links []*pb.OspfLink) *pb.Topology {
	t = proto.CloneOf(t)
	t.Ospf.Links = links
	return t
}

// KeepLearnt returns next, with the links that old has from OSPF if next asks for OSPF and gives none.
func KeepLearnt(next, old *pb.Intent) *pb.Intent {
	t, was := next.GetTopology(), old.GetTopology()
	if !SameOSPF(t, was) || len(t.Ospf.Links) > 0 {
		return next
	}
	before, errBefore := ReadUnderlay(was)
	after, errAfter := ReadUnderlay(t)
	if errBefore != nil || errAfter != nil || before.routerID() != after.routerID() {
		return next
	}
	links := proto.CloneOf(was.Ospf).Links
	// One of the router's own links that leaves the file would be lost until the kernel had been asked for it.
	listed := after.Listed(links)
	for i, l := range before.Listed(links) {
		if l != nil && listed[i] == nil && (l.A.Node == before.Node || l.B.Node == before.Node) {
			near, far := l.Ends(before.Node)
			links[i].Port, links[i].Vlan = proto.Uint32(uint32(near.Port)), uint32(l.VLAN)
			links[i].LocalMac, links[i].NeighborMac = net.HardwareAddr(near.MAC[:]).String(), net.HardwareAddr(far.MAC[:]).String()
		}
	}
	return &pb.Intent{Form: &pb.Intent_Topology{Topology: WithLinks(t, links)}}
}
