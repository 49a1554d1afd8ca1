// Package linkwatch follows the link state of netdevs, for a shell that gives the core no link signal.
package linkwatch

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/mdlayher/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// DefaultInterval suits most drivers as the interval of Follow.
const DefaultInterval = 100 * time.Millisecond

// Follow reports the state of each port's netdev, and then every change, until ctx ends; it then returns nil.
// It calls changed on the caller's goroutine, and not at all if a name is wrong.
//
// A link is up while its netdev is up and has a carrier, unless ethtool says that it has no link. A flap that is
// over before it is seen is still reported, as down and then up. A netdev is followed through a renaming; a deleted
// one is down until another takes its first name.
//
// It also reads the links at each interval. Events alone are not enough: a driver may show a loss only to ethtool,
// and the kernel holds an event back for up to a second after another.
func Follow(ctx context.Context, netdevs map[int]string, interval time.Duration, changed func(port int, up bool)) error {
	if interval <= 0 {
		return fmt.Errorf("the interval between reads of the links is %v, and must be more than 0", interval)
	}
	e, err := openEthtool()
	if err != nil {
		return err
	}
	defer e.conn.Close()
	w := &watcher{changed: changed, interval: interval, saysDown: e.saysDown}
	return w.follow(ctx, netdevs)
}

type watcher struct {
	changed  func(port int, up bool)
	interval time.Duration
	saysDown func(index int) bool
	route    *netlink.Conn
	ports    []*port
}

type port struct {
	number int
	name   string
	last   Event // with Gone set while there is no netdev
	up     bool
}

func (w *watcher) follow(ctx context.Context, netdevs map[int]string) (err error) {
	if w.route, err = netlink.Dial(unix.NETLINK_ROUTE, nil); err != nil {
		return fmt.Errorf("opening rtnetlink: %w", err)
	}
	defer w.route.Close()

	err = w.subscribed(ctx, func() error { return w.start(netdevs) })
	for errors.Is(err, ErrOverrun) {
		err = w.subscribed(ctx, w.refresh)
	}
	select {
	case <-ctx.Done():
		return nil
	default:
		return err
	}
}

// subscribed calls read only once events are being queued, so that no change falls between the two.
func (w *watcher) subscribed(ctx context.Context, read func() error) error {
	events, err := Subscribe(ctx, netns.None())
	if err != nil {
		return err
	}
	defer events.Close()
	for err = read(); err == nil; err = w.refresh() {
		if err := w.takeEvents(events, time.Now().Add(w.interval)); !errors.Is(err, os.ErrDeadlineExceeded) {
			return err
		}
	}
	return err
}

func (w *watcher) takeEvents(events *Events, until time.Time) error {
	if err := events.conn.SetReadDeadline(until); err != nil {
		return err
	}
	for {
		e, err := events.Next()
		if err != nil {
			return err
		}
		for _, p := range w.ports {
			switch {
			case !p.last.Gone && e.Index == p.last.Index:
				w.update(p, e)
			case p.last.Gone && e.Name == p.name:
				// Not by the event, which may be older than the deletion.
				if err := w.reread(p); err != nil {
					return err
				}
			}
		}
	}
}

func (w *watcher) start(netdevs map[int]string) error {
	for _, number := range slices.Sorted(maps.Keys(netdevs)) {
		p := &port{number: number, name: netdevs[number], last: Event{Gone: true}}
		if p.name != "" && len(p.name) < unix.IFNAMSIZ {
			var err error
			if p.last, err = query(w.route, 0, p.name); err != nil {
				return err
			}
		}
		if p.last.Gone {
			return fmt.Errorf("there is no netdev %q for port %d; `ip link` lists them", p.name, number)
		}
		p.up = w.isUp(p.last)
		w.ports = append(w.ports, p)
	}
	for _, p := range w.ports {
		w.changed(p.number, p.up)
	}
	return nil
}

func (w *watcher) refresh() error {
	for _, p := range w.ports {
		if err := w.reread(p); err != nil {
			return err
		}
	}
	return nil
}

func (w *watcher) reread(p *port) error {
	if !p.last.Gone {
		e, err := query(w.route, p.last.Index, p.name)
		if err != nil {
			return err
		}
		if w.update(p, e); !e.Gone {
			return nil
		}
	}
	e, err := query(w.route, 0, p.name)
	if err != nil {
		return err
	}
	p.last = e
	w.set(p, w.isUp(e))
	return nil
}

func (w *watcher) update(p *port, e Event) {
	if !e.Gone && int32(e.changes-p.last.changes) < 0 {
		return // a read has overtaken this event
	}
	if e.losses != p.last.losses {
		w.set(p, false)
	}
	p.last = e
	w.set(p, w.isUp(e))
}

// isUp does not ask ethtool about a loss, which must be quick, and counts even if it is already over.
func (w *watcher) isUp(e Event) bool {
	return e.Carrier && !w.saysDown(e.Index)
}

func (w *watcher) set(p *port, up bool) {
	if p.up != up {
		p.up = up
		w.changed(p.number, up)
	}
}
