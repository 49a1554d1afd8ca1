package router

import (
	"fmt"
	"net/netip"
	"reflect"
	"sync/atomic"
	"time"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/host/edge"
	"github.com/biernic/biernic/internal/router/flows"
	"github.com/biernic/biernic/internal/router/intent"
)

// drainTime is how long after a commit the edge still takes copies with the labels of the tables before it. They may
// be waiting in the netdev's queue.
const drainTime = time.Second

// An Edge puts the BIER header on the host's multicast and takes it off, as an *edge.Edge does.
type Edge interface {
	Check(edge.Config) error
	Apply(edge.Config) error
	Update(edge.Patch) error
	Counters(groups map[netip.Addr]bool) (edge.Counters, error)
	Status() edge.Status
}

// UseEdge gives the router a host edge on Options.Netdevs, with the name of its interface. It must come before Start.
func (r *Router) UseEdge(e Edge, name string) { r.edge.programs, r.edge.name = e, name }

// edgeState is the owner's.
type edgeState struct {
	programs Edge // nil for none
	name     string

	// Until this is known the edge is left alone, since it may be running what a former daemon gave it.
	domain atomic.Pointer[flows.Domain]

	stale  bool         // it may not have the stored flows as the domain resolves them
	tables []edge.Table // that it has
	others []edge.Table // of the intent that is about to come, or has just gone
	due    time.Time    // for a retry, or the end of others; zero for neither
}

// An edgePlan is the flows under an intent. Without an edge it is empty.
type edgePlan struct {
	domain   *flows.Domain
	config   edge.Config
	warnings []string
}

func (r *Router) planEdge(in *intent.Intent, tables *pb.Tables, set *flows.Set) (p edgePlan, err error) {
	if r.edge.programs == nil || in == nil {
		return p, nil
	}
	if p.domain, err = flows.NewDomain(in, tables); err == nil {
		p.config, p.warnings = p.domain.Resolve(set)
	}
	return p, err
}

// startEdge gives the edge the stored flows in one step, so that one which already has them misses no packet.
func (r *Router) startEdge() {
	saved := r.State()
	if n := saved.Flows.Len(); r.edge.programs == nil && n > 0 {
		r.opts.Log.Warn("the stored flows and deliveries are kept, but need serve --edge", "count", n)
	}
	p, err := r.planEdge(saved.Parsed, saved.Tables, saved.Flows)
	if err != nil {
		r.reportEdge(fmt.Errorf("the stored intent cannot be read, so apply it again: %w", err))
		return
	}
	_ = r.switchEdge(p) // the status says why, and Run keeps trying
}

// widenEdge comes before a commit, so that the edge knows the first copy that the new tables make for the host.
// The flows stay as they are, since the device does not know the new labels and bits yet.
func (r *Router) widenEdge(next edgePlan) {
	if next.domain != nil && r.edge.domain.Load() != nil {
		r.edge.others = flows.Merge(next.domain.Arriving(), r.edge.others)
		_ = r.syncEdge() // switchEdge tries again; a broken edge must not keep the router from reconverging
	}
}

// switchEdge comes straight after a commit. After most reconvergences the edge has all that it needs already.
func (r *Router) switchEdge(next edgePlan) error {
	if next.domain == nil {
		return nil
	}
	if old := r.edge.domain.Swap(next.domain); old != nil {
		r.edge.others = flows.Merge(old.Arriving(), r.edge.others)
		if was, _ := old.Resolve(r.State().Flows); reflect.DeepEqual(was, next.config) {
			return r.syncEdge()
		}
	}
	return r.applyEdge(next.config)
}

// maintainEdge retries, ends the draining, and in an audit writes all again.
func (r *Router) maintainEdge(audit bool) {
	due := !r.edge.due.IsZero() && !r.opts.Now().Before(r.edge.due)
	if r.edge.domain.Load() == nil || !due && !audit {
		return
	}
	if due {
		r.edge.others = nil
	}
	r.edge.stale = r.edge.stale || audit
	_ = r.owner.aside(r.syncEdge) // it reports the error
}

// syncEdge writes all again, if the edge is stale or is to have other tables.
func (r *Router) syncEdge() error {
	domain := r.edge.domain.Load()
	if !r.edge.stale && reflect.DeepEqual(r.edge.tables, flows.Merge(domain.Arriving(), r.edge.others)) {
		return r.noteEdge(nil)
	}
	config, _ := domain.Resolve(r.State().Flows)
	return r.applyEdge(config)
}

func (r *Router) applyEdge(config edge.Config) error {
	config.Tables = flows.Merge(config.Tables, r.edge.others)
	r.edge.tables = config.Tables
	return r.noteEdge(r.edge.programs.Apply(config))
}

// patchEdge follows a write of flows that has been saved.
func (r *Router) patchEdge(p edge.Patch) error {
	if r.edge.stale {
		return r.syncEdge()
	}
	if err := r.edge.programs.Update(p); err != nil {
		return r.noteEdge(err)
	}
	return nil
}

// noteEdge takes what came of writing the edge, and returns it.
func (r *Router) noteEdge(err error) error {
	r.edge.stale, r.edge.due = err != nil, time.Time{}
	switch {
	case err != nil:
		r.edge.due = r.opts.Now().Add(retryPeriod)
	case r.edge.others != nil:
		r.edge.due = r.opts.Now().Add(drainTime)
	}
	r.reportEdge(err)
	return err
}

func (r *Router) reportEdge(err error) {
	text := ""
	if err != nil {
		text = err.Error()
	}
	if r.Status().EdgeError == text {
		return
	}
	r.hub.changeStatus(func(s *pb.Status) { s.EdgeError = text })
	if err != nil {
		r.opts.Log.Error("the host edge failed", "error", err)
	} else {
		r.opts.Log.Info("the host edge works again")
	}
}
