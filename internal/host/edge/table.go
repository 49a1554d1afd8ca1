package edge

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"
)

// A cell is a cache line of a table. The first has the table's shape; then come the pilots of the perfect hash, a
// fingerprint for each place, and the places, each for a rule and its BitString. bpf/lookup.h reads them.
type cell [cellSize]byte

const (
	cellSize     = 64
	pilotsInCell = cellSize / 2
)

type shape struct {
	Seed                                   uint64
	Buckets, First, Places, Prints, Stride uint32
}

func stir(hash, word uint64) uint64 {
	hash = (hash ^ word) * 0x9e3779b97f4a7c15
	return hash ^ hash>>32
}

func scale(hash uint64, n uint32) uint32 { return uint32(hash >> 32 * uint64(n) >> 32) }

func (r *rule) cell() (c cell) {
	c[0], c[1] = r.Key.Kind, r.Key.Copy
	native.PutUint16(c[2:], r.Key.Which)
	copy(c[4:], r.Key.Source[:])
	copy(c[20:], r.Key.Group[:])
	native.PutUint32(c[keySize:], r.Counter)
	native.PutUint16(c[keySize+4:], r.Copies)
	native.PutUint16(c[keySize+6:], r.Length)
	copy(c[keySize+8:], r.Body[:])
	return c
}

// homeSlot is the counter that the programs fetch ahead for a key, before they know its rule.
func homeSlot(k key) uint32 {
	c := (&rule{Key: k}).cell()
	word := func(i int) uint64 { return uint64(native.Uint32(c[4*i:])) }
	source, group := word(1)^word(2)^word(3)^word(4), word(5)^word(6)^word(7)^word(8)
	return firstSlot + scale(stir(stir(word(0), source), group), homeSlots)
}

// layOut returns the cells of a table. The rules' keys must differ, and bitStrings has those of the flows' rules.
func layOut(rules []rule, bitStrings map[key][]byte) []cell {
	n := uint32(len(rules))
	s := shape{Buckets: n/4 + 1, Places: n + n/4 + 1, Stride: 1}
	for _, bits := range bitStrings {
		s.Stride = max(s.Stride, uint32(2+(len(bits)-1)/cellSize))
	}
	s.Prints = 1 + (s.Buckets+pilotsInCell-1)/pilotsInCell
	s.First = s.Prints + (s.Places+cellSize-1)/cellSize
	cells := make([]cell, s.First+s.Places*s.Stride)
	for !s.place(cells, rules, bitStrings) {
		clear(cells)
		s.Seed = stir(s.Seed, 1<<32)
	}
	_, _ = binary.Encode(cells[0][:], native, s) // it fits
	return cells
}

// place finds, for each bucket of keys and the fullest first, a pilot that sends them all to free places.
func (s shape) place(cells []cell, rules []rule, bitStrings map[key][]byte) bool {
	hashes, buckets, order := make([]uint64, len(rules)), make([][]int, s.Buckets), make([]int, s.Buckets)
	for i := range rules {
		c := rules[i].cell()
		hashes[i] = s.Seed
		for word := range slices.Chunk(c[:keySize], 4) {
			hashes[i] = stir(hashes[i], uint64(native.Uint32(word)))
		}
		b := scale(hashes[i], s.Buckets)
		buckets[b] = append(buckets[b], i)
	}
	for b := range order {
		order[b] = b
	}
	slices.SortFunc(order, func(a, b int) int { return len(buckets[b]) - len(buckets[a]) })

	taken := make([]bool, s.Places)
	var places []uint32
	fits := func(bucket []int, pilot uint64) bool {
		places = places[:0]
		for _, i := range bucket {
			p := scale(stir(hashes[i], pilot), s.Places)
			if taken[p] || slices.Contains(places, p) {
				return false
			}
			places = append(places, p)
		}
		return true
	}
	for _, b := range order {
		var pilot uint16
		for !fits(buckets[b], uint64(pilot)) {
			if pilot++; pilot == 0 {
				return false
			}
		}
		native.PutUint16(cells[1+b/pilotsInCell][2*(b%pilotsInCell):], pilot)
		for i, p := range places {
			taken[p] = true
			r := rules[buckets[b][i]]
			cells[s.Prints+p/cellSize][p%cellSize] = byte(stir(hashes[buckets[b][i]], uint64(pilot)))
			put(cells, s.First+p*s.Stride, r, bitStrings[r.Key])
		}
	}
	return true
}

func put(cells []cell, at uint32, r rule, bitString []byte) {
	if bitString != nil {
		native.PutUint32(r.Body[16:], at+1)
	}
	cells[at] = r.cell()
	for part := range slices.Chunk(bitString, cellSize) {
		at++
		copy(cells[at][:], part)
	}
}

// newTable makes a map of cells. It is mappable only so that the kernel aligns them.
func newTable(cells []cell) (*ebpf.Map, error) {
	table, err := ebpf.NewMap(&ebpf.MapSpec{
		Name: "edge_config", Type: ebpf.Array, Flags: unix.BPF_F_INNER_MAP | unix.BPF_F_MMAPABLE,
		KeySize: 4, ValueSize: uint32(len(cell{})), MaxEntries: uint32(len(cells)),
	})
	if err != nil {
		return nil, fmt.Errorf("making the edge's table: %w", err)
	}
	indexes := make([]uint32, len(cells))
	for i := range indexes {
		indexes[i] = uint32(i)
	}
	if _, err := table.BatchUpdate(indexes, cells, nil); err != nil {
		table.Close()
		return nil, fmt.Errorf("filling the edge's table: %w", err)
	}
	return table, nil
}

// readTable returns a table's rules, and a zero rule for each free place.
func readTable(table *ebpf.Map) ([]rule, error) {
	var head cell
	var s shape
	if err := table.Lookup(uint32(0), &head); err != nil {
		return nil, err
	}
	_, _ = binary.Decode(head[:], native, &s) // it fits
	rules := make([]rule, s.Places)
	for i := range rules {
		if err := table.Lookup(s.First+uint32(i)*s.Stride, &rules[i]); err != nil {
			return nil, err
		}
	}
	return rules, nil
}
