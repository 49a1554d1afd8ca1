package edge

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"
)

// A cell is a cache line of a table. The first has the table's shape; then come the pilots of the perfect hash, the
// places for rules, and the BitStrings. bpf/lookup.h reads them.
type cell [64]byte

const pilotsInCell = 32

type shape struct {
	Seed                   uint64
	Buckets, First, Places uint32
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

// layOut returns the cells of a table. The rules' keys must differ.
func layOut(rules []rule, bitStrings []cell) []cell {
	n := uint32(len(rules))
	s := shape{Buckets: n/4 + 1, Places: n + n/4 + 1}
	s.First = 1 + (s.Buckets+pilotsInCell-1)/pilotsInCell
	cells := make([]cell, int(s.First+s.Places)+len(bitStrings))
	for !s.place(cells, rules) {
		clear(cells)
		s.Seed = stir(s.Seed, 1<<32)
	}
	_, _ = binary.Encode(cells[0][:], native, s) // it fits
	copy(cells[s.First+s.Places:], bitStrings)
	return cells
}

// place finds, for each bucket of keys and the fullest first, a pilot that sends them all to free places.
func (s shape) place(cells []cell, rules []rule) bool {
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
			taken[p], cells[s.First+p] = true, rules[buckets[b][i]].cell()
		}
	}
	return true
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
		if err := table.Lookup(s.First+uint32(i), &rules[i]); err != nil {
			return nil, err
		}
	}
	return rules, nil
}
