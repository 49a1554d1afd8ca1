package bier

import (
	"encoding/binary"
	"math/bits"
)

// An Encap is a way to carry BIER in an Ethernet frame.
type Encap uint8

// The encapsulations. Their numbers are stored, and must not change.
const (
	MPLS    Encap = iota // the BIFT-id is a label, the last of its stack (RFC 8296 section 2.1)
	NonMPLS              // the header follows an Ethertype of its own (RFC 8296 section 2.2)
)

// EncapOf reads the flag by which the API and the exported packages give an encapsulation.
func EncapOf(nonMPLS bool) Encap {
	if nonMPLS {
		return NonMPLS
	}
	return MPLS
}

// EtherType returns that of the encapsulation's frames.
func (e Encap) EtherType() uint16 { return [...]uint16{MPLS: 0x8847, NonMPLS: 0xab37}[e] }

// Pick returns whichever of a BIFT's label and non-MPLS BIFT-id finds it under the encapsulation.
func (e Encap) Pick(label, biftID uint32) uint32 { return [...]uint32{MPLS: label, NonMPLS: biftID}[e] }

// BIFTID returns the non-MPLS BIFT-id of a set: the BSL's code, the sub-domain and the set in 4, 8 and 8 bits.
func BIFTID(bsl, subDomain, set int) uint32 { return bslCode(bsl)<<16 | uint32(subDomain<<8|set) }

// bslCode is 1 for 64 bits, 2 for 128, and so on (RFC 8296 section 2.1.2).
func bslCode(bsl int) uint32 { return uint32(bits.Len(uint(bsl)) - 6) }

// HeaderSize is a header's length without its BitString.
const HeaderSize = 12

// A Header is that of RFC 8296 section 2. The fields that it lacks are written as 0, and ignored when read.
type Header struct {
	Encap     Encap
	BIFTID    uint32 // 20 bits; under MPLS, the label
	TTL       uint8
	Entropy   uint32 // 20 bits
	Proto     uint8  // 6 bits
	BFIRID    BFRID
	BitString []byte
}

// Append adds the header to b.
func (h *Header) Append(b []byte) []byte {
	const bottomOfStack = 1 << 8
	nibble := h.Encap.Pick(0b0101, 0) // keeps a label switch from taking the header for IP
	b = binary.BigEndian.AppendUint32(b, h.BIFTID<<12|bottomOfStack|uint32(h.TTL))
	b = binary.BigEndian.AppendUint32(b, nibble<<28|bslCode(8*len(h.BitString))<<20|h.Entropy)
	b = binary.BigEndian.AppendUint32(b, uint32(h.Proto)<<16|uint32(h.BFIRID))
	return append(b, h.BitString...)
}

// ParseHeader reads the header at the start of b, unless b is too short. The caller gives the BSL, since a BFR must
// infer it from the BIFT-id (RFC 8296 section 2.1.2). The BitString shares b's memory.
func ParseHeader(b []byte, encap Encap, bsl int) (h Header, payload []byte, ok bool) {
	end := HeaderSize + bsl/8
	if len(b) < end {
		return h, nil, false
	}
	return Header{
		Encap: encap, BIFTID: binary.BigEndian.Uint32(b) >> 12, TTL: b[3], Entropy: binary.BigEndian.Uint32(b[4:]) & (1<<20 - 1),
		Proto: b[9] & (1<<6 - 1), BFIRID: BFRID(binary.BigEndian.Uint16(b[10:])), BitString: b[HeaderSize:end],
	}, b[end:], true
}
