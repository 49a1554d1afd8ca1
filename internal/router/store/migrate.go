package store

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protopath"
	"google.golang.org/protobuf/reflect/protorange"
	"google.golang.org/protobuf/reflect/protoreflect"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/base/statefile"
	"github.com/biernic/biernic/internal/router/flows"
	"github.com/biernic/biernic/internal/router/neighbors"
	"github.com/biernic/biernic/internal/router/tables"
)

// state.json always says which format the folder has. Up to fileFormat it holds the whole state, and testdata has
// a sample of each. After that it only points to the database, so that an earlier nicmgr refuses the folder rather
// than start from a stale state.
const (
	fileName     = "state.json"
	databaseName = "state.db"
	fileFormat   = 4
	format       = 5
)

// laterFields are those that the nicmgr of fileFormat would refuse.
var laterFields = []protoreflect.FullName{"biernic.v1.Neighbor.key", "biernic.v1.Adjacency.link", "biernic.v1.Adjacency.to_proxy"}

type fileRecord struct {
	configRecord
	ElectionID uint64          `json:"election_id"`
	Held       []string        `json:"held"`
	Flows      json.RawMessage `json:"flows,omitempty"`
	Database   string          `json:"database,omitempty"` // alone, from format 5 on
}

func (s *Store) file(format int) statefile.File {
	return statefile.File{Path: s.Beside(fileName), Format: format, Loss: "from " + databaseName + ", or without that with no intent"}
}

// migrate leaves the folder in today's format. Its last step replaces state.json, and after a crash before that it
// begins anew.
func (s *Store) migrate() error {
	var r fileRecord
	state, found := empty(), false
	if err := s.file(format).Load(func(content []byte) (err error) {
		if found, err = true, json.Unmarshal(content, &r); err == nil {
			state, err = r.state()
		}
		return err
	}); err != nil || r.Database != "" {
		return err
	}
	var err error
	if _, missing := os.Stat(s.Beside(databaseName)); found || missing != nil {
		err = s.newDatabase(&state, found)
	}
	if err == nil {
		err = s.file(format).Save(map[string]string{"database": databaseName})
	}
	if err != nil {
		return fmt.Errorf("making %s: %w", s.Beside(databaseName), err)
	}
	return nil
}

// newDatabase keeps the state file, and any database that a rollback has left, under names that end in ".old".
func (s *Store) newDatabase(state *State, keepFile bool) error {
	path, file := s.Beside(databaseName), s.Beside(fileName)
	if err := ifExists(os.Remove(path + ".new")); err != nil {
		return err
	}
	defer os.Remove(path + ".new") // after a failure, it only takes room
	db, err := openBolt(path + ".new")
	if err != nil {
		return err
	}
	if err = cmp.Or(db.update(func(w *writer) error { return state.put(w, &State{}) }), db.Close()); err == nil && keepFile {
		err = cmp.Or(ifExists(os.Remove(file+".old")), os.Link(file, file+".old"))
	}
	if err == nil {
		err = ifExists(os.Rename(path, path+".old"))
	}
	if err != nil {
		return err
	}
	return cmp.Or(os.Rename(path+".new", path), s.dir.Sync())
}

func ifExists(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

func (r *fileRecord) state() (s State, err error) {
	s.ElectionID, s.Flows = r.ElectionID, flows.NewSet()
	for _, name := range r.Held {
		s.Neighbors = append(s.Neighbors, neighbors.Record{Identity: tables.IdentityOf(&pb.Neighbor{Name: name}), Held: true})
	}
	if s.Config, err = r.config(); err == nil && r.Flows != nil {
		err = s.takeFlowSet(r.Flows)
	}
	return s, err
}

// Downgrade writes a folder's state as the last release to keep it in state.json reads it. It returns what that
// cannot hold.
func Downgrade(dir string) (warnings []string, err error) {
	file, before := statefile.File{Path: filepath.Join(dir, fileName), Format: fileFormat}, unix.Stat_t{}
	if err := unix.Stat(file.Path, &before); err != nil {
		return nil, fmt.Errorf("%s is no state folder: %s: %w", dir, fileName, err)
	}
	if file.Load(func([]byte) error { return nil }) == nil {
		return nil, nil // a migration would replace the state that the upgrade kept
	}
	s, state, err := Open(dir)
	if err != nil {
		return nil, err
	}
	defer s.Close()

	r, warnings, err := state.fileRecord()
	if err == nil {
		err = file.Save(r)
	}
	if err == nil && os.Geteuid() == 0 {
		err = os.Lchown(file.Path, int(before.Uid), int(before.Gid)) // the daemon may run as another user
	}
	return warnings, err
}

// fileRecord changes the state's messages.
func (s *State) fileRecord() (r fileRecord, warnings []string, err error) {
	r.ElectionID = s.ElectionID
	present := map[int]string{}
	for i, was := range tables.Follow(s.Neighbors, s.Tables.GetNeighbors(), tables.Edits{}) {
		present[was] = s.Tables.Neighbors[i].Name
	}
	for i, n := range s.Neighbors {
		if name, ok := present[i]; n.Held && ok {
			r.Held = append(r.Held, name)
		} else if n.Held {
			warnings = append(warnings, fmt.Sprintf("the hold on the absent neighbour %q is not kept", n.Name))
		}
	}
	slices.Sort(r.Held)

	var errs [2]error
	clearLaterFields(s.Intent.GetTopology(), s.Tables)
	r.configRecord, errs[0] = s.record()
	if s.Flows.Len() > 0 {
		r.Flows, errs[1] = marshal(s.Flows.Merged())
	}
	if owners := slices.DeleteFunc(slices.Sorted(maps.Keys(s.Flows.Owners)), func(name string) bool { return name == "" }); len(owners) > 0 {
		warnings = append(warnings, fmt.Sprintf("the flows and deliveries of the owners %q are kept, but merged and without an owner", owners))
	}
	return r, warnings, cmp.Or(errs[:]...)
}

func clearLaterFields(messages ...proto.Message) {
	for _, m := range messages {
		_ = protorange.Range(m.ProtoReflect(), func(p protopath.Values) error { // only this function makes errors
			if field := p.Index(-1).Step.FieldDescriptor(); field != nil && slices.Contains(laterFields, field.FullName()) {
				p.Index(-2).Value.Message().Clear(field)
			}
			return nil
		})
	}
}
