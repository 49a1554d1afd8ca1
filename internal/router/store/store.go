// Package store keeps the daemon's state in a folder. A save is all-or-nothing, and writes only the parts that changed.
package store

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/base/statefile"
	"github.com/biernic/biernic/internal/router/flows"
	"github.com/biernic/biernic/internal/router/neighbors"
)

// State is all that outlives the daemon. Its parts are replaced, never changed.
type State struct {
	*Config
	ElectionID uint64
	Neighbors  []neighbors.Record
	Flows      *flows.Set
}

func empty() State { return State{Config: &Config{}, Flows: flows.NewSet()} }

// Each part has a bucket of its own, since bbolt rewrites the values that share a page.
const (
	configBucket    = "config"
	electionBucket  = "election"
	neighborsBucket = "neighbors"
	wholePart       = "all" // the key in a bucket that has one value
)

// A Store is a folder that this process has locked. It is for one goroutine at a time.
type Store struct {
	dir   *os.File
	db    *database
	saved State
}

// Open locks a folder and reads its state. It makes the folder if need be, and migrates that of an earlier release.
// A damaged state is left as it is.
func Open(dir string) (_ *Store, _ State, err error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, State{}, fmt.Errorf("the state folder: %w", err)
	}
	s := &Store{saved: empty()}
	if s.dir, err = os.Open(dir); err != nil {
		return nil, State{}, fmt.Errorf("the state folder: %w", err)
	}
	if err = unix.Flock(int(s.dir.Fd()), unix.LOCK_EX|unix.LOCK_NB); errors.Is(err, unix.EWOULDBLOCK) {
		err = fmt.Errorf("another daemon is running on the state folder %s", dir)
	} else if err != nil {
		err = fmt.Errorf("locking %s: %w", dir, err)
	} else if err = s.migrate(); err == nil {
		s.db, err = openDatabase(s.Beside(databaseName), s.saved.take)
	}
	if err != nil {
		s.dir.Close()
		return nil, State{}, err
	}
	return s, s.saved, nil
}

// Beside returns the path of another file in the folder.
func (s *Store) Beside(name string) string { return filepath.Join(s.dir.Name(), name) }

// Close releases the lock.
func (s *Store) Close() error { return cmp.Or(s.db.Close(), s.dir.Close()) }

// Save returns once a state is on disk. A crash leaves the old state or the new. An error leaves the old, unless it
// is a statefile.ErrUnsynced.
func (s *Store) Save(state *State) error {
	err := s.db.update(func(w *writer) error { return state.put(w, &s.saved) })
	if err == nil || errors.Is(err, statefile.ErrUnsynced) {
		s.saved = *state
	}
	if err != nil {
		return fmt.Errorf("saving the state: %w", err)
	}
	return nil
}

// put writes the parts that differ from those that are stored.
func (s *State) put(w *writer, stored *State) error {
	var errs [4]error
	if s.Config != stored.Config {
		r, err := s.record()
		errs[0] = cmp.Or(err, w.putJSON(configBucket, r))
	}
	if s.ElectionID != stored.ElectionID {
		errs[1] = w.putJSON(electionBucket, s.ElectionID)
	}
	if !slices.Equal(s.Neighbors, stored.Neighbors) {
		errs[2] = w.putJSON(neighborsBucket, s.Neighbors)
	}
	errs[3] = s.putFlows(w, stored)
	return cmp.Or(errs[:]...)
}

// take reads one stored value into the state.
func (s *State) take(bucket string, _, value []byte) (err error) {
	switch bucket {
	case configBucket:
		var r configRecord
		if err = json.Unmarshal(value, &r); err == nil {
			s.Config, err = r.config()
		}
		return err
	case electionBucket:
		return json.Unmarshal(value, &s.ElectionID)
	case neighborsBucket:
		return json.Unmarshal(value, &s.Neighbors)
	case flowsBucket:
		return s.takeFlow(value)
	case revisionsBucket:
		return json.Unmarshal(value, s.Flows)
	}
	return fmt.Errorf("it has an unknown part %q", bucket)
}
