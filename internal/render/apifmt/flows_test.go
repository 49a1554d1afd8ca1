package apifmt

import (
	"testing"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

func TestFlowsForPeople(t *testing.T) {
	got := Flows(&pb.ListFlowsResponse{
		Edge: &pb.EdgeStatus{
			Interface: "bier0", Mtu: 1420, Error: "out of memory", Drops: map[string]uint64{"too_big": 2, "expired": 0},
			Ports: []*pb.EdgePort{{Netdev: "eth0", Xdp: "native"}, {Port: 1, Netdev: "eth1"}},
		},
		Flows: []*pb.FlowStatus{{
			Flow:    &pb.Flow{Group: "239.1.1.1", Receivers: []string{"A\x1b"}, BfrIds: []uint32{2, 3, 257}},
			Headers: []*pb.FlowHeader{{Bits: []uint32{2, 3}}, {Set: 1, Bits: []uint32{1}}}, Packets: 5, Bytes: 500, TooBig: 2, Problem: "no A\x1b",
			Revision: 10,
		}, {
			Flow: &pb.Flow{Group: "239.1.1.1", Receivers: []string{"B"}}, Problem: "no A\x1b", Owner: "joins", Revision: 11,
		}},
		Revision: 10,
		Deliveries: []*pb.DeliveryStatus{
			{Delivery: &pb.Delivery{Local: true, Interfaces: []string{"eth2"}}, Packets: 1, Bytes: 99},
			{Delivery: &pb.Delivery{Group: "ff3e::1", EgressBfrId: 4}, Owner: "joins", Revision: 3},
		},
	})
	const want = `interface  bier0, MTU 1420
XDP        eth0 (native), eth1 (missing)
drops      too_big 2
revision   10
failed     out of memory

GROUP      SOURCE  KIND  RECEIVERS          SET:BITS   PACKETS  BYTES  TOO-BIG  REVISION  OWNER
239.1.1.1  *       bier  A\u001b,#2-3,#257  0:2-3;1:1  5        500    2        10        -
239.1.1.1  *       bier  B                  -          0        0      0        11        joins

FOR     GROUP    SOURCE  DELIVERS-TO   PACKETS  BYTES  REVISION  OWNER
(self)  *        *       (local),eth2  1        99     -         -
#4      ff3e::1  *       (drop)        0        0      3         joins

flow (*,239.1.1.1): no A\u001b
`
	if got != want {
		t.Errorf("got:\n%swant:\n%s", got, want)
	}
}
