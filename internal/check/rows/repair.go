package rows

import (
	"slices"

	"github.com/biernic/biernic/driver"
)

// pruneChunks is how many bits one step of the repair unit follows: one of each remainder modulo 8.
const pruneChunks = 8

// prune returns the bits that can be reached from the router's own. The repair unit follows only those that lead
// somewhere, and works in the wire's order, in which the highest bit of a chunk comes first.
func prune(r *driver.Repair, bits driver.Bits) (reached driver.Bits, steps int) {
	var frontier [pruneChunks][]int // ascending
	reached = make(driver.Bits, len(bits))
	for found := r.Own; ; steps++ {
		for bit := range andNot(and(bits, found), reached).All() {
			if reached.Add(bit); bit < len(r.Next) && len(r.Next[bit]) > 0 {
				chunk := &frontier[bit%pruneChunks]
				*chunk = append(*chunk, bit)
				slices.Sort(*chunk)
			}
		}
		found = make(driver.Bits, len(bits))
		idle := true
		for i, chunk := range frontier {
			if last := len(chunk) - 1; last >= 0 {
				found, frontier[i], idle = or(found, r.Next[chunk[last]]), chunk[:last], false
			}
		}
		if idle {
			return reached, steps
		}
	}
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

func meets(a, b driver.Bits) bool {
	for i := range min(len(a), len(b)) {
		if a[i]&b[i] != 0 {
			return true
		}
	}
	return false
}
