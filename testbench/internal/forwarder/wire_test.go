package forwarder

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/testbench/internal/frames"
)

const (
	in   = "020000000001 020000000099 "
	out  = "0a0000000000 0b0000000000 "
	mpls = in + "8847 "
	bits = " 00000000000000" // and one byte
)

// wireRouter sends bit n to adjacency n-1.
func wireRouter() *Forwarder {
	adjacency := func(port int, vlan uint16, nonMPLS bool, push ...uint32) driver.Adjacency {
		return driver.Adjacency{Port: port, Dst: [6]byte{10}, Src: [6]byte{11}, VLAN: vlan, NonMPLS: nonMPLS, Push: push}
	}
	entry := func(bit, adjacency int, id uint32) tablemgr.Entry {
		return tablemgr.Entry{Bit: bit, Paths: []tablemgr.Path{{{Adjacency: adjacency, BIFTID: id}}}}
	}
	return New(State{Ports: 2, Protos: DefaultProtos, Config: &tablemgr.Config{
		NodeLabel: 0x50000,
		Ports:     []driver.Port{{MAC: [6]byte{2, 0, 0, 0, 0, 1}}},
		Adjacencies: []driver.Adjacency{
			adjacency(1, 0, false), adjacency(1, 0x123, false, 0x77777, 0x88888), adjacency(1, 0, true), adjacency(driver.HostPort, 0, false),
		},
		BIFTs: []tablemgr.BIFT{{BSL: 64, Label: 0x11111, BIFTID: 0x10000, Entries: []tablemgr.Entry{
			entry(1, 0, 0x22222), entry(2, 1, 0x33333), entry(3, 2, 0x10000), entry(4, 3, 0x11111),
		}}},
		Labels: []driver.Label{{In: 0x60000, Primary: driver.LabelHop{Out: 0x61111}}, {In: 0x70000, Primary: driver.LabelHop{Pop: true}}},
	}})
}

// The frames are spelled out from RFC 8296 figure 1 and RFC 3032 figure 1, so that they also check package frames,
// which both the forwarder and the random frames rely on.
var wireCases = []struct{ name, frame, outcome, copied string }{
	{"plain", mpls + "11111b40 501abcde f0441234" + bits + "01 ee", "forwarded", out + "8847 22222b3f 501abcde c0441234" + bits + "01 ee"},
	{"tunnel", mpls + "11111b40 50100000 00040000" + bits + "02", "forwarded",
		out + "81000123 8847 77777a3f 88888a3f 33333b3f 50100000 00040000" + bits + "02"},
	{"to non-MPLS", mpls + "11111b40 50100000 00040000" + bits + "04", "forwarded", out + "ab37 1000013f 00100000 00040000" + bits + "04"},
	{"from non-MPLS", in + "8100e007 ab37 10000e40 f0100000 00040000" + bits + "01", "forwarded",
		out + "8847 2222213f 50100000 00040000" + bits + "01"},
	{"end of a tunnel", mpls + "50000005 11111140 50100000 00040000" + bits + "01", "forwarded",
		out + "8847 22222104 50100000 00040000" + bits + "01"},
	{"TTL 1", mpls + "11111101 50100000 00040000" + bits + "09", "expired", out + "8847 11111101 50100000 00040000" + bits + "08"},
	{"TTL 0", mpls + "11111100 50100000 00040000" + bits + "08", "expired", ""},
	{"unknown Proto", mpls + "11111140 50100000 00070000" + bits + "08", "forwarded", ""},
	{"unused bit", mpls + "11111140 50100000 00040000" + bits + "80", "no_route", ""},
	{"no bit", mpls + "11111140 50100000 00040000" + bits + "00", "empty", ""},
	{"short BitString", mpls + "11111140 50100000 00040000" + bits, "truncated", ""},
	{"S clear", mpls + "11111040 50100000 00040000" + bits + "01", "bad_stack", ""},
	{"nibble 4", mpls + "11111140 40100000 00040000" + bits + "01", "bad_nibble", ""},
	{"version 1", mpls + "11111140 51100000 00040000" + bits + "01", "bad_version", ""},
	{"BSL 0", mpls + "11111140 50000000 00040000" + bits + "01", "bad_bsl", ""},
	{"label as BIFT-id", in + "ab37 11111140 00100000 00040000" + bits + "01", "unknown_bift", ""},
	{"swap", mpls + "60000509 ee", "switched", out + "8847 61111508 ee"},
	{"pop", mpls + "70000009 12345740 ee", "switched", out + "8847 12345708 ee"},
	{"pop of the bottom label", mpls + "70000109 ee", "passed", mpls + "70000109 ee"},
	{"another MAC", out + "8847 60000509", "passed", out + "8847 60000509"},
}

