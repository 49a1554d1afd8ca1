package driver

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

// A fakeBus has registers that no logic stands behind. The testbench runs the driver against the RTL.
type fakeBus struct {
	values   map[uint32]uint32
	gone     bool
	accesses [][2]uint32 // the writes' addresses and values, and the reads' addresses with no value
}

func newFakeBus() *fakeBus {
	return &fakeBus{values: map[uint32]uint32{
		regMagic: constMagicValue, regVersion: 1<<16 | 7, regPorts: 2, regBSL: 256, regTables: 16, regRows: 64,
		regDownBits: 64, regAdjacencies: 256, regLabels: 512,
	}}
}

func (b *fakeBus) Read32(address uint32) (uint32, error) {
	b.accesses = append(b.accesses, [2]uint32{address})
	if b.gone {
		return ^uint32(0), nil
	}
	return b.values[address], nil
}

func (b *fakeBus) Write32(address, value uint32) error {
	b.accesses = append(b.accesses, [2]uint32{address, value})
	return nil
}

func open(t *testing.T) (*Device, *fakeBus) {
	t.Helper()
	bus := newFakeBus()
	d, err := Open(bus)
	if err != nil {
		t.Fatal(err)
	}
	bus.accesses = nil
	return d, bus
}

func TestOpenRefusesWhatItDoesNotKnow(t *testing.T) {
	for want, spoil := range map[string]func(*fakeBus){
		"remove and rescan":  func(b *fakeBus) { b.gone = true },
		"no biernic core":    func(b *fakeBus) { b.values[regMagic] = 0x1234 },
		"register map 2.0":   func(b *fakeBus) { b.values[regVersion] = 2 << 16 },
		"rows is 1000000000": func(b *fakeBus) { b.values[regRows] = 1e9 },
	} {
		bus := newFakeBus()
		spoil(bus)
		if _, err := Open(bus); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAllOnesIsAValueWhileTheDeviceAnswers(t *testing.T) {
	d, bus := open(t)
	bus.values[regDown(0)] = ^uint32(0)
	if down, err := d.Down(); err != nil || !slices.Equal(down, Bits{^uint32(0)}) {
		t.Errorf("got %x, %v", down, err)
	}
	bus.gone = true
	if _, err := d.Down(); !errors.Is(err, ErrGone) {
		t.Errorf("got %v", err)
	}
}

func TestSwitchoverIsOneWrite(t *testing.T) {
	d, bus := open(t)
	if err := d.SetDown(Bits{0, 0b101}); err != nil || !slices.Equal(bus.accesses, [][2]uint32{{regDownSet(1), 0b101}}) {
		t.Errorf("accesses %x, %v", bus.accesses, err)
	}
	bus.accesses = nil
	if err := d.SetDown(Bits{1, 0, 1}); err == nil || bus.accesses != nil {
		t.Errorf("a bit beyond the vector gives accesses %x, %v", bus.accesses, err)
	}
}

func TestSizes(t *testing.T) {
	s, err := ParseSizes("ports=3, rows=8")
	if want := "ports=3,bsl=256,tables=16,rows=8,down-bits=32,adjacencies=256,labels=512,bfd-sessions=256,repair-bits=256"; err != nil || s.String() != want {
		t.Errorf("got %v, %v", s, err)
	}
	grown := s.Grow(Sizes{Ports: 99, Rows: 65, Tables: 1})
	if s.Ports, s.Rows = 16, 128; grown != s {
		t.Errorf("grown to %v, want %v", grown, s)
	}
	bare, err := ParseSizes("bfd-sessions=0")
	if err != nil || bare.Grow(Sizes{}) != bare || bare.Grow(Sizes{BFDSessions: 1}).BFDSessions != 32 {
		t.Errorf("a build without BFD (%v) grows to %v and %v", err, bare.Grow(Sizes{}), bare.Grow(Sizes{BFDSessions: 1}))
	}
	for _, bad := range []string{"", "ports", "ports=x", "port=2", "ports=0", "rows=48", "bsl=2048", "bfd-sessions=16", "bfd-sessions=8192", "repair-bits=32", "repair-bits=512"} {
		if _, err := ParseSizes(bad); err == nil {
			t.Errorf("%q is taken", bad)
		}
	}
}

func TestCheckNamesTheCause(t *testing.T) {
	sound := func() *Image {
		return &Image{
			NodeLabel:   20,
			Adjacencies: []Adjacency{{Port: 0}, {Port: HostPort}},
			Labels:      []Label{{In: 21}, {In: 21 + 256}},
			Tables: []Table{{BSL: 64, Label: 30, BIFTID: 30, Rows: []Row{
				{Mask: Bits{1}, Care: Bits{1}, Buckets: 1},
				{Mask: Bits{1}, Buckets: 2},
				{Mask: Bits{1}, Care: Bits{1}, Value: Bits{1}, Buckets: 1, Adjacency: 1},
			}}},
		}
	}
	if err := sound().Check(DefaultSizes()); err != nil {
		t.Fatal(err)
	}
	for want, spoil := range map[string]func(*Image){
		"label 20 has two uses":             func(m *Image) { m.Labels[0].In = 20 },
		"label 3 is not within":             func(m *Image) { m.Tables[0].Label = 3 },
		"BIFT-id 30 has two uses":           func(m *Image) { m.Tables = append(m.Tables, Table{BSL: 64, BIFTID: 30}) },
		"neither a label nor":               func(m *Image) { m.Tables = append(m.Tables, Table{BSL: 64}) },
		"rows 0 and 2 can hold at once":     func(m *Image) { m.Tables[0].Rows[2].Value = nil },
		"rows 0 and 1 can hold at once":     func(m *Image) { m.Tables[0].Rows[1].Buckets = 3 },
		"are not together":                  func(m *Image) { r := m.Tables[0].Rows; r[1], r[2] = r[2], r[1] },
		"two BIFT-ids":                      func(m *Image) { m.Tables[0].Rows[1].BIFTID = 1 },
		"the mask is longer":                func(m *Image) { m.Tables[0].Rows[0].Mask.Add(64) },
		"row 2: there is no adjacency 2":    func(m *Image) { m.Tables[0].Rows[2].Adjacency = 2 },
		"label 21: there is no adjacency 9": func(m *Image) { m.Labels[0].Backup = &LabelHop{Adjacency: 9} },
		"VLAN 4095":                         func(m *Image) { m.Adjacencies[0].VLAN = 4095 },
		"only be pushed in the MPLS":        func(m *Image) { m.Adjacencies[0] = Adjacency{NonMPLS: true, Push: []uint32{16}} },
		"device: it needs 5 ports":          func(m *Image) { m.Adjacencies[0].Port = 4 },
		"device: it needs 33 down bits":     func(m *Image) { m.Tables[0].Rows[0].Care.Add(32) },
		"device: it pushes 9 labels":        func(m *Image) { m.Adjacencies[0].Push = make([]uint32, 9) },
		"device: labels [21 277 533]":       func(m *Image) { m.Labels = append(m.Labels, Label{In: 21 + 512}) },
	} {
		img := sound()
		spoil(img)
		err := img.Check(DefaultSizes())
		if err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, ErrTooLarge) != strings.HasPrefix(want, "device") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// A returningBus is gone for one read.
type returningBus struct{ *fakeBus }

func (b returningBus) Read32(address uint32) (uint32, error) {
	defer func() { b.gone = false }()
	return b.fakeBus.Read32(address)
}

func TestDeviceThatComesBackGivesNoFalseValue(t *testing.T) {
	bus := returningBus{newFakeBus()}
	d, err := Open(bus)
	if err != nil {
		t.Fatal(err)
	}
	bus.gone = true
	if down, err := d.Down(); down != nil || err != nil {
		t.Errorf("got %x, %v; want no bit", down, err)
	}
}
