package shells

import (
	"encoding/binary"
	"slices"

	"github.com/biernic/biernic/internal/bier"
)

// A Packet is a BIER-MPLS packet with a BitString of 256 bits and an IPv4 payload (RFC 8296).
type Packet struct {
	Dst, Src [6]byte
	Labels   []uint32 // outermost first; the last is the BIER label
	TTL      uint8
	Bits     []int
	Payload  []byte
}

// Bytes returns the packet's frame.
func (p Packet) Bytes() []byte {
	const nibble, bsl256, ipv4, bfir = 0b0101, 3, 4, 1
	b := binary.BigEndian.AppendUint16(slices.Concat(p.Dst[:], p.Src[:]), 0x8847)
	for _, label := range p.Labels {
		b = binary.BigEndian.AppendUint32(b, label<<12|uint32(p.TTL))
	}
	b[len(b)-2] |= 1 // the bottom of the stack
	b = binary.BigEndian.AppendUint32(b, nibble<<28|bsl256<<20)
	b = binary.BigEndian.AppendUint32(b, ipv4<<16|bfir)
	return slices.Concat(b, bier.Pack(256, p.Bits), p.Payload)
}
