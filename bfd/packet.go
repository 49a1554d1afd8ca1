package bfd

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"
)

// The UDP ports of Control packets.
const (
	SingleHopPort = 3784 // RFC 5881
	MultihopPort  = 4784 // RFC 5883
)

const (
	version    = 1
	packetSize = 24
)

// A State is the state of a session.
type State uint8

// The states, as they are coded on the wire.
const (
	AdminDown State = iota
	Down
	Init
	Up
)

func (s State) String() string { return nameOf(s, "admin-down", "down", "init", "up") }

// A Diag is the reason for a session's last change of state.
type Diag uint8

// The diagnostic codes of RFC 5880 section 4.1.
const (
	NoDiag Diag = iota
	DetectionTimeExpired
	EchoFailed
	NeighborSignaledDown
	ForwardingPlaneReset
	PathDown
	ConcatenatedPathDown
	AdministrativelyDown
	ReverseConcatenatedPathDown
)

func (d Diag) String() string {
	return nameOf(d, "none", "detection time expired", "echo failed", "neighbour signalled down", "forwarding plane reset",
		"path down", "concatenated path down", "administratively down", "reverse concatenated path down")
}

func nameOf[T ~uint8](code T, names ...string) string {
	if int(code) < len(names) {
		return names[code]
	}
	return fmt.Sprintf("code %d", uint8(code))
}

// A Packet is a Control packet without authentication.
type Packet struct {
	Diag        Diag
	State       State
	Poll, Final bool
	Independent bool // of the control plane: the C bit
	Demand      bool
	Multiplier  uint8

	MyDiscriminator, YourDiscriminator uint32

	// These are whole microseconds on the wire.
	DesiredTx, RequiredRx, RequiredEchoRx time.Duration
}

// The bits of a packet's second byte, below the state.
const (
	flagPoll = 0x20 >> iota
	flagFinal
	flagIndependent
	flagAuthentication
	flagDemand
	flagMultipoint
)

// The reasons for which RFC 5880 section 6.8.6 discards a packet whatever its session.
var (
	ErrVersion        = errors.New("the BFD version is not 1")
	ErrLength         = errors.New("the BFD Length is too small, or beyond the payload")
	ErrMultiplier     = errors.New("the Detect Mult is 0")
	ErrMultipoint     = errors.New("the Multipoint bit is set")
	ErrDiscriminator  = errors.New("a discriminator that must be set is 0")
	ErrAuthentication = errors.New("BFD authentication is not supported")
)

// UnmarshalBinary reads a UDP payload. It leaves p alone if the packet is to be discarded.
func (p *Packet) UnmarshalBinary(b []byte) error {
	if len(b) > 0 && b[0]>>5 != version {
		return ErrVersion
	}
	if len(b) < packetSize || b[3] < packetSize || int(b[3]) > len(b) || b[1]&flagAuthentication != 0 && b[3] < packetSize+2 {
		return ErrLength
	}
	q := decode([packetSize]byte(b))
	switch {
	case q.Multiplier == 0:
		return ErrMultiplier
	case b[1]&flagMultipoint != 0:
		return ErrMultipoint
	case q.MyDiscriminator == 0 || q.YourDiscriminator == 0 && q.State >= Init:
		return ErrDiscriminator
	case b[1]&flagAuthentication != 0:
		return ErrAuthentication
	}
	*p = q
	return nil
}

// MarshalBinary returns the UDP payload. It refuses only what the fields of the wire cannot hold.
func (p Packet) MarshalBinary() ([]byte, error) {
	if p.Diag > 31 || p.State > Up {
		return nil, fmt.Errorf("state %d or diagnostic %d does not fit a BFD packet", uint8(p.State), uint8(p.Diag))
	}
	for _, d := range []time.Duration{p.DesiredTx, p.RequiredRx, p.RequiredEchoRx} {
		if d < 0 || d%time.Microsecond != 0 || d > fromMicros(math.MaxUint32) {
			return nil, fmt.Errorf("the interval %v does not fit a BFD packet, which has 32 bits of microseconds", d)
		}
	}
	b := p.encode()
	return b[:], nil
}

func decode(b [packetSize]byte) Packet {
	word := func(i int) uint32 { return binary.BigEndian.Uint32(b[4*i:]) }
	return Packet{
		Diag: Diag(b[0] & 0x1f), State: State(b[1] >> 6), Multiplier: b[2],
		Poll: b[1]&flagPoll != 0, Final: b[1]&flagFinal != 0,
		Independent: b[1]&flagIndependent != 0, Demand: b[1]&flagDemand != 0,
		MyDiscriminator: word(1), YourDiscriminator: word(2),
		DesiredTx: fromMicros(word(3)), RequiredRx: fromMicros(word(4)), RequiredEchoRx: fromMicros(word(5)),
	}
}

func (p Packet) encode() [packetSize]byte {
	when := func(set bool, flag byte) byte {
		if set {
			return flag
		}
		return 0
	}
	b := [packetSize]byte{
		version<<5 | byte(p.Diag),
		byte(p.State)<<6 | when(p.Poll, flagPoll) | when(p.Final, flagFinal) | when(p.Independent, flagIndependent) | when(p.Demand, flagDemand),
		p.Multiplier, packetSize,
	}
	for i, word := range []uint32{p.MyDiscriminator, p.YourDiscriminator, micros(p.DesiredTx), micros(p.RequiredRx), micros(p.RequiredEchoRx)} {
		binary.BigEndian.PutUint32(b[4+4*i:], word)
	}
	return b
}

func micros(d time.Duration) uint32 { return uint32(d / time.Microsecond) }

func fromMicros(n uint32) time.Duration { return time.Duration(n) * time.Microsecond }
