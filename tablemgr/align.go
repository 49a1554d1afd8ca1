package tablemgr

import (
	"slices"

	"github.com/biernic/biernic/driver"
)

// Align moves a compiled image's rows to where the rows of the same adjacency are in an earlier image, so that
// an update writes only what changed. It leaves unused rows between them, within the device's number. An image
// that forwards as the earlier one does becomes equal to it.
func Align(img, earlier *driver.Image, sizes driver.Sizes) {
	for i := range min(len(img.Tables), len(earlier.Tables)) {
		if rows := alignRows(img.Tables[i].Rows, earlier.Tables[i].Rows, sizes.Rows); rows != nil {
			img.Tables[i].Rows = rows
		}
	}
}

// A run is the rows of one adjacency, which must stay together.
type run struct {
	rows  []driver.Row
	start int // in the earlier table, or -1
}

// alignRows returns nil if the gaps are too scattered to hold the rows.
func alignRows(rows, earlier []driver.Row, capacity int) []driver.Row {
	var runs []run
	for len(rows) > 0 {
		same := func(r driver.Row) bool { return used(r) && r.Adjacency == rows[0].Adjacency }
		n := 1
		for n < len(rows) && same(rows[n]) {
			n++
		}
		runs, rows = append(runs, run{rows[:n], slices.IndexFunc(earlier, same)}), rows[n:]
	}

	table, end := make([]driver.Row, capacity), 0
	place := func(r run, start int) bool {
		if start < 0 || start+len(r.rows) > capacity || slices.ContainsFunc(table[start:start+len(r.rows)], used) {
			return false
		}
		end = max(end, start+copy(table[start:], r.rows))
		return true
	}
	// From the back, so that a run that has grown into the next is the one to move.
	slices.SortStableFunc(runs, func(a, b run) int { return b.start - a.start })
	for _, r := range slices.DeleteFunc(runs, func(r run) bool { return place(r, r.start) }) {
		start := 0
		for ; !place(r, start); start++ {
			if start >= capacity {
				return nil
			}
		}
	}
	if end == 0 {
		return nil
	}
	return table[:end]
}

func used(r driver.Row) bool { return r.Buckets != 0 }
