package driver

import (
	"errors"
	"fmt"
	"slices"
)

// A Repair is what BIER-TE fast reroute must know of the whole domain, in order to prune a tree to the branches below
// this router. One table of an image can have it. Members are bits counted from 0, as in a row's mask.
type Repair struct {
	Own  Bits   // this router's bits
	Next []Bits // for each bit, those of the router to which it leads; absent ones are empty
}

func (t *Table) checkRepair() error {
	if t.Repair == nil {
		if i := slices.IndexFunc(t.Rows, func(r Row) bool { return r.Buckets != 0 && r.Kind >= RepairRow }); i >= 0 {
			return fmt.Errorf("row %d is for BIER-TE fast reroute, which the table does not have", i)
		}
		return nil
	}
	if !slices.ContainsFunc(t.Rows, func(r Row) bool { return r.Buckets != 0 && r.Kind == RepairRow }) {
		return errors.New("it has BIER-TE fast reroute, and no row that asks for it")
	}
	if len(t.Repair.Next) > t.BSL || !fits(t.Repair.Own, t.BSL) || slices.ContainsFunc(t.Repair.Next, func(b Bits) bool { return !fits(b, t.BSL) }) {
		return errors.New("its fast reroute names a bit beyond the BitString")
	}
	return nil
}

// repair writes registers that all tables share, whichever is selected.
func (e *encoder) repair(t *Table) {
	shared := encoder{Device: e.Device, table: anyTable, words: e.words}
	width := min(e.sizes.RepairBits, e.sizes.BSL) // the core takes an entry whole, whatever the table's BSL
	next := func(index int, b Bits) {
		shared.mask(b, t.BSL, width, func(w int) uint32 { return regNextMask(index, w) })
	}
	next(constNextOwn, t.Repair.Own)
	for member := range t.BSL {
		next(position(member, t.BSL), at(t.Repair.Next, member))
	}
	for i := range t.Rows {
		if r := &t.Rows[i]; r.Buckets != 0 && r.Kind == GraftRow {
			shared.mask(r.Mask, t.BSL, width, func(w int) uint32 { return regGraftSet(i, w) })
			shared.mask(r.Clear, t.BSL, t.BSL, func(w int) uint32 { return regGraftClear(i, w) })
			shared.put(regGraftTrigger(i), fieldGraftTriggerPosition.put(uint32(position(r.Bit, t.BSL))))
		}
	}
	e.words = shared.words
}

// repair reads the rest of a table that has a row which asks for fast reroute.
func (r decoder) repair(t *Table) {
	if t.BSL > r.sizes.RepairBits || !slices.ContainsFunc(t.Rows, func(row Row) bool { return row.Kind == RepairRow }) {
		return
	}
	next := func(index int) Bits { return r.mask(t.BSL, func(w int) uint32 { return regNextMask(index, w) }) }
	t.Repair = &Repair{Own: next(constNextOwn), Next: readUsed(t.BSL, func(member int) (Bits, bool) {
		b := next(position(member, t.BSL))
		return b, b != nil
	})}
	for i := range t.Rows {
		if row := &t.Rows[i]; row.Kind == GraftRow {
			row.Mask = r.mask(t.BSL, func(w int) uint32 { return regGraftSet(i, w) })
			row.Clear = r.mask(t.BSL, func(w int) uint32 { return regGraftClear(i, w) })
		}
	}
}
