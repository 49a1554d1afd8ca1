package ospfd

import (
	"context"
	"log/slog"
	"sync"
	"time"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/host/nexthop"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/router/underlay"
)

// Options are a Follower's settings.
type Options struct {
	Socket     string
	Step, Hold time.Duration
	Topology   func() *pb.Topology
	Commit     func(ctx context.Context, learntFor *pb.Topology, links []*pb.OspfLink) error
	Resolve    func(queries []nexthop.Query, probe bool) []nexthop.Way
	Log        *slog.Logger
	Now        func() time.Time
}

// A Follower is an Adapter for a router that keeps its intent as a message.
type Follower struct {
	*Adapter
	opts Options
	mu   sync.Mutex
	last *intent.Intent
}

// NewFollower connects to nothing yet.
func NewFollower(o Options) *Follower {
	f := &Follower{opts: o}
	f.Adapter = New(o.Socket, f, underlay.Options{Step: o.Step, Hold: o.Hold, Resolve: o.Resolve, Log: o.Log, Now: o.Now})
	return f
}

func restore(t *pb.Topology) *intent.Intent {
	return intent.Restore(&pb.Intent{Form: &pb.Intent_Topology{Topology: t}})
}

func (f *Follower) parsed(t *pb.Topology) *intent.Intent {
	f.mu.Lock()
	defer f.mu.Unlock()
	if t != f.last.Message().GetTopology() {
		f.last = restore(t)
	}
	return f.last
}

// Intent returns the one in force.
func (f *Follower) Intent() *intent.Intent { return f.parsed(f.opts.Topology()) }

// Reconverge commits the links of the next intent.
func (f *Follower) Reconverge(edit func(*intent.Intent) (*intent.Intent, error)) error {
	next, err := edit(f.Intent())
	if err != nil {
		return err
	}
	t := next.Message().GetTopology()
	return f.opts.Commit(context.Background(), t, t.Ospf.Links)
}

// Status describes a topology. Either may be nil.
func (f *Follower) Status(t *pb.Topology) (*pb.OspfStatus, error) {
	if f == nil {
		return (*Adapter)(nil).Status(restore(t))
	}
	return f.Adapter.Status(f.parsed(t))
}
