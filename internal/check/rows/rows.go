// Package rows does to a BitString what the hardware's rows do: plain BIER, Bit Protection Switching, and BIER-TE with
// its repairs. It needs one table and the down bits, and knows no network. Members count from 0, as in [driver.Bits].
package rows

import (
	"encoding/binary"
	"iter"
	"slices"

	"github.com/biernic/biernic/driver"
)

// usualHits is room for the rows that a packet hits, which saves growing the lists of most.
const usualHits = 8

// A Match is some bits, and the rows of a table that they hit if those hold. It can be kept while the down bits change.
type Match struct {
	Bits  driver.Bits
	table *driver.Table
	rows  []int
}

// Select returns the Match of a whole packet.
func Select(t *driver.Table, packet driver.Bits) Match {
	m := Match{packet, t, make([]int, 0, usualHits)}
	for i := range t.Rows {
		if row := &t.Rows[i]; row.Kind == driver.ForwardRow && meets(row.Mask, packet) || row.Kind != driver.ForwardRow && packet.Has(row.Bit) {
			m.rows = append(m.rows, i)
		}
	}
	return m
}

// Split parts bits by the rows that they hit. Plain BIER acts on each bit by itself, so in every state and bucket,
// what becomes of one bit of a Match becomes of all.
func Split(t *driver.Table, bits driver.Bits) (parts []Match) {
	index := map[string]int{}
	var rows []int
	var key []byte
	for member := range bits.All() {
		rows, key = rows[:0], key[:0]
		for i := range t.Rows {
			if hitsOn(&t.Rows[i], member) {
				rows, key = append(rows, i), binary.AppendUvarint(key, uint64(i))
			}
		}
		i, known := index[string(key)]
		if !known {
			i, index[string(key)], parts = len(parts), len(parts), append(parts, Match{table: t, rows: slices.Clone(rows)})
		}
		parts[i].Bits.Add(member)
	}
	return parts
}

func hitsOn(row *driver.Row, member int) bool {
	if row.Kind == driver.ForwardRow {
		return row.Mask.Has(member)
	}
	return row.Bit == member
}

// Heeds reports whether some down bits change any of the rows.
func (m Match) Heeds(down driver.Bits) bool {
	return slices.ContainsFunc(m.rows, func(i int) bool { return m.table.Rows[i].Holds(down) != m.table.Rows[i].Holds(nil) })
}

// A Choice is what becomes of a packet in some ECMP buckets.
type Choice struct {
	Buckets  uint16
	Copies   []Copy      // in the order in which they leave
	Packet   driver.Bits // what they are made from: the Match's bits, or else their repair
	Repaired bool        // by BIER-TE's pruning and grafts
	Steps    int         // that the pruning took
}

// Choices yields what becomes of the bits in all buckets, the lowest first.
func (m Match) Choices(down driver.Bits) iter.Seq[Choice] {
	return func(yield func(Choice) bool) {
		for left := uint16(1<<driver.Buckets - 1); left != 0; {
			c := m.choose(left, down)
			if left &^= c.Buckets; !yield(c) {
				return
			}
		}
	}
}

// In returns what becomes of the bits in one bucket, and in the higher ones that hit the same rows.
func (m Match) In(bucket int, down driver.Bits) Choice {
	return m.choose(uint16(1<<driver.Buckets-1)<<bucket, down)
}

// choose takes the lowest of some buckets, with all that hit the same rows. Rows have no priority: all that hit take effect.
func (m Match) choose(buckets uint16, down driver.Bits) Choice {
	c := Choice{Buckets: buckets, Packet: m.Bits}
	hits := func(m Match, yield func(int, *driver.Row)) {
		for _, i := range m.rows {
			switch row := &m.table.Rows[i]; {
			case row.Buckets&c.Buckets == 0 || !row.Holds(down):
			case row.Buckets&buckets&-buckets == 0:
				c.Buckets &^= row.Buckets
			default:
				c.Buckets &= row.Buckets
				yield(i, row)
			}
		}
	}
	if m.table.Repair != nil {
		hits(m, func(_ int, row *driver.Row) { c.Repaired = c.Repaired || row.Kind == driver.RepairRow })
	}
	if c.Repaired {
		c.Packet, c.Steps = prune(m.table.Repair, or(make(driver.Bits, m.table.BSL/32), m.Bits))
		hits(Select(m.table, c.Packet), func(_ int, row *driver.Row) {
			if row.Kind == driver.GraftRow {
				c.Packet = or(andNot(c.Packet, row.Clear), row.Mask)
			}
		})
		m = Select(m.table, c.Packet)
	}
	taken, last := make([]*driver.Row, 0, min(len(m.rows), usualHits)), 0
	hits(m, func(i int, row *driver.Row) {
		if row.Kind == driver.RepairRow || row.Kind == driver.GraftRow {
			return
		}
		run := i
		for run > last && m.table.Rows[run-1].Adjacency == row.Adjacency {
			run--
		}
		if run > last || c.Copies == nil {
			taken = taken[len(taken):]
			c.Copies = append(slices.Grow(c.Copies, cap(taken)), Copy{Run: run})
		}
		taken, last = append(taken, row), i
		c.Copies[len(c.Copies)-1].Rows = slices.Clip(taken)
	})
	return c
}

// A Copy is what a run of rows with one adjacency makes.
type Copy struct {
	Run  int           // the index of the run's first row, which is the same for whatever bits share the copy
	Rows []*driver.Row // those that hit, of which the first gives the BIFT-id
}

// Bits returns the copy's BitString, given the Packet of its Choice.
func (c Copy) Bits(packet driver.Bits, bsl int) driver.Bits {
	bits := make(driver.Bits, bsl/32)
	for _, row := range c.Rows {
		for i, word := range row.Mask[:min(len(row.Mask), len(bits))] {
			if row.Kind == driver.SwitchRow {
				bits[i] |= word
			} else if i < len(packet) {
				bits[i] |= word & packet[i]
			}
		}
	}
	return bits
}

// Carries follows one member of a plain BIER packet into the copy. It yields the member itself, or those that it is
// switched to, each with its row.
func (c Copy) Carries(member int) iter.Seq2[int, *driver.Row] {
	return func(yield func(int, *driver.Row) bool) {
		kept := false
		for _, row := range c.Rows {
			switch {
			case !hitsOn(row, member):
			case row.Kind == driver.SwitchRow:
				for to := range row.Mask.All() {
					if !yield(to, row) {
						return
					}
				}
			case !kept:
				if kept = true; !yield(member, row) {
					return
				}
			}
		}
	}
}
