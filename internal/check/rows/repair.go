package rows

import (
	"slices"

	"github.com/biernic/biernic/driver"
)

// pruneChunks is how many bits one step of the repair unit follows: one of each remainder modulo 8.
const pruneChunks = 8

// prune returns the bits of a BitString that can be reached from the router's own. The repair unit follows only those
// that lead somewhere, and works in the wire's order, in which the highest bit of a chunk comes first.
func prune(t *driver.Table, bits driver.Bits) (reached driver.Bits, steps int) {
	var frontier [pruneChunks][]int // ascending
	reached, next := make(driver.Bits, t.BSL/32), t.Repair.Next
	for found := []driver.Bits{t.Repair.Own}; ; steps++ {
		for _, set := range found {
			for bit := range set.All() {
				if !bits.Has(bit) || reached.Has(bit) {
					continue
				}
				if reached.Add(bit); bit < len(next) && len(next[bit]) > 0 {
					chunk := &frontier[bit%pruneChunks]
					*chunk = append(*chunk, bit)
					slices.Sort(*chunk)
				}
			}
		}
		found = found[:0]
		for i, chunk := range frontier {
			if last := len(chunk) - 1; last >= 0 {
				found, frontier[i] = append(found, next[chunk[last]]), chunk[:last]
			}
		}
		if len(found) == 0 {
			return reached, steps
		}
	}
}

// graft applies a GraftRow to a packet, in place.
func graft(packet driver.Bits, row *driver.Row) {
	for i := range min(len(packet), len(row.Clear)) {
		packet[i] &^= row.Clear[i]
	}
	for i := range min(len(packet), len(row.Mask)) {
		packet[i] |= row.Mask[i]
	}
}
