// Package bfdwire builds and judges BFD frames as RFC 5880, 5881 and 5883 have them. It shares nothing with package
// bfd, and its builders check nothing, so that tests can build malformed frames.
package bfdwire

import "encoding/binary"

// The states.
const (
	AdminDown = iota
	Down
	Init
	Up
)

// The flags.
const (
	Poll          = 0x20
	Final         = 0x10
	Independent   = 0x08
	Authenticated = 0x04
	Demand        = 0x02
	Multipoint    = 0x01
)

// Size is the length of a Control in bytes.
const Size = 24

// A Control is the mandatory section of a Control packet (RFC 5880 section 4.1). Intervals are in microseconds.
type Control struct {
	Version, Diag, State, Flags, Mult, Length uint8
	My, Your                                  uint32
	Tx, Rx, Echo                              uint32
}

// ParseControl reads the Control that b starts with.
func ParseControl(b []byte) Control {
	word := func(i int) uint32 { return binary.BigEndian.Uint32(b[4*i:]) }
	return Control{b[0] >> 5, b[0] & 31, b[1] >> 6, b[1] & 63, b[2], b[3], word(1), word(2), word(3), word(4), word(5)}
}

// Bytes returns the packet.
func (c Control) Bytes() []byte {
	b := []byte{c.Version<<5 | c.Diag, c.State<<6 | c.Flags, c.Mult, c.Length}
	for _, word := range []uint32{c.My, c.Your, c.Tx, c.Rx, c.Echo} {
		b = binary.BigEndian.AppendUint32(b, word)
	}
	return b
}

// Has reports whether a flag is set.
func (c Control) Has(flag uint8) bool { return c.Flags&flag != 0 }
