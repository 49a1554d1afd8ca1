package intent

import (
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
