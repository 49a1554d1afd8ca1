package router

import (
	"context"
	"errors"
	"slices"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/base/statefile"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/router/sessions"
	"github.com/biernic/biernic/internal/router/store"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/tablemgr"
)

var errUnfit = errors.New("the stored intent does not suit this device")

// Apply replaces the intent.
func (d *Daemon) Apply(ctx context.Context, req *pb.ApplyRequest) (*pb.ApplyResponse, error) {
	outcome, err := d.change(ctx, req.ElectionId, req.DryRun, func(old *store.State) (*pb.Intent, error) {
		return intent.KeepLearnt(req.Intent, old.Intent), nil
	})
	return &pb.ApplyResponse{Outcome: outcome}, err
}

// Write changes items of the tables.
func (d *Daemon) Write(ctx context.Context, req *pb.WriteRequest) (*pb.WriteResponse, error) {
	if tables.OnlySessions(req.Updates) {
		outcome, err := d.changeSessions(ctx, req)
		return &pb.WriteResponse{Outcome: outcome}, err
	}
	outcome, err := d.change(ctx, req.ElectionId, req.DryRun, func(old *store.State) (*pb.Intent, error) {
		if old.Intent.GetTopology() != nil {
			return nil, status.Error(codes.FailedPrecondition,
				"the tables follow from a topology; to edit them, first Apply the tables that GetIntent returns")
		}
		named, err := tables.Update(old.Tables, req.Updates)
		return &pb.Intent{Form: &pb.Intent_Tables{Tables: named}}, err
	})
	return &pb.WriteResponse{Outcome: outcome}, err
}

func (d *Daemon) checkElection(id uint64) error {
	if highest := d.election.Load(); id < highest {
		return status.Errorf(codes.PermissionDenied, "election id %d is deposed: the highest is %d", id, highest)
	}
	return nil
}

func (d *Daemon) state() store.State {
	d.saveMu.Lock()
	defer d.saveMu.Unlock()
	return d.saved
}

// change compiles the intent that edit makes of the present state, and puts it in force.
func (d *Daemon) change(ctx context.Context, election uint64, dryRun bool, edit func(*store.State) (*pb.Intent, error)) (*pb.Outcome, error) {
	d.tablesMu.Lock()
	defer d.tablesMu.Unlock()
	if err := d.checkElection(election); err != nil {
		return nil, err
	}
	// An intent that does not fit is no reason to refuse one that does.
	if err := d.reconcile(ctx, false); err != nil && !errors.Is(err, errUnfit) {
		return nil, d.deviceError(ctx, err)
	}
	v, old := d.view.Load(), d.state()

	next, err := edit(&old)
	if err != nil {
		return nil, inputError(err)
	}
	named, warnings, err := intent.Tables(next, v.device.Sizes())
	if err != nil {
		return nil, inputError(err)
	}
	if next.GetTopology() != nil {
		warnings = append(warnings, tables.KeepSessions(named, old.Intent, old.Tables)...)
	} else {
		warnings = append(warnings, tables.LostSessions(named, old.Intent, old.Tables)...)
	}
	if v.compiled != nil {
		old.Slots = v.compiled.Slots
	}
	compiled, err := tables.Compile(named, old.Slots, v.device.Sizes())
	if err != nil {
		return nil, inputError(err)
	}
	requests, err := d.checkBFD(named, compiled.Slots)
	if err != nil {
		return nil, err
	}
	plan, err := d.planEdge(next, named, old.Flows)
	if err != nil {
		return nil, inputError(err)
	}
	warnings = slices.Concat(warnings, compiled.Warnings, plan.warnings())
	outcome := &pb.Outcome{Generation: old.Generation, Warnings: warnings, RowsUsed: uint32(compiled.RowsUsed())}
	if dryRun {
		return outcome, nil
	}

	if v.compiled != nil {
		tablemgr.Align(compiled.Image, v.compiled.Image, v.device.Sizes())
	}
	if err := d.manager.Stage(ctx, compiled.Image); err != nil {
		return nil, d.deviceError(ctx, err)
	}
	if err := ctx.Err(); err != nil {
		return nil, status.FromContextError(err).Err()
	}
	outcome.Generation++
	d.widenEdge(plan)
	err = d.commit(election, next, requests, &view{v.device, compiled, outcome.Generation})
	// The flows follow what is stored, which after a failure that could not be undone is the new intent too.
	if d.state().Generation == outcome.Generation {
		if err := d.switchEdge(plan); err != nil {
			outcome.Warnings = append(outcome.Warnings, "the host edge keeps its old flows, and the daemon keeps trying: "+err.Error())
		}
	}
	return outcome, err
}

