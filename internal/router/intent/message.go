package intent

import (
	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/topology"
)

func restoreTopology(t *pb.Topology) *Intent {
	return Restore(&pb.Intent{Form: &pb.Intent_Topology{Topology: t}})
}

// Tables is [Intent.Tables] for a caller that has only the message.
func Tables(m *pb.Intent, sizes driver.Sizes) (*pb.Tables, []string, error) {
	return Restore(m).Tables(sizes)
}

// Network is [Intent.Network] for a caller that has only the message.
func Network(t *pb.Topology, _ func(string)) (*topology.Network, error) {
	in := restoreTopology(t)
	return in.network, in.err
}

// NewRoot is [Intent.Root] for a caller that has only the message.
func NewRoot(t *pb.Topology, from string) (*Root, error) { return restoreTopology(t).Root(from) }

// Tree is [Intent.Tree] for a caller that has only the message.
func Tree(t *pb.Topology, from string, to []string) (*pb.GetTreeResponse, error) {
	return restoreTopology(t).Tree(from, to)
}

// OwnTLVs is [Intent.OwnTLVs] for a caller that has only the message.
func OwnTLVs(t *pb.Topology, types *pb.TlvTypes) (*pb.GetBackupEgressTlvsResponse, error) {
	return restoreTopology(t).OwnTLVs(types)
}

// KeepLearnt is [Parse] for a caller that has only the messages.
func KeepLearnt(next, old *pb.Intent) *pb.Intent {
	if SameOSPF(next.GetTopology(), old.GetTopology()) {
		if in, err := Parse(next, Restore(old)); err == nil {
			return in.message
		}
	}
	return next
}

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
