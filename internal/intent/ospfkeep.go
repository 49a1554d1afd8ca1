package intent

import (
	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

// KeepLearnt returns next, with the links that old has from OSPF if next asks for OSPF and gives none.
func KeepLearnt(next, old *pb.Intent) *pb.Intent {
	t, was := next.GetTopology(), old.GetTopology()
	if t.GetOspf() == nil || len(t.Ospf.Links) > 0 || was.GetOspf() == nil || t.Router != was.Router || t.Ospf.Area != was.Ospf.Area {
		return next
	}
	next = proto.CloneOf(next)
	next.GetTopology().Ospf = proto.CloneOf(was.Ospf)
	return next
}
