package store

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router/flows"
)

const (
	flowsBucket     = "flows"          // each entry, as the event that set it
	revisionsBucket = "flow revisions" // read before the entries, as its name sorts first
)

func (s *State) putFlows(w *writer, stored *State) error {
	if s.Flows == stored.Flows {
		return nil
	}
	// bbolt splits pages only in the commit, so many keys are quick to add only in their order.
	values := map[string][]byte{}
	set := cmp.Or(s.Flows, flows.NewSet())
	for _, d := range set.Since(cmp.Or(stored.Flows, flows.NewSet())) {
		e := d.Entry()
		key := fmt.Sprintf("%d %x %x %q %d %s", e.Kind, e.Group.AsSlice(), e.Source.AsSlice(), e.Egress, e.EgressID, e.Owner)
		if values[key] = nil; d.New != nil {
			var err error
			if values[key], err = proto.Marshal(d.Event(e.Revision)); err != nil {
				return err
			}
		}
	}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if err := w.put(flowsBucket, []byte(key), values[key]); err != nil {
			return err
		}
	}
	return w.putJSON(revisionsBucket, set)
}

func (s *State) takeFlow(value []byte) error {
	var event pb.FlowEvent
	if err := proto.Unmarshal(value, &event); err != nil {
		return err
	}
	return s.Flows.Restore(&event)
}

// takeFlowSet reads the flows of a state file, which have no owner, as if the first write had made them.
func (s *State) takeFlowSet(content []byte) error {
	var set pb.FlowSet
	if err := protojson.Unmarshal(content, &set); err != nil {
		return err
	}
	updates, err := flows.Updates(&set)
	for _, u := range updates {
		err = cmp.Or(err, s.Flows.Restore(&pb.FlowEvent{Revision: 1, Update: u}))
	}
	return err
}
