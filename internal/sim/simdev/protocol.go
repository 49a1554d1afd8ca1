package simdev

import (
	"encoding/binary"
	"fmt"

	"github.com/biernic/biernic/driver"
)

// The device speaks first, with a greeting as one line of JSON. The client then sends requests of three
// little-endian words: code, address and value. Only a read is answered, by one word.
const (
	protocolVersion = 1
	requestSize     = 12
)

const (
	codeClaim = iota + 1 // the client accepts the device; one that only read the greeting does not prolong its life
	codeWrite
	codeRead
)

type greeting struct {
	Protocol int
	Held     bool // by another client, so this connection ends
	Holder   int  // that client's process, or 0 if it is not known
	Config   config
}

type request struct{ code, address, value uint32 }

func (r request) encode() []byte {
	b := make([]byte, 0, requestSize)
	for _, word := range []uint32{r.code, r.address, r.value} {
		b = binary.LittleEndian.AppendUint32(b, word)
	}
	return b
}

func decodeRequest(b []byte) request {
	word := binary.LittleEndian.Uint32
	return request{word(b), word(b[4:]), word(b[8:])}
}

func (r request) check() error {
	switch {
	case r.code < codeClaim || r.code > codeRead:
		return fmt.Errorf("%#x is not the code of a request", r.code)
	case r.address >= driver.WindowSize || r.address%4 != 0:
		return fmt.Errorf("%#x is not the address of a word in the register window", r.address)
	}
	return nil
}
