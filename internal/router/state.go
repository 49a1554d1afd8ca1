package router

import (
	"errors"
	"slices"

	"golang.org/x/sys/unix"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/base/statefile"
	"github.com/biernic/biernic/internal/router/fault"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/router/store"
	"github.com/biernic/biernic/internal/router/tables"
)

// A Call is what each change carries.
type Call struct {
	ElectionID uint64
	DryRun     bool

	own bool // the router acts for the client with the highest election id, and so neither deposes one nor is deposed
}

// State returns what is stored. It never waits.
func (r *Router) State() *State { return r.state.Load() }

// Intent returns the stored intent, or nil. It returns the same pointer until that changes.
func (r *Router) Intent() *intent.Intent { return r.State().Parsed }

// restore parses a stored intent. Tables that were planned before neighbours had keys get them from a new plan.
func restore(stored store.State, sizes driver.Sizes) *State {
	s := &State{stored, intent.Restore(stored.Intent)}
	keyless := func(n *pb.Neighbor) bool { return n.GetKey() == nil }
	if s.Intent.GetTopology() != nil && slices.ContainsFunc(s.Tables.GetNeighbors(), keyless) {
		planned, _, _ := s.Parsed.Tables(sizes) // without a plan they go by their names, as they did
		s.Config = new(*s.Config)
		s.Tables = tables.WithKeys(s.Tables, planned)
	}
	return s
}

func (r *Router) checkElection(call Call) error {
	if highest := r.State().ElectionID; call.ElectionID < highest && !call.own {
		return fault.Deposed.Errorf("election id %d is deposed: the highest is %d", call.ElectionID, highest)
	}
	return nil
}

// transact saves the state that edit makes, and then has enact put it in force. If that fails, the old state is saved
// again. Only if that fails too, which is a fault.InDoubt, does an error leave the new one.
func (r *Router) transact(call Call, edit func(*State), enact func() error) error {
	if err := r.checkElection(call); err != nil {
		return err // deposed since the call began
	}
	old := r.State()
	next := *old
	next.ElectionID = max(old.ElectionID, call.ElectionID)
	edit(&next)
	if err := r.save(&next); err != nil {
		return err
	}
	defer r.hub.changeStatus(func(s *pb.Status) { s.ElectionId = r.State().ElectionID })
	err := enact()
	if err == nil {
		return nil
	}
	if undo := r.save(old); undo != nil {
		r.nic.stale = true
		return fault.InDoubt.Errorf("%w; the change stays stored, and takes effect as soon as it can, because of: %w", err, undo)
	}
	return err
}

func (r *Router) save(next *State) error {
	err := r.store.Save(&next.State)
	if errors.Is(err, statefile.ErrUnsynced) {
		err = errors.Join(err, r.store.Save(&r.State().State)) // or a restart would bring in what is refused now
	}
	switch {
	case err == nil:
		r.state.Store(next)
		return nil
	case errors.Is(err, unix.ENOSPC), errors.Is(err, unix.EDQUOT), errors.Is(err, unix.EFBIG):
		err = fault.DiskFull.Mark(err)
	}
	r.opts.Log.Error("cannot save the state", "error", err)
	return fault.Disk.Mark(err)
}
