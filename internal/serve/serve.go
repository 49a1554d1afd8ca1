// Package serve is the daemon: a router, with its store, its device and its adapters.
package serve

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strings"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"golang.org/x/sync/errgroup"

	"github.com/biernic/biernic/internal/adapter/bfdd"
	"github.com/biernic/biernic/internal/adapter/ospfd"
	"github.com/biernic/biernic/internal/base/endpoint"
	"github.com/biernic/biernic/internal/host/edge"
	"github.com/biernic/biernic/internal/host/nexthop"
	"github.com/biernic/biernic/internal/router"
	"github.com/biernic/biernic/internal/router/fault"
	"github.com/biernic/biernic/internal/router/store"
	"github.com/biernic/biernic/internal/router/underlay"
)

// Options are the daemon's settings. Run fills in the adapters' logs, folders and netdevs.
type Options struct {
	StateDir, Version string
	Device            Device
	Router            router.Options
	Listen            []*endpoint.Endpoint
	Metrics           *endpoint.Endpoint // nil for none
	Edge              edge.Options       // none without an Interface
	BFDD              bfdd.Options       // none without a Network
	OSPFD             string             // the path of ospfd.vty, if any
	Underlay          underlay.Options
	Log               *slog.Logger
}

// A daemon is a router and the tasks that run beside it once it has started.
type daemon struct {
	Options
	router *router.Router
	ospf   *ospfd.Adapter
	tasks  []func(context.Context) error
}

// Run serves until ctx ends. It takes everything that can be refused before it writes to the device. An error that is
// the user's to mend is a fault.Invalid.
func Run(ctx context.Context, opts Options) error {
	st, state, err := store.Open(opts.StateDir)
	if err != nil {
		return err
	}
	defer st.Close()
	listeners, addresses := map[*endpoint.Endpoint]net.Listener{}, []string(nil)
	for _, e := range append(slices.Clip(opts.Listen), opts.Metrics) {
		if e == nil {
			continue
		}
		l, err := e.Listen()
		if err != nil {
			return err
		}
		defer l.Close()
		listeners[e], addresses = l, append(addresses, l.Addr().Network()+":"+l.Addr().String())
	}
	bus, followed, err := opts.Device.open(ctx, st.Beside("sim.sock"), opts.Log)
	if err != nil {
		return err
	}
	defer bus.Close()

	d := &daemon{Options: opts}
	d.Router.Netdevs, d.Router.Log = opts.Device.hostNetdevs(followed), opts.Log
	if d.router, err = router.New(bus, st, state, d.Router); err != nil {
		return fmt.Errorf("%s: %w", opts.Device.Name, err)
	}
	defer d.router.Close()
	if err := d.checkNetdevs(followed); err != nil {
		return err
	}
	if err := d.openBFDD(); err != nil {
		return err
	}
	if d.Edge.Interface != "" {
		e, err := d.openEdge()
		if err != nil {
			return err
		}
		defer e.Close()
	}
	d.openOSPFD()

	all, running := errgroup.WithContext(ctx)
	if d.followNetdevs(running, all, followed); running.Err() != nil {
		return cmp.Or(all.Wait(), running.Err())
	}
	d.router.Start(running)
	d.start(d.router.Run)
	d.openListeners(running, listeners)
	for _, task := range d.tasks {
		all.Go(func() error { return task(running) })
	}
	d.Log.Info("serving", "device", d.Device.Name, "listen", strings.Join(addresses, " "), "generation", state.Generation)
	if _, err := systemd.SdNotify(false, systemd.SdNotifyReady); err != nil {
		d.Log.Warn("cannot notify systemd", "error", err)
	}
	if err := all.Wait(); ctx.Err() == nil {
		return err
	}
	d.Log.Info("stopped; the device goes on forwarding")
	return nil
}

// start adds a task that cannot fail.
func (d *daemon) start(run func(context.Context)) {
	d.tasks = append(d.tasks, func(ctx context.Context) error { run(ctx); return nil })
}

// openBFDD must come before the router's start, which ends the sessions that nobody has asked for.
func (d *daemon) openBFDD() error {
	if d.BFDD.Network == "" {
		return nil
	}
	d.BFDD.Dir, d.BFDD.Log = d.StateDir, d.Log
	plane, err := bfdd.Open(d.BFDD)
	if err == nil {
		plane.Attach(d.router.BFD())
		d.start(plane.Run)
	}
	return err
}

// openEdge must come before the router's start. An edge that a former daemon left goes on as it is until then.
func (d *daemon) openEdge() (*edge.Edge, error) {
	if d.Edge.Netdevs, d.Edge.Log = d.Router.Netdevs, d.Log; len(d.Edge.Netdevs) == 0 {
		return nil, fault.Invalid.Errorf("--edge needs the ports' netdevs; name them with --netdev, or for --device sim make them with --host-tap")
	}
	if err := d.Edge.Check(); err != nil {
		return nil, fault.Invalid.Errorf("--edge: %w", err)
	}
	e, err := edge.Open(d.Edge)
	if err != nil {
		return nil, fmt.Errorf("--edge %s: %w", d.Edge.Interface, err)
	}
	d.router.UseEdge(e, d.Edge.Interface)
	d.tasks = append(d.tasks, e.Run)
	return e, nil
}

func (d *daemon) openOSPFD() {
	if d.OSPFD != "" {
		d.Underlay.Log, d.Underlay.Now, d.Underlay.Resolve = d.Log, time.Now, nexthop.Resolver{Netdevs: d.Router.Netdevs}.Resolve
		d.ospf = ospfd.New(d.OSPFD, d.router, d.Underlay)
		d.start(d.ospf.Run)
	}
}
