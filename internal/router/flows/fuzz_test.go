package flows

import (
	"testing"

	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/host/edge"
	"github.com/biernic/biernic/internal/render/apifmt"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// FuzzFlowFile follows the input of "flow load". What a daemon accepts must be stored in a form that loads as itself,
// and must suit the edge under every other intent too, since that cannot be refused for its sake.
func FuzzFlowFile(f *testing.F) {
	var all []*Domain
	for _, t := range []*pb.Topology{
		topologyOf(twoSets, "A", nil),
		topologyOf(example("te-nine.yaml"), "A", &pb.Policy{Te: true}),
		topologyOf("nodes: [{name: A, bfr-id: 1}, {name: D, bfr-id: 2, backup-egress: {node: A, mode: proxy}}]\nlinks: [{a: A, b: D}]", "A", nil),
	} {
		named, nameless := domains(f, t)
		all = append(all, named, nameless)
	}
	for seed := range uint64(50) {
		f.Add(`{flows: [{group: 239.1.1.1, receivers: [D], ttl: 9}, {group: "ff3e::1", source: "2001:DB8::1", bfr_ids: [1, 64]}]}`, seed)
		f.Add(`{flows: [{group: 232.0.0.1, receivers: [D], te: true}, {group: 232.0.0.2, te_bits: [1, 36, 39]}]}`, seed)
		f.Add(`{deliveries: [{local: true}, {egress: D, group: 239.1.1.1, interfaces: [eth2]}, {egress_bfr_id: 2}]}`, seed)
	}
	f.Fuzz(func(t *testing.T, file string, seed uint64) {
		load := func(set *pb.FlowSet) (*Change, error) {
			updates, err := Updates(set)
			if err != nil {
				return nil, err
			}
			return NewSet().Write(Write{Updates: testkit.Must(ParseUpdates(updates))})
		}
		var c *Change
		set, err := apifmt.ReadFlows("f", []byte(file))
		if err == nil {
			testkit.Mutate(set, seed)
			c, err = load(set)
		}
		if err != nil {
			testkit.OneLine(t, err)
			return
		}
		shown := testkit.Must(apifmt.YAML(c.New.Merged()))
		if again, err := load(testkit.Must(apifmt.ReadFlows("f", []byte(shown)))); err != nil || !proto.Equal(again.New.Merged(), c.New.Merged()) {
			t.Fatalf("this does not load as itself (%v):\n%s", err, shown)
		}
		var accepted bool
		var unfit error
		for _, d := range all {
			_, _, refusal := d.Judge(c, missing)
			if refusal != nil {
				testkit.OneLine(t, refusal)
			}
			if err := edge.Check(resolved(d, c.New)); err != nil {
				unfit = err
			} else if refusal == nil {
				accepted = true
			}
		}
		if accepted && unfit != nil {
			t.Fatalf("one intent takes this, and under another the edge says %q:\n%s", unfit, shown)
		}
	})
}
