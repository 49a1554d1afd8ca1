package edge

import (
	"encoding/binary"
	"fmt"
	"math"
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

// A table is rules under a perfect hash, in two maps with the same content. The programs read the live one. A change
// is made in the spare, the two trade places, and the cells that changed are copied back. So a packet sees all of a
// change or none of it, and a change costs what it touches.
type table struct {
	shape
	live, spare mapping
	dirty       []uint32 // cells in which the spare differs

	members [][]uint32     // the places of each bucket's rules
	room    int            // for more rules
	lengths map[uint16]int // how many rules have a BitString of each length
}

// A mapping is a map of cells, and its memory.
type mapping struct {
	*ebpf.Map
	memory []byte
}

func newMapping(cells uint32) (m mapping, err error) {
	m.Map, err = ebpf.NewMap(&ebpf.MapSpec{
		Name: "edge_config", Type: ebpf.Array, Flags: unix.BPF_F_INNER_MAP | unix.BPF_F_MMAPABLE, KeySize: 4, ValueSize: cellSize, MaxEntries: cells,
	})
	if err == nil {
		m.memory, err = unix.Mmap(m.FD(), 0, int(cells)*cellSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	}
	return m, wrap(err, "making the edge's table")
}

func (m mapping) cells(first, n uint32) []byte { return m.memory[int(first)*cellSize:][:n*cellSize] }

// newTable returns a table that has these rules in its spare, and room for a quarter more.
func newTable(rows []row) (*table, error) {
	// With two rules in a bucket and two places in five free, a pilot for one more rule is soon found.
	room := uint32(len(rows) + len(rows)/4 + 64)
	t := &table{shape: shape{Buckets: room / 2, Places: room + 2*room/3, Stride: 1}}
	for i := range rows {
		t.Stride = max(t.Stride, rows[i].cells())
	}
	t.Prints = 1 + (t.Buckets+pilotsInCell-1)/pilotsInCell
	t.First = t.Prints + (t.Places+cellSize-1)/cellSize
	var err error
	if t.live, err = newMapping(t.First + t.Places*t.Stride); err == nil {
		t.spare, err = newMapping(t.First + t.Places*t.Stride)
	}
	if err != nil {
		t.close()
		return nil, err
	}
	for {
		t.members, t.room, t.lengths, t.dirty = make([][]uint32, t.Buckets), int(room), map[uint16]int{}, nil
		_, _ = binary.Encode(t.edit(0, 1), native, t.shape) // it fits
		if t.add(rows) {
			return t, nil
		}
		clear(t.spare.memory)
		t.Seed = stir(t.Seed, 1<<32)
	}
}

// close leaves the live map to the programs. The table may be nil.
func (t *table) close() {
	if t == nil {
		return
	}
	for _, m := range []mapping{t.live, t.spare} {
		_ = unix.Munmap(m.memory) // which fails only if there is none
		m.Close()
	}
}

// edit returns cells of the spare for writing.
func (t *table) edit(first, n uint32) []byte {
	for i := range n {
		t.dirty = append(t.dirty, first+i)
	}
	return t.spare.cells(first, n)
}

// publish shows the spare to the programs. The kernel returns once none of them has the old map.
func (t *table) publish(rules *ebpf.Map) error {
	if err := rules.Put(uint32(0), t.spare.Map); err != nil {
		return fmt.Errorf("replacing the edge's table: %w", err)
	}
	t.live, t.spare = t.spare, t.live
	for _, i := range t.dirty {
		copy(t.spare.cells(i, 1), t.live.cells(i, 1))
	}
	t.dirty = nil
	return nil
}

// at returns the cells of a place in the spare. They begin with the rule's key, whose kind is 0 in a free place.
func (t *table) at(place uint32) []byte { return t.spare.cells(t.First+place*t.Stride, t.Stride) }

func (t *table) hash(content []byte) uint64 {
	hash := t.Seed
	for i := 0; i < keySize; i += 4 {
		hash = stir(hash, uint64(native.Uint32(content[i:])))
	}
	return hash
}

func (t *table) vacate(place uint32) { clear(t.edit(t.First+place*t.Stride, t.Stride)) }

// remove takes out rules that the table has.
func (t *table) remove(rows []row) {
	for i := range rows {
		c := rows[i].cell()
		bucket := &t.members[scale(t.hash(c[:]), t.Buckets)]
		n := slices.IndexFunc(*bucket, func(place uint32) bool { return [keySize]byte(t.at(place)) == [keySize]byte(c[:]) })
		t.vacate((*bucket)[n])
		*bucket = slices.Delete(*bucket, n, n+1)
		t.room++
		t.lengths[rows[i].Length]--
	}
}

// add puts in rules whose keys are new. If one finds no place it returns false, and the table is of no more use.
func (t *table) add(rows []row) bool {
	var moving []byte
	size := int(t.Stride) * cellSize
	for i := range rows {
		if t.room == 0 || rows[i].cells() > t.Stride {
			return false
		}
		t.room--
		t.lengths[rows[i].Length]++
		c := rows[i].cell()
		moving = append(append(moving[:0], c[:]...), rows[i].bits...)
		moving = append(moving, make([]byte, size-len(moving))...)
		bucket := scale(t.hash(moving), t.Buckets)
		for _, place := range t.members[bucket] {
			moving = append(moving, t.at(place)...)
			t.vacate(place)
		}
		if !t.settle(bucket, slices.Collect(slices.Chunk(moving, size))) {
			return false
		}
	}
	return true
}

// settle finds a pilot that sends all of a bucket's rules to free places, and puts them there.
func (t *table) settle(bucket uint32, contents [][]byte) bool {
	hashes, places := make([]uint64, len(contents)), t.members[bucket]
	for i, content := range contents {
		hashes[i] = t.hash(content)
	}
	fits := func(pilot uint64) bool {
		places = places[:0]
		for _, hash := range hashes {
			place := scale(stir(hash, pilot), t.Places)
			if t.at(place)[0] != 0 || slices.Contains(places, place) {
				return false
			}
			places = append(places, place)
		}
		return true
	}
	var pilot uint64
	for !fits(pilot) {
		if pilot++; pilot > math.MaxUint16 {
			return false
		}
	}
	t.members[bucket] = places
	native.PutUint16(t.edit(1+bucket/pilotsInCell, 1)[2*(bucket%pilotsInCell):], uint16(pilot))
	for i, place := range places {
		first := t.First + place*t.Stride
		if contents[i][0] == flowKind {
			native.PutUint32(contents[i][cellSize-4:], first+1) // the BitString's first cell
		}
		copy(t.edit(first, t.Stride), contents[i])
		t.edit(t.Prints+place/cellSize, 1)[place%cellSize] = byte(stir(hashes[i], pilot))
	}
	return true
}

// bsl returns the longest in the rules, or 0.
func (t *table) bsl() (bsl int) {
	for length, n := range t.lengths {
		if n > 0 {
			bsl = max(bsl, 8*int(length))
		}
	}
	return bsl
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
