package tablemgr

import (
	"encoding/binary"
	"iter"

	"github.com/biernic/biernic/driver"
)

// A condition is a state of some down bits. It is a string, so that it can be a map's key: three bytes for each bit,
// in order, of which the last is 1 if the bit is to be set.
type condition string

// never is the condition that contradicts itself.
const never condition = "never"

// and returns the condition with one more bit.
func (c condition) and(bit int, set bool) condition {
	if c == never {
		return never
	}
	term := binary.BigEndian.AppendUint16(nil, uint16(bit))
	if term = append(term, 0); set {
		term[2] = 1
	}
	i := 0
	for i < len(c) && c[i:i+2] < condition(term[:2]) {
		i += 3
	}
	switch {
	case i == len(c) || c[i:i+2] != condition(term[:2]):
		return c[:i] + condition(term) + c[i:]
	case c[i+2] == term[2]:
		return c
	}
	return never
}

func (c condition) terms() iter.Seq2[int, bool] {
	return func(yield func(int, bool) bool) {
		for i := 0; i < len(c); i += 3 {
			if !yield(int(c[i])<<8|int(c[i+1]), c[i+2] == 1) {
				return
			}
		}
	}
}

func (c condition) with(other condition) condition {
	if other == never {
		return never
	}
	for bit, set := range other.terms() {
		c = c.and(bit, set)
	}
	return c
}

// unlessAll splits off the states in which all of some bits are set. What is left takes several conditions.
func (c condition) unlessAll(bits []int) (left []condition) {
	for _, bit := range bits {
		if c.and(bit, true) == never {
			return []condition{c}
		}
	}
	for _, bit := range bits {
		if up := c.and(bit, false); up != never {
			left = append(left, up)
		}
		c = c.and(bit, true)
	}
	return left
}

// apply gives a row the condition.
func (c condition) apply(r *driver.Row) {
	for bit, set := range c.terms() {
		if r.Care.Add(bit); set {
			r.Value.Add(bit)
		}
	}
}
