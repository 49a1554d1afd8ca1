// Package driver gives typed access to the registers of a biernic core. It knows nothing of routing.
package driver

import (
	"errors"
	"fmt"
	"sync"
)

// WindowSize is the size in bytes of the core's register window.
const WindowSize = 1 << 20

// A Bus reaches a core's registers. A write may be posted; a read completes all writes before it.
type Bus interface {
	Read32(address uint32) (uint32, error)
	Write32(address, value uint32) error
}

// ErrGone means that the device does not answer.
var ErrGone = errors.New("the device reads as all ones, so it is gone or its FPGA was reprogrammed; " +
	"remove and rescan the PCI device, or reboot")

// A Device is a core whose identity has been checked. Its methods may be called from several goroutines
// if the Bus allows that.
type Device struct {
	bus   Bus
	sizes Sizes

	// These guard the pieces of state that span accesses. A switchover waits for none.
	selectMu  sync.Mutex // the SELECT register
	counterMu sync.Mutex // the latch for a counter's high word
	bfdMu     sync.Mutex // the BFD engine's record and PATH_SELECT
}

// Open checks the core's magic number and version, and reads its sizes. It writes nothing.
func Open(bus Bus) (*Device, error) {
	d := &Device{bus: bus}
	a := d.access()
	magic, version := a.read(regMagic), a.read(regVersion)
	switch {
	case a.err != nil:
		return nil, a.err
	case magic != constMagicValue:
		return nil, fmt.Errorf("this is no biernic core: its magic number is %#08x, not %#08x", magic, constMagicValue)
	case fieldVersionMajor.get(version) != constVersionMajor:
		return nil, fmt.Errorf("the core has register map %d.%d, and this program was built for %d.%d; update the older",
			fieldVersionMajor.get(version), fieldVersionMinor.get(version), constVersionMajor, constVersionMinor)
	}
	size := func(address uint32) int { return int(a.read(address)) }
	d.sizes = Sizes{
		Ports: size(regPorts), BSL: size(regBSL), Tables: size(regTables), Rows: size(regRows),
		DownBits: size(regDownBits), Adjacencies: size(regAdjacencies), Labels: size(regLabels),
		BFDSessions: size(regBFDSessions), RepairBits: size(regRepairBits),
	}
	if a.err != nil {
		return nil, a.err
	}
	if err := d.sizes.Check(); err != nil {
		return nil, fmt.Errorf("the core reports sizes that cannot be: %w", err)
	}
	return d, nil
}

// Sizes returns the parameters that the core was built with.
func (d *Device) Sizes() Sizes { return d.sizes }

// A Status is the state of the banks.
type Status struct {
	Bank     int  // the active one, 0 or 1
	Loaded   bool // a bank was committed since reset
	Draining bool // packets still use the spare bank
}

// Status reads the state of the banks.
func (d *Device) Status() (Status, error) {
	a := d.access()
	w := a.read(regStatus)
	return Status{int(fieldStatusBank.get(w)), fieldStatusLoaded.is(w), fieldStatusDraining.is(w)}, a.err
}

// Links returns the ports whose link signal is on.
func (d *Device) Links() (Bits, error) {
	a := d.access()
	links := Bits{a.read(regLink)}
	return links, a.err
}

// Down reads the down vector.
func (d *Device) Down() (Bits, error) {
	a := d.access()
	down := a.readBits(d.sizes.DownBits, regDown)
	return down, a.err
}

// SetDown sets down bits. It makes one write for each 32-bit word that has any, and no other access.
func (d *Device) SetDown(bits Bits) error { return d.writeDown(bits, regDownSet) }

// ClearDown clears down bits, but for those that a link signal holds.
func (d *Device) ClearDown(bits Bits) error { return d.writeDown(bits, regDownClear) }

func (d *Device) writeDown(bits Bits, register func(word int) uint32) error {
	for bit := range bits.All() {
		if err := exists("down bit", bit, d.sizes.DownBits); err != nil {
			return err
		}
	}
	a := d.access()
	for i, w := range bits {
		if w != 0 {
			a.write(register(i), w)
		}
	}
	return a.err
}

// SetStallLimit sets for how many microseconds a port may take nothing before it drops its queue.
func (d *Device) SetStallLimit(microseconds uint16) error {
	return d.bus.Write32(regStall, fieldStallLimit.put(uint32(microseconds)))
}

// SetProtos sets the values of the Proto field, 0 to 31, that are delivered to the host: bit n stands for n.
func (d *Device) SetProtos(protos uint32) error { return d.bus.Write32(regProtos, protos) }

// exists refuses the number of a thing of which the device has count.
func exists(what string, number, count int) error {
	if number < 0 || number >= count {
		return fmt.Errorf("there is no %s %d; the device has %d", what, number, count)
	}
	return nil
}

// An access is a run of reads and writes that stops at its first error.
type access struct {
	bus Bus
	err error
}

func (d *Device) access() *access { return &access{bus: d.bus} }

// read tells a register that holds all ones from a device that is gone by the magic number. It then asks again, as the
// device may have come back in between.
func (a *access) read(address uint32) (value uint32) {
	if a.err == nil {
		value, a.err = a.bus.Read32(address)
	}
	if a.err == nil && value == ^uint32(0) {
		if address == regMagic {
			a.err = ErrGone
		} else if a.read(regMagic); a.err == nil {
			value, a.err = a.bus.Read32(address)
		}
	}
	if a.err != nil {
		return 0
	}
	return value
}

func (a *access) write(address, value uint32) {
	if a.err == nil {
		a.err = a.bus.Write32(address, value)
	}
}

func (a *access) readBits(width int, register func(word int) uint32) Bits {
	return readUsed(width/32, func(i int) (uint32, bool) {
		word := a.read(register(i))
		return word, word != 0
	})
}
