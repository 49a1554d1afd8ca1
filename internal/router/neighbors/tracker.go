// Package neighbors follows each neighbour through failures, waits to restore and holds, and keeps the device's down
// bits in step.
package neighbors

import (
	"cmp"
	"log/slog"
	"slices"
	"sync"
	"time"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/sessions"
)

// Options are a Tracker's settings.
type Options struct {
	Damping Damping
	Now     func() time.Time
	Log     *slog.Logger
	BFD     *sessions.Service
	Publish func([]*pb.NeighborStatus) // is given the whole list, often. It must not wait, or call the Tracker.
}

// A Tracker is the only writer of the down vector. Any goroutine may call it. Its lock is held for a few register
// accesses at most, so a switchover never waits for an update, an audit or the disk.
//
// A bit that a BFD session latches is cleared only within steadily, which can ask the engine at that moment.
type Tracker struct {
	opts Options

	mu      sync.Mutex
	device  *driver.Device // nil while there are no tables to speak of
	image   *driver.Image
	present []*neighbor                      // by name
	absent  []*neighbor                      // the latest to leave first
	named   map[string]*neighbor             // those that are listed: the present, and the absent that are held
	lost    driver.Bits                      // ports whose netdev has no link
	links   driver.Bits                      // ports whose link signal was on at the last look
	look    func() (sessions.Latches, error) // polls the BFD engine; nil outside steadily
}

// NewTracker takes up the records of an earlier one. All are absent until Configure.
func NewTracker(records []Record, opts Options) *Tracker {
	t := &Tracker{opts: opts}
	for _, r := range records {
		// The clock may have been set back since.
		if latest := opts.Now().Add(opts.Damping.wait(r.Flaps)); r.RestoreAt.After(latest) {
			r.RestoreAt = latest
		}
		n := &neighbor{Record: r}
		if t.absent = append(t.absent, n); n.Held {
			n.enter(stateHeld, opts.Now()) // a migrated hold has no state, and one that the device's failure cut short has the old one
		}
	}
	t.index()
	t.publish(nil)
	return t
}

// Poll brings the neighbours' states and the down vector into agreement.
func (t *Tracker) Poll() (err error) {
	t.steadily(func() { err = t.step() })
	return err
}

// List looks at the device first.
func (t *Tracker) List() (list []*pb.NeighborStatus, err error) {
	t.steadily(func() {
		err = t.step()
		list = statuses(t.listed())
	})
	return list, err
}

// NetdevChanged turns the loss of a link into the switchover write, before any other access.
func (t *Tracker) NetdevChanged(port int, up bool) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.lost.Add(port); up {
		t.lost[port/32] &^= 1 << (port % 32)
	}
	var bits driver.Bits
	for _, n := range t.present {
		if p := n.given.Port; !up && n.State == stateUp && p != nil && int(*p) == port {
			bits.Add(n.bit)
		}
	}
	if bits != nil {
		if err := t.device.SetDown(bits); err != nil {
			return err
		}
	}
	return t.step()
}

// steadily runs work under the lock, and with the BFD engine to itself. It waits for the engine without the lock.
func (t *Tracker) steadily(work func()) {
	t.opts.BFD.Steady(func(look func() (sessions.Latches, error)) {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.look = look
		work()
		t.look = nil
	})
}

// latches returns what BFD says of the down bits, which were read before. It asks the engine only if one of them is
// set with no failure to explain it, and returns as doubtful those of which it could not.
func (t *Tracker) latches(down driver.Bits) (l sessions.Latches, doubtful driver.Bits) {
	l = t.opts.BFD.Latches()
	for bit := range down.All() {
		if l.Watched.Has(bit) && !l.Failed.Has(bit) {
			doubtful.Add(bit)
		}
	}
	if doubtful != nil && t.look != nil {
		if fresh, err := t.look(); err == nil {
			return fresh, nil
		}
	}
	return l, doubtful
}

// clear clears down bits. A session that fails just before finds its bit still set, so its latch is made anew.
func (t *Tracker) clear(bits driver.Bits) error {
	err := t.device.ClearDown(bits)
	if err != nil || bits == nil || t.look == nil {
		return err
	}
	l, err := t.look()
	return cmp.Or(t.device.SetDown(l.Failed), err)
}

func (t *Tracker) step() error {
	if t.device == nil {
		return nil
	}
	down, err := t.device.Down()
	if err == nil {
		t.links, err = t.device.Links()
	}
	if err != nil {
		return err
	}

	now := t.opts.Now()
	latches, doubtful := t.latches(down)
	var wanted, set, stale driver.Bits
	var changed []*neighbor
	firstBitsFirst := func(a, b *neighbor) int { return min(len(a.given.SecondBitOf), 1) - min(len(b.given.SecondBitOf), 1) }
	for _, n := range slices.SortedStableFunc(slices.Values(t.present), firstBitsFirst) {
		before, urgent := n.State, t.urgent(n, down, now)
		n.bfdFailed = latches.Failed.Has(n.bit)
		// Otherwise the next step would end the wait too early, or count one failure twice.
		if !doubtful.Has(n.bit) || n.Held || t.failed(n) || n.State != stateUp && n.State != stateWaiting {
			n.advance(now, t.failed(n), down.Has(n.bit), urgent, t.opts.Damping)
		}
		if n.State != before {
			changed = append(changed, n)
		}
		if n.State != stateUp {
			if wanted.Add(n.bit); !down.Has(n.bit) {
				set.Add(n.bit)
			}
		}
	}
	for bit := range down.All() {
		if !wanted.Has(bit) && !doubtful.Has(bit) {
			stale.Add(bit)
		}
	}
	err = cmp.Or(t.device.SetDown(set), t.clear(stale))
	t.publish(changed)
	return err
}

func (t *Tracker) linkDown(n *neighbor) bool {
	p := n.given.Port
	return p != nil && (t.lost.Has(int(*p)) || !t.links.Has(int(*p)))
}

func (t *Tracker) failed(n *neighbor) bool { return n.bfdFailed || t.linkDown(n) }

func (t *Tracker) publish(changed []*neighbor) {
	for _, n := range changed {
		t.opts.Log.Info("neighbour changed", "neighbor", n.Name, "state", n.State.String(), "flaps", n.Flaps)
	}
	t.opts.Publish(statuses(t.listed()))
}

func (t *Tracker) listed() []*neighbor {
	return slices.DeleteFunc(t.all(), func(n *neighbor) bool { return n.given == nil && !n.Held })
}

func (t *Tracker) all() []*neighbor { return slices.Concat(t.present, t.absent) }

func statuses(neighbors []*neighbor) []*pb.NeighborStatus {
	list := make([]*pb.NeighborStatus, len(neighbors))
	for i, n := range neighbors {
		list[i] = n.status()
	}
	return list
}
