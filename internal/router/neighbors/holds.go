package neighbors

import (
	"cmp"
	"maps"
	"slices"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/fault"
)

func (t *Tracker) find(names []string) (found []*neighbor, err error) {
	if len(names) == 0 {
		return nil, fault.Invalid.Errorf("name a neighbour")
	}
	for _, name := range names {
		n := t.named[name]
		if n == nil {
			return nil, fault.NotFound.Errorf("there is no neighbour %q; there are %q", name, slices.Sorted(maps.Keys(t.named)))
		}
		if !slices.Contains(found, n) {
			found = append(found, n)
		}
	}
	return found, nil
}

// Hold switches neighbours over, by one write for each 32 down bits, and keeps them so.
func (t *Tracker) Hold(names []string, dryRun bool) ([]*pb.NeighborStatus, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	found, err := t.find(names)
	var bits driver.Bits
	for _, n := range found {
		if n.given != nil {
			bits.Add(n.bit)
		}
	}
	if dryRun || bits == nil {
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
		n.Held = true
	}
	err = t.step()
	return statuses(found), err
}

// CheckRelease refuses to release a neighbour that has failed and is not held. It returns the records as Release
// would leave them.
func (t *Tracker) CheckRelease(names []string) (list []*pb.NeighborStatus, records []Record, err error) {
	t.steadily(func() {
		var found []*neighbor
		if found, err = t.find(names); err == nil {
			err = t.step()
		}
		for _, n := range found {
			switch {
			case err != nil || n.Held || n.State != stateDown:
			case t.linkDown(n):
				err = fault.Precondition.Errorf("the link to neighbour %q, on port %d, is down", n.Name, *n.given.Port)
			default:
				err = fault.Precondition.Errorf("the BFD session that watches neighbour %q has failed", n.Name)
			}
		}
		for _, n := range t.all() {
			after := *n
			if slices.Contains(found, n) {
				t.release(&after)
			}
			records = append(records, after.Record)
		}
		list = statuses(found)
	})
	return list, records, err
}

// Release ends holds and waits. A neighbour whose link or BFD session has failed stays on its backups.
func (t *Tracker) Release(names []string) (list []*pb.NeighborStatus, err error) {
	t.steadily(func() {
		var found []*neighbor
		if found, err = t.find(names); err == nil {
			err = t.restore(found)
			list = statuses(found)
		}
	})
	return list, err
}

// release reports whether a neighbour's traffic is to move back.
func (t *Tracker) release(n *neighbor) (restored bool) {
	n.Held, restored = false, n.State != stateUp && (n.given == nil || !t.failed(n))
	if restored {
		n.enter(stateUp, t.opts.Now())
	}
	return restored
}

func (t *Tracker) restore(found []*neighbor) error {
	latches, err := t.look()
	if err != nil && t.device != nil {
		return err
	}
	var bits driver.Bits
	var restored []*neighbor
	for _, n := range found {
		if n.bfdFailed = n.given != nil && latches.Failed.Has(n.bit); !t.release(n) {
			continue
		}
		if restored = append(restored, n); n.given != nil {
			bits.Add(n.bit)
		}
	}
	if err = nil; bits != nil {
		err = t.clear(bits)
	}
	t.index()
	t.publish(restored)
	return cmp.Or(err, t.step())
}