func unhex(text string) []byte {
	return testkit.Must(hex.DecodeString(strings.ReplaceAll(text, " ", "")))
}

func TestWireFormats(t *testing.T) {
	f := wireRouter()
	for _, c := range wireCases {
		result := f.Forward(cosim.Arrival{Bytes: unhex(c.frame)})
		got, want := "", strings.ReplaceAll(c.copied, " ", "")
		if want != "" && c.outcome != "passed" {
			want += strings.Repeat("0", 2*MinLength-len(want))
		}
		for _, sent := range result.Copies {
			got += fmt.Sprintf("%x", sent.Bytes)
		}
		if result.Outcome.String() != c.outcome || got != want || result.BadProto != (c.name == "unknown Proto") {
			t.Errorf("%s: %v, bad Proto %t, and\n%s\nwant %s and\n%s", c.name, result.Outcome, result.BadProto, got, c.outcome, want)
		}
	}
}

// Whatever the bytes, a header that is parsed is written back as it was, a frame that is dropped makes no copy,
// and a BIER copy has only its adjacency's bit, which the packet had, and the packet's payload.
func FuzzForward(f *testing.F) {
	for _, c := range wireCases {
		f.Add(unhex(c.frame))
	}
	router := wireRouter()
	f.Fuzz(func(t *testing.T, frame []byte) {
		if e, whole := frames.ParseEntry(frame); whole && len(frame) >= 4+frames.HeaderSize {
			if again := frames.ParseHeader(frame[4:]).Append(e.Append(nil)); !bytes.HasPrefix(frame, again) {
				t.Fatalf("the header is written back as %x", again)
			}
		}
		result := router.Forward(cosim.Arrival{Bytes: frame})
		switch result.Outcome {
		case driver.CountPassed:
			if len(result.Copies) != 1 || !bytes.Equal(result.Copies[0].Bytes, frame) {
				t.Fatalf("it passes as %x", result.Copies)
			}
		case driver.CountSwitched:
			if len(result.Copies) != 1 {
				t.Fatalf("it is switched to %x", result.Copies)
			}
		case driver.CountForwarded, driver.CountExpired, driver.CountNoRoute:
			for _, c := range result.Copies {
				checkBIERCopy(t, frame, c)
			}
		default:
			if len(result.Copies) != 0 {
				t.Fatalf("it is dropped as %v, yet leaves as %x", result.Outcome, result.Copies)
			}
		}
	})
}

func checkBIERCopy(t *testing.T, frame []byte, c Copy) {
	bitsAt := func(frame []byte, above ...uint32) int {
		at := ethernetHeader
		if binary.BigEndian.Uint16(frame[12:]) == frames.TypeVLAN {
			at += 4
		}
		for _, label := range above {
			if binary.BigEndian.Uint32(frame[at:])>>12 == label {
				at += 4
			}
		}
		return at + 4 + frames.HeaderSize
	}
	got, had := c.Bytes[bitsAt(c.Bytes, 0x77777, 0x88888):], frame[bitsAt(frame, 0x50000):]
	want := append(frames.NewBitString(64, c.Adjacency+1), had[8:]...)
	if !frames.BitString(had[:8]).Has(c.Adjacency+1) || !bytes.HasPrefix(got, want) || len(got) > len(want) && len(c.Bytes) != MinLength {
		t.Fatalf("adjacency %d gets %x", c.Adjacency, c.Bytes)
	}
}
