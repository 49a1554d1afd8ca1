// Package router keeps one device forwarding by a stored intent, and serves the gRPC API.
//
// It can be killed at any moment. An update writes the spare bank, then the state file, and then commits; a
// restart compares the device with the file, and writes only if they differ.
package router

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/sessions"
	"github.com/biernic/biernic/internal/router/store"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/tablemgr"
)

// DefaultPoll is how soon the daemon sees a reset, or a switchover that the hardware made by itself.
const DefaultPoll = 10 * time.Millisecond

// retryPeriod is the least time between attempts to bring a failed device back.
const retryPeriod = 250 * time.Millisecond

// Options are a daemon's settings.
type Options struct {
	Device, Version string // for GetCapabilities
	Damping         Damping
	AuditPeriod     time.Duration  // 0 for no audits but those at the start and after a reload
	Poll            time.Duration  // 0 for DefaultPoll
	Netdevs         map[int]string // by port, for the next hops of BFD sessions
	Log             *slog.Logger
	Now             func() time.Time // nil for time.Now
}

// A Daemon manages one device. Locks are taken in the order of the fields, then the BFD service's, and the
// tracker's last.
type Daemon struct {
	pb.UnimplementedRouterServiceServer
	opts    Options
	bus     driver.Bus
	hub     *hub
	tracker *tracker
	bfd     *sessions.Service
	health  *health.Server
	calls   *prometheus.CounterVec
	ending  chan struct{} // closed when Run returns
	ospf    ospfState
	sums    edgeSums

	// tablesMu is held for all that takes long: updates, audits, and reading the tables.
	tablesMu sync.Mutex
	manager  *tablemgr.Manager
	stale    bool           // the device must be opened and compared anew
	attached *driver.Device // the one that the BFD service has
	edge     edgeState

	// saveMu is held from a change of the stored state until the device shows it.
	saveMu sync.Mutex
	store  *store.Store
	saved  store.State // its intent changes only under both locks

	election atomic.Uint64
	resized  atomic.Bool          // the BFD service has met a device of other sizes
	view     atomic.Pointer[view] // changes under tablesMu
}

// A view is a device and what it is to hold.
type view struct {
	device     *driver.Device
	compiled   *tables.Compiled // nil without an intent that fits
	generation uint64
}

func (v *view) slots() tables.Slots {
	if v.compiled == nil {
		return tables.Slots{}
	}
	return v.compiled.Slots
}

// New checks the device's identity. It writes nothing before Start.
func New(bus driver.Bus, st *store.Store, state store.State, opts Options) (*Daemon, error) {
	device, err := driver.Open(bus)
	if err != nil {
		return nil, err
	}
	if opts.Now == nil {
		opts.Now = time.Now
	}
	opts.Poll = cmp.Or(opts.Poll, DefaultPoll)
	d := &Daemon{
		opts: opts, bus: bus, hub: newHub(), health: health.NewServer(), ending: make(chan struct{}),
		calls: newCallCounter(), stale: true, store: st, saved: state,
	}
	d.bfd = sessions.New(device.Sizes(), sessions.Options{
		Netdevs: opts.Netdevs, MemoryFile: st.Beside("bfd-interfaces.json"), Log: opts.Log, Now: opts.Now, Poll: opts.Poll, Verify: d.checkSizes,
		Publish: func(changed []sessions.Session, deleted []string) {
			d.hub.changeSessions(describeSessions(changed), deleted)
		},
	})
	d.tracker = &tracker{damping: opts.Damping, now: opts.Now, log: opts.Log, hub: d.hub, bfd: d.bfd}
	d.election.Store(state.ElectionID)
	d.view.Store(&view{device: device, generation: state.Generation})
	return d, nil
}

// Start adopts the device as it runs, or loads it. If that fails the status says why, and Run keeps trying.
func (d *Daemon) Start(ctx context.Context) {
	d.maintain(ctx, false)
	d.startEdge(d.state())
}

// Run watches over the device until ctx ends. The device then goes on as it is.
func (d *Daemon) Run(ctx context.Context) {
	defer close(d.ending)
	var all sync.WaitGroup
	all.Go(func() { d.bfd.Run(ctx) })
	all.Go(func() {
		every(ctx, func() time.Duration {
			_ = d.tracker.poll() // maintain meets the same error, and reports it
			return d.opts.Poll
		})
	})
	audited := d.opts.Now()
	every(ctx, func() time.Duration {
		audit := d.opts.AuditPeriod > 0 && d.opts.Now().Sub(audited) >= d.opts.AuditPeriod
		ok := d.maintain(ctx, audit)
		if audit {
			audited = d.opts.Now()
		}
		if !ok {
			return retryPeriod
		}
		return d.opts.Poll
	})
	all.Wait()
}

// every calls work again and again, with the pauses that it asks for.
func every(ctx context.Context, work func() time.Duration) {
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-time.After(work()):
		}
	}
}

