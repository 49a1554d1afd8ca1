package bfdd

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// The layouts follow FRRouting's bfdd/bfddp_packet.h: big-endian, with the padding of a 64-bit C compiler.
const (
	protocolVersion = 1
	headerSize      = 8
)

// A kind is the type of a message.
type kind uint16

const (
	kindEchoRequest kind = iota
	kindEchoReply
	kindAdd // also changes a session
	kindDelete
	kindState
	kindCountersRequest
	kindCounters
)

// A message has a body of the type that its kind calls for, and none if the kind is unknown.
type message struct {
	kind kind
	id   uint16 // pairs a request with its answer; 0 otherwise
	body any
}

type header struct {
	Version    uint8
	_          uint8
	Kind       kind
	ID, Length uint16
}

// An echo has a word for each side, which the other returns.
type echo struct{ Ours, Bfdd uint64 }

// The flags of a session.
const (
	flagMultihop = 1 << iota
	flagDemand
	flagIndependent
	flagEcho
	flagIPv6
	flagPassive
	flagShutdown
	knownFlags = 1<<iota - 1
)

// A session is what bfdd adds or deletes. Here and below, intervals are in microseconds.
type session struct {
	Flags           uint32
	Local, Peer     [16]byte // IPv4 takes the first four bytes
	ID              uint32
	Tx, Rx          uint32
	EchoTx, EchoRx  uint32
	HoldMillis      uint32
	TTL, Multiplier uint8
	_               uint16
	Ifindex         uint32
	Interface       [64]byte
}

// The flags of a state.
const (
	remoteIndependent = 1 << iota
	remoteDemand
)

// A state tells of the peer, but for State, which is our own.
type state struct {
	ID, Discriminator, Flags uint32
	Tx, Rx, EchoRx           uint32
	State, Diag, Multiplier  uint8
	_                        uint8
}

type countersRequest struct{ ID uint32 }

type counters struct {
	ID                 uint32
	_                  uint32
	RxBytes, RxPackets uint64
	TxBytes, TxPackets uint64
	Echo               [4]uint64
}

var errProtocol = errors.New("this is not bfdd's data plane protocol")

// readMessage returns io.EOF only between messages. It skips what a later bfdd may append to a body.
func readMessage(r io.Reader) (message, error) {
	var h header
	if err := binary.Read(r, binary.BigEndian, &h); err != nil {
		return message{}, err
	}
	if h.Version != protocolVersion {
		return message{}, fmt.Errorf("%w: a message has version %d, not %d", errProtocol, h.Version, protocolVersion)
	}
	if h.Length < headerSize {
		return message{}, fmt.Errorf("%w: a message has length %d, less than its header", errProtocol, h.Length)
	}
	data := make([]byte, h.Length-headerSize)
	if _, err := io.ReadFull(r, data); errors.Is(err, io.EOF) {
		return message{}, io.ErrUnexpectedEOF
	} else if err != nil {
		return message{}, err
	}

	m := message{kind: h.Kind, id: h.ID}
	var err error
	switch h.Kind {
	case kindEchoRequest, kindEchoReply:
		m.body, err = decodeBody[echo](data)
	case kindAdd, kindDelete:
		m.body, err = decodeBody[session](data)
	case kindState:
		m.body, err = decodeBody[state](data)
	case kindCountersRequest:
		m.body, err = decodeBody[countersRequest](data)
	case kindCounters:
		m.body, err = decodeBody[counters](data)
	}
	if err != nil {
		return message{}, fmt.Errorf("%w: a message of type %d has only %d bytes", errProtocol, h.Kind, h.Length)
	}
	return m, nil
}

func decodeBody[T any](data []byte) (body T, err error) {
	_, err = binary.Decode(data, binary.BigEndian, &body)
	return body, err
}

// encode returns the messages as they go on the socket.
func encode(messages ...message) (data []byte, err error) {
	for _, m := range messages {
		h := header{Version: protocolVersion, Kind: m.kind, ID: m.id, Length: uint16(headerSize + binary.Size(m.body))}
		for _, part := range []any{h, m.body} {
			if data, err = binary.Append(data, binary.BigEndian, part); err != nil {
				return nil, err
			}
		}
	}
	return data, nil
}
