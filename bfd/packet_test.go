package bfd

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// sample is laid out by the figure of RFC 5880 section 4.1.
const sample = "23ea0518" + "01020304" + "05060708" + "00000032" + "000f4240" + "ffffffff"

func TestPacketOnTheWire(t *testing.T) {
	wire, want := testkit.Must(hex.DecodeString(sample)), Packet{
		Diag: NeighborSignaledDown, State: Up, Poll: true, Independent: true, Demand: true, Multiplier: 5,
		MyDiscriminator: 0x01020304, YourDiscriminator: 0x05060708,
		DesiredTx: 50 * time.Microsecond, RequiredRx: time.Second, RequiredEchoRx: (1<<32 - 1) * time.Microsecond,
	}
	var got Packet
	if err := got.UnmarshalBinary(wire); err != nil || got != want {
		t.Errorf("read %+v (%v), want %+v", got, err, want)
	}
	if got := testkit.Must(want.MarshalBinary()); !bytes.Equal(got, wire) {
		t.Errorf("wrote %x, want %x", got, wire)
	}
}

func TestPacketRoundTrip(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	flag := func() bool { return random.IntN(2) == 0 }
	for range 2000 {
		want := Packet{
			Diag(random.IntN(32)), State(random.IntN(4)), flag(), flag(), flag(), flag(), uint8(1 + random.IntN(255)),
			random.Uint32() | 1, random.Uint32() | 1, fromMicros(random.Uint32()), fromMicros(random.Uint32()), fromMicros(random.Uint32()),
		}
		var got Packet
		if err := got.UnmarshalBinary(testkit.Must(want.MarshalBinary())); err != nil || got != want {
			t.Fatalf("%+v came back as %+v (%v)", want, got, err)
		}
	}
}

func TestPacketDiscards(t *testing.T) {
	const my, your, rest = "01020304", "05060708", "000000320000003200000000"
	for wire, want := range map[string]error{
		"":                                       ErrLength,
		"20c00318" + my + your + rest[2:]:        ErrLength,
		"00c00318" + my + your + rest:            ErrVersion,
		"a0c00318" + my + your + rest:            ErrVersion,
		"20c00317" + my + your + rest:            ErrLength,
		"20c00319" + my + your + rest:            ErrLength,
		"20c40319" + my + your + rest + "0102":   ErrLength,
		"20c4031a" + my + your + rest + "0102":   ErrAuthentication,
		"20c00018" + my + your + rest:            ErrMultiplier,
		"20c10318" + my + your + rest:            ErrMultipoint,
		"20c00318" + "00000000" + your + rest:    ErrDiscriminator,
		"20c00318" + my + "00000000" + rest:      ErrDiscriminator,
		"20800318" + my + "00000000" + rest:      ErrDiscriminator,
		"20400318" + my + "00000000" + rest:      nil,
		"20000318" + my + "00000000" + rest:      nil,
		"20c00318" + my + your + rest + "abcde0": nil,
	} {
		var p Packet
		if err := p.UnmarshalBinary(testkit.Must(hex.DecodeString(wire))); !errors.Is(err, want) || (p == Packet{}) != (want != nil) {
			t.Errorf("%s gives %+v and %v, want %v", wire, p, err, want)
		}
	}
}

func TestPacketRefusesWhatDoesNotFit(t *testing.T) {
	for _, p := range []Packet{
		{Diag: 32}, {State: 4}, {DesiredTx: -time.Microsecond}, {RequiredRx: 1500}, {RequiredEchoRx: 1 << 32 * time.Microsecond},
	} {
		if b, err := p.MarshalBinary(); err == nil {
			t.Errorf("%+v was written as %x", p, b)
		}
	}
}

// FuzzPacket compares with gopacket, which applies few of the discard rules, and takes no padding.
func FuzzPacket(f *testing.F) {
	wire := testkit.Must(hex.DecodeString(sample))
	f.Add(append(bytes.Clone(wire), 1, 2, 3))
	for i := range wire {
		f.Add(wire[:i])
	}
	for bit := range 8 * 4 {
		flipped := bytes.Clone(wire)
		flipped[bit/8] ^= 1 << (bit % 8)
		f.Add(flipped)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		var p Packet
		var theirs layers.BFD
		err := p.UnmarshalBinary(b)
		if len(b) < 24 || b[3] < 24 || int(b[3]) > len(b) || b[1]&4 != 0 {
			if err == nil {
				t.Fatalf("a short or authenticated packet was read as %+v", p)
			}
			return
		}
		if err := theirs.DecodeFromBytes(b[:b[3]], gopacket.NilDecodeFeedback); err != nil {
			t.Fatal(err)
		}
		sound := theirs.Version == 1 && theirs.DetectMultiplier != 0 && !theirs.Multipoint && theirs.MyDiscriminator != 0 &&
			(theirs.YourDiscriminator != 0 || theirs.State == layers.BFDStateDown || theirs.State == layers.BFDStateAdminDown)
		if sound != (err == nil) {
			t.Fatalf("%+v gives the error %v", theirs, err)
		}
		if !sound {
			return
		}
		interval := func(n layers.BFDTimeInterval) time.Duration { return time.Duration(n) * time.Microsecond }
		want := Packet{
			Diag(theirs.Diagnostic), State(theirs.State), theirs.Poll, theirs.Final, theirs.ControlPlaneIndependent, theirs.Demand,
			uint8(theirs.DetectMultiplier), uint32(theirs.MyDiscriminator), uint32(theirs.YourDiscriminator),
			interval(theirs.DesiredMinTxInterval), interval(theirs.RequiredMinRxInterval), interval(theirs.RequiredMinEchoRxInterval),
		}
		again := testkit.Must(p.MarshalBinary())
		if again[3] = b[3]; p != want || !bytes.Equal(again, b[:24]) {
			t.Fatalf("read %+v and wrote %x; gopacket reads %+v", p, again, want)
		}
	})
}
