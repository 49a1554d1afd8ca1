package router

import (
	"fmt"
	"reflect"
	"sync/atomic"
	"time"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/host/edge"
	"github.com/biernic/biernic/internal/router/flows"
)

// drainTime is how long after a commit the edge still takes copies with the labels of the tables before it. They may
// be waiting in the netdev's queue.
const drainTime = time.Second

// An Edge puts the BIER header on the host's multicast and takes it off, as an *edge.Edge does.
type Edge interface {
	Check(edge.Config) error
	Apply(edge.Config) error
	Counters() (edge.Counters, error)
	Status() edge.Status
}

// UseEdge gives the router a host edge on Options.Netdevs, with the name of its interface. It must come before Start.
func (r *Router) UseEdge(e Edge, name string) { r.edge.programs, r.edge.name = e, name }

// edgeState is the owner's.
type edgeState struct {
	programs Edge // nil for none
	name     string

	// Until these are known the edge is left alone, since it may be running what a former daemon gave it.
	domain   *flows.Domain
	resolved atomic.Pointer[flows.Resolved]

	held   *edge.Config // nil if unknown
	others []edge.Table // of the intent that is about to come, or has just gone
	due    time.Time    // for a retry, or the end of others; zero for neither
}

// An edgePlan is the flows under an intent. Without an edge it is empty.
type edgePlan struct {
	domain   *flows.Domain
	resolved *flows.Resolved
}

func (r *Router) planEdge(in *pb.Intent, tables *pb.Tables, set *pb.FlowSet) (p edgePlan, err error) {
	if r.edge.programs == nil || in == nil {
		return p, nil
	}
	if p.domain, err = flows.NewDomain(in, tables); err == nil {
		p.resolved = p.domain.Resolve(set)
	}
	return p, err
}

func (p edgePlan) warnings() []string {
	if p.resolved == nil {
		return nil
	}
	return p.resolved.Problems()
}

// startEdge gives the edge the stored flows in one step, so that one which already has them misses no packet.
func (r *Router) startEdge() {
	saved := r.State()
	if n := len(saved.Flows.GetFlows()) + len(saved.Flows.GetDeliveries()); r.edge.programs == nil && n > 0 {
		r.opts.Log.Warn("the stored flows and deliveries are kept, but need serve --edge", "count", n)
	}
	p, err := r.planEdge(saved.Intent, saved.Tables, saved.Flows)
	if err != nil {
		r.reportEdge(fmt.Errorf("the stored intent cannot be read, so apply it again: %w", err))
		return
	}
	_ = r.switchEdge(p) // the status says why, and Run keeps trying
}

// widenEdge comes before a commit, so that the edge knows the first copy that the new tables make for the host.
// The flows stay as they are, since the device does not know the new labels and bits yet.
func (r *Router) widenEdge(next edgePlan) {
	if next.resolved != nil && r.edge.resolved.Load() != nil {
		r.edge.others = flows.Merge(next.resolved.Config.Tables, r.edge.others)
		_ = r.syncEdge() // switchEdge tries again; a broken edge must not keep the router from reconverging
	}
}

// switchEdge comes straight after a commit.
func (r *Router) switchEdge(next edgePlan) error {
	if next.resolved == nil {
		return nil
	}
	if old := r.edge.resolved.Swap(next.resolved); old != nil {
		r.edge.others = flows.Merge(old.Config.Tables, r.edge.others)
	}
	r.edge.domain = next.domain
	return r.syncEdge()
}

// maintainEdge retries, ends the draining, and in an audit writes all again.
func (r *Router) maintainEdge(audit bool) {
	due := !r.edge.due.IsZero() && !r.opts.Now().Before(r.edge.due)
	if r.edge.resolved.Load() == nil || !due && !audit {
		return
	}
	if due {
		r.edge.others = nil
	}
	if audit {
		r.edge.held = nil
	}
	_ = r.owner.aside(r.syncEdge) // it reports the error
}

func (r *Router) syncEdge() error { return r.applyEdge(r.edge.resolved.Load()) }

// applyEdge does nothing if the edge has all that already, as after most reconvergences.
func (r *Router) applyEdge(resolved *flows.Resolved) (err error) {
	config := resolved.Config
	config.Tables = flows.Merge(config.Tables, r.edge.others)
	if !reflect.DeepEqual(r.edge.held, &config) {
		err = r.edge.programs.Apply(config)
	}
	r.edge.held, r.edge.due = &config, time.Time{}
	switch {
	case err != nil:
		r.edge.held, r.edge.due = nil, r.opts.Now().Add(retryPeriod)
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
