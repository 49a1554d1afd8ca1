package store

import (
	"cmp"
	"encoding/json"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router/tables"
)

// A Config is one generation of what the device is to do.
type Config struct {
	Generation uint64
	Intent     *pb.Intent // nil until there is one

	// Tables follow from the intent. They are kept so that a later planner's other choices disturb no restart.
	// They also hold the BFD sessions that were added to a topology, or without any intent.
	Tables *pb.Tables
	Slots  tables.Slots
}

// configRecord has the fields of a Config as state.json has them too.
type configRecord struct {
	Generation uint64          `json:"generation"`
	Slots      tables.Slots    `json:"slots"`
	NoIntent   bool            `json:"no_intent,omitempty"` // though there are tables
	Topology   json.RawMessage `json:"topology,omitempty"`
	Tables     json.RawMessage `json:"tables,omitempty"`
}

func (c *Config) record() (r configRecord, err error) {
	r = configRecord{Generation: c.Generation, Slots: c.Slots, NoIntent: c.Intent == nil && c.Tables != nil}
	var errs [2]error
	r.Topology, errs[0] = marshal(c.Intent.GetTopology())
	r.Tables, errs[1] = marshal(c.Tables)
	return r, cmp.Or(errs[:]...)
}

func (r *configRecord) config() (*Config, error) {
	c := &Config{Generation: r.Generation, Slots: r.Slots}
	if r.Tables == nil {
		return c, nil
	}
	c.Tables = &pb.Tables{}
	if !r.NoIntent {
		c.Intent = &pb.Intent{Form: &pb.Intent_Tables{Tables: c.Tables}}
	}
	if r.Topology != nil {
		topology := &pb.Topology{}
		c.Intent = &pb.Intent{Form: &pb.Intent_Topology{Topology: topology}}
		if err := protojson.Unmarshal(r.Topology, topology); err != nil {
			return nil, err
		}
	}
	return c, protojson.Unmarshal(r.Tables, c.Tables)
}

// marshal gives nil for nil.
func marshal(m proto.Message) (json.RawMessage, error) {
	if !m.ProtoReflect().IsValid() {
		return nil, nil
	}
	return protojson.Marshal(m)
}
