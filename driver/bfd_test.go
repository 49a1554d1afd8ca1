package driver

import (
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"
)

func openWithBFD(t *testing.T) (*Device, *fakeBus) {
	t.Helper()
	d, bus := open(t)
	d.sizes.BFDSessions = 64
	return d, bus
}

func TestBFDRefusesWhatTheDeviceLacks(t *testing.T) {
	d, bus := openWithBFD(t)
	path := func(port, length int) *BFDPath { return &BFDPath{Port: port, Headers: make([]byte, length)} }
	_, loadErr := d.LoadBFD(64)
	_, readErr := d.ReadBFDEntry(512)
	for want, err := range map[string]error{
		"no BFD session 64": loadErr,
		"no BFD session -1": d.CreateBFD(-1, &BFDSession{}),
		"no BFD session 65": d.WriteBFDPath(65, 0, path(0, 40)),
		"no BFD session 99": d.SetBFDUsed(100),
		"no down bit 64":    d.StoreBFD(0, &BFDSession{Latch: true, DownBit: 64}, false),
		"no port 2":         d.WriteBFDPath(0, 0, path(2, 40)),
		"has 36 bytes":      d.WriteBFDPath(0, 0, path(0, 36)),
		"has 42 bytes":      d.WriteBFDPath(0, 0, path(0, 42)),
		"has 100 bytes":     d.WriteBFDPath(0, 0, path(0, 100)),
		"no BFD key 512":    readErr,
		"no BFD key -1":     d.WriteBFDEntry(-1, BFDEntry{}, BFDEntry{}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
	if len(bus.accesses) != 0 {
		t.Errorf("the device saw %x", bus.accesses)
	}
}

func TestBFDCommandsThatFail(t *testing.T) {
	d, bus := openWithBFD(t)
	bus.values[regBFDStatus] = fieldBFDStatusStale.when(true)
	if err := d.StoreBFD(0, &BFDSession{}, false); !errors.Is(err, ErrBFDStale) {
		t.Errorf("a stale store gives %v", err)
	}
	bus.values[regBFDStatus], bus.accesses = fieldBFDStatusBusy.when(true), nil
	_, err := d.LoadBFD(0)
	if touched := slices.ContainsFunc(bus.accesses, func(a [2]uint32) bool { return a[0] != regBFDStatus }); touched || err == nil {
		t.Errorf("an engine that stays busy gives %v, and its record was touched: %t", err, touched)
	}
	bus.gone = true
	if err := d.CreateBFD(0, &BFDSession{}); !errors.Is(err, ErrGone) {
		t.Errorf("a device that is gone gives %v", err)
	}
}

// The bits of sessions that were never created hold anything.
func TestBFDEventsEndWithTheSessionsInUse(t *testing.T) {
	d, bus := openWithBFD(t)
	bus.values[regBFDEvents(0)], bus.values[regBFDEvents(1)] = 1<<31|1, 0b111
	for used, want := range map[int][]int{0: nil, 1: {0}, 32: {0, 31}, 34: {0, 31, 32, 33}, 64: {0, 31, 32, 33, 34}} {
		events, err := d.BFDEvents(used)
		if got := slices.Collect(events.All()); err != nil || !slices.Equal(got, want) {
			t.Errorf("with %d in use, the events are %v (%v), want %v", used, got, err, want)
		}
	}
}

// After each write the entry must be the old one, the new one, or empty; and not empty if its key stays.
func TestBFDEntryIsNeverAMixture(t *testing.T) {
	entries := []BFDEntry{
		{}, {true, BFDKey{7, false, false}, 1, 255}, {true, BFDKey{7, false, false}, 1, 3},
		{true, BFDKey{7, true, true}, 2, 0}, {true, BFDKey{8, false, false}, 63, 255},
	}
	d, bus := openWithBFD(t)
	var held BFDEntry
	for _, from := range entries {
		for _, to := range entries {
			for _, e := range []BFDEntry{from, to} {
				old := held
				bus.accesses = nil
				if err := d.WriteBFDEntry(5, old, e); err != nil {
					t.Fatal(err)
				}
				for _, write := range slices.Clone(bus.accesses) {
					bus.values[write[0]] = write[1]
					held, _ = d.ReadBFDEntry(5)
					if held != old && held != e && (held.Valid || old.Valid && e.Valid && old.Key == e.Key) {
						t.Errorf("between %+v and %+v, the entry is %+v", old, e, held)
					}
				}
				if held != e {
					t.Fatalf("wrote %+v, and read %+v", e, held)
				}
			}
		}
	}
}

// The CRC is worked out a bit at a time, as the register map describes it.
func TestBFDKeysFollowTheRegisterMap(t *testing.T) {
	crc := func(b [33]byte) (r uint32) {
		for bit := range 8 * len(b) {
			r = r>>1 ^ (r^uint32(b[bit/8]>>(bit%8)))&1*0xedb88320
		}
		return r
	}
	for got, want := range map[BFDKey]BFDKey{
		SingleHopKey(netip.MustParseAddr("10.1.2.3"), 3, 0x456):                     {crc([33]byte{10, 1, 2, 3, 16: 0x56, 4, 3}), true, false},
		MultihopKey(netip.MustParseAddr("fd00::1"), netip.MustParseAddr("fc00::2")): {crc([33]byte{0xfd, 15: 1, 0xfc, 31: 2, 1}), true, true},
	} {
		if got != want {
			t.Errorf("the key is %+v, want %+v", got, want)
		}
	}
	if got := (BFDKey{Value: 0xabcd1234}).Places(Sizes{BFDSessions: 64}); got != [2]int{2 * 0x34, 2*0x12 + 1} {
		t.Errorf("the places are %#x", got)
	}
}
