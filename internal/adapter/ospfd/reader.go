package ospfd

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/router/underlay"
)

// rereadPeriod bounds the harm of a change that leaves the summary as it was.
const rereadPeriod = 5 * time.Second

// A reader is ospfd as an [underlay.Source].
type reader struct {
	vty
	contact
	published atomic.Pointer[contact]

	snapshot *underlay.Snapshot
	takenFor *underlay.View // nil if the next read must be a full one
	takenAt  time.Time
}

// A contact is what the status says of ospfd itself.
type contact struct {
	summary   summary // of the snapshot
	connected bool
	readAt    time.Time
}

func (r *reader) Names() underlay.Names {
	return underlay.Names{IGP: intent.OSPF, Speaker: "ospfd", StepFlag: "--ospf-step"}
}

func (r *reader) Reset() {
	r.close()
	r.contact, r.takenFor = contact{}, nil
	r.published.Store(nil)
}

func (r *reader) Read(ctx context.Context, v *underlay.View, now time.Time) (*underlay.Snapshot, error) {
	s, err := r.vty.summary(ctx, v.Scope.Area)
	if err == nil && s.router != v.Self() {
		err = fmt.Errorf("ospfd's router id is %v, but the address of %q is %v", s.router, v.Name(v.Self()), v.Self())
	}
	if err == nil && (s != r.contact.summary || v != r.takenFor || now.Sub(r.takenAt) >= rereadPeriod) {
		err = r.refresh(ctx, s, v, now)
	}
	if r.connected = r.conn != nil; r.connected {
		r.readAt = now
	}
	r.published.Store(new(r.contact))
	if err != nil {
		r.takenFor = nil
		return nil, err
	}
	return r.snapshot, nil
}

func (r *reader) refresh(ctx context.Context, s summary, v *underlay.View, now time.Time) error {
	db, err := r.database(ctx, s)
	if err != nil {
		return err
	}
	if db == nil {
		return underlay.ErrChanging
	}
	snapshot, err := db.snapshot(s.router, v.Name)
	if err == nil {
		r.contact.summary, r.snapshot, r.takenFor, r.takenAt = s, snapshot, v, now
	}
	return err
}
