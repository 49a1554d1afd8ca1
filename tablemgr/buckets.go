package tablemgr

import (
	"slices"

	"github.com/biernic/biernic/driver"
)

const allBuckets = 1<<driver.Buckets - 1

// bucketsOf returns the buckets that take path i of n.
func bucketsOf(i, n, spread int) (set uint16) {
	for b := range driver.Buckets {
		rotated := (b<<spread | b>>(4-spread)) % driver.Buckets
		if rotated*n/driver.Buckets == i {
			set |= 1 << b
		}
	}
	return set
}

// cover returns the masks and buckets of rows that serve each bit in just the buckets given for it.
// It makes a row for each distinct set of buckets or for each distinct mask, whichever are fewer.
func cover(served []uint16) []driver.Row {
	var byBuckets []driver.Row
	for bit, buckets := range served {
		if buckets == 0 {
			continue
		}
		i := 0
		for i < len(byBuckets) && byBuckets[i].Buckets != buckets {
			i++
		}
		if i == len(byBuckets) {
			byBuckets = append(byBuckets, driver.Row{Buckets: buckets, Mask: make(driver.Bits, 0, len(served)/32)})
		}
		byBuckets[i].Mask.Add(bit)
	}
	if len(byBuckets) == 1 {
		return byBuckets
	}

	var byMask []driver.Row
	for b := range driver.Buckets {
		var mask driver.Bits
		for _, r := range byBuckets {
			if r.Buckets>>b&1 != 0 {
				mask = union(mask, r.Mask)
			}
		}
		if mask == nil {
			continue
		}
		i := slices.IndexFunc(byMask, func(r driver.Row) bool { return slices.Equal(r.Mask, mask) })
		if i < 0 {
			i, byMask = len(byMask), append(byMask, driver.Row{Mask: mask})
		}
		byMask[i].Buckets |= 1 << b
	}
	if len(byMask) <= len(byBuckets) {
		return byMask // on a tie, since a packet then hits only one of them
	}
	return byBuckets
}

// union adds to a set, in place.
func union(set, more driver.Bits) driver.Bits {
	both := min(len(set), len(more))
	for i := range both {
		set[i] |= more[i]
	}
	return append(set, more[both:]...)
}
