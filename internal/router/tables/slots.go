package tables

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/biernic/biernic/driver"
)

// Slots give each named thing its index in the device. A thing keeps its slot for as long as it exists: its
// down bit or counter stays its own, and an update writes only what changed.
type Slots struct {
	Neighbors   map[string]int `json:"neighbors"`
	Adjacencies map[string]int `json:"adjacencies"`
	BIFTs       map[string]int `json:"bifts"`

	// Absent has the slots of adjacencies that have left, by the text of their keys, until others need them.
	Absent map[string]int `json:"absent,omitempty"`
}

// allocate gives names slots from first up to size. It reuses a slot that an earlier name has just left only
// when there is no other, since that name's down bit is still in force until the commit.
func allocate(what string, names []string, earlier map[string]int, first, size int) (map[string]int, error) {
	slots, taken, left := make(map[string]int, len(names)), make([]bool, size), make([]bool, size)
	for _, name := range names {
		if name == "" || strings.ContainsFunc(name, unicode.IsControl) {
			return nil, fmt.Errorf("%s: the name %q is empty or has a control character", what, name)
		}
		if _, twice := slots[name]; twice {
			return nil, fmt.Errorf("%s: there are two of %q", what, name)
		}
		slots[name] = -1
	}
	if len(names) > size-first {
		return nil, fmt.Errorf("%w: it needs %d %s, and the device has %d", driver.ErrTooLarge, len(names), what, size-first)
	}
	for name, slot := range earlier {
		if slot < first || slot >= size {
			continue
		}
		if _, stays := slots[name]; stays && !taken[slot] {
			slots[name], taken[slot] = slot, true
		}
		left[slot] = true
	}

	var free []int
	for _, justLeft := range []bool{false, true} {
		for slot := first; slot < size; slot++ {
			if !taken[slot] && left[slot] == justLeft {
				free = append(free, slot)
			}
		}
	}
	for _, name := range names {
		if slots[name] < 0 {
			slots[name], free = free[0], free[1:]
		}
	}
	return slots, nil
}

// grown returns a list that has an element at index i.
func grown[T any](list []T, i int, filler T) []T {
	for len(list) <= i {
		list = append(list, filler)
	}
	return list
}
