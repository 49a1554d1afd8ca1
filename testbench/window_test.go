package testbench

import (
	"maps"
	"reflect"
	"slices"
	"testing"

	"github.com/biernic/biernic/driver"
)

// listed returns the addresses that docs/reference/registers.md gives a build.
func listed(s driver.Sizes) map[uint32]bool {
	type run struct{ offset, words int }
	down, repair := s.DownBits/32, min(s.RepairBits, s.BSL)/32
	all := map[uint32]bool{}
	for _, block := range []struct {
		base, stride, count int
		runs                []run
	}{
		{0x00000, 0, 1, []run{{0, 11}, {0x40, 7}, {0x100, down}, {0x120, down}, {0x140, down}}},
		{0x01000, 0, 1, []run{{0, 1}, {0x100, 3}}},
		{0x02000, 0x40, s.Ports, []run{{0, 2}, {0x20, down}}},
		{0x04000, 0x200, s.Ports + 1, []run{{0, 16}, {0x100, 54}}},
		{0x10000, 0x40, s.Adjacencies, []run{{0, 12}}},
		{0x20000, 0x10, s.Labels, []run{{0, 4}}},
		{0x30000, 0, min(s.BFDSessions, 1), []run{{0, 6}, {0x80, 18}, {0x100, 24}, {0x17c, 1}, {0x200, s.BFDSessions / 32}}},
		{0x34000, 0x20, 512, []run{{0, repair}}},
		{0x40000, 0x100, s.Rows, []run{{0, 4}, {0x20, down}, {0x40, down}, {0x80, s.BSL / 32}}},
		{0x60000, 0x80, s.Rows, []run{{0, repair}, {0x20, repair}, {0x40, 1}}},
		{0x80000, 0x2000, s.Ports + 1, []run{{0, 2 * s.Adjacencies}}},
		{0xc0000, 8, 8 * s.BFDSessions, []run{{0, 2}}},
	} {
		for index := range block.count {
			for _, r := range block.runs {
				for word := range r.words {
					all[uint32(block.base+index*block.stride+r.offset+4*word)] = true
				}
			}
		}
	}
	return all
}

// nearMisses returns the addresses that are not listed, and differ in one bit from one that is.
func nearMisses(listed map[uint32]bool) []uint32 {
	near := map[uint32]bool{}
	for address := range listed {
		for bit := uint32(4); bit < driver.WindowSize; bit *= 2 {
			if !listed[address^bit] {
				near[address^bit] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(near))
}

func (r *rig) peek(address uint32) uint32 {
	r.Helper()
	word, err := r.router.Read32(address)
	r.must(err)
	return word
}

func (r *rig) snapshot(addresses map[uint32]bool) map[uint32]uint32 {
	words := map[uint32]uint32{}
	for _, address := range slices.Sorted(maps.Keys(addresses)) {
		words[address] = r.peek(address)
	}
	return words
}

func TestUnlistedAddressesAreEmpty(t *testing.T) {
	const regSelect, bankBit, regTable, regRow = 0x4c, 8, 0x1100, 0x40000
	t.Parallel()
	for name, sizes := range map[string]driver.Sizes{"tiny": tiny, "wide": wide} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r, known := newRig(t, sizes), listed(sizes)
			for range 2 {
				r.load(r.randomConfig(nil, true))
			}
			b := r.board()
			r.randomBurst(b, r.state.Config) // so that the counters hold something
			r.finish(b)
			spare := uint32(1-r.status().Bank) << bankBit
			try := func(table int, addresses ...uint32) {
				r.must(r.router.Write32(regSelect, spare|uint32(table)))
				for _, address := range addresses {
					r.must(r.router.Write32(address, 1<<32-1))
					if word := r.peek(address); word != 0 {
						t.Fatalf("with table %d selected, %#x reads as %#x", table, address, word)
					}
				}
			}
			try(0)
			before := r.snapshot(known)
			try(sizes.Tables, regTable, regRow)
			try(0, nearMisses(known)...)
			if !reflect.DeepEqual(r.snapshot(known), before) {
				t.Error("a write to no register changed one")
			}
		})
	}
}

func TestPlainRegistersReadBack(t *testing.T) {
	t.Parallel()
	r := newRig(t, tiny)
	for _, c := range []struct {
		name                   string
		address, initial, bits uint32
	}{
		{"SELECT", 0x4c, 0, 0x13f}, {"STALL", 0x54, 1000, 0xffff}, {"PROTOS", 0x58, 0x7e, 1<<32 - 1}, {"BFD.STRANGERS", 0x30010, 64, 0xffff},
	} {
		for _, word := range []uint32{1<<32 - 1, 0, r.random.Uint32()} {
			r.must(r.router.Write32(c.address, word))
			if got := r.peek(c.address); got != word&c.bits {
				t.Errorf("%s reads as %#x after a write of %#x", c.name, got, word)
			}
		}
		if r.router.Reset(); r.peek(c.address) != c.initial {
			t.Errorf("%s is not %d after a reset", c.name, c.initial)
		}
	}
}

func TestRowHoldsOnlyWithABucket(t *testing.T) {
	const regMatch, regState, regCare = 0x40004, 0x40008, 0x40040
	t.Parallel()
	r := newRig(t, tiny)
	r.must(r.router.Write32(regCare, 0))
	for buckets, want := range map[uint32]uint32{0: 0, 1: 1, 1 << 15: 1} {
		r.must(r.router.Write32(regMatch, buckets))
		if holds := r.peek(regState) & 1; holds != want {
			t.Errorf("with the buckets %#x, holds is %d", buckets, holds)
		}
	}
}
