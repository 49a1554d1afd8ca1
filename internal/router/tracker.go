package router

import (
	"cmp"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/sessions"
	"github.com/biernic/biernic/internal/router/tables"
)

// A tracker is the only writer of the down vector. Its lock is held for a few register accesses at most, so
// a switchover never waits for an update, an audit or the disk.
//
// A bit that a BFD session latches is cleared only within steadily, which can ask the engine at that moment.
type tracker struct {
	damping Damping
	now     func() time.Time
	log     *slog.Logger
	hub     *hub
	bfd     *sessions.Service

	mu        sync.Mutex
	device    *driver.Device // nil while there are no tables to speak of
	image     *driver.Image
	neighbors map[string]*neighbor
	lost      driver.Bits                      // ports whose netdev has no link
	links     driver.Bits                      // ports whose link signal was on at the last look
	look      func() (sessions.Latches, error) // polls the BFD engine; nil outside steadily
}

// configure moves to other tables, at the moment at which commit puts them in force. Neighbours that stay keep
// their state; new ones are held if they are in held. Bits are set before the commit and cleared after it, so
// neither the old tables nor the new send a packet to a neighbour that is known to be down.
func (t *tracker) configure(device *driver.Device, c *tables.Compiled, held []string, commit func() error) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	latches := t.bfd.Latches()
	down := slices.Clone(latches.Failed)
	for _, n := range c.Tables.Neighbors {
		known := t.neighbors[n.Name]
		if known != nil && known.state != stateUp || known == nil && slices.Contains(held, n.Name) || n.Port != nil && t.lost.Has(int(*n.Port)) {
			down.Add(c.Slots.Neighbors[n.Name])
		}
	}
	if err := device.SetDown(down); err != nil {
		return err
	}
	if err := commit(); err != nil {
		return err
	}

	old := t.neighbors
	t.device, t.image, t.neighbors = device, c.Image, map[string]*neighbor{}
	var inherited driver.Bits
	for _, n := range c.Tables.Neighbors {
		next := cmp.Or(old[n.Name], &neighbor{name: n.Name, held: slices.Contains(held, n.Name)})
		next.port, next.bit, next.secondBitOf = n.Port, c.Slots.Neighbors[n.Name], n.SecondBitOf
		t.neighbors[n.Name] = next
	}
	for name, n := range old {
		if t.neighbors[name] == nil {
			t.hub.deleteNeighbor(name)
			if n.state != stateUp && !down.Has(n.bit) && !latches.Watched.Has(n.bit) && n.bit < device.Sizes().DownBits {
				inherited.Add(n.bit) // a new neighbour may have got this bit
			}
		}
	}
	// The tables are in force whatever the device does now, and the next poll meets any error again.
	_ = cmp.Or(device.ClearDown(inherited), t.step())
	return nil
}

// poll brings the neighbours' states and the down vector into agreement.
func (t *tracker) poll() (err error) {
	t.steadily(func() { err = t.step() })
	return err
}

// steadily runs work under the lock, and with the BFD engine to itself. It waits for the engine without the lock.
func (t *tracker) steadily(work func()) {
	t.bfd.Steady(func(look func() (sessions.Latches, error)) {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.look = look
		work()
		t.look = nil
	})
}

