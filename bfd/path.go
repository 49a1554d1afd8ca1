package bfd

import (
	"encoding/binary"
	"slices"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/biernic/biernic/driver"
)

const (
	maxTTL          = 255
	networkControl  = 6 // as a priority, a traffic class, and the top of a DSCP
	firstSourcePort = 49152

	ipv4ExplicitNull, ipv6ExplicitNull = 0, 2 // RFC 3032 section 2.1
)

// path returns the headers of a session's packets. The source port follows from the place in the device, so that it
// is the session's own and never changes (RFC 5881 section 4).
func (c *Config) path(place int) (*driver.BFDPath, error) {
	udp := &layers.UDP{SrcPort: layers.UDPPort(firstSourcePort + place), DstPort: SingleHopPort}
	if c.Multihop {
		udp.DstPort = MultihopPort
	}
	ip, ethertype, null := c.ipHeader()
	if err := udp.SetNetworkLayerForChecksum(ip); err != nil {
		return nil, err
	}

	stack := []gopacket.SerializableLayer{ip, udp, make(gopacket.Payload, packetSize)}
	if len(c.Labels) > 0 {
		ethertype = layers.EthernetTypeMPLSUnicast
		for i, label := range slices.Backward(append(slices.Clip(c.Labels), null)) {
			entry := &layers.MPLS{Label: label, TrafficClass: networkControl, StackBottom: i == len(c.Labels), TTL: maxTTL}
			stack = slices.Insert(stack, 0, gopacket.SerializableLayer(entry))
		}
	}
	if c.VLAN != 0 {
		tag := &layers.Dot1Q{Priority: networkControl, VLANIdentifier: c.VLAN, Type: ethertype}
		stack, ethertype = slices.Insert(stack, 0, gopacket.SerializableLayer(tag)), layers.EthernetTypeDot1Q
	}
	stack = slices.Insert(stack, 0, gopacket.SerializableLayer(&layers.Ethernet{DstMAC: c.Dst[:], SrcMAC: c.Src[:], EthernetType: ethertype}))

	buffer := gopacket.NewSerializeBuffer()
	if err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, stack...); err != nil {
		return nil, err
	}
	// The checksum over a payload of zeros is the complement of the headers' sum.
	frame := buffer.Bytes()
	checksumAt := len(frame) - packetSize - 2
	return &driver.BFDPath{Port: c.Port, Headers: frame[:checksumAt], Sum: ^binary.BigEndian.Uint16(frame[checksumAt:])}, nil
}

type networkLayer interface {
	gopacket.NetworkLayer
	gopacket.SerializableLayer
}

func (c *Config) ipHeader() (ip networkLayer, ethertype layers.EthernetType, null uint32) {
	src, dst := c.Local.AsSlice(), c.Peer.AsSlice()
	if c.Peer.Is4() {
		return &layers.IPv4{
			Version: 4, TOS: networkControl << 5, Flags: layers.IPv4DontFragment, TTL: maxTTL,
			Protocol: layers.IPProtocolUDP, SrcIP: src, DstIP: dst,
		}, layers.EthernetTypeIPv4, ipv4ExplicitNull
	}
	return &layers.IPv6{
		Version: 6, TrafficClass: networkControl << 5, HopLimit: maxTTL, NextHeader: layers.IPProtocolUDP, SrcIP: src, DstIP: dst,
	}, layers.EthernetTypeIPv6, ipv6ExplicitNull
}
