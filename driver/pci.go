package driver

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/u-root/u-root/pkg/pci"
)

// A shell is an FPGA design that can hold the core.
type shell struct {
	name           string
	vendor, device uint16 // of function 0
	window         int64  // where the core's registers start in the BAR

	// Function n has the netdev of port n. Otherwise function 0 has them all, and dev_port tells them apart.
	functionPerPort bool
}

var shells = []shell{
	{name: "OpenNIC", vendor: 0x10ee, device: 0x903f, window: 0x100000, functionPerPort: true},
	{name: "Corundum", vendor: 0x1234, device: 0x1001},
}

const (
	defaultSysfs = "/sys/bus/pci/devices"
	shellBAR     = 2 // in both shells
	maxFunctions = 8

	configCommand = 0x04
	commandMemory = 1 << 1
)

// A Card is a PCI device that has the id of a known shell.
type Card struct {
	Address string
	Shell   string // "OpenNIC" or "Corundum"
	Netdevs map[int]string

	// Err says why the card cannot be used, for instance that it holds no biernic core. If it is nil, the rest is set.
	Err    error
	Sizes  Sizes
	Status Status
}

// ListPCI returns the cards in order of address. It writes to none, and may be called while they are in use.
// sysfs is as for OpenPCI.
func ListPCI(sysfs string) ([]Card, error) {
	sysfs = cmp.Or(sysfs, defaultSysfs)
	entries, err := os.ReadDir(sysfs)
	if err != nil {
		return nil, fmt.Errorf("listing PCI devices: %w", err)
	}
	var cards []Card
	for _, entry := range entries {
		if !strings.HasSuffix(entry.Name(), ".0") {
			continue
		}
		// A device that cannot be identified, perhaps since it is being removed, must not hide the others.
		if s, err := findSlot(filepath.Join(sysfs, entry.Name())); err == nil {
			card := Card{Address: s.function.Addr, Shell: s.shell.name}
			card.Err = s.describe(&card)
			cards = append(cards, card)
		}
	}
	return cards, nil
}

func (s slot) describe(card *Card) (err error) {
	if card.Netdevs, err = s.netdevs(); err != nil {
		return err
	}
	window, err := s.mapWindow(false)
	if err != nil {
		return err
	}
	defer window.close()
	device, err := Open(window)
	if err != nil {
		return err
	}
	card.Sizes = device.Sizes()
	card.Status, err = device.Status()
	return err
}

// A PCI is a Bus to the core in a card. Its methods may be called from several goroutines.
type PCI struct {
	slot    slot
	window  *window
	removed atomic.Bool
}

// OpenPCI takes the card at an address such as 0000:3b:00.0 or 3b:00.0 for this caller alone, and checks that it
// holds a core that this package knows. It writes nothing, not to configuration space either.
// sysfs is the kernel's folder of PCI devices; "" means /sys/bus/pci/devices.
//
// Once a device has been removed, its PCI stays dead even if the device comes back: close it, and open another.
func OpenPCI(sysfs, address string) (*PCI, error) {
	sysfs = cmp.Or(sysfs, defaultSysfs)
	address, err := fullAddress(address)
	if err != nil {
		return nil, err
	}
	p, err := openPCI(filepath.Join(sysfs, address))
	if err != nil {
		return nil, fmt.Errorf("PCI device %s: %w", address, err)
	}
	return p, nil
}

func openPCI(dir string) (*PCI, error) {
	s, err := findSlot(dir)
	if err != nil {
		return nil, err
	}
	window, err := s.mapWindow(true)
	if err != nil {
		return nil, err
	}
	if _, err := Open(window); err != nil {
		return nil, errors.Join(err, window.close())
	}
	return &PCI{slot: s, window: window}, nil
}

// Read32 reads a register. A read of MAGIC or STATUS also asks the kernel whether it has removed the device,
// and if so all accesses fail from then on with an error that is ErrGone.
func (p *PCI) Read32(address uint32) (uint32, error) {
	// The mapping outlives the device, and a rescan may give its addresses to another.
	if (address == regMagic || address == regStatus) && p.window.orphaned() {
		p.removed.Store(true)
	}
	if p.removed.Load() {
		return 0, removedError{}
	}
	return p.window.Read32(address)
}

