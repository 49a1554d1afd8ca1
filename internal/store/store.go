// Package store keeps the daemon's state in one file, which is only ever replaced whole.
package store

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/intent"
)

// format is the version of the file. Load must go on reading every earlier one; testdata has a sample of each.
const format = 3

// ErrDamaged marks a state file that cannot be trusted.
var ErrDamaged = errors.New("is damaged")

// ErrUnsynced marks a Save that replaced the file, but cannot say that a crash would not undo that.
var ErrUnsynced = errors.New("the state folder cannot be synced")

// State is all that outlives the daemon.
type State struct {
	Generation, ElectionID uint64
	Intent                 *pb.Intent // nil until there is one

	// Tables follow from the intent. They are kept so that a later planner's other choices disturb no restart.
	// They also hold the BFD sessions that were added to a topology, or without any intent.
	Tables *pb.Tables
	Slots  intent.Slots
	Held   []string // neighbours that a switchover holds
}

type envelope struct {
	Format int             `json:"format"`
	SHA256 string          `json:"sha256"` // of the state's bytes
	State  json.RawMessage `json:"state"`
}

type record struct {
	Generation uint64          `json:"generation"`
	ElectionID uint64          `json:"election_id"`
	Held       []string        `json:"held"`
	Slots      intent.Slots    `json:"slots"`
	NoIntent   bool            `json:"no_intent,omitempty"` // though there are tables
	Topology   json.RawMessage `json:"topology,omitempty"`
	Tables     json.RawMessage `json:"tables,omitempty"`
}

// A Store is a folder that this process has locked. It is for one goroutine at a time.
type Store struct {
	dir  *os.File
	path string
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
	return &Store{file, filepath.Join(dir, "state.json")}, nil
}

// Beside returns the path of another file in the folder.
func (s *Store) Beside(name string) string { return filepath.Join(s.dir.Name(), name) }

// Close releases the lock.
func (s *Store) Close() error { return s.dir.Close() }

// Load reads the state, which is empty if there is no file. It never changes the file.
func (s *Store) Load() (State, error) {
	data, err := os.ReadFile(s.path)
	if errors.Is(err, fs.ErrNotExist) {
		return State{}, nil
	}
	if err != nil {
		return State{}, err
	}
	var e envelope
	err = json.Unmarshal(data, &e)
	if e.Format > format {
		return State{}, fmt.Errorf("%s has format %d, and this nicmgr reads up to %d; run the newer one", s.path, e.Format, format)
	}
	var state State
	if err == nil {
		state, err = decode(&e)
	}
	if err != nil {
		return State{}, fmt.Errorf("%s %w (%w) and was left as it is; restore it, or move it away to start with no intent",
			s.path, ErrDamaged, err)
	}
	return state, nil
}

func checksum(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

func decode(e *envelope) (State, error) {
	if e.Format < 1 || e.SHA256 != checksum(e.State) {
		return State{}, errors.New("its format or checksum is wrong")
	}
	var r record
	if err := json.Unmarshal(e.State, &r); err != nil {
		return State{}, err
	}
	state := State{Generation: r.Generation, ElectionID: r.ElectionID, Held: r.Held, Slots: r.Slots}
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

func encode(state *State) ([]byte, error) {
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
	body, err := json.Marshal(r)
	var file bytes.Buffer
	fmt.Fprintf(&file, "{\"format\":%d,\"sha256\":%q,\"state\":%s}\n", format, checksum(body), body)
	return file.Bytes(), err
}

// Save replaces the state, and returns once that is on disk. A crash leaves the old file or the new.
func (s *Store) Save(state *State) error {
	data, err := encode(state)
	if err != nil {
		return err
	}
	// The lock makes one name for the temporary file safe, and crashes then cannot pile such files up.
	temporary := s.path + ".new"
	file, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o640)
	if err == nil {
		_, err = file.Write(data)
		if err = cmp.Or(err, file.Sync(), file.Close()); err == nil {
			err = os.Rename(temporary, s.path)
		}
		if err != nil {
			_ = os.Remove(temporary) // it only takes room
		}
	}
	if err != nil {
		return fmt.Errorf("saving the state: %w", err)
	}
	if err := s.dir.Sync(); err != nil {
		return fmt.Errorf("%w: %w", ErrUnsynced, err)
	}
	return nil
}