// commit saves an intent whose image is staged, and then switches to it.
func (d *Daemon) commit(election uint64, next *pb.Intent, requests []sessions.Request, v *view) error {
	d.saveMu.Lock()
	defer d.saveMu.Unlock()
	old := d.saved
	state := store.State{Generation: v.generation, ElectionID: election, Intent: next, Tables: v.compiled.Tables, Slots: v.compiled.Slots, Flows: old.Flows}
	state.Held = slices.DeleteFunc(d.tracker.held(old.Held), func(name string) bool {
		_, stays := state.Slots.Neighbors[name]
		return !stays
	})
	// The sessions go first, so that none of the old ones latches a bit that the new tables give to another neighbour.
	if err := d.accept(&state, requests); err != nil {
		return err
	}
	if err := d.tracker.configure(v.device, v.compiled, state.Held, d.manager.Commit); err != nil {
		undo := d.save(&old) // the report makes the device stale, and reopening it restores the stored sessions
		if d.report(err); undo != nil {
			return status.Errorf(codes.Unknown, "%v; the new intent stays stored, and takes effect when the device is back, because of: %v", err, undo)
		}
		return status.Error(codes.Unavailable, err.Error())
	}
	d.view.Store(v)
	d.stale = false
	d.report(nil)
	d.opts.Log.Info("intent accepted", "generation", state.Generation, "election_id", election)
	return nil
}

// accept saves a state, and then runs its BFD sessions. It needs both locks.
func (d *Daemon) accept(state *store.State, requests []sessions.Request) error {
	if err := d.checkElection(state.ElectionID); err != nil {
		return err // deposed since the call began
	}
	old := d.saved
	if err := d.save(state); err != nil {
		return diskError(err)
	}
	// Since the check, another client may have taken the last places.
	err := d.bfd.Set(sessions.Intent, requests)
	if err != nil {
		if undo := d.save(&old); undo != nil {
			d.stale = true
			return status.Errorf(codes.Unknown, "%v; the new intent stays stored, and takes effect as far as it can, because of: %v", err, undo)
		}
	}
	return inputError(err)
}

// save needs saveMu.
func (d *Daemon) save(state *store.State) error {
	if err := d.store.Save(state); err != nil {
		d.opts.Log.Error("cannot save the state", "error", err)
		if errors.Is(err, statefile.ErrUnsynced) {
			err = errors.Join(err, d.store.Save(&d.saved)) // or a restart would bring in what is refused now
		}
		return err
	}
	d.saved = *state
	d.election.Store(state.ElectionID)
	return nil
}

// Switchover moves the traffic first, and saves the hold afterwards.
func (d *Daemon) Switchover(_ context.Context, req *pb.SwitchoverRequest) (*pb.SwitchoverResponse, error) {
	if err := d.checkElection(req.ElectionId); err != nil {
		return nil, err
	}
	neighbors, err := d.tracker.hold(req.Neighbors, req.DryRun)
	if err != nil || req.DryRun {
		return &pb.SwitchoverResponse{Neighbors: neighbors}, unavailable(err)
	}
	d.saveMu.Lock()
	defer d.saveMu.Unlock()
	if err := d.saveHolds(req.ElectionId, d.tracker.held(d.saved.Held)); err != nil {
		return nil, status.Errorf(status.Code(err), "the traffic is on its backups, but a restart would end the hold: %s", status.Convert(err).Message())
	}
	return &pb.SwitchoverResponse{Neighbors: neighbors}, nil
}

// Revert saves the end of the holds, and then moves the traffic.
func (d *Daemon) Revert(_ context.Context, req *pb.RevertRequest) (*pb.RevertResponse, error) {
	d.saveMu.Lock()
	defer d.saveMu.Unlock()
	if err := d.checkElection(req.ElectionId); err != nil {
		return nil, err
	}
	neighbors, err := d.tracker.checkRelease(req.Neighbors)
	if err == nil && !req.DryRun {
		left := slices.DeleteFunc(slices.Clone(d.saved.Held), func(name string) bool { return slices.Contains(req.Neighbors, name) })
		if err = d.saveHolds(req.ElectionId, left); err == nil {
			neighbors, err = d.tracker.release(req.Neighbors)
		}
	}
	return &pb.RevertResponse{Neighbors: neighbors}, unavailable(err)
}

// saveHolds needs saveMu.
func (d *Daemon) saveHolds(election uint64, held []string) error {
	state := d.saved
	state.ElectionID, state.Held = max(state.ElectionID, election), held
	if state.ElectionID == d.saved.ElectionID && slices.Equal(state.Held, d.saved.Held) {
		return nil // so that a full disk cannot keep traffic on its backups
	}
	err := d.save(&state)
	d.hub.changeStatus(func(s *pb.Status) { s.ElectionId = d.election.Load() })
	return diskError(err)
}

// withCode gives an error a gRPC code, unless it has one or is nil.
func withCode(code codes.Code, err error) error {
	if _, has := status.FromError(err); has {
		return err
	}
	return status.Error(code, err.Error())
}

func unavailable(err error) error { return withCode(codes.Unavailable, err) }

func inputError(err error) error {
	if errors.Is(err, driver.ErrTooLarge) {
		return withCode(codes.OutOfRange, err)
	}
	if errors.Is(err, tables.ErrDerived) {
		return withCode(codes.FailedPrecondition, err)
	}
	return withCode(codes.InvalidArgument, err)
}

func diskError(err error) error {
	if errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) || errors.Is(err, unix.EFBIG) {
		return withCode(codes.ResourceExhausted, err)
	}
	return withCode(codes.Internal, err)
}

// deviceError needs tablesMu. A client that gives up is no fault of the device.
func (d *Daemon) deviceError(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return status.FromContextError(ctx.Err()).Err()
	}
	d.report(err)
	return unavailable(err)
}
