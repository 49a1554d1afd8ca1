package neighbors

import (
	"cmp"
	"fmt"
	"slices"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/tables"
)

// maxAbsent is how many neighbours that have left the tables are remembered, besides those that are held.
const maxAbsent = 256

// Records returns what is to be stored, as it is after the edits that lead to next. Without edits, next may be nil.
func (t *Tracker) Records(next *pb.Tables, e tables.Edits) (records []Record) {
	t.mu.Lock()
	defer t.mu.Unlock()
	known, _ := t.follow(next, e)
	for _, n := range t.all() {
		if !n.deletedBy(e) || slices.Contains(known, n) {
			records = append(records, n.recordAfter(e))
		}
	}
	return records
}

func (n *neighbor) deletedBy(e tables.Edits) bool {
	return n.given != nil && slices.Contains(e.Deleted, n.Name)
}

func (n *neighbor) recordAfter(e tables.Edits) Record {
	r := n.Record
	r.Key = e.Key(r.Key)
	return r
}

// follow returns what is known of each of the tables' neighbours, nil for a new one, and those that the tables lack.
func (t *Tracker) follow(next *pb.Tables, e tables.Edits) (known, left []*neighbor) {
	left = t.all()
	known = make([]*neighbor, len(next.GetNeighbors()))
	for i, was := range tables.Follow(left, next.GetNeighbors(), e) {
		if was >= 0 {
			known[i], left[was] = left[was], nil
		}
	}
	return known, slices.DeleteFunc(left, func(n *neighbor) bool { return n == nil })
}

// Warnings says what Configure would do to holds.
func (t *Tracker) Warnings(next *pb.Tables, e tables.Edits) (warnings []string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	known, left := t.follow(next, e)
	for i, n := range known {
		if name := next.Neighbors[i].Name; n != nil && n.Held && n.given == nil {
			warnings = append(warnings, fmt.Sprintf("neighbour %q is back, and is still held", name))
		} else if n != nil && n.Held && n.Name != name {
			warnings = append(warnings, fmt.Sprintf("the held neighbour %q is now called %q", n.Name, name))
		}
	}
	for _, n := range left {
		if n.Held && n.deletedBy(e) {
			warnings = append(warnings, fmt.Sprintf("the hold on neighbour %q ends, since it is deleted", n.Name))
		} else if n.Held && n.given != nil {
			warnings = append(warnings, fmt.Sprintf("the held neighbour %q is not in the new tables; the hold stays until revert", n.Name))
		}
	}
	return warnings
}

// Configure moves to other tables, at the moment at which commit puts them in force. A neighbour that they lack is
// remembered, unless the client has deleted it by name. Bits are set before the commit and cleared after it, so
// neither the old tables nor the new send a packet to a neighbour that is known to be down.
func (t *Tracker) Configure(device *driver.Device, c *tables.Compiled, e tables.Edits, commit func() error) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	known, left := t.follow(c.Tables, e)
	if err := t.trustDevice(device, c, known); err != nil {
		return err
	}
	latches := t.opts.BFD.Latches()
	down := slices.Clone(latches.Failed)
	for i, given := range c.Tables.Neighbors {
		if n := known[i]; n != nil && n.onBackup(t.opts.Now()) || given.Port != nil && t.lost.Has(int(*given.Port)) {
			down.Add(c.Slots.Neighbors[given.Name])
		}
	}
	if err := device.SetDown(down); err != nil {
		return err
	}
	if err := commit(); err != nil {
		return err
	}

	for i, given := range c.Tables.Neighbors {
		n := cmp.Or(known[i], &neighbor{})
		n.Identity, n.given, n.bit, known[i] = tables.IdentityOf(given), given, c.Slots.Neighbors[given.Name], n
	}
	slices.SortFunc(known, func(a, b *neighbor) int { return cmp.Compare(a.Name, b.Name) })
	t.device, t.image, t.present, t.absent = device, c.Image, known, nil
	var inherited driver.Bits
	for _, n := range left {
		if n.given != nil && n.State != stateUp && !down.Has(n.bit) && !latches.Watched.Has(n.bit) && n.bit < device.Sizes().DownBits {
			inherited.Add(n.bit) // a new neighbour may have got this bit
		}
		if !n.deletedBy(e) && (n.Held || len(t.absent) < maxAbsent) {
			t.absent = append(t.absent, &neighbor{Record: n.recordAfter(e)})
		}
	}
	t.index()
	// The tables are in force whatever the device does now, and the next poll meets any error again.
	_ = cmp.Or(device.ClearDown(inherited), t.step())
	return nil
}

// trustDevice corrects the stored states by the down bits at the start. Records are saved after the fact, and the
// hardware switches over without a daemon too, so the device has the later news.
func (t *Tracker) trustDevice(device *driver.Device, c *tables.Compiled, known []*neighbor) error {
	if t.device != nil {
		return nil
	}
	down, err := device.Down()
	for i, n := range known {
		switch {
		case err != nil || n == nil || n.Held:
		case !down.Has(c.Slots.Neighbors[c.Tables.Neighbors[i].Name]):
			n.enter(stateUp, t.opts.Now())
		case n.State == stateUp:
			n.advance(t.opts.Now(), true, true, false, t.opts.Damping)
		}
	}
	return err
}

// index renames an absent hold whose name another neighbour has taken, so that revert can tell them apart.
func (t *Tracker) index() {
	t.named = map[string]*neighbor{}
	for _, n := range t.listed() {
		for t.named[n.Name] != nil {
			n.Name += "'"
		}
		t.named[n.Name] = n
	}
	// One that was known only by its name must not come back in the place of the neighbour that has that name now.
	t.absent = slices.DeleteFunc(t.absent, func(n *neighbor) bool { return !n.Held && t.named[n.Key.Name] != nil })
}
