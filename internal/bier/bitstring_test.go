package bier

import (
	"bytes"
	"slices"
	"testing"
)

func TestBitOneIsLast(t *testing.T) {
	bits, wire := []int{1, 8, 9, 64}, []byte{0x80, 0, 0, 0, 0, 0, 0x01, 0x81}
	if got := Pack(64, bits); !bytes.Equal(got, wire) {
		t.Errorf("packed %x", got)
	}
	if got := Unpack(wire); !slices.Equal(got, bits) {
		t.Errorf("unpacked %v", got)
	}
}
