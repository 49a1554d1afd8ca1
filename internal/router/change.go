package router

import (
	"context"
	"errors"
	"slices"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/fault"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/router/sessions"
	"github.com/biernic/biernic/internal/router/store"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/tablemgr"
)

// Apply replaces the intent.
func (r *Router) Apply(ctx context.Context, call Call, m *pb.Intent) (*pb.Outcome, error) {
	return r.change(ctx, call, nil, func(old *State) (*intent.Intent, error) { return intent.Parse(m, old.Parsed) })
}

// Write changes items of the tables.
func (r *Router) Write(ctx context.Context, call Call, updates []*pb.Update) (*pb.Outcome, error) {
	if tables.OnlySessions(updates) {
		return r.changeSessions(ctx, call, updates)
	}
	return r.change(ctx, call, tables.DeletedNeighbors(updates), func(old *State) (*intent.Intent, error) {
		if old.Intent.GetTopology() != nil {
			return nil, fault.Precondition.Errorf("the tables follow from a topology; to edit them, first Apply the tables that GetIntent returns")
		}
		named, err := tables.Update(old.Tables, updates)
		if err != nil {
			return nil, err
		}
		return intent.Parse(&pb.Intent{Form: &pb.Intent_Tables{Tables: named}}, nil)
	})
}

// Reconverge replaces the intent by what edit makes of the one that is in force by then. It is for the underlay.
func (r *Router) Reconverge(edit func(current *intent.Intent) (*intent.Intent, error)) error {
	outcome, err := r.change(context.Background(), Call{own: true}, nil, func(old *State) (*intent.Intent, error) { return edit(old.Parsed) })
	for _, text := range outcome.GetWarnings() {
		r.opts.Log.Warn("in the tables for the IGP's links", "warning", text)
	}
	return err
}

// onDevice runs a change in the owner, once the device holds what is stored. A stored intent that does not fit is
// no reason to refuse one that does, so work is only told of that.
func (r *Router) onDevice(ctx context.Context, call Call, work func(unfit error) error) error {
	return r.owner.do(ctx, func() error {
		if err := r.checkElection(call); err != nil {
			return err
		}
		err := r.nic.reconcile(ctx, r.State().Config, false)
		if err != nil && !errors.Is(err, errUnfit) {
			return r.deviceError(ctx, err)
		}
		return work(err)
	})
}

// A plan is an intent with all that follows from it.
type plan struct {
	intent   *intent.Intent
	compiled *tables.Compiled
	requests []sessions.Request
	edge     edgePlan
	edits    tables.Edits
	warnings []string
}

// change plans the intent that edit makes of the present state, and puts it in force.
func (r *Router) change(ctx context.Context, call Call, deleted []string, edit func(*State) (*intent.Intent, error)) (outcome *pb.Outcome, err error) {
	err = r.onDevice(ctx, call, func(error) error {
		old, p := r.State(), &plan{edits: tables.Edits{Deleted: deleted}}
		if err := r.owner.aside(func() (err error) {
			if p.intent, err = edit(old); err != nil {
				return err
			}
			return r.plan(p, old)
		}); err != nil {
			return InputError(err)
		}
		var err error
		if !call.DryRun {
			err = r.enact(ctx, call, p)
		}
		outcome = &pb.Outcome{Generation: r.State().Generation, Warnings: p.warnings, RowsUsed: uint32(p.compiled.RowsUsed())}
		return err
	})
	return outcome, err
}

// plan fills in what follows from p's intent. It changes nothing else.
func (r *Router) plan(p *plan, old *State) error {
	v := r.nic.view.Load()
	named, warnings, err := p.intent.Tables(v.device.Sizes())
	if err != nil {
		return err
	}
	p.edits.Renamed = tables.RenamedNodes(old.Parsed.Network(), p.intent.Network())
	if p.intent.Message().GetTopology() != nil {
		warnings = append(warnings, tables.KeepSessions(named, old.Intent, old.Tables, p.edits)...)
	} else {
		warnings = append(warnings, tables.LostSessions(named, old.Intent, old.Tables)...)
	}
	slots := old.Slots
	if v.compiled != nil {
		slots = v.compiled.Slots
	}
	if p.compiled, err = tables.Compile(named, p.edits.Slots(slots, old.Tables, named), v.device.Sizes()); err != nil {
		return err
	}
	if p.requests, err = r.checkBFD(named, p.compiled.Slots); err != nil {
		return err
	}
	p.edge, err = r.planEdge(p.intent, named, old.Flows)
	p.warnings = slices.Concat(warnings, p.compiled.Warnings, r.tracker.Warnings(named, p.edits), p.edge.warnings)
	return err
}

// enact stages a plan's image, saves the plan, and then switches to it.
func (r *Router) enact(ctx context.Context, call Call, p *plan) error {
	v := r.nic.view.Load()
	if err := r.owner.aside(func() error {
		if v.compiled != nil {
			tablemgr.Align(p.compiled.Image, v.compiled.Image, v.device.Sizes())
		}
		err := r.nic.manager.Stage(ctx, p.compiled.Image)
		if err == nil && ctx.Err() == nil {
			r.widenEdge(p.edge)
		}
		return err
	}); err != nil || ctx.Err() != nil {
		return r.deviceError(ctx, err)
	}

	config := &store.Config{Generation: r.State().Generation + 1, Intent: p.intent.Message(), Tables: p.compiled.Tables, Slots: p.compiled.Slots}
	err := r.transact(call, func(s *State) {
		s.Config, s.Parsed, s.Neighbors = config, p.intent, r.tracker.Records(config.Tables, p.edits)
	}, func() error {
		// The sessions go first, so that none of the old ones latches a bit that the new tables give to another
		// neighbour. Since the check, another client may have taken the last places.
		if err := r.bfd.Set(sessions.Intent, p.requests); err != nil {
			return InputError(err)
		}
		// A failure makes the device stale, and reopening it restores the stored sessions.
		err := r.nic.commit(&view{v.device, p.compiled, config.Generation}, p.edits)
		r.nic.stale = false
		if r.report(err); err == nil {
			r.opts.Log.Info("intent accepted", "generation", config.Generation, "election_id", r.State().ElectionID)
		}
		return fault.Unavailable.Mark(err)
	})
	// The flows follow what is stored, which after a failure that could not be undone is the new intent too.
	if r.State().Config == config {
		if err := r.owner.aside(func() error { return r.switchEdge(p.edge) }); err != nil {
			p.warnings = append(p.warnings, "the host edge keeps its old flows, and the daemon keeps trying: "+err.Error())
		}
	}
	return err
}

// InputError gives a kind to the error of a request that was refused for what it says.
func InputError(err error) error {
	switch {
	case errors.Is(err, driver.ErrTooLarge):
		return fault.TooLarge.Mark(err)
	case errors.Is(err, tables.ErrDerived):
		return fault.Precondition.Mark(err)
	}
	return fault.Invalid.Mark(err)
}

// deviceError reports a failure of the device. A client that gives up is none.
func (r *Router) deviceError(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	r.report(err)
	return fault.Unavailable.Mark(err)
}
