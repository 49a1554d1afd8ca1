// Package frames builds test frames. It checks nothing, so that tests can build malformed ones.
package frames

import (
	"encoding/binary"
	"math/bits"
)

// Ethertypes.
const (
	TypeVLAN    = 0x8100
	TypeMPLS    = 0x8847
	TypeNonMPLS = 0xab37
	TypeIPv4    = 0x0800
)

// NibbleMPLS follows a BIER-MPLS label (RFC 8296 section 2.1.2).
const NibbleMPLS = 0b0101

// Ethernet returns a header with one 802.1Q tag for each TCI.
func Ethernet(dst, src [6]byte, ethertype uint16, tcis ...uint16) []byte {
	b := append(dst[:], src[:]...)
	for _, tci := range tcis {
		b = binary.BigEndian.AppendUint32(b, TypeVLAN<<16|uint32(tci))
	}
	return binary.BigEndian.AppendUint16(b, ethertype)
}

// An Entry is a label stack entry (RFC 3032 section 2.1), or the first word of a BIER header.
type Entry struct {
	Label, TC, S, TTL uint32
}

// ParseEntry reads the entry that b starts with, if there is a whole one.
func ParseEntry(b []byte) (Entry, bool) {
	if len(b) < 4 {
		return Entry{}, false
	}
	w := binary.BigEndian.Uint32(b)
	return Entry{Label: w >> 12, TC: w >> 9 & 7, S: w >> 8 & 1, TTL: w & 0xff}, true
}

// Append appends the entry to b.
func (e Entry) Append(b []byte) []byte {
	return binary.BigEndian.AppendUint32(b, e.Label<<12|e.TC<<9|e.S<<8|e.TTL)
}

// A Header is the second and third words of a BIER header (RFC 8296 figure 1).
type Header struct {
	Nibble, Version, BSL, Entropy uint32
	OAM, Rsv, DSCP, Proto, BFIR   uint32
}

// HeaderSize is the length of a Header in bytes.
const HeaderSize = 8

// ParseHeader reads the Header that b starts with.
func ParseHeader(b []byte) Header {
	v, w := binary.BigEndian.Uint32(b), binary.BigEndian.Uint32(b[4:])
	return Header{
		Nibble: v >> 28, Version: v >> 24 & 15, BSL: v >> 20 & 15, Entropy: v & 0xfffff,
		OAM: w >> 30, Rsv: w >> 28 & 3, DSCP: w >> 22 & 63, Proto: w >> 16 & 63, BFIR: w & 0xffff,
	}
}

// Append appends the two words to b.
func (h Header) Append(b []byte) []byte {
	b = binary.BigEndian.AppendUint32(b, h.Nibble<<28|h.Version<<24|h.BSL<<20|h.Entropy)
	return binary.BigEndian.AppendUint32(b, h.OAM<<30|h.Rsv<<28|h.DSCP<<22|h.Proto<<16|h.BFIR)
}

// BSLCode returns the BSL field for a length in bits.
func BSLCode(bsl int) uint32 { return uint32(bits.Len(uint(bsl)) - 1 - 5) }

// A BitString is in the order of the wire, where bit 1 is the rightmost.
type BitString []byte

// NewBitString returns bsl bits, of which those listed are set.
func NewBitString(bsl int, set ...int) BitString {
	s := make(BitString, bsl/8)
	for _, k := range set {
		s.Set(k)
	}
	return s
}

// Set sets bit k.
func (s BitString) Set(k int) { s[len(s)-1-(k-1)/8] |= 1 << ((k - 1) % 8) }

// Clear clears bit k.
func (s BitString) Clear(k int) { s[len(s)-1-(k-1)/8] &^= 1 << ((k - 1) % 8) }

// Has reports whether bit k is set.
func (s BitString) Has(k int) bool { return s[len(s)-1-(k-1)/8]>>((k-1)%8)&1 != 0 }
