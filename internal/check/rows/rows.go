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
const usualHits = 4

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
		row := &t.Rows[i]
		hit := row.Kind != driver.ForwardRow && packet.Has(row.Bit)
		for w := 0; row.Kind == driver.ForwardRow && !hit && w < min(len(packet), len(row.Mask)); w++ {
			hit = packet[w]&row.Mask[w] != 0
		}
		if hit {
			m.rows = append(m.rows, i)
		}
	}
	return m
}

// Split parts bits by the rows that they hit. Plain BIER acts on each bit by itself, so what becomes of one bit of
// a part becomes of all, and its Bits may be cut down to any of them.
func Split(t *driver.Table, bits driver.Bits) (parts []Match) {
	index := map[string]int{}
	var rows []int
	var key []byte
	for member := range bits.All() {
		rows, key = rows[:0], key[:0]
		for i := range t.Rows {
			if row := &t.Rows[i]; row.Kind == driver.ForwardRow && row.Mask.Has(member) || row.Kind != driver.ForwardRow && row.Bit == member {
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
			c := m.Choose(left, down)
			if left &^= c.Buckets; !yield(c) {
				return
			}
		}
	}
}

// Choose returns what becomes of the bits in the lowest of some buckets, and in those others that hit the same rows.
// Rows have no priority: all that hit take effect.
func (m Match) Choose(buckets uint16, down driver.Bits) Choice {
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
		c.Packet, c.Steps = prune(m.table, m.Bits)
		hits(Select(m.table, c.Packet), func(_ int, row *driver.Row) {
			if row.Kind == driver.GraftRow {
				graft(c.Packet, row)
			}
		})
		m = Select(m.table, c.Packet)
	}
	room := min(len(m.rows), usualHits)
	taken, last := make([]*driver.Row, 0, room), 0
	c.Copies = make([]Copy, 0, room)
	hits(m, func(i int, row *driver.Row) {
		if row.Kind == driver.RepairRow || row.Kind == driver.GraftRow {
			return
		}
		run := i
		for run > last && m.table.Rows[run-1].Adjacency == row.Adjacency {
			run--
		}
		if run > last || len(c.Copies) == 0 {
			taken = taken[len(taken):]
			c.Copies = append(c.Copies, Copy{Run: run})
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

// Bits returns the copy's BitString, given the Packet of its Choice. It is no shorter than that.
func (c Copy) Bits(packet driver.Bits) driver.Bits {
	bits := make(driver.Bits, len(packet))
	for _, row := range c.Rows {
		if row.Kind == driver.SwitchRow {
			for member := range row.Mask.All() {
				bits.Add(member)
			}
			continue
		}
		for i := range min(len(packet), len(row.Mask)) {
			bits[i] |= packet[i] & row.Mask[i]
		}
	}
	return bits
}
