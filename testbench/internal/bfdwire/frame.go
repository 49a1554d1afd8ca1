package bfdwire

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/biernic/biernic/testbench/internal/frames"
)

// The UDP ports.
const (
	SingleHop = 3784
	Multihop  = 4784
)

const (
	typeIPv6 = 0x86dd
	protoUDP = 17

	ipv4Size, ipv6Size, udpSize = 20, 40, 8
)

// An Envelope is all that goes before a UDP payload.
type Envelope struct {
	Dst, Src         [6]byte
	TCIs             []uint16
	Labels           []uint32 // outermost first
	From, To         netip.Addr
	Class            uint8 // the labels' traffic class, and the IP precedence
	TTL              uint8
	SrcPort, DstPort uint16
}

// A Frame knows where its headers are, so that it can be spoilt and then sealed again.
type Frame struct {
	Bytes   []byte
	IP, UDP int
}

// Wrap returns a sound frame. Over IPv4 it has Don't Fragment.
func (e Envelope) Wrap(payload []byte) Frame {
	ethertype, udpLength := uint16(frames.TypeIPv4), uint16(udpSize+len(payload))
	if e.From.Is6() {
		ethertype = typeIPv6
	}
	if len(e.Labels) > 0 {
		ethertype = frames.TypeMPLS
	}
	b := frames.Ethernet(e.Dst, e.Src, ethertype, e.TCIs...)
	for i, label := range e.Labels {
		b = frames.Entry{Label: label, TC: uint32(e.Class), S: uint32((i + 1) / len(e.Labels)), TTL: 255}.Append(b)
	}
	f := Frame{IP: len(b)}
	if e.From.Is6() {
		b = binary.BigEndian.AppendUint32(b, 6<<28|uint32(e.Class)<<25)
		b = append(binary.BigEndian.AppendUint16(b, udpLength), protoUDP, e.TTL)
	} else {
		b = binary.BigEndian.AppendUint16(append(b, 0x45, e.Class<<5), ipv4Size+udpLength)
		b = append(b, 0, 0, 0x40, 0, e.TTL, protoUDP, 0, 0)
	}
	b = slices.Concat(b, e.From.AsSlice(), e.To.AsSlice())
	f.UDP = len(b)
	for _, field := range []uint16{e.SrcPort, e.DstPort, udpLength, 0} {
		b = binary.BigEndian.AppendUint16(b, field)
	}
	b = append(b, payload...)
	f.Bytes = b
	f.Seal()
	return f
}

// Get reads two bytes.
func (f Frame) Get(at int) int { return int(binary.BigEndian.Uint16(f.Bytes[at:])) }

// Put writes two bytes.
func (f Frame) Put(at, value int) { binary.BigEndian.PutUint16(f.Bytes[at:], uint16(value)) }

// Is6 reports whether the frame has an IPv6 header.
func (f Frame) Is6() bool { return f.UDP-f.IP == ipv6Size }

// IPLengthAt returns the place of IPv4's Total Length, or IPv6's Payload Length.
func (f Frame) IPLengthAt() int {
	if f.Is6() {
		return f.IP + 4
	}
	return f.IP + 2
}

// Payload returns what follows the UDP header.
func (f Frame) Payload() []byte { return f.Bytes[f.UDP+udpSize:] }

// Seal makes the checksums right for what the frame holds.
func (f Frame) Seal() {
	if !f.Is6() {
		f.Put(f.IP+10, 0)
		f.Put(f.IP+10, ^sum(0, f.Bytes[f.IP:f.UDP]))
	}
	f.Put(f.UDP+6, 0)
	if s := f.udpSum(); s != 0xffff {
		f.Put(f.UDP+6, ^s)
	} else {
		f.Put(f.UDP+6, 0xffff) // RFC 768: zero would mean that there is none
	}
}

// Sealed reports whether the checksums are right. Over IPv4 the UDP checksum is optional.
func (f Frame) Sealed() bool {
	if f.Get(f.UDP+6) == 0 && f.Is6() || !f.Is6() && sum(0, f.Bytes[f.IP:f.UDP]) != 0xffff {
		return false
	}
	return f.Get(f.UDP+6) == 0 || f.udpSum() == 0xffff
}

func (f Frame) addresses() []byte {
	if f.Is6() {
		return f.Bytes[f.IP+8 : f.UDP]
	}
	return f.Bytes[f.IP+12 : f.IP+ipv4Size]
}

func (f Frame) udpSum() int {
	length := f.Get(f.UDP + 4)
	return sum(sum(protoUDP+length, f.addresses()), f.Bytes[f.UDP:min(f.UDP+length, len(f.Bytes))])
}

// sum is that of RFC 1071.
func sum(s int, b []byte) int {
	for i, x := range b {
		s += int(x) << (8 * (1 - i%2))
	}
	for s > 0xffff {
		s = s>>16 + s&0xffff
	}
	return s
}

// Open finds a UDP header with one of BFD's ports, under at most one VLAN tag and any labels. It does not see through
// IPv4 options, fragments and IPv6 extension headers. The frame may end anywhere after the ports.
func Open(b []byte) (f Frame, e Envelope, ok bool) {
	if len(b) < 14+ipv4Size {
		return f, e, false
	}
	f, e = Frame{Bytes: b, IP: 14}, Envelope{Dst: [6]byte(b), Src: [6]byte(b[6:])}
	if f.Get(12) == frames.TypeVLAN {
		e.TCIs, f.IP = []uint16{uint16(f.Get(14))}, 18
	}
	ethertype := f.Get(f.IP - 2)
	for ethertype == frames.TypeMPLS {
		entry, whole := frames.ParseEntry(b[f.IP:])
		if !whole {
			return f, e, false
		}
		e.Labels, f.IP = append(e.Labels, entry.Label), f.IP+4
		if entry.S == 1 && len(b) > f.IP { // only the first nibble says what follows
			ethertype = map[byte]int{4: frames.TypeIPv4, 6: typeIPv6}[b[f.IP]>>4]
		}
	}
	switch ip := b[f.IP:]; {
	case ethertype == frames.TypeIPv4 && len(ip) >= ipv4Size+4 && ip[0] == 0x45 && f.Get(f.IP+6)&0x3fff == 0 && ip[9] == protoUDP:
		f.UDP, e.TTL = f.IP+ipv4Size, ip[8]
	case ethertype == typeIPv6 && len(ip) >= ipv6Size+4 && ip[0]>>4 == 6 && ip[6] == protoUDP:
		f.UDP, e.TTL = f.IP+ipv6Size, ip[7]
	default:
		return f, e, false
	}
	both := f.addresses()
	e.From, _ = netip.AddrFromSlice(both[:len(both)/2])
	e.To, _ = netip.AddrFromSlice(both[len(both)/2:])
	e.SrcPort, e.DstPort = uint16(f.Get(f.UDP)), uint16(f.Get(f.UDP+2))
	return f, e, e.DstPort == SingleHop || e.DstPort == Multihop
}
