package bier

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// A Backup is what a TLV says of the egress that advertises it.
type Backup struct {
	BFRID        uint16 // of the backup egress
	SameReceiver bool   // the S flag: both egresses deliver to one CE receiver
}

const (
	fixedLength = 4 // the flags and the BFR-id
	flagS       = 1
)

var errNoBFRID = errors.New("the backup egress has BFR-id 0, which no router has")

// A Codec is one protocol's form of the TLV. Make one with OSPF or ISIS.
type Codec struct {
	tlvType int
	width   int // of a type, and of a length, in octets
	align   int // a value is padded to a multiple of this, which its length does not count
}

// OSPF returns the Codec for the Router Information LSA (RFC 7770 section 2.3).
func OSPF(tlvType uint32) (Codec, error) { return newCodec("OSPF", tlvType, 2, 4) }

// ISIS returns the Codec for IS-IS PDUs.
func ISIS(tlvType uint32) (Codec, error) { return newCodec("IS-IS", tlvType, 1, 1) }

func newCodec(protocol string, tlvType uint32, width, align int) (Codec, error) {
	if most := uint32(1)<<(8*width) - 1; tlvType == 0 || tlvType > most {
		return Codec{}, fmt.Errorf("the %s TLV type is %d, and must be 1 to %d", protocol, tlvType, most)
	}
	return Codec{int(tlvType), width, align}, nil
}

// Encode returns a whole TLV, which has no sub-TLVs and so needs no padding.
func (c Codec) Encode(b Backup) ([]byte, error) {
	if b.BFRID == 0 {
		return nil, errNoBFRID
	}
	var flags uint16
	if b.SameReceiver {
		flags = flagS
	}
	tlv := c.appendField(c.appendField(nil, c.tlvType), fixedLength)
	return binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(tlv, flags), b.BFRID), nil
}

// Decode reads one whole TLV, with or without its padding. It ignores the reserved bits, and skips sub-TLVs, of which
// the draft defines none.
func (c Codec) Decode(data []byte) (Backup, error) {
	tlvType, value, rest, err := c.split(data)
	switch {
	case len(data) >= 2*c.width && tlvType != c.tlvType:
		return Backup{}, fmt.Errorf("its type is %d, and that of a backup egress TLV is set to %d", tlvType, c.tlvType)
	case err != nil:
		return Backup{}, err
	case len(value) < fixedLength:
		return Backup{}, fmt.Errorf("its length is %d, and must be at least %d", len(value), fixedLength)
	case len(rest) > 0:
		return Backup{}, fmt.Errorf("it ends at octet %d of %d; give one TLV at a time", len(data)-len(rest), len(data))
	}
	for subs := value[fixedLength:]; len(subs) > 0; {
		at := 2*c.width + len(value) - len(subs)
		if _, _, subs, err = c.split(subs); err != nil {
			return Backup{}, fmt.Errorf("the sub-TLV at offset %d: %w", at, err)
		}
	}
	b := Backup{BFRID: binary.BigEndian.Uint16(value[2:]), SameReceiver: binary.BigEndian.Uint16(value)&flagS != 0}
	if b.BFRID == 0 {
		return Backup{}, errNoBFRID
	}
	return b, nil
}

// split takes a TLV or a sub-TLV, and as much of its padding as there is, off the front of data.
func (c Codec) split(data []byte) (tlvType int, value, rest []byte, err error) {
	if len(data) < 2*c.width {
		return 0, nil, nil, fmt.Errorf("its type and length need %d octets, and it has %d", 2*c.width, len(data))
	}
	tlvType, length, rest := c.field(data), c.field(data[c.width:]), data[2*c.width:]
	if length > len(rest) {
		return tlvType, nil, nil, fmt.Errorf("its length is %d, and its value is cut off at %d", length, len(rest))
	}
	padded := (length + c.align - 1) / c.align * c.align
	return tlvType, rest[:length], rest[min(padded, len(rest)):], nil
}

func (c Codec) field(data []byte) (n int) {
	for _, octet := range data[:c.width] {
		n = n<<8 | int(octet)
	}
	return n
}

func (c Codec) appendField(data []byte, n int) []byte {
	for i := c.width - 1; i >= 0; i-- {
		data = append(data, byte(n>>(8*i)))
	}
	return data
}
