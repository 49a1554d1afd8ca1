package bier

import (
	"encoding/hex"
	"reflect"
	"testing"
)

func TestSetAndBit(t *testing.T) {
	for _, c := range []struct{ id, bsl, set, bit int }{
		{27, 256, 0, 27}, {235, 256, 0, 235}, {497, 256, 1, 241}, {1, 64, 0, 1}, {64, 64, 0, 64}, {65, 64, 1, 1}, {65535, 256, 255, 255},
	} {
		if id := BFRID(c.id); id.Set(c.bsl) != c.set || id.Bit(c.bsl) != c.bit || At(c.set, c.bit, c.bsl) != id {
			t.Errorf("%+v: got set %d and bit %d, and back %d", c, id.Set(c.bsl), id.Bit(c.bsl), At(c.set, c.bit, c.bsl))
		}
	}
}

func TestHeaderOnTheWire(t *testing.T) {
	for want, h := range map[string]Header{
		"abcde140" + "501f2345" + "0004fffe" + "8000000000000101": {
			BIFTID: 0xabcde, TTL: 64, Entropy: 0xf2345, Proto: 4, BFIRID: 0xfffe, BitString: Pack(64, []int{1, 9, 64}),
		},
		"207031ff" + "00200000" + "003f0001" + "00000000000000010000000000000000": {
			Encap: NonMPLS, BIFTID: BIFTID(128, 7, 3), TTL: 255, Proto: 63, BFIRID: 1, BitString: Pack(128, []int{65}),
		},
	} {
		wire, bsl := h.Append(nil), 8*len(h.BitString)
		if got := hex.EncodeToString(wire); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		if got, payload, ok := ParseHeader(append(wire, 'x'), h.Encap, bsl); !ok || string(payload) != "x" || !reflect.DeepEqual(got, h) {
			t.Errorf("read %+v and %q, want %+v", got, payload, h)
		}
		if _, _, ok := ParseHeader(wire[:len(wire)-1], h.Encap, bsl); ok {
			t.Error("a header that is cut short was read")
		}
	}
}
