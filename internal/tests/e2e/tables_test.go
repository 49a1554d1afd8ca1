package e2e

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

// The tests' tables come in numbered versions. Each has its own ports for the receivers, its own MACs and its own
// outgoing label, so a copy shows if its row or its adjacency came from another.
const (
	receivers = 12 // BFR-ids from 1
	inPort    = 0
	outPorts  = 3 // from 1
	inLabel   = 100
	outLabel  = 1000 // plus the version

	// The tests hold heldNeighbor throughout. If its down bit is ever clear, receiver 1's copy goes astray.
	heldNeighbor = "held"
	// No packet depends on spareNeighbor.
	spareNeighbor = "spare"
)

var biftKey = &pb.BiftKey{Bsl: 256}

func portOf(version, receiver int) int {
	return 1 + rand.New(rand.NewPCG(uint64(version), uint64(receiver))).IntN(outPorts)
}

func macOf(version, port int) net.HardwareAddr {
	return net.HardwareAddr{2, 0, byte(version >> 8), byte(version), 0, byte(port)}
}

var ownMAC = net.HardwareAddr{2, 0xff, 0, 0, 0, 1}

func hopTo(port, version int) *pb.Hop {
	return &pb.Hop{Adjacency: fmt.Sprint("port ", port), BiftId: uint32(outLabel + version)}
}

func entryOf(receiver int, hops ...*pb.Hop) *pb.Entry {
	return &pb.Entry{BfrId: uint32(receiver), Paths: []*pb.Path{{Hops: hops}}}
}

func tablesOf(version int) *pb.Tables {
	bift := &pb.Bift{Key: biftKey, Label: inLabel}
	tables := &pb.Tables{Neighbors: []*pb.Neighbor{{Name: heldNeighbor}, {Name: spareNeighbor}}, Bifts: []*pb.Bift{bift}}
	for port := range 1 + outPorts {
		tables.Adjacencies = append(tables.Adjacencies, &pb.Adjacency{
			Name: hopTo(port, version).Adjacency, To: &pb.Adjacency_Port{Port: uint32(port)},
			DestinationMac: macOf(version, port).String(), SourceMac: ownMAC.String(),
		})
	}
	astray := hopTo(inPort, version)
	astray.Neighbor = heldNeighbor
	bift.Entries = append(bift.Entries, entryOf(1, astray, hopTo(portOf(version, 1), version)))
	for receiver := 2; receiver <= receivers; receiver++ {
		bift.Entries = append(bift.Entries, entryOf(receiver, hopTo(portOf(version, receiver), version)))
	}
	return tables
}

// Offsets in a frame.
const (
	labelAt  = 14
	numberAt = 58
)

// frameOf returns an RFC 8296 frame over MPLS with a BSL of 256, whose payload is the packet's number.
func frameOf(destination net.HardwareAddr, label, ttl int, bits uint16, number int) []byte {
	frame := append(append(append([]byte{}, destination...), ownMAC...), 0x88, 0x47)
	frame = binary.BigEndian.AppendUint32(frame, uint32(label<<12|1<<8|ttl))
	frame = append(frame, 0x50, 0x30, 0, 0, 0, 4, 0, 99)
	frame = binary.BigEndian.AppendUint16(append(frame, make([]byte, 30)...), bits)
	return binary.BigEndian.AppendUint64(frame, uint64(number))
}

func packet(number int) []byte { return frameOf(ownMAC, inLabel, 64, 1<<receivers-1, number) }

// copiesOf returns, by port, the frames that a version makes of a packet.
func copiesOf(version, number int) map[int][]byte {
	bits := map[int]uint16{}
	for receiver := 1; receiver <= receivers; receiver++ {
		bits[portOf(version, receiver)] |= 1 << (receiver - 1)
	}
	copies := map[int][]byte{}
	for port := range bits {
		copies[port] = frameOf(macOf(version, port), outLabel+version, 63, bits[port], number)
	}
	return copies
}
