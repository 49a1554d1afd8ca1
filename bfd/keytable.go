package bfd

import (
	"errors"
	"slices"

	"github.com/biernic/biernic/driver"
)

// A keyTable mirrors the device's cuckoo hash table, in which each key has two places.
type keyTable struct {
	sizes   driver.Sizes
	entries []driver.BFDEntry
	device  *driver.Device // nil for a trial
}

var errNoPlace = errors.New("its key has no place in the device's hash table")

func newKeyTable(sizes driver.Sizes) *keyTable {
	return &keyTable{sizes: sizes, entries: make([]driver.BFDEntry, sizes.BFDEntries())}
}

func (t *keyTable) write(place int, e driver.BFDEntry) error {
	old := t.entries[place]
	if t.entries[place] = e; t.device == nil || old == e {
		return nil
	}
	return t.device.WriteBFDEntry(place, old, e)
}

// find returns the place of a key, or -1.
func (t *keyTable) find(key driver.BFDKey) int {
	for _, place := range key.Places(t.sizes) {
		if e := t.entries[place]; e.Valid && e.Key == key {
			return place
		}
	}
	return -1
}

// route returns one of a new key's places, then where the key in that place can go, and so on to an empty place.
// It takes the shorter way, and is nil if both run in circles.
func (t *keyTable) route(key driver.BFDKey) (best []int) {
	for _, place := range key.Places(t.sizes) {
		var way []int
		for ; t.entries[place].Valid && !slices.Contains(way, place); place = t.entries[place].Key.Places(t.sizes)[1-place%2] {
			way = append(way, place)
		}
		if !t.entries[place].Valid && (best == nil || len(way)+1 < len(best)) {
			best = append(way, place)
		}
	}
	return best
}

// put adds or changes an entry. Others move from the far end of the way, so that each is always in some place.
func (t *keyTable) put(e driver.BFDEntry) error {
	if place := t.find(e.Key); place >= 0 {
		return t.write(place, e)
	}
	way := t.route(e.Key)
	if way == nil {
		return errNoPlace
	}
	for i := len(way) - 1; i > 0; i-- {
		if err := t.write(way[i], t.entries[way[i-1]]); err != nil {
			return err
		}
	}
	return t.write(way[0], e)
}

func (t *keyTable) remove(key driver.BFDKey) error {
	if place := t.find(key); place >= 0 {
		return t.write(place, driver.BFDEntry{})
	}
	return nil
}

// suits reports whether a discriminator is valid, belongs to no session, and has a place.
func (t *keyTable) suits(discriminator uint32, multihop bool) bool {
	key, other := driver.BFDKey{Value: discriminator, Multihop: multihop}, driver.BFDKey{Value: discriminator, Multihop: !multihop}
	return discriminator != 0 && t.find(key) < 0 && t.find(other) < 0 && t.route(key) != nil
}
