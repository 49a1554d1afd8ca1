package driver

import (
	"iter"
	"math/bits"
	"slices"
)

// Port numbers that name no network port.
const (
	HostPort = -1 // the host's side of the NIC
	NoPort   = -2 // the null next hop: the packet's bits are dropped and counted
)

// Limits that every build shares.
const (
	MaxPush   = 8  // labels that an adjacency can push
	Buckets   = 16 // ECMP buckets; a packet's is the XOR of the five nibbles of its entropy
	LabelWays = 2  // labels that are equal modulo Sizes.Labels/LabelWays, and fit at once
)

// Bits is a set of small numbers: n is bit n%32 of word n/32. Absent words are zero.
type Bits []uint32

// Has reports whether n is in the set.
func (b Bits) Has(n int) bool {
	return n/32 < len(b) && b[n/32]>>(n%32)&1 != 0
}

// Add puts n into the set.
func (b *Bits) Add(n int) {
	for len(*b) <= n/32 {
		*b = append(*b, 0)
	}
	(*b)[n/32] |= 1 << (n % 32)
}

// All yields the members in ascending order.
func (b Bits) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, w := range b {
			for ; w != 0; w &= w - 1 {
				if !yield(i*32 + bits.TrailingZeros32(w)) {
					return
				}
			}
		}
	}
}

// at returns an element of a list in which absent ones are zero.
func at[T any](list []T, i int) (element T) {
	if i < len(list) {
		return list[i]
	}
	return element
}

func (b Bits) word(i int) uint32 { return at(b, i) }

func fits(b Bits, bsl int) bool { return len(b) <= bsl/32 || slices.Max(b[bsl/32:]) == 0 }

func (b Bits) meets(other Bits) bool {
	for i, w := range b {
		if w&other.word(i) != 0 {
			return true
		}
	}
	return false
}

// An Image is the content of one bank of tables.
type Image struct {
	NodeLabel   uint32 // popped on arrival, before the next label is looked up; 0 for none
	Ports       []Port
	Tables      []Table
	Adjacencies []Adjacency
	Labels      []Label
}

// A Port holds the settings of a network port.
type Port struct {
	MAC     [6]byte // frames to any other address go to the host; all zeros accepts every address
	Watches Bits    // down bits that are set while the port's link signal is off
}

// A Table is one BIFT. The zero Table leaves its place unused.
type Table struct {
	BSL    int
	Label  uint32 // finds the table under Ethertype 0x8847; 0 for none
	BIFTID uint32 // finds the table under Ethertype 0xAB37; 0 for none
	Rows   []Row
	Repair *Repair // with any RepairRow
}

// A RowKind says on which bits a row hits, and what then happens.
type RowKind uint8

// The kinds. All but the first hit on the row's Bit alone. The last two send nothing, and have an adjacency on NoPort.
const (
	// ForwardRow hits on the bits of Mask, and the copy keeps those.
	ForwardRow RowKind = constRowForward
	// TERow is an adjacency of BIER-TE: the copy keeps the bits of Mask. Several may hit on one bit.
	TERow RowKind = constRowTE
	// SwitchRow is Bit Protection Switching: the copy has the bits of Mask set.
	SwitchRow RowKind = constRowSwitch
	// RepairRow has the packet pruned, grafted and looked up again. If it hits then too, that counts as no route.
	RepairRow RowKind = constRowRepair
	// GraftRow clears the bits of Clear in such a packet and sets those of Mask, if Bit has outlasted the pruning.
	// Those that hit apply in their order.
	GraftRow RowKind = constRowGraft
)

// A Row sends some bits to an adjacency while its condition holds. One that serves no bucket is unused.
//
// Rows have no priority: all that hit take effect, so rows of plain BIER that can hold at once must not share a bit.
// Consecutive rows with one Adjacency make one copy between them.
type Row struct {
	Mask        Bits   // member 0 is the BitString's bit 1
	Value, Care Bits   // the row holds while the down vector equals Value in the bits of Care
	Buckets     uint16 // ECMP buckets that the row serves
	Adjacency   int    // index into Image.Adjacencies
	BIFTID      uint32 // what the copy carries: the neighbour's label, or the domain's BIFT-id
	Backup      bool   // while it holds, this is an entry with BEA set

	Kind  RowKind
	Bit   int  // a member of the BitString; not in a ForwardRow
	Clear Bits // in a GraftRow
}

// Holds reports whether the row's condition matches a down vector.
func (r *Row) Holds(down Bits) bool {
	for i, care := range r.Care {
		if (down.word(i)^r.Value.word(i))&care != 0 {
			return false
		}
	}
	return true
}

// An Adjacency says where a copy leaves and what is put in front of it.
type Adjacency struct {
	Port     int // a network port, HostPort or NoPort
	Dst, Src [6]byte
	VLAN     uint16   // 0 for untagged
	NonMPLS  bool     // BIER copies leave under Ethertype 0xAB37; not with Push
	Push     []uint32 // outermost first
}

// A Label is an entry of the label table.
type Label struct {
	In      uint32
	Primary LabelHop
	Backup  *LabelHop // taken while down bit Watch is set
	Watch   int
}

// A LabelHop swaps or pops the top label, and sends the frame to an adjacency.
type LabelHop struct {
	Adjacency int
	Pop       bool
	Out       uint32 // unless Pop
}
