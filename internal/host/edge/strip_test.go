package edge

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/big"
	"math/rand/v2"
	"net/netip"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	xdpDrop = 1
	xdpPass = 2
)

var stripTables = []Table{
	{BIFT{label.Encap, 16, 64}, 64, map[int]uint16{1: 1}, false},
	{BIFT{nonMPLS.Encap, 16, 128}, 0, map[int]uint16{64: 64, 65: 65, 128: 0xffff}, false},
	{label, 9, map[int]uint16{200: 456}, false},
	{BIFT{nonMPLS.Encap, 0, 512}, 1, nil, false},
	{BIFT{label.Encap, 0xfffff, 1024}, 1024, map[int]uint16{1: 1025, 1023: 2047}, false},
}

// stripper has the programs loaded, and attached to nothing.
var stripper = sync.OnceValues(func() (*Edge, error) {
	objects, err := load(0)
	if err != nil {
		return nil, err
	}
	e := &Edge{objects: objects}
	return e, e.install(compile(Config{BFIRID: ownID, Tables: stripTables}), nil)
})

// stripped is the reference: it returns the frame that goes on, or nil, and the reason that is counted.
func stripped(frame []byte) (out []byte, reason string) {
	ethertype := binary.BigEndian.Uint16(frame[12:])
	if len(frame) < 18 || ethertype != typeMPLS && ethertype != typeNonMPLS {
		return frame, ""
	}
	mpls, h := ethertype == typeMPLS, frame[14:]
	i := slices.IndexFunc(stripTables, func(t Table) bool { return (t.Encap == label.Encap) == mpls && t.ID == binary.BigEndian.Uint32(h)>>12 })
	if i < 0 {
		return frame, map[bool]string{false: "unknown_bift"}[mpls]
	}
	table := stripTables[i]
	if len(h) < 12+table.BSL/8 {
		return nil, "truncated"
	}
	bits, ip, proto := new(big.Int).SetBytes(h[12:12+table.BSL/8]), h[12+table.BSL/8:], h[9]&63
	var group netip.Addr
	switch {
	case mpls && (h[2]&1 == 0 || h[4]>>4 != 5), h[4]&15 != 0, 32<<(h[5]>>4) != table.BSL:
		return nil, "bad_header"
	case h[3] == 0:
		return nil, "expired"
	case proto != 4 && proto != 6:
		return nil, "not_ip"
	case len(ip) < 20 || ip[0]>>4 != proto:
		return nil, "bad_payload"
	case proto == 4:
		if header, total := 4*int(ip[0]&15), int(binary.BigEndian.Uint16(ip[2:])); header < 20 || total < header || total > len(ip) {
			return nil, "bad_payload"
		}
		group = netip.AddrFrom4([4]byte(ip[16:]))
	case 40+int(binary.BigEndian.Uint16(ip[4:])) > len(ip):
		return nil, "bad_payload"
	default:
		group = netip.AddrFrom16([16]byte(ip[24:]))
	}
	if (Channel{Group: group}).Check() != nil {
		return nil, "not_multicast"
	}
	egress := Own
	if table.OwnBit == 0 || bits.Bit(table.OwnBit-1) == 0 {
		if egress = table.Proxied[bits.BitLen()]; egress == Own || int(bits.TrailingZeroBits()) != bits.BitLen()-1 {
			return nil, "wrong_bit"
		}
	}
	out = plain(ip)
	copy(out[6:], []byte{0x06, 0xb1, 0xe4, 0xd6, byte(egress >> 8), byte(egress)})
	if binary.BigEndian.Uint16(h[10:]) == ownID {
		out[9]++
	}
	return out, ""
}

// checkStrip compares the program with the reference, and returns the reason.
func checkStrip(t *testing.T, frame []byte) string {
	e, err := stripper()
	if errors.Is(err, os.ErrPermission) {
		nstest.Unable(t, "this test needs root, to load eBPF programs")
	}
	testkit.Check(t, err)
	before, err := e.Counters(nil)
	testkit.Check(t, err)
	verdict, got := run(t, e.objects.Strip, frame)
	after, err := e.Counters(nil)
	testkit.Check(t, err)
	want, reason := stripped(frame)
	if want == nil && verdict != xdpDrop || want != nil && (verdict != xdpPass || !bytes.Equal(got, want)) {
		t.Fatalf("the verdict is %d, and the reference says %q\nfor  %x\ngot  %x\nwant %x", verdict, reason, frame, got, want)
	}
	for name, n := range after.Drops {
		if n-before.Drops[name] != uint64(flag(name == reason)) {
			t.Fatalf("%s went from %d to %d, and the reference says %q for %x", name, before.Drops[name], n, reason, frame)
		}
	}
	return reason
}

func soundFrames() (frames [][]byte) {
	for _, table := range stripTables {
		for _, c := range remote {
			for bit := 1; bit <= table.BSL; bit++ {
				if bit == table.OwnBit || table.Proxied[bit] != Own {
					packet := packetOf(c, "data")
					h := newBIER(table.BIFT, packet, bit)
					h.ttl, h.bfirID = 1, ownID-1
					frames = append(frames, h.frame(packet))
				}
			}
		}
	}
	return frames
}

func FuzzStrip(f *testing.F) {
	for _, frame := range soundFrames() {
		f.Add(frame)
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		if len(frame) >= 14 && len(frame) <= 3000 { // what a test run takes in one buffer
			checkStrip(t, frame)
		}
	})
}

func TestStripAgreesWithTheReference(t *testing.T) {
	random, seen := rand.New(rand.NewPCG(1, 2)), map[string]int{}
	for _, sound := range soundFrames() {
		if reason := checkStrip(t, sound); reason != "" {
			t.Fatalf("a sound frame is dropped as %s: %x", reason, sound)
		}
		for length := 14; length < len(sound); length++ {
			seen[checkStrip(t, sound[:length])]++
		}
		for bit := 12 * 8; bit < 8*len(sound); bit++ {
			if bit < 26*8 || random.IntN(4) == 0 {
				frame := slices.Clone(sound)
				frame[bit/8] ^= 1 << (bit % 8)
				seen[checkStrip(t, frame)]++
			}
		}
	}
	for _, reason := range []string{"", "unknown_bift", "truncated", "bad_header", "expired", "not_ip", "bad_payload", "not_multicast", "wrong_bit"} {
		if seen[reason] == 0 {
			t.Errorf("no frame had the outcome %q", reason)
		}
	}
}
