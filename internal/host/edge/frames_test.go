package edge

import (
	"encoding/binary"
	"math"
	"math/big"
	"net/netip"
	"slices"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	typeIPv4    = 0x0800
	typeIPv6    = 0x86dd
	typeMPLS    = 0x8847
	typeNonMPLS = 0xab37
)

// A figure1 is figure 1 of RFC 8296, field by field, and shares no code with the edge.
type figure1 struct {
	ethertype                                                                    uint16
	id, tc, s, ttl, nibble, version, bsl, entropy, oam, rsv, dscp, proto, bfirID uint64
	length                                                                       int // of the BitString, in bits
	bits                                                                         []int
}

func newBIER(b BIFT, packet []byte, bits ...int) figure1 {
	h := figure1{
		ethertype: typeMPLS, id: uint64(b.ID), s: 1, ttl: 64, nibble: 5, bsl: uint64(math.Log2(float64(b.BSL))) - 5,
		proto: uint64(packet[0] >> 4), bfirID: 9, length: b.BSL, bits: bits,
	}
	if b.Encap == nonMPLS.Encap {
		h.ethertype, h.nibble = typeNonMPLS, 0
	}
	return h
}

func (h figure1) frame(packet []byte) []byte {
	n := new(big.Int)
	widths := []uint{20, 3, 1, 8, 4, 4, 4, 20, 2, 2, 6, 6, 16}
	for i, field := range []uint64{h.id, h.tc, h.s, h.ttl, h.nibble, h.version, h.bsl, h.entropy, h.oam, h.rsv, h.dscp, h.proto, h.bfirID} {
		n.Lsh(n, widths[i]).Or(n, new(big.Int).SetUint64(field))
	}
	n.Lsh(n, uint(h.length))
	for _, bit := range h.bits {
		n.SetBit(n, bit-1, 1)
	}
	return slices.Concat(binary.BigEndian.AppendUint16(make([]byte, 12), h.ethertype), n.FillBytes(make([]byte, 12+h.length/8)), packet)
}

func copyFor(b BIFT, bit int, packet []byte) []byte { return newBIER(b, packet, bit).frame(packet) }

func entropyOf(frame []byte) uint64 { return uint64(binary.BigEndian.Uint32(frame[18:]) & 0xfffff) }

func innerOf(frame []byte) []byte { return frame[26+4<<(frame[19]>>4):] }

// A datagram is UDP over IPv4 or IPv6.
type datagram struct {
	Channel
	from      uint16
	ttl, dscp uint8
	data      string
}

func (d datagram) packet() []byte {
	udp := &layers.UDP{SrcPort: layers.UDPPort(d.from), DstPort: udpPort}
	var ip interface {
		gopacket.NetworkLayer
		gopacket.SerializableLayer
	} = &layers.IPv4{Version: 4, TOS: d.dscp << 2, TTL: d.ttl, Protocol: layers.IPProtocolUDP, SrcIP: d.Source.AsSlice(), DstIP: d.Group.AsSlice()}
	if d.Group.Is6() {
		ip = &layers.IPv6{Version: 6, TrafficClass: d.dscp << 2, HopLimit: d.ttl, NextHeader: layers.IPProtocolUDP, SrcIP: d.Source.AsSlice(), DstIP: d.Group.AsSlice()}
	}
	buffer := gopacket.NewSerializeBuffer()
	if err := udp.SetNetworkLayerForChecksum(ip); err != nil {
		panic(err)
	}
	if err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, ip, udp, gopacket.Payload(d.data)); err != nil {
		panic(err)
	}
	return buffer.Bytes()
}

func packetOf(c Channel, data string) []byte { return datagram{c, 1234, 8, 0, data}.packet() }

// plain puts a packet in a frame for its group's MAC.
func plain(packet []byte) []byte {
	source := []byte{2, 0, 0, 0, 0, 1}
	if packet[0]>>4 == 6 {
		return slices.Concat([]byte{0x33, 0x33}, packet[36:40], source, []byte{0x86, 0xdd}, packet)
	}
	return slices.Concat([]byte{1, 0, 0x5e, packet[17] & 0x7f}, packet[18:20], source, []byte{8, 0}, packet)
}

// dataOf checks a UDP packet's lengths and checksums, and returns what it carries.
func dataOf(t *testing.T, packet []byte) string {
	t.Helper()
	first := layers.LayerTypeIPv4
	if packet[0]>>4 == 6 {
		first = layers.LayerTypeIPv6
	}
	p := gopacket.NewPacket(packet, first, gopacket.Default)
	udp, ok := p.TransportLayer().(*layers.UDP)
	if !ok || p.Metadata().Truncated || udp.Checksum == 0 {
		t.Fatalf("this is no whole UDP packet with a checksum: %x", packet)
	}
	testkit.Check(t, udp.SetNetworkLayerForChecksum(p.NetworkLayer()))
	if err, wrong := p.VerifyChecksums(); err != nil || len(wrong) > 0 {
		t.Fatalf("the checksums are wrong: %v %+v", err, wrong)
	}
	return string(udp.Payload)
}

func channel(source, group string) Channel {
	s, _ := netip.ParseAddr(source) // "*" is the zero Addr
	return Channel{s, netip.MustParseAddr(group)}
}
