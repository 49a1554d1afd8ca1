package bfdd

import (
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"net/netip"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
)

func fromHex(text string) []byte {
	return testkit.Must(hex.DecodeString(strings.Join(strings.Fields(text), "")))
}

// samples are written out by hand from the C structures, a field to a word.
var samples = []struct {
	message
	wire string
}{
	{message{kindEchoRequest, 0, echo{1, 2}}, "01 00 0000 0000 0018  0000000000000001 0000000000000002"},
	{message{kindAdd, 0, session{
		Flags: flagMultihop | flagShutdown, Local: [16]byte{192, 0, 2, 1}, Peer: [16]byte{192, 0, 2, 2}, ID: 7,
		Tx: 1, Rx: 2, EchoTx: 3, EchoRx: 4, HoldMillis: 5, TTL: 254, Multiplier: 3, Ifindex: 6, Interface: [64]byte{'e', '0'},
	}}, `01 00 0002 0000 008c  00000041 c0000201000000000000000000000000 c0000202000000000000000000000000 00000007
		00000001 00000002 00000003 00000004 00000005 fe 03 0000 00000006 6530` + strings.Repeat("00", 62)},
	{message{kindState, 0, state{ID: 1, Discriminator: 2, Flags: remoteDemand, Tx: 4, Rx: 5, EchoRx: 6, State: 3, Diag: 7, Multiplier: 8}},
		"01 00 0004 0000 0024  00000001 00000002 00000002 00000004 00000005 00000006 03 07 08 00"},
	{message{kindCountersRequest, 9, countersRequest{7}}, "01 00 0005 0009 000c  00000007"},
	{message{kindCounters, 9, counters{ID: 7, RxBytes: 1, RxPackets: 2, TxBytes: 3, TxPackets: 4}},
		"01 00 0006 0009 0050  00000007 00000000 0000000000000001 0000000000000002 0000000000000003 0000000000000004" + strings.Repeat("00", 32)},
}

func TestLayouts(t *testing.T) {
	for _, sample := range samples {
		wire := fromHex(sample.wire)
		if got := testkit.Must(encode(sample.message)); !bytes.Equal(got, wire) {
			t.Errorf("type %d is written as %x, want %x", sample.kind, got, wire)
		}
		if got, err := readMessage(bytes.NewReader(wire)); got != sample.message {
			t.Errorf("%x is read as %+v, %v", wire, got, err)
		}
		for n := 1; n < len(wire); n++ {
			if _, err := readMessage(bytes.NewReader(wire[:n])); !errors.Is(err, io.ErrUnexpectedEOF) {
				t.Fatalf("%x, cut short: %v", wire[:n], err)
			}
		}
	}
}

func TestBadMessages(t *testing.T) {
	for wire, want := range map[string]string{
		"02 00 0000 0000 0008":          "version 2",
		"01 00 0000 0000 0007":          "length 7",
		"01 00 0002 0000 000c 00000000": "type 2 has only 12 bytes",
	} {
		if _, err := readMessage(bytes.NewReader(fromHex(wire))); !errors.Is(err, errProtocol) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", wire, err, want)
		}
	}
}

func TestLaterMessagesAreSkipped(t *testing.T) {
	in := bytes.NewReader(fromHex("01 00 0063 0000 000a ffff  01 00 0005 0009 000e 00000007 ffff"))
	for _, want := range []message{{kind: 99}, {kindCountersRequest, 9, countersRequest{7}}} {
		if got, err := readMessage(in); got != want {
			t.Fatalf("got %+v, %v, want %+v", got, err, want)
		}
	}
	if _, err := readMessage(in); !errors.Is(err, io.EOF) {
		t.Errorf("at the end: %v", err)
	}
}

func TestAddresses(t *testing.T) {
	peer := netip.MustParseAddr("fe80::2")
	s := session{Flags: flagIPv6, Peer: peer.As16(), Ifindex: 3}
	if r := s.request(); r.Peer != peer || r.Local.IsValid() || r.Ifindex != 3 {
		t.Errorf("got %+v", r)
	}
	s.Interface = [64]byte(bytes.Repeat([]byte{'x'}, 64))
	if r := s.request(); r.Interface != strings.Repeat("x", 64) || r.Ifindex != 0 {
		t.Errorf("with a name that has no end: %+v", r)
	}
}

func FuzzMessage(f *testing.F) {
	for _, sample := range samples {
		f.Add(fromHex(sample.wire))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		in := bytes.NewReader(data)
		m, err := readMessage(in)
		if err != nil {
			return
		}
		if taken, length := len(data)-in.Len(), int(data[6])<<8|int(data[7]); taken != length {
			t.Fatalf("a message of %d bytes took %d", length, taken)
		}
		if m.body == nil {
			return
		}
		if again, err := readMessage(bytes.NewReader(testkit.Must(encode(m)))); again != m {
			t.Fatalf("%+v came back as %+v, %v", m, again, err)
		}
		if s, is := m.body.(session); is {
			if r := s.request(); r.Local.IsValid() && r.Local.BitLen() != r.Peer.BitLen() {
				t.Fatalf("%+v has addresses of two versions", r)
			}
		}
	})
}
