package driver

import (
	"errors"
	"strings"
	"testing"
)

func repairing() *Image {
	return &Image{
		Adjacencies: []Adjacency{{Port: 0}, {Port: 1}, {Port: NoPort}},
		Tables: []Table{{BSL: 64, Label: 30, Repair: &Repair{Own: Bits{1}, Next: []Bits{{0, 1 << 31}}}, Rows: []Row{
			{Kind: TERow, Mask: Bits{6}, Buckets: 1},
			{Kind: TERow, Mask: Bits{6}, Buckets: 1, Adjacency: 1},
			{Kind: RepairRow, Buckets: 1, Adjacency: 2},
			{Kind: GraftRow, Bit: 63, Mask: Bits{2}, Clear: Bits{1}, Buckets: 1, Adjacency: 2},
		}}, {BSL: 64, Label: 31, Rows: []Row{
			{Mask: Bits{2}, Buckets: 1},
			{Kind: SwitchRow, Mask: Bits{2}, Buckets: 1},
		}}},
	}
}

func TestCheckNamesTheCauseInNewRows(t *testing.T) {
	if err := repairing().Check(DefaultSizes()); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		want  string
		spoil func(te, plain *Table)
	}{
		{"row 2 is for BIER-TE fast reroute, which", func(te, _ *Table) { te.Repair = nil }},
		{"no row that asks for it", func(te, _ *Table) { te.Rows[2].Buckets = 0 }},
		{"names a bit beyond", func(te, _ *Table) { te.Repair.Own.Add(64) }},
		{"names a bit beyond", func(te, _ *Table) { te.Repair.Next[0].Add(64) }},
		{"names a bit beyond", func(te, _ *Table) { te.Repair.Next = make([]Bits, 65) }},
		{"row 3: the mask is longer", func(te, _ *Table) { te.Rows[3].Clear.Add(64) }},
		{"row 3: the BitString has no member 64", func(te, _ *Table) { te.Rows[3].Bit = 64 }},
		{"row 0: the BitString has no member -1", func(te, _ *Table) { te.Rows[0].Bit = -1 }},
		{"row 0: there is no kind 5", func(te, _ *Table) { te.Rows[0].Kind = 5 }},
		{"row 2: it sends nothing", func(te, _ *Table) { te.Rows[2].Adjacency = 1 }},
		{"BSL -64 is no power", func(te, _ *Table) { te.BSL = -64 }},
		{"BSL 0 is no power", func(te, _ *Table) { *te = Table{Repair: te.Repair} }},
		{"rows 0 and 1 can hold at once", func(_, plain *Table) { plain.Rows[1].Bit = 1 }},
		{"rows 0 and 1 can hold at once", func(_, plain *Table) { plain.Rows[1].Adjacency = 1 }},
		{"device: only one table can have", func(te, plain *Table) { plain.Rows, plain.Repair = te.Rows, te.Repair }},
		{"device: it needs 512 bits of BIER-TE fast reroute, and the device has 256", func(te, _ *Table) { te.BSL = 512 }},
	} {
		img, sizes := repairing(), DefaultSizes()
		sizes.BSL = 1024
		c.spoil(&img.Tables[0], &img.Tables[1])
		err := img.Check(sizes)
		if err == nil || !strings.Contains(err.Error(), c.want) || errors.Is(err, ErrTooLarge) != strings.HasPrefix(c.want, "device") {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestABuildGrowsARepairUnitOnlyForRepair(t *testing.T) {
	img, bare := repairing(), DefaultSizes()
	bare.RepairBits = 0
	if err := img.Check(bare); !errors.Is(err, ErrTooLarge) {
		t.Errorf("without the unit: %v", err)
	}
	if grown := bare.Grow(img.Needs()); grown.RepairBits != 64 || img.Check(grown) != nil {
		t.Errorf("grown to %v: %v", grown, img.Check(grown))
	}
	if img.Tables = img.Tables[1:]; bare.Grow(img.Needs()) != bare {
		t.Errorf("grown to %v for Bit Protection Switching", bare.Grow(img.Needs()))
	}
}

// The words are worked out from the register map: bit 1 is the lowest of word BSL/32 − 1, and of the last byte.
func TestRepairWords(t *testing.T) {
	bus := newFakeBus()
	bus.values[regRepairBits] = 128
	d, err := Open(bus)
	if err != nil {
		t.Fatal(err)
	}
	words, err := d.Encode(repairing())
	if err != nil {
		t.Fatal(err)
	}
	got := map[Place]uint32{}
	for _, w := range words {
		got[w.Place] = w.Value
	}
	for place, want := range map[Place]uint32{
		{0, regRowKind(2)}: 3<<16 | 56, {0, regRowKind(3)}: 4<<16 | 7, {1, regRowKind(1)}: 2<<16 | 56,
		{anyTable, regNextMask(256, 0)}: 0, {anyTable, regNextMask(256, 1)}: 1,
		{anyTable, regNextMask(56, 0)}: 1 << 31, {anyTable, regNextMask(0, 0)}: 0, {anyTable, regNextMask(63, 3)}: 0,
		{anyTable, regGraftTrigger(3)}: 7, {anyTable, regGraftClear(3, 1)}: 1,
		{anyTable, regGraftSet(3, 1)}: 2, {anyTable, regGraftSet(3, 2)}: 0, {anyTable, regGraftSet(3, 3)}: 0,
	} {
		if value, written := got[place]; !written || value != want {
			t.Errorf("%#x of table %d is %#x (written: %t), want %#x", place.address, place.table, value, written, want)
		}
	}
}