// NetdevChanged tells the daemon of a port's link, for a shell that gives the core no link signal.
func (d *Daemon) NetdevChanged(port int, up bool) {
	err := d.tracker.netdevChanged(port, up)
	d.opts.Log.Info("link state", "port", port, "up", up)
	if err != nil {
		d.opts.Log.Error("cannot pass the link state to the device", "port", port, "error", err)
	}
}

func (d *Daemon) maintain(ctx context.Context, audit bool) (ok bool) {
	d.tablesMu.Lock()
	defer d.tablesMu.Unlock()
	err := d.reconcile(ctx, audit)
	if ctx.Err() == nil {
		d.report(err)
		d.maintainEdge(audit)
	}
	return err == nil
}

// reconcile makes the device hold the intent.
func (d *Daemon) reconcile(ctx context.Context, audit bool) error {
	v := d.view.Load()
	if d.resized.Swap(false) {
		d.stale = true
	}
	if !d.stale {
		status, err := v.device.Status()
		if err != nil || v.compiled == nil || status.Loaded && !audit {
			return err
		}
		// A reset may have been a new bitstream, with other sizes.
		d.stale = !status.Loaded
	}
	if d.stale {
		if err := d.reopen(); err != nil {
			return err
		}
		if v = d.view.Load(); v.compiled == nil {
			d.stale = false
			return nil
		}
	}

	status, err := v.device.Status()
	if err != nil {
		return err
	}
	if !status.Loaded {
		if err := d.load(ctx, v); err != nil {
			return err
		}
		d.opts.Log.Warn("the device was reset, and is loaded again")
		d.hub.changeStatus(func(s *pb.Status) { s.Reloads++ })
	}
	wrong, err := d.manager.Audit(v.compiled.Image)
	if err == nil && wrong > 0 {
		if err = d.load(ctx, v); err == nil {
			d.opts.Log.Warn("the device differed from the intent, and is mended", "words", wrong)
			d.hub.changeStatus(func(s *pb.Status) { s.Repairs++ })
		}
	}
	if err == nil && d.stale && status.Loaded && wrong == 0 {
		err = d.adoptNeighbors(v, func() error { return nil })
	}
	d.stale = err != nil
	return err
}

func (d *Daemon) load(ctx context.Context, v *view) error {
	if err := d.manager.Stage(ctx, v.compiled.Image); err != nil {
		return err
	}
	return d.adoptNeighbors(v, d.manager.Commit)
}

func (d *Daemon) adoptNeighbors(v *view, commit func() error) error {
	d.saveMu.Lock()
	defer d.saveMu.Unlock()
	return d.tracker.configure(v.device, v.compiled, d.saved.Held, commit)
}

// reopen reads the device's sizes, and compiles the stored tables to lie as those in the device do.
func (d *Daemon) reopen() error {
	device, err := driver.Open(d.bus)
	if err != nil {
		return err
	}
	// A Device's locks guard its registers, so there must not be two in use at once.
	if old := d.view.Load().device; old.Sizes() == device.Sizes() {
		device = old
	}
	d.manager = tablemgr.NewManager(device)
	saved := d.state()
	v := &view{device: device, generation: saved.Generation}
	defer d.view.Store(v)
	var unfit error
	if saved.Intent != nil {
		v.compiled, unfit = tables.Compile(saved.Tables, saved.Slots, device.Sizes())
	}
	// The tracker must know which sessions have failed before it first clears a down bit.
	if err := cmp.Or(d.restoreBFD(v, saved.Tables), unfit); err != nil {
		v.compiled = nil
		return fmt.Errorf("%w: %w", errUnfit, err)
	}
	if v.compiled == nil {
		return nil
	}
	status, err := device.Status()
	if err == nil && status.Loaded {
		var running *driver.Image
		if running, err = device.Read(status.Bank); err == nil {
			tablemgr.Align(v.compiled.Image, running, device.Sizes())
		}
	}
	return err
}

// report publishes the device's state. It needs tablesMu.
func (d *Daemon) report(err error) {
	state, text, serving := pb.DeviceState_DEVICE_STATE_FORWARDING, "", healthpb.HealthCheckResponse_SERVING
	switch {
	case err != nil:
		d.stale = true
		state, text, serving = pb.DeviceState_DEVICE_STATE_FAILED, err.Error(), healthpb.HealthCheckResponse_NOT_SERVING
	case d.view.Load().compiled == nil:
		state = pb.DeviceState_DEVICE_STATE_UNCONFIGURED
	}
	before := d.hub.getStatus()
	d.hub.changeStatus(func(s *pb.Status) {
		s.Device, s.Error, s.Generation, s.ElectionId = state, text, d.view.Load().generation, d.election.Load()
	})
	if before.Device == state && before.Error == text {
		return
	}
	d.health.SetServingStatus("", serving)
	d.health.SetServingStatus(pb.RouterService_ServiceDesc.ServiceName, serving)
	if err != nil {
		d.opts.Log.Error("the device failed", "error", err)
	} else {
		d.opts.Log.Info("device state", "state", state.String())
	}
}
