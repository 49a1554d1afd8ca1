package store

import (
	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

const flowsBucket = "flows"

func (s *State) putFlows(w *writer, stored *State) error {
	if s.Flows == stored.Flows {
		return nil
	}
	value, err := proto.Marshal(s.Flows)
	if err != nil {
		return err
	}
	return w.put(flowsBucket, []byte(wholePart), value)
}

func (s *State) takeFlow(_, value []byte) error {
	s.Flows = &pb.FlowSet{}
	return proto.Unmarshal(value, s.Flows)
}