// latches returns what BFD says of the down bits, which were read before. It asks the engine only if one of them is
// set with no failure to explain it, and returns as doubtful those of which it could not.
func (t *tracker) latches(down driver.Bits) (l sessions.Latches, doubtful driver.Bits) {
	l = t.bfd.Latches()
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
func (t *tracker) clear(bits driver.Bits) error {
	err := t.device.ClearDown(bits)
	if err != nil || bits == nil || t.look == nil {
		return err
	}
	l, err := t.look()
	return cmp.Or(t.device.SetDown(l.Failed), err)
}

func (t *tracker) step() error {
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

	now := t.now()
	latches, doubtful := t.latches(down)
	var wanted, set, stale driver.Bits
	var changed []*neighbor
	firstBitsFirst := func(a, b *neighbor) int { return min(len(a.secondBitOf), 1) - min(len(b.secondBitOf), 1) }
	for _, n := range slices.SortedStableFunc(slices.Values(t.sorted()), firstBitsFirst) {
		before, urgent := n.state, t.urgent(n, down, now)
		n.bfdFailed = latches.Failed.Has(n.bit)
		// Otherwise the next step would end the wait too early, or count one failure twice.
		if !doubtful.Has(n.bit) || n.held || t.failed(n) || n.state != stateUp && n.state != stateWaiting {
			n.advance(now, t.failed(n), down.Has(n.bit), urgent, t.damping)
		}
		if n.state != before {
			changed = append(changed, n)
		}
		if n.state != stateUp {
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

func (t *tracker) publish(changed []*neighbor) {
	for _, n := range changed {
		t.log.Info("neighbour changed", "neighbor", n.name, "state", n.state.String(), "flaps", n.flaps)
	}
	for _, n := range t.sorted() {
		t.hub.setNeighbor(n.status())
	}
}

func (t *tracker) sorted() []*neighbor {
	return slices.SortedFunc(maps.Values(t.neighbors), func(a, b *neighbor) int { return cmp.Compare(a.name, b.name) })
}

func (t *tracker) linkDown(n *neighbor) bool {
	return n.port != nil && (t.lost.Has(int(*n.port)) || !t.links.Has(int(*n.port)))
}

func (t *tracker) failed(n *neighbor) bool { return n.bfdFailed || t.linkDown(n) }

// netdevChanged turns the loss of a link into the switchover write, before any other access.
func (t *tracker) netdevChanged(port int, up bool) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.lost.Add(port); up {
		t.lost[port/32] &^= 1 << (port % 32)
	}
	var bits driver.Bits
	for _, n := range t.neighbors {
		if !up && n.state == stateUp && n.port != nil && int(*n.port) == port {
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

func (t *tracker) find(names []string) (found []*neighbor, bits driver.Bits, err error) {
	if len(names) == 0 {
		return nil, nil, status.Error(codes.InvalidArgument, "name a neighbour")
	}
	for _, name := range names {
		n := t.neighbors[name]
		if n == nil {
			return nil, nil, status.Errorf(codes.NotFound, "there is no neighbour %q; there are %q", name, slices.Sorted(maps.Keys(t.neighbors)))
		}
		if !bits.Has(n.bit) {
			found = append(found, n)
			bits.Add(n.bit)
		}
	}
	return found, bits, nil
}

// hold switches neighbours over, by one write for each 32 down bits, and keeps them so.
func (t *tracker) hold(names []string, dryRun bool) ([]*pb.NeighborStatus, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	found, bits, err := t.find(names)
	if err != nil || dryRun {
		return statuses(found), err
	}
	// The read shows that a device took the write.
	if err := t.device.SetDown(bits); err != nil {
		return nil, err
	}
	if _, err := t.device.Down(); err != nil {
		return nil, err
	}
	for _, n := range found {
		n.held = true
	}
	err = t.step()
	return statuses(found), err
}

// checkRelease returns the error that release would.
func (t *tracker) checkRelease(names []string) (list []*pb.NeighborStatus, err error) {
	t.steadily(func() {
		var found []*neighbor
		if found, _, err = t.find(names); err == nil {
			err = t.step()
		}
		for _, n := range found {
			switch {
			case err != nil || n.state != stateDown:
			case t.linkDown(n):
				err = status.Errorf(codes.FailedPrecondition, "the link to neighbour %q, on port %d, is down", n.name, *n.port)
			default:
				err = status.Errorf(codes.FailedPrecondition, "the BFD session that watches neighbour %q has failed", n.name)
			}
		}
		list = statuses(found)
	})
	return list, err
}

// release ends holds and waits. A neighbour whose link or BFD session has failed stays on its backups.
func (t *tracker) release(names []string) (list []*pb.NeighborStatus, err error) {
	t.steadily(func() {
		var found []*neighbor
		if found, _, err = t.find(names); err == nil {
			err = t.restore(found)
			list = statuses(found)
		}
	})
	return list, err
}

func (t *tracker) restore(found []*neighbor) error {
	latches, err := t.look()
	if err != nil {
		return err
	}
	var bits driver.Bits
	var restored []*neighbor
	for _, n := range found {
		if n.held, n.bfdFailed = false, latches.Failed.Has(n.bit); !t.failed(n) && n.state != stateUp {
			n.enter(stateUp, t.now())
			bits.Add(n.bit)
			restored = append(restored, n)
		}
	}
	err = t.clear(bits)
	t.publish(restored)
	return cmp.Or(err, t.step())
}

// held returns the held neighbours, or fallback if the tracker has never been configured.
func (t *tracker) held(fallback []string) (names []string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.device == nil {
		return slices.Clone(fallback)
	}
	for _, n := range t.sorted() {
		if n.held {
			names = append(names, n.name)
		}
	}
	return names
}

func (t *tracker) list() (list []*pb.NeighborStatus, err error) {
	t.steadily(func() {
		err = t.step()
		list = statuses(t.sorted())
	})
	return list, err
}

func statuses(neighbors []*neighbor) []*pb.NeighborStatus {
	list := make([]*pb.NeighborStatus, len(neighbors))
	for i, n := range neighbors {
		list[i] = n.status()
	}
	return list
}
