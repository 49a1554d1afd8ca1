package netsim

import (
	"bytes"
	"encoding/binary"
	"errors"
	"maps"
	"net"
	"slices"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/topology"
)

const (
	ethernetSize = 14
	ipUDPSize    = 28
	fcsSize      = 4

	protoIPv4 = 4
	basePort  = 49152
	groupPort = 5004

	// MaxFrameSize is the longest frame, FCS included.
	MaxFrameSize = 9216
	// MaxPackets is how many packets can be told apart by IP identification and source port.
	MaxPackets = (1<<16 - basePort) << 16
	// MaxFlows is the number of entropy values.
	MaxFlows = 1 << 20
)

// The addresses are from the ranges for documentation (RFC 5737 and RFC 6676).
var sourceIP, groupIP = net.IPv4(192, 0, 2, 1), net.IPv4(233, 252, 0, 1)

// MinFrameSize returns the shortest frame, FCS included, that holds the headers at a BSL.
func MinFrameSize(bsl int) int { return ethernetSize + bier.HeaderSize + bsl/8 + ipUDPSize + fcsSize }

// A stream makes the sender's packets, and recognises them at the receivers.
type stream struct {
	bsl, flows int
	headers    []bier.Header // one for each set that has a receiver
	data       []byte        // what follows the UDP header
	buffer     gopacket.SerializeBuffer
}

func newStream(network *topology.Network, s *Scenario) *stream {
	st := &stream{
		bsl: network.BSL, flows: s.Flows,
		data: make([]byte, s.FrameSize-MinFrameSize(network.BSL)), buffer: gopacket.NewSerializeBuffer(),
	}
	for i := range st.data {
		st.data[i] = byte(i % 251) // a prime, so that no two beats are alike
	}
	from := &network.Nodes[s.From]
	add := func(label, biftID uint32, bits []int) {
		st.headers = append(st.headers, bier.Header{
			Encap: s.Encap, BIFTID: s.Encap.Pick(label, biftID), TTL: uint8(s.TTL), Proto: protoIPv4,
			BFIRID: bier.BFRID(from.BFRID), BitString: bier.Pack(st.bsl, bits),
		})
	}
	if s.TE != nil {
		add(netplan.TELabel(network, s.From), netplan.TEBIFTID(network), s.Tree)
		return st
	}
	sets := map[int][]int{}
	for _, node := range s.To {
		id := bier.BFRID(network.Nodes[node].BFRID)
		sets[id.Set(st.bsl)] = append(sets[id.Set(st.bsl)], id.Bit(st.bsl))
	}
	for _, set := range slices.Sorted(maps.Keys(sets)) {
		add(from.BIERLabel+uint32(set), bier.BIFTID(network.BSL, network.SubDomain, set), sets[set])
	}
	return st
}

// reroute gives the next frames another BIER-TE tree.
func (st *stream) reroute(tree []int) { st.headers[0].BitString = bier.Pack(st.bsl, tree) }

// start returns the length of the headers before the IP packet.
func (st *stream) start() int { return ethernetSize + bier.HeaderSize + st.bsl/8 }

// payload returns an IPv4 packet, which is good until the next call. The smallest frame has no room for
// data, so the packet's number is in its headers.
func (st *stream) payload(number int) ([]byte, error) {
	ip := &layers.IPv4{
		Version: 4, TTL: 64, Protocol: layers.IPProtocolUDP, Flags: layers.IPv4DontFragment,
		Id: uint16(number), SrcIP: sourceIP, DstIP: groupIP,
	}
	udp := &layers.UDP{SrcPort: layers.UDPPort(basePort + number>>16), DstPort: groupPort}
	if err := udp.SetNetworkLayerForChecksum(ip); err != nil {
		return nil, err
	}
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	err := gopacket.SerializeLayers(st.buffer, options, ip, udp, gopacket.Payload(st.data))
	return st.buffer.Bytes(), err
}

// frames returns a packet's frames, one for each set.
func (st *stream) frames(number int) ([][]byte, error) {
	payload, err := st.payload(number)
	var frames [][]byte
	for _, h := range st.headers {
		h.Entropy = uint32(number % st.flows)
		frame := make([]byte, ethernetSize-2, st.start()+len(payload)) // the host port accepts any MAC
		frame = h.Append(binary.BigEndian.AppendUint16(frame, h.Encap.EtherType()))
		frames = append(frames, append(frame, payload...))
	}
	return frames, err
}

// numberOf returns the number of the packet that starts with these IP and UDP headers.
func numberOf(ip []byte) int {
	return int(binary.BigEndian.Uint16(ip[20:])-basePort)<<16 | int(binary.BigEndian.Uint16(ip[4:]))
}

// identify checks the length and the payload of a frame that a host got, and returns the one bit that it has, from 1.
func (st *stream) identify(frame []byte) (f bierFrame, bit int, err error) {
	start := st.start()
	f, ok := sniffBIER(frame, st.bsl)
	if !ok || len(frame) != start+ipUDPSize+len(st.data) {
		return f, 0, errors.New("a frame that is not the stream's, or of the wrong length")
	}
	bits := bier.Unpack(f.BitString)
	if len(bits) != 1 {
		return f, 0, errors.New("a frame whose BitString is not a single bit")
	}
	want, err := st.payload(f.number)
	if err == nil && !bytes.Equal(frame[start:], want) {
		err = errors.New("a damaged payload")
	}
	return f, bits[0], err
}
