// Package forwarder is a BIER router in software, against which the RTL is checked.
//
// It follows the pseudocode of RFC 8279, RFC 9262 and draft-ietf-bier-frr-05 on a tablemgr.Config, and never looks
// at compiled rows: a fault in the compiler, the driver or the core therefore shows as a difference.
package forwarder

import (
	"encoding/binary"
	"slices"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/testbench/internal/frames"
)

// Lengths of frames, without the FCS.
const (
	ethernetHeader = 14
	MinLength      = 60
	MaxLength      = 9280
)

// DefaultProtos is the PROTOS register after reset.
const DefaultProtos = 0b1111110

// NoAdjacency is the adjacency of a frame that passes through.
const NoAdjacency = -1

// A State is all that decides what becomes of a frame.
type State struct {
	Ports  int
	Config *tablemgr.Config // nil before the first commit
	Down   driver.Bits
	Protos uint32
}

// A Forwarder is a router in one State.
type Forwarder struct {
	State
	bifts map[biftKey]bift // made on first use
}

// New returns a Forwarder. The caller must not change what the State points to.
func New(s State) *Forwarder { return &Forwarder{State: s, bifts: map[biftKey]bift{}} }

// A Result is what becomes of one frame.
type Result struct {
	Outcome  driver.Counter
	BadProto bool
	Copies   []Copy
	Features []string // the rules that it met, by which tests tell what they covered

	// Overflow is what becomes of it instead if the repair unit cannot take it; nil unless it needs repair.
	Overflow *Result
}

// A Copy is a frame that leaves.
type Copy struct {
	Port, Adjacency int
	Bytes           []byte
}

// A job is one frame on its way through.
type job struct {
	*Forwarder
	Result
	in cosim.Arrival
}

// Forward returns what becomes of a frame.
func (f *Forwarder) Forward(in cosim.Arrival) Result {
	j := job{Forwarder: f, in: in}
	j.Outcome = j.receive()
	return j.Result
}

func (j *job) noteIf(met bool, feature string) {
	if met {
		j.Features = append(j.Features, feature)
	}
}

func (j *job) receive() driver.Counter {
	frame := j.in.Bytes
	switch {
	case j.in.Flaw != 0:
		return driver.CountBadFrame
	case len(frame) < ethernetHeader:
		return driver.CountRunt
	case len(frame) > MaxLength:
		return driver.CountOversize
	case j.Config == nil:
		return j.pass("nothing loaded")
	case !j.addressedHere():
		return j.pass("another destination")
	}

	ethertype, payload := binary.BigEndian.Uint16(frame[12:]), frame[ethernetHeader:]
	if ethertype == frames.TypeVLAN && len(payload) >= 4 {
		ethertype, payload = binary.BigEndian.Uint16(payload[2:]), payload[4:]
		j.noteIf(true, "tag received")
	}
	switch ethertype {
	case frames.TypeMPLS:
		return j.receiveMPLS(payload)
	case frames.TypeNonMPLS:
		return j.receiveNonMPLS(payload)
	}
	return j.pass("another Ethertype")
}

func (j *job) addressedHere() bool {
	if j.in.Port == driver.HostPort || j.in.Port >= len(j.Config.Ports) {
		return true
	}
	mac := j.Config.Ports[j.in.Port].MAC
	return mac == [6]byte{} || mac == [6]byte(j.in.Bytes)
}

func (j *job) pass(why string) driver.Counter {
	j.noteIf(true, why)
	port := driver.HostPort
	if j.in.Port == driver.HostPort {
		if port = j.in.To; port >= j.Ports {
			j.noteIf(true, "host names no port")
			return driver.CountNoRoute
		}
	}
	j.Copies = []Copy{{port, NoAdjacency, j.in.Bytes}}
	return driver.CountPassed
}

// send puts an adjacency's headers before an entry, which has the incoming TTL, and before what follows that.
func (j *job) send(adjacency int, ethertype uint16, entry frames.Entry, rest ...[]byte) {
	a := &j.Config.Adjacencies[adjacency]
	if a.Port != driver.HostPort {
		entry.TTL--
	}
	var tags []uint16
	if a.VLAN != 0 {
		tags = []uint16{a.VLAN}
	}
	head := frames.Ethernet(a.Dst, a.Src, ethertype, tags...)
	for _, label := range a.Push {
		head = frames.Entry{Label: label, TC: entry.TC, TTL: entry.TTL}.Append(head)
	}
	frame := slices.Concat(append([][]byte{entry.Append(head)}, rest...)...)
	j.noteIf(len(frame) < MinLength, "padded")
	frame = append(frame, make([]byte, max(0, MinLength-len(frame)))...)
	j.Copies = append(j.Copies, Copy{a.Port, adjacency, frame})
}
