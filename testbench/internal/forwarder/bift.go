package forwarder

import (
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/testbench/internal/frames"
)

// A bift is an extended BIFT (draft-ietf-bier-frr-05 figure 1), indexed by bit position from 1.
type bift []entry

type entry struct {
	primary, backup column
	path            int // which of the equal-cost paths this is
	level           int // how many of the path's hops are down; the next one is the backup
	takenOver       bool
	switchTo        int // the bit that replaces this one, which has the null next hop meanwhile
}

func (e *entry) bea() bool { return e.level > 0 }

// A column is F-BM and BFR-NBR, or BF-BM and BBFR-NBR. An adjacency stands for neighbour, action and path
// together, since entries may only share a copy if all three are equal (draft section 3.1).
type column struct {
	mask      frames.BitString
	neighbour int
	biftID    uint32
}

type biftKey struct{ table, bucket int }

func (f *Forwarder) bucket(entropy uint32) int {
	bucket := 0
	for ; entropy != 0; entropy >>= 4 {
		bucket ^= int(entropy & 15)
	}
	spread := f.Config.Spread
	return (bucket<<spread | bucket>>(4-spread)) & 15
}

// bift picks one of a table's BIFTs by the entropy alone (RFC 8279 section 6.7.2).
func (f *Forwarder) bift(table int, entropy uint32) bift {
	key := biftKey{table, f.bucket(entropy)}
	if f.bifts[key] == nil {
		f.bifts[key] = newBIFT(&f.Config.BIFTs[table], key.bucket, f.Down)
	}
	return f.bifts[key]
}

func newBIFT(source *tablemgr.BIFT, bucket int, down driver.Bits) bift {
	t := make(bift, source.BSL+1)
	for k := range t {
		t[k].primary.neighbour = NoAdjacency
	}
	for _, given := range source.Entries {
		e := &t[given.Bit]
		e.path = bucket * len(given.Paths) / driver.Buckets
		hops := given.Paths[e.path]
		e.level = firstUp(hops, down)
		taken := hops[e.level]
		if o := given.Takeover; o != nil && !slices.ContainsFunc(o.Watches, func(w int) bool { return !down.Has(w) }) {
			taken, e.level, e.takenOver = o.Hop, 1, true
		}
		if e.primary, e.switchTo = columnOf(hops[0]), taken.SwitchTo; e.bea() {
			e.backup = columnOf(taken)
		}
	}
	t.computeMasks()
	return t
}

// firstUp returns the place of the first hop whose down bit is clear, or else of the last.
func firstUp(hops tablemgr.Path, down driver.Bits) (level int) {
	for level < len(hops)-1 && down.Has(hops[level].Watch) {
		level++
	}
	return level
}

func columnOf(h tablemgr.Hop) column {
	if h.SwitchTo != 0 {
		return column{neighbour: NoAdjacency}
	}
	return column{neighbour: h.Adjacency, biftID: h.BIFTID}
}

// switchBits is Bit Protection Switching (draft-chen-bier-egress-protect-07). A bit that would be switched twice
// stays, for the null next hop.
func (t bift) switchBits(received frames.BitString) frames.BitString {
	bits := slices.Clone(received)
	for k := 1; k < len(t); k++ {
		if to := t[k].switchTo; to != 0 && received.Has(k) && t[to].switchTo == 0 {
			bits.Clear(k)
			bits.Set(to)
		}
	}
	return bits
}

// computeMasks fills in the F-BMs (RFC 8279 section 6.4) and the active entries' BF-BMs (draft section 3.4).
//
// The draft considers one failure. With several, a BF-BM takes in every active entry that has its neighbour,
// whatever the primary, and leaves out a BFER whose own entry is active toward another.
func (t bift) computeMasks() {
	fbm, bfbm := map[int]frames.BitString{}, map[int]frames.BitString{}
	join := func(masks map[int]frames.BitString, neighbour, k int) frames.BitString {
		if masks[neighbour] == nil {
			masks[neighbour] = frames.NewBitString(len(t) - 1)
		}
		masks[neighbour].Set(k)
		return masks[neighbour]
	}
	for k := 1; k < len(t); k++ {
		e := &t[k]
		e.primary.mask = join(fbm, e.primary.neighbour, k)
		if e.bea() {
			e.backup.mask = join(bfbm, e.backup.neighbour, k)
		} else {
			join(bfbm, e.primary.neighbour, k)
		}
	}
}

// A replica is one PacketSend of RFC 8279 figure 4.
type replica struct {
	neighbour int
	biftID    uint32
	bits      frames.BitString
}

// forward runs RFC 8279 figure 4 on the active backup entries, and then on the primaries (draft section 4.2).
func (t bift) forward(received frames.BitString) []replica {
	var sent []replica
	bits := slices.Clone(received)
	send := func(c *column) {
		copied := slices.Clone(bits)
		for i, mask := range c.mask {
			copied[i] &= mask
			bits[i] &^= mask
		}
		sent = append(sent, replica{c.neighbour, c.biftID, copied})
	}
	for k := 1; k < len(t); k++ {
		if bits.Has(k) && t[k].bea() {
			send(&t[k].backup)
		}
	}
	for k := 1; k < len(t); k++ {
		if bits.Has(k) {
			send(&t[k].primary)
		}
	}
	return sent
}
