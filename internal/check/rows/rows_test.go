package rows

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/biernic/biernic/driver"
)

const bsl = 64

func set(members ...int) driver.Bits {
	bits := make(driver.Bits, bsl/32)
	for _, m := range members {
		bits.Add(m)
	}
	return bits
}

// A sent is a copy as it leaves.
type sent struct {
	adjacency int
	bits      driver.Bits
}

func sends(c Choice) (all []sent) {
	for _, one := range c.Copies {
		all = append(all, sent{one.Rows[0].Adjacency, one.Bits(c.Packet)})
	}
	return all
}

// scan goes down the rows for one bucket, bit by bit, and ends a copy where the adjacency changes.
func scan(t *driver.Table, packet, down driver.Bits, bucket int) (all []sent) {
	var kept []int
	for i, row := range t.Rows {
		for member := range row.Mask.All() {
			if row.Buckets>>bucket&1 != 0 && row.Holds(down) &&
				(row.Kind == driver.ForwardRow && packet.Has(member) || row.Kind == driver.SwitchRow && packet.Has(row.Bit)) {
				kept = append(kept, member)
			}
		}
		if kept != nil && (i+1 == len(t.Rows) || t.Rows[i+1].Adjacency != row.Adjacency) {
			all, kept = append(all, sent{row.Adjacency, set(kept...)}), nil
		}
	}
	return all
}

// The tables are none that the compiler would make: rows overlap, leave gaps, and are in no order.
func TestAnyPlainTableInEveryBucket(t *testing.T) {
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 0))
		some := func() driver.Bits { return driver.Bits{r.Uint32() & 7, r.Uint32() & 3} }
		table := &driver.Table{BSL: bsl}
		for range r.IntN(9) {
			row := driver.Row{Mask: some(), Adjacency: r.IntN(3), Care: driver.Bits{r.Uint32() & 3}, Value: some(), Buckets: uint16(r.Uint32() | r.Uint32())}
			if r.IntN(4) == 0 {
				row.Kind, row.Bit, row.Mask = driver.SwitchRow, r.IntN(3), set(32+r.IntN(2))
			}
			table.Rows = append(table.Rows, row)
		}
		packet, down := some(), some()
		match, times := Select(table, packet), make([]int, driver.Buckets)
		for c := range match.Choices(down) {
			for bucket := range (driver.Bits{uint32(c.Buckets)}).All() {
				times[bucket]++
				if want := scan(table, packet, down, bucket); !reflect.DeepEqual(sends(c), want) || !reflect.DeepEqual(sends(match.Choose(1<<bucket, down)), want) {
					t.Fatalf("seed %d, bucket %d: got %v, want %v", seed, bucket, sends(c), want)
				}
			}
		}
		if slices.Min(times) != 1 || slices.Max(times) != 1 {
			t.Fatalf("seed %d: the buckets come up %v times", seed, times)
		}

		var split []int
		for _, part := range Split(table, packet) {
			for member := range part.Bits.All() {
				split = append(split, member)
				var got []sent
				for _, c := range part.Choose(1<<5, down).Copies {
					if !slices.ContainsFunc(match.Choose(1<<5, down).Copies, func(whole Copy) bool { return whole.Run == c.Run }) {
						t.Fatalf("seed %d, member %d: the whole packet makes no copy by run %d", seed, member, c.Run)
					}
					got = append(got, sent{c.Rows[0].Adjacency, c.Bits(set(member))})
				}
				if want := scan(table, set(member), down, 5); !reflect.DeepEqual(got, want) {
					t.Fatalf("seed %d, member %d: got %v, want %v", seed, member, got, want)
				}
			}
		}
		if slices.Sort(split); !slices.Equal(split, slices.Collect(packet.All())) {
			t.Fatalf("seed %d: the parts hold %v", seed, split)
		}
	}
}

// Members 0 and 1 are the router's own. 0 leads to 2, whose graft is 1 and 40. Nothing leads to 9.
func TestRepairOnlyInItsStateAndBuckets(t *testing.T) {
	const all, even = 0xffff, 0x5555
	failed := driver.Bits{1}
	table := &driver.Table{BSL: bsl, Repair: &driver.Repair{Own: set(0, 1), Next: []driver.Bits{set(2)}}, Rows: []driver.Row{
		{Kind: driver.TERow, Bit: 0, Mask: set(2, 9, 40), Buckets: all, Care: failed, Adjacency: 1},
		{Kind: driver.TERow, Bit: 1, Mask: set(2, 9, 40), Buckets: all, Adjacency: 2},
		{Kind: driver.RepairRow, Bit: 0, Buckets: even, Care: failed, Value: failed},
		{Kind: driver.GraftRow, Bit: 2, Clear: set(0, 2), Mask: set(1, 40), Buckets: all, Care: failed, Value: failed},
	}}
	match := Select(table, set(0, 2, 9))
	if got := slices.Collect(match.Choices(nil)); len(got) != 1 || got[0].Repaired || !reflect.DeepEqual(sends(got[0]), []sent{{1, set(2, 9)}}) {
		t.Errorf("healthy: %+v", got)
	}
	got := slices.Collect(match.Choices(failed))
	if len(got) != 2 || got[0].Buckets != even || !got[0].Repaired || got[0].Steps != 1 ||
		!reflect.DeepEqual(sends(got[0]), []sent{{2, set(40)}}) || got[1].Repaired || len(got[1].Copies) > 0 {
		t.Errorf("failed: %+v", got)
	}
}

func TestPruningTakesOneBitOfEachChunkAStep(t *testing.T) {
	next := slices.Repeat([]driver.Bits{{0, 1 << 31}}, 32) // the others lead nowhere
	for want, members := range map[int][]int{0: {32, 40}, 1: {0, 1, 2, 3, 4, 5, 6, 7, 32}, 3: {0, 8, 16, 1}} {
		own := make(driver.Bits, 2)
		for _, m := range members {
			own.Add(m)
		}
		if reached, steps := prune(&driver.Table{BSL: bsl, Repair: &driver.Repair{Own: own, Next: next}}, own); steps != want || !slices.Equal(reached, own) {
			t.Errorf("%v takes %d steps, want %d", members, steps, want)
		}
	}
}
