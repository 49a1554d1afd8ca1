package verify

import (
	"slices"

	"github.com/biernic/biernic/driver"
)

// pruneChunks is how many bits one step of the repair unit follows: one of each remainder modulo 8.
const pruneChunks = 8

// A teCopy is a packet as a run of BIER-TE rows sends it.
type teCopy struct {
	row  *driver.Row // the first of the run
	bits driver.Bits
}

// teLookup does to a whole BitString what the hardware does. Steps is the length of the walk that prunes it, or 0
// if it is not repaired. The planner makes no ECMP adjacencies, so one bucket stands for all.
func teLookup(t *driver.Table, bits, down driver.Bits) (copies []teCopy, steps int) {
	hits := func(r *driver.Row, kind driver.RowKind) bool {
		return r.Kind == kind && r.Buckets&1 != 0 && bits.Has(r.Bit) && r.Holds(down)
	}
	if t.Repair != nil && slices.ContainsFunc(t.Rows, func(r driver.Row) bool { return hits(&r, driver.RepairRow) }) {
		bits, steps = prune(t.Repair, bits)
		grafted := bits
		for i := range t.Rows {
			if r := &t.Rows[i]; hits(r, driver.GraftRow) {
				grafted = or(andNot(grafted, r.Clear), r.Mask)
			}
		}
		bits = grafted
	}

	last := none
	for i := range t.Rows {
		if r := &t.Rows[i]; hits(r, driver.TERow) {
			if last == none || !oneRun(t.Rows[last:i+1]) {
				copies = append(copies, teCopy{r, make(driver.Bits, len(bits))})
			}
			c := &copies[len(copies)-1]
			c.bits, last = or(c.bits, and(bits, r.Mask)), i
		}
	}
	return copies, steps
}

// prune returns the bits that can be reached from the router's own. The repair unit works in the wire's order,
// in which the highest bit of a chunk comes first.
func prune(r *driver.Repair, bits driver.Bits) (reached driver.Bits, steps int) {
	reached = and(bits, r.Own)
	for frontier := reached; slices.Max(frontier) != 0; steps++ {
		taken := slices.Repeat([]int{none}, pruneChunks)
		for bit := range frontier.All() {
			taken[bit%pruneChunks] = bit
		}
		var followed driver.Bits
		found := make(driver.Bits, len(bits))
		for _, bit := range taken {
			if bit == none {
				continue
			}
			if followed.Add(bit); bit < len(r.Next) {
				found = or(found, r.Next[bit])
			}
		}
		found = andNot(and(bits, found), reached)
		reached, frontier = or(reached, found), or(andNot(frontier, followed), found)
	}
	return reached, steps
}

func and(a, b driver.Bits) driver.Bits {
	return combine(a, b, func(x, y uint32) uint32 { return x & y })
}
func andNot(a, b driver.Bits) driver.Bits {
	return combine(a, b, func(x, y uint32) uint32 { return x &^ y })
}
func or(a, b driver.Bits) driver.Bits {
	return combine(a, b, func(x, y uint32) uint32 { return x | y })
}

// combine returns a new set that is as long as a.
func combine(a, b driver.Bits, op func(x, y uint32) uint32) driver.Bits {
	result := make(driver.Bits, len(a))
	copy(result, b)
	for i := range a {
		result[i] = op(a[i], result[i])
	}
	return result
}
