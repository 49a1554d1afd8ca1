package tablemgr

import (
	"math/rand/v2"
	"testing"

	"github.com/biernic/biernic/driver"
)

// Two differ only in their high byte, and two are made of the letters of never.
var testWatches = []int{0, 1, 256, 'n'<<8 | 'e', 'e'<<8 | 'r', 0xffff}

// truth returns the states of testWatches in which a condition holds, as a set.
func truth(c condition) (states uint64) {
	if c == never {
		return 0
	}
	var r driver.Row
	c.apply(&r)
	for state := range 64 {
		var down driver.Bits
		for i, bit := range testWatches {
			if state>>i&1 != 0 {
				down.Add(bit)
			}
		}
		if r.Holds(down) {
			states |= 1 << state
		}
	}
	return states
}

func whereSet(i int) (states uint64) {
	for state := range 64 {
		states |= uint64(state>>i&1) << state
	}
	return states
}

func TestConditionsAgreeWithTruthTables(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	draw := func() (c condition, want uint64) {
		want = 1<<64 - 1
		for range random.IntN(4) {
			i, set := random.IntN(len(testWatches)), random.IntN(2) == 0
			if c = c.and(testWatches[i], set); set {
				want &= whereSet(i)
			} else {
				want &^= whereSet(i)
			}
		}
		return c, want
	}
	for range 200 {
		a, inA := draw()
		b, inB := draw()
		if both := a.with(b); truth(a) != inA || truth(both) != inA&inB || both != b.with(a) || (both == never) != (inA&inB == 0) {
			t.Fatalf("%q with %q is %q", a, b, both)
		}

		var bits []int
		all, covered := ^uint64(0), uint64(0)
		for range 1 + random.IntN(3) {
			i := random.IntN(len(testWatches))
			bits, all = append(bits, testWatches[i]), all&whereSet(i)
		}
		for _, part := range a.unlessAll(bits) {
			if truth(part)&covered != 0 || part == never && a != never {
				t.Fatalf("%q unless all of %v has a part that is empty or overlaps: %q", a, bits, a.unlessAll(bits))
			}
			covered |= truth(part)
		}
		if covered != inA&^all {
			t.Fatalf("%q unless all of %v is %q", a, bits, a.unlessAll(bits))
		}
	}
}
