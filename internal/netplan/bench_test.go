package netplan

import (
	"testing"

	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/tablemgr"
)

// BenchmarkPlanKdl plans and compiles every router of the Topology Zoo's largest network, one after the other.
func BenchmarkPlanKdl(b *testing.B) {
	net := nettest.Read(b, nettest.Corpus(b, "topologies/zoo/Kdl.gml"), "")
	b.ReportAllocs()
	for b.Loop() {
		builder := NewBuilder(net, Options{})
		for node := range net.Nodes {
			if _, err := tablemgr.Compile(builder.Router(node).Config); err != nil {
				b.Fatal(err)
			}
		}
	}
	b.ReportMetric(float64(len(net.Nodes)), "routers")
}
