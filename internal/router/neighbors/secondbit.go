package neighbors

import (
	"slices"
	"time"

	"github.com/biernic/biernic/driver"
)

// A second bit says that a node is dead, and moves traffic only together with a first bit. A failure of the detour that
// its session takes sets it too. Left set after that, it would make the next dead link look like a dead node, so it
// waits to restore only where the wait costs nothing.

// sameFailure bounds how far apart two sessions notice the death of one node. They differ by up to an interval.
const sameFailure = time.Second

// urgent reports whether a neighbour is to skip the wait to restore. Its first bits must have advanced already.
func (t *Tracker) urgent(n *neighbor, down driver.Bits, now time.Time) bool {
	if n.idle = t.idle(n, down); !n.isSecondBit() {
		return false
	}
	// The node has outlived this failure, which so is the detour's.
	n.detourFailed = n.State != stateUp && (n.detourFailed || n.idle && n.State == stateDown && now.Sub(n.Since) >= sameFailure)
	return n.idle || n.detourFailed || down.Has(n.bit) && !onWorkingBackup(t.image, n.bit, down)
}

// idle reports whether a neighbour is a second bit with no first bit set. Two may be each other's, and the one that has
// yet to advance is then known by its bit.
func (t *Tracker) idle(n *neighbor, down driver.Bits) bool {
	return n.isSecondBit() && !slices.ContainsFunc(n.given.SecondBitOf, func(name string) bool {
		first := t.named[name]
		return first.State != stateUp || first.isSecondBit() && down.Has(first.bit)
	})
}

// onWorkingBackup reports whether the rows that a down bit has put in force send something, and drop nothing.
func onWorkingBackup(img *driver.Image, bit int, down driver.Bits) (sends bool) {
	for _, table := range img.Tables {
		for i := range table.Rows {
			if r := &table.Rows[i]; r.Value.Has(bit) && r.Holds(down) {
				if img.Adjacencies[r.Adjacency].Port == driver.NoPort {
					return false
				}
				sends = true
			}
		}
	}
	return sends
}
