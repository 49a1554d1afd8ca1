// Package store keeps the daemon's state in one file, which is only ever replaced whole.
package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/base/statefile"
	"github.com/biernic/biernic/internal/router/tables"
)

// format is the version of the file. Load must go on reading every earlier one; testdata has a sample of each.
const format = 4

// State is all that outlives the daemon.
type State struct {
	Generation, ElectionID uint64
	Intent                 *pb.Intent // nil until there is one

	// Tables follow from the intent. They are kept so that a later planner's other choices disturb no restart.
	// They also hold the BFD sessions that were added to a topology, or without any intent.
	Tables *pb.Tables
	Slots  tables.Slots
	Held   []string // neighbours that a switchover holds

	Flows *pb.FlowSet // nil if there has been none; replaced, never changed
}

type record struct {
	Generation uint64          `json:"generation"`
	ElectionID uint64          `json:"election_id"`
	Held       []string        `json:"held"`
	Slots      tables.Slots    `json:"slots"`
	NoIntent   bool            `json:"no_intent,omitempty"` // though there are tables
	Topology   json.RawMessage `json:"topology,omitempty"`
	Tables     json.RawMessage `json:"tables,omitempty"`
	Flows      json.RawMessage `json:"flows,omitempty"`
}

// A Store is a folder that this process has locked. It is for one goroutine at a time.
type Store struct {
	dir  *os.File
	file statefile.File

	// Thousands of flows take long to encode, and most saves leave them as they are.
	flows     *pb.FlowSet
	flowsJSON json.RawMessage
}

// Open locks a folder, and makes it if need be.
func Open(dir string) (*Store, error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, fmt.Errorf("the state folder: %w", err)
	}
	file, err := os.Open(dir)
	if err != nil {
		return nil, fmt.Errorf("the state folder: %w", err)
	}
	if err := unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		file.Close()
		if errors.Is(err, unix.EWOULDBLOCK) {
			return nil, fmt.Errorf("another daemon is running on the state folder %s", dir)
		}
		return nil, fmt.Errorf("locking %s: %w", dir, err)
	}
	return &Store{dir: file, file: statefile.File{Path: filepath.Join(dir, "state.json"), Format: format, Loss: "with no intent"}}, nil
}

// Beside returns the path of another file in the folder.
func (s *Store) Beside(name string) string { return filepath.Join(s.dir.Name(), name) }

// Close releases the lock.
func (s *Store) Close() error { return s.dir.Close() }

// Load reads the state, which is empty if there is no file. It never changes the file.
func (s *Store) Load() (state State, err error) {
	err = s.file.Load(func(content []byte) (err error) {
		state, err = decode(content)
		return err
	})
	if err != nil {
		return State{}, err
	}
	return state, nil
}

func decode(content []byte) (State, error) {
	var r record
	if err := json.Unmarshal(content, &r); err != nil {
		return State{}, err
	}
	state := State{Generation: r.Generation, ElectionID: r.ElectionID, Held: r.Held, Slots: r.Slots}
	if r.Flows != nil {
		state.Flows = &pb.FlowSet{}
		if err := protojson.Unmarshal(r.Flows, state.Flows); err != nil {
			return State{}, err
		}
	}
	if r.Tables == nil {
		return state, nil
	}
	state.Tables = &pb.Tables{}
	if !r.NoIntent {
		state.Intent = &pb.Intent{Form: &pb.Intent_Tables{Tables: state.Tables}}
	}
	if r.Topology != nil {
		topology := &pb.Topology{}
		state.Intent = &pb.Intent{Form: &pb.Intent_Topology{Topology: topology}}
		if err := protojson.Unmarshal(r.Topology, topology); err != nil {
			return State{}, err
		}
	}
	return state, protojson.Unmarshal(r.Tables, state.Tables)
}

// Save replaces the state, and returns once that is on disk. A crash leaves the old file or the new.
func (s *Store) Save(state *State) error {
	r, err := s.record(state)
	if err != nil {
		return err
	}
	return s.file.Save(r)
}

func (s *Store) record(state *State) (*record, error) {
	r := record{Generation: state.Generation, ElectionID: state.ElectionID, Held: state.Held, Slots: state.Slots}
	r.NoIntent = state.Intent == nil && state.Tables != nil
	for field, message := range map[*json.RawMessage]proto.Message{&r.Topology: state.Intent.GetTopology(), &r.Tables: state.Tables} {
		if !message.ProtoReflect().IsValid() {
			continue
		}
		var err error
		if *field, err = protojson.Marshal(message); err != nil {
			return nil, err
		}
	}
	if state.Flows != nil {
		if state.Flows != s.flows {
			encoded, err := protojson.Marshal(state.Flows)
			if err != nil {
				return nil, err
			}
			s.flows, s.flowsJSON = state.Flows, encoded
		}
		r.Flows = s.flowsJSON
	}
	return &r, nil
}
