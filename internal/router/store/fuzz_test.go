package store

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/host/edge"
	"github.com/biernic/biernic/internal/router/flows"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func encoded(s State) []byte {
	r, _, err := s.fileRecord()
	return testkit.Must(json.Marshal(testkit.Must(r, err)))
}

func decode(content []byte) (State, error) {
	var r fileRecord
	if err := json.Unmarshal(content, &r); err != nil {
		return State{}, err
	}
	return r.state()
}

// FuzzState begins behind the checksum. What can be read must survive a save, and all that a daemon does at its start.
func FuzzState(f *testing.F) {
	var contents [][]byte
	for _, path := range testkit.Must(filepath.Glob("testdata/*.json")) {
		var file struct{ State json.RawMessage }
		testkit.Check(f, json.Unmarshal(testkit.Must(os.ReadFile(path)), &file))
		contents = append(contents, file.State)
	}
	planned := withFlows()
	planned.Intent.Form = &pb.Intent_Topology{Topology: &pb.Topology{
		File:   &pb.Topology_Text{Text: "{bsl: 64, nodes: [{name: A, bfr-id: 1}, {name: <B>, bfr-id: 7}], links: [{a: A, b: <B>}]}"},
		Router: "A", Policy: &pb.Policy{Te: true},
	}}
	te := nthFlow(flows.Put, 1, "<B>")
	te.Flow.TE = true
	planned.Flows = written(planned.Flows, "", te)
	var err error
	planned.Tables, _, err = intent.Restore(planned.Intent).Tables(driver.DefaultSizes())
	testkit.Check(f, err)
	for _, content := range append(contents, encoded(planned)) {
		for seed := range uint64(60) {
			f.Add(content, seed)
		}
	}
	f.Fuzz(func(t *testing.T, content []byte, seed uint64) {
		s, err := decode(content)
		if err != nil {
			return
		}
		testkit.Mutate(s.Tables, seed)
		set := s.Flows.Merged()
		testkit.Mutate(set, seed/2)
		if s.Flows = flows.NewSet(); s.takeFlowSet(testkit.Must(marshal(set))) != nil {
			return
		}
		testkit.Mutate(s.Intent.GetTopology(), seed/3*(seed%2))
		saved := encoded(s)
		if again, err := decode(saved); err != nil || string(encoded(again)) != string(saved) {
			t.Fatalf("this does not load as itself (%v): %s", err, saved)
		}
		start(t, s)
	})
}

// start gives the edge its flows even if the tables do not compile, as a daemon does on a device that is too small.
func start(t *testing.T, s State) {
	sizes := driver.DefaultSizes()
	_, _ = tables.Requests(s.Tables.GetBfdSessions(), s.Slots)
	if s.Intent == nil {
		return
	}
	if c, err := tables.Compile(s.Tables, s.Slots, sizes); err == nil {
		testkit.Check(t, c.Image.Check(sizes))
	}
	if d, err := flows.NewDomain(intent.Restore(s.Intent), s.Tables); err == nil {
		config, _ := d.Resolve(s.Flows)
		_ = edge.Check(config)
		stored := s.Flows.Owners[""].Count[flows.FlowKind]
		if listed := d.List(s.Flows, flows.Query{}, edge.Counters{}, func(string) bool { return false }); len(listed.Flows) != stored {
			t.Errorf("%d flows are stored, and %d listed", stored, len(listed.Flows))
		}
	}
}
