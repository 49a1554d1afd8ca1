package router

import (
	"fmt"
	"reflect"
	"sync/atomic"
	"time"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/host/edge"
	"github.com/biernic/biernic/internal/router/flows"
	"github.com/biernic/biernic/internal/router/store"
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

// UseEdge gives the daemon a host edge on Options.Netdevs, with the name of its interface. It must come before Start.
func (d *Daemon) UseEdge(e Edge, name string) { d.edge.programs, d.edge.name = e, name }

// edgeState changes under tablesMu.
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

func (d *Daemon) planEdge(in *pb.Intent, tables *pb.Tables, set *pb.FlowSet) (p edgePlan, err error) {
	if d.edge.programs == nil || in == nil {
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
func (d *Daemon) startEdge(saved store.State) {
	if n := len(saved.Flows.GetFlows()) + len(saved.Flows.GetDeliveries()); d.edge.programs == nil && n > 0 {
		d.opts.Log.Warn("the stored flows and deliveries are kept, but need serve --edge", "count", n)
	}
	d.tablesMu.Lock()
	defer d.tablesMu.Unlock()
	p, err := d.planEdge(saved.Intent, saved.Tables, saved.Flows)
	if err != nil {
		d.reportEdge(fmt.Errorf("the stored intent cannot be read, so apply it again: %w", err))
		return
	}
	_ = d.switchEdge(p) // the status says why, and Run keeps trying
}

// widenEdge comes before a commit, so that the edge knows the first copy that the new tables make for the host.
// The flows stay as they are, since the device does not know the new labels and bits yet.
func (d *Daemon) widenEdge(next edgePlan) {
	if next.resolved != nil && d.edge.resolved.Load() != nil {
		d.edge.others = flows.Merge(next.resolved.Config.Tables, d.edge.others)
		_ = d.syncEdge() // switchEdge tries again; a broken edge must not keep the router from reconverging
	}
}

// switchEdge comes straight after a commit.
func (d *Daemon) switchEdge(next edgePlan) error {
	if next.resolved == nil {
		return nil
	}
	if old := d.edge.resolved.Swap(next.resolved); old != nil {
		d.edge.others = flows.Merge(old.Config.Tables, d.edge.others)
	}
	d.edge.domain = next.domain
	return d.syncEdge()
}

// maintainEdge retries, ends the draining, and in an audit writes all again.
func (d *Daemon) maintainEdge(audit bool) {
	due := !d.edge.due.IsZero() && !d.opts.Now().Before(d.edge.due)
	if d.edge.resolved.Load() == nil || !due && !audit {
		return
	}
	if due {
		d.edge.others = nil
	}
	if audit {
		d.edge.held = nil
	}
	_ = d.syncEdge() // it reports the error
}

func (d *Daemon) syncEdge() error { return d.applyEdge(d.edge.resolved.Load()) }

// applyEdge does nothing if the edge has all that already, as after most reconvergences.
func (d *Daemon) applyEdge(r *flows.Resolved) (err error) {
	config := r.Config
	config.Tables = flows.Merge(config.Tables, d.edge.others)
	if !reflect.DeepEqual(d.edge.held, &config) {
		err = d.edge.programs.Apply(config)
	}
	d.edge.held, d.edge.due = &config, time.Time{}
	switch {
	case err != nil:
		d.edge.held, d.edge.due = nil, d.opts.Now().Add(retryPeriod)
	case d.edge.others != nil:
		d.edge.due = d.opts.Now().Add(drainTime)
	}
	d.reportEdge(err)
	return err
}

func (d *Daemon) reportEdge(err error) {
	text := ""
	if err != nil {
		text = err.Error()
	}
	if d.hub.getStatus().EdgeError == text {
		return
	}
	d.hub.changeStatus(func(s *pb.Status) { s.EdgeError = text })
	if err != nil {
		d.opts.Log.Error("the host edge failed", "error", err)
	} else {
		d.opts.Log.Info("the host edge works again")
	}
}