// Write32 writes a register with one posted store, and makes no system call.
func (p *PCI) Write32(address, value uint32) error {
	if p.removed.Load() {
		return removedError{}
	}
	return p.window.Write32(address, value)
}

type removedError struct{}

func (removedError) Error() string {
	return "the device was removed from the PCI bus; rescan the bus, and restart this program"
}

func (removedError) Unwrap() error { return ErrGone }

// Netdevs returns the kernel's name for each port that has one. It is empty while the shell's driver is not bound.
func (p *PCI) Netdevs() (map[int]string, error) { return p.slot.netdevs() }

// Close gives the card up, and leaves it forwarding. Later accesses fail with os.ErrClosed.
func (p *PCI) Close() error { return p.window.close() }

var addressPattern = regexp.MustCompile(`^([0-9a-f]{4,8}:)?([0-9a-f]{2}:[01][0-9a-f])\.([0-7])$`)

func fullAddress(address string) (string, error) {
	parts := addressPattern.FindStringSubmatch(strings.ToLower(address))
	if parts == nil {
		return "", fmt.Errorf("%q is no PCI address; write it as in 0000:3b:00.0 or 3b:00.0", address)
	}
	domain, device, function := cmp.Or(parts[1], "0000:"), parts[2], parts[3]
	// All of OpenNIC's functions reach the same registers, so one lock can cover them only if one function is used.
	if function != "0" {
		return "", fmt.Errorf("a card goes by the address of its function 0: write %s%s.0, not %s", domain, device, address)
	}
	return domain + device + ".0", nil
}

// A slot is function 0 of a card, and the shell that its id names.
type slot struct {
	function *pci.PCI
	shell    shell
}

func findSlot(dir string) (slot, error) {
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		return slot{}, fmt.Errorf("%w in %s; 'nicmgr devices' lists the cards", fs.ErrNotExist, filepath.Dir(dir))
	}
	function, err := pci.OnePCI(dir)
	if err != nil {
		return slot{}, err
	}
	for _, s := range shells {
		if function.Vendor == s.vendor && function.Device == s.device {
			return slot{function, s}, nil
		}
	}
	return slot{}, fmt.Errorf("its id %04x:%04x is neither OpenNIC's nor Corundum's", function.Vendor, function.Device)
}

func (s slot) mapWindow(writable bool) (*window, error) {
	var size uint64
	for _, bar := range s.function.BARS {
		if bar.Index == shellBAR {
			size = bar.Lim - bar.Base + 1
		}
	}
	if need := uint64(s.shell.window) + WindowSize; size < need {
		return nil, fmt.Errorf("BAR%d has %d bytes, and the core in %s needs %d; the FPGA holds another design, "+
			"or the host gave the BAR no address", shellBAR, size, s.shell.name, need)
	}

	command, err := s.function.ReadConfigRegister(configCommand, 16)
	switch {
	case err != nil:
		return nil, fmt.Errorf("reading configuration space: %w", err)
	case command == 0xffff:
		return nil, ErrGone
	case command&commandMemory == 0:
		return nil, fmt.Errorf("memory decoding is off; load %s's kernel driver, or run: setpci -s %s COMMAND=2:2",
			s.shell.name, s.function.Addr)
	}
	return mapWindow(filepath.Join(s.function.FullPath, "resource"+strconv.Itoa(shellBAR)), s.shell.window, writable)
}

func (s slot) netdevs() (map[int]string, error) {
	functions := 1
	if s.shell.functionPerPort {
		functions = maxFunctions
	}
	names := map[int]string{}
	for function := range functions {
		dir := filepath.Join(strings.TrimSuffix(s.function.FullPath, "0")+strconv.Itoa(function), "net")
		entries, err := os.ReadDir(dir)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("listing netdevs: %w", err)
		}
		for _, entry := range entries {
			port := function
			if !s.shell.functionPerPort {
				if port, err = devPort(filepath.Join(dir, entry.Name())); err != nil {
					return nil, fmt.Errorf("finding the port of %s: %w", entry.Name(), err)
				}
			}
			names[port] = entry.Name()
		}
	}
	return names, nil
}

func devPort(netdev string) (int, error) {
	text, err := os.ReadFile(filepath.Join(netdev, "dev_port"))
	if err != nil {
		return 0, err
	}
	return strconv.Atoi(strings.TrimSpace(string(text)))
}
