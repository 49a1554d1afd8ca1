package forwarder

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
)

// The frames are spelled out from RFC 8296 figure 1 and RFC 3032 figure 1, so that they also check package frames,
// which both the forwarder and the random frames rely on.
func TestWireFormats(t *testing.T) {
	const (
		in   = "020000000001 020000000099 "
		out  = "0a0000000000 0b0000000000 "
		mpls = in + "8847 "
		bits = " 00000000000000" // and one byte
	)
	adjacency := func(port int, vlan uint16, nonMPLS bool, push ...uint32) driver.Adjacency {
		return driver.Adjacency{Port: port, Dst: [6]byte{10}, Src: [6]byte{11}, VLAN: vlan, NonMPLS: nonMPLS, Push: push}
	}
	entry := func(bit, adjacency int, id uint32) tablemgr.Entry {
		return tablemgr.Entry{Bit: bit, Paths: []tablemgr.Path{{{Adjacency: adjacency, BIFTID: id}}}}
	}
	f := New(State{Ports: 2, Protos: DefaultProtos, Config: &tablemgr.Config{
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

	for _, c := range []struct{ name, frame, outcome, copied string }{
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
	} {
		frame, err := hex.DecodeString(strings.ReplaceAll(c.frame, " ", ""))
		if err != nil {
			t.Fatal(err)
		}
		result := f.Forward(cosim.Arrival{Bytes: frame})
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
