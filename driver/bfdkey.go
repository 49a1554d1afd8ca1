package driver

import (
	"encoding/binary"
	"hash/crc32"
	"net/netip"
)

// A BFDKey is what the core looks a BFD packet up by: Your Discriminator, or if that is 0, a hash of its addresses.
type BFDKey struct {
	Value     uint32
	ByAddress bool
	Multihop  bool
}

// A BFDEntry is an entry of the hash table that finds sessions. The zero BFDEntry is an empty place.
type BFDEntry struct {
	Valid   bool
	Key     BFDKey
	Session int
	MinTTL  uint8
}

// SingleHopKey returns the key of the packets from a neighbour that does not know our discriminator.
func SingleHopKey(peer netip.Addr, port int, vlan uint16) BFDKey {
	return BFDKey{Value: addressHash(peer, append(binary.LittleEndian.AppendUint16(nil, vlan), byte(port))), ByAddress: true}
}

// MultihopKey returns the key of the packets from a distant peer that does not know our discriminator.
func MultihopKey(peer, local netip.Addr) BFDKey {
	return BFDKey{Value: addressHash(peer, local.AsSlice()), ByAddress: true, Multihop: true}
}

func addressHash(peer netip.Addr, where []byte) uint32 {
	var b [33]byte
	copy(b[:], peer.AsSlice())
	copy(b[16:], where)
	if peer.Is6() {
		b[32] = 1
	}
	return ^crc32.Update(^uint32(0), crc32.IEEETable, b[:]) // undoes the package's two inversions
}

// BFDEntries returns the size of the hash table. Each session takes two entries.
func (s Sizes) BFDEntries() int { return 8 * s.BFDSessions }

// Places returns the two entries in which a core with a BFD engine looks for the key.
func (k BFDKey) Places(s Sizes) [2]int {
	n := uint32(s.BFDEntries() / 2)
	return [2]int{int(k.Value%n) * 2, int(k.Value/n%n)*2 + 1}
}

// ReadBFDEntry reads an entry of the hash table.
func (d *Device) ReadBFDEntry(place int) (BFDEntry, error) {
	if err := d.checkEntry(place); err != nil {
		return BFDEntry{}, err
	}
	a := d.access()
	w := a.read(regBFDKeyMatch(place))
	if !fieldBFDKeyMatchValid.is(w) {
		return BFDEntry{}, a.err
	}
	key := BFDKey{a.read(regBFDKeyValue(place)), fieldBFDKeyMatchByAddress.is(w), fieldBFDKeyMatchMultihop.is(w)}
	return BFDEntry{true, key, int(fieldBFDKeyMatchSession.get(w)), uint8(fieldBFDKeyMatchMinTTL.get(w))}, a.err
}

// WriteBFDEntry replaces an entry, which holds old. No packet sees a mixture, and one whose key stays is always found.
func (d *Device) WriteBFDEntry(place int, old, e BFDEntry) error {
	if err := d.checkEntry(place); err != nil {
		return err
	}
	a := d.access()
	if e.Valid && (!old.Valid || old.Key != e.Key) {
		if old.Valid {
			a.write(regBFDKeyMatch(place), 0)
		}
		a.write(regBFDKeyValue(place), e.Key.Value)
	}
	a.write(regBFDKeyMatch(place), fieldBFDKeyMatchValid.when(e.Valid)|fieldBFDKeyMatchSession.put(uint32(e.Session))|
		fieldBFDKeyMatchMinTTL.put(uint32(e.MinTTL))|
		fieldBFDKeyMatchMultihop.when(e.Key.Multihop)|fieldBFDKeyMatchByAddress.when(e.Key.ByAddress))
	return a.err
}

func (d *Device) checkEntry(place int) error { return exists("BFD key", place, d.sizes.BFDEntries()) }
