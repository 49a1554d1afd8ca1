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

// walk returns a place, then where the key in that place can go, and so on: to an empty place if the way is open,
// and else until it runs in a circle.
func (t *keyTable) walk(place int) (way []int, open bool) {
	for ; !slices.Contains(way, place); place = t.entries[place].Key.Places(t.sizes)[1-place%2] {
		if way = append(way, place); !t.entries[place].Valid {
			return way, true
		}
	}
	return way, false
}

// route returns the shorter open way from one of a new key's places, or nil.
func (t *keyTable) route(key driver.BFDKey) (best []int) {
	for _, place := range key.Places(t.sizes) {
		if way, open := t.walk(place); open && (best == nil || len(way) < len(best)) {
			best = way
		}
	}
	return best
}

// obstacles returns nil if a key has a place or can get one. Else the removal of any of these entries gives it one.
func (t *keyTable) obstacles(key driver.BFDKey) (entries []driver.BFDEntry) {
	if t.find(key) >= 0 || t.route(key) != nil {
		return nil
	}
	for _, start := range key.Places(t.sizes) {
		way, _ := t.walk(start)
		for _, place := range way {
			entries = append(entries, t.entries[place])
		}
	}
	return entries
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

// free reports whether a discriminator is valid, and belongs to no session.
func (t *keyTable) free(discriminator uint32) bool {
	return discriminator != 0 && t.find(driver.BFDKey{Value: discriminator}) < 0 && t.find(driver.BFDKey{Value: discriminator, Multihop: true}) < 0
}

// draw returns a discriminator whose places are both empty, so that it is unlikely ever to be an obstacle.
// The table is at most a quarter full, so most are.
func (t *keyTable) draw(random func() uint32) uint32 {
	for {
		key := driver.BFDKey{Value: random()}
		if places := key.Places(t.sizes); key.Value != 0 && !t.entries[places[0]].Valid && !t.entries[places[1]].Valid {
			return key.Value
		}
	}
}
