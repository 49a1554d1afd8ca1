package intent

import (
	"os"
	"reflect"
	"testing"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/render/apifmt"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// FuzzTablesFile follows the input of "apply --tables". What compiles must fit the device, and give the same image
// after "show intent" and another apply.
func FuzzTablesFile(f *testing.F) {
	sizes := driver.DefaultSizes()
	files := [][]byte{testkit.Must(os.ReadFile("../../../examples/api/tables.yaml")), testkit.Must(os.ReadFile("../../../examples/api/te.yaml"))}
	egress := &pb.Topology{File: &pb.Topology_Data{Data: testkit.Must(os.ReadFile("../../../examples/egress-eight.yaml"))}, Policy: &pb.Policy{Bfd: &pb.BfdPolicy{IntervalUs: 1000}}}
	for _, egress.Router = range []string{"C", "H"} {
		named, _, err := tablesFor(&pb.Intent{Form: &pb.Intent_Topology{Topology: egress}}, sizes)
		testkit.Check(f, err)
		files = append(files, []byte(testkit.Must(apifmt.YAML(named))))
	}
	for seed := range uint64(100) {
		f.Add(files[int(seed+1)%len(files)], seed/4*seed)
	}
	f.Fuzz(func(t *testing.T, file []byte, seed uint64) {
		var c *tables.Compiled
		named, err := apifmt.ReadTables("f", file)
		if err == nil {
			testkit.Mutate(named, seed)
			err = tables.CheckLatches(named)
		}
		if err == nil {
			c, err = tables.Compile(named, tables.Slots{}, sizes)
		}
		if err == nil {
			_, err = tables.Requests(named.BfdSessions, c.Slots)
		}
		if err != nil {
			testkit.OneLine(t, err)
			return
		}
		shown := testkit.Must(apifmt.YAML(named))
		if err := c.Image.Check(sizes); err != nil {
			t.Fatalf("the driver says %q of:\n%s", err, shown)
		}
		again, err := tables.Compile(testkit.Must(apifmt.ReadTables("f", []byte(shown))), c.Slots, sizes)
		if err != nil || !reflect.DeepEqual(again.Image, c.Image) {
			t.Fatalf("this gives another image the second time (%v):\n%s", err, shown)
		}
	})
}
