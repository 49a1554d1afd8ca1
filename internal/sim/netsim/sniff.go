package netsim

import (
	"encoding/binary"

	"github.com/gopacket/gopacket/layers"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/bier"
)

const (
	tagSize, labelSize = 4, 4
	ipv6UDPSize        = 48
	bfdSize            = 24
	firstOrdinaryLabel = 16 // RFC 3032 section 2.1

	longestBFDFrame = ethernetSize + tagSize + driver.MaxPush*labelSize + ipv6UDPSize + bfdSize
)

// untag returns a frame's EtherType, and what follows it and any VLAN tag.
func untag(frame []byte) (layers.EthernetType, []byte) {
	for at := ethernetSize; at <= len(frame); at += tagSize {
		if t := layers.EthernetType(binary.BigEndian.Uint16(frame[at-2:])); t != layers.EthernetTypeDot1Q {
			return t, frame[at:]
		}
	}
	return 0, nil
}

// labelsOf returns a frame's label stack, outermost first.
func labelsOf(frame []byte) (labels []uint32) {
	ethertype, rest := untag(frame)
	for more := ethertype == layers.EthernetTypeMPLSUnicast; more && len(rest) >= labelSize; rest = rest[labelSize:] {
		entry := binary.BigEndian.Uint32(rest)
		labels, more = append(labels, entry>>12), entry&(1<<8) == 0
	}
	return labels
}

// A bierFrame is what the start of one of the stream's frames says.
type bierFrame struct {
	bier.Header
	tunnel []uint32 // the labels above the BIER label
	number int      // of the packet
}

// headLength returns how much of any frame sniffBIER needs.
func headLength(bsl int) int {
	return MinFrameSize(bsl) + tagSize + 2*driver.MaxPush*labelSize // a tunnel's repair pushes a second stack
}

// sniffBIER reads the start of one of the stream's frames.
func sniffBIER(frame []byte, bsl int) (f bierFrame, ok bool) {
	ethertype, rest := untag(frame)
	encap := bier.NonMPLS
	if labels := labelsOf(frame); len(labels) > 0 {
		encap, f.tunnel, rest = bier.MPLS, labels[:len(labels)-1], rest[(len(labels)-1)*labelSize:]
	}
	f.Header, rest, ok = bier.ParseHeader(rest, encap, bsl)
	if !ok || uint16(ethertype) != encap.EtherType() || len(rest) < ipUDPSize {
		return f, false
	}
	f.number = numberOf(rest)
	return f, true
}

// sniffBFD returns the BFD packet in a frame. The stream is all BIER, so any IP packet is one, bare or under
// Explicit Null.
func sniffBFD(d *cosim.Departure) (p bfd.Packet, ok bool) {
	if d.Length > len(d.Bytes) || d.Length > longestBFDFrame || d.Length < bfdSize {
		return p, false
	}
	ethertype, _ := untag(d.Bytes)
	labels := labelsOf(d.Bytes)
	isIP := ethertype == layers.EthernetTypeIPv4 || ethertype == layers.EthernetTypeIPv6 ||
		len(labels) > 0 && labels[len(labels)-1] < firstOrdinaryLabel
	ok = isIP && p.UnmarshalBinary(d.Bytes[d.Length-bfdSize:]) == nil
	return p, ok
}
