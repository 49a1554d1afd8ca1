package intent

import pb "github.com/biernic/biernic/api/biernic/v1"

// NewRoot is [Intent.Root] for a caller that has only the message.
func NewRoot(t *pb.Topology, from string) (*Root, error) {
	return Restore(&pb.Intent{Form: &pb.Intent_Topology{Topology: t}}).Root(from)
}
