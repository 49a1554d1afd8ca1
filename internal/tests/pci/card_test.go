package pci

import (
	"encoding/binary"
	"fmt"
	"io"

	"github.com/biernic/biernic/driver"
)

// Commands of QEMU's x-pci-proxy-dev (include/hw/remote/mpqemu-link.h).
const (
	cmdSyncMemory = iota
	cmdReturn
	cmdConfigWrite
	cmdConfigRead
	cmdBARWrite
	cmdBARRead
	cmdSetIRQ
	cmdReset
)

// OpenNIC's function 0, with nothing of the shell but the window of its 250 MHz box.
const (
	configCommand = 0x04
	configBAR2    = 0x18
	barSize       = 4 << 20
	boxOffset     = 0x100000
)

var native = binary.NativeEndian

type header struct {
	Command int32
	_       int32
	Size    uint64
}

type message struct {
	command int32
	payload []byte
}

// readMessage leaves it to the kernel to close the descriptors that come with some commands.
func readMessage(r io.Reader) (message, error) {
	var h header
	if err := binary.Read(r, native, &h); err != nil {
		return message{}, err
	}
	m := message{h.Command, make([]byte, h.Size)}
	_, err := io.ReadFull(r, m.payload)
	return m, err
}

// An access is one read or write of the BAR, at an address within the box's window.
type access struct {
	write          bool
	address, value uint32
}

func (a access) String() string {
	if a.write {
		return fmt.Sprintf("write %#05x %#08x", a.address, a.value)
	}
	return fmt.Sprintf("read  %#05x %#08x", a.address, a.value)
}

// A card is the PCI device that the guest sees.
type card struct {
	box              driver.Bus
	config, writable [256]byte
	log              []access
}

func newCard(box driver.Bus) *card {
	c := &card{box: box}
	binary.LittleEndian.PutUint32(c.config[0x00:], 0x903f<<16|0x10ee)
	binary.LittleEndian.PutUint32(c.config[0x08:], 0x058000<<8) // a memory controller, as QDMA is
	binary.LittleEndian.PutUint16(c.writable[configCommand:], 0b110)
	binary.LittleEndian.PutUint32(c.writable[configBAR2:], ^uint32(barSize-1))
	return c
}

// handle obeys a message, and answers it if QEMU waits for that.
func (c *card) handle(m message, qemu io.Writer) (err error) {
	var value uint32
	switch m.command {
	case cmdSyncMemory, cmdSetIRQ:
		return nil
	case cmdReset:
	case cmdConfigWrite, cmdConfigRead:
		value = c.configure(m.command == cmdConfigWrite, native.Uint32(m.payload), native.Uint32(m.payload[4:]), native.Uint32(m.payload[8:]))
	case cmdBARWrite, cmdBARRead:
		value, err = c.access(m.command == cmdBARWrite, native.Uint64(m.payload), uint32(native.Uint64(m.payload[8:])), native.Uint32(m.payload[16:]))
	default:
		err = fmt.Errorf("QEMU sent command %d", m.command)
	}
	if err != nil {
		return err
	}
	return binary.Write(qemu, native, struct {
		header
		Value uint64
	}{header{Command: cmdReturn, Size: 8}, uint64(value)})
}

func (c *card) configure(write bool, address, value, size uint32) (read uint32) {
	for i := range size {
		if at := address + i; at < uint32(len(c.config)) {
			if write {
				c.config[at] = c.config[at]&^c.writable[at] | byte(value>>(8*i))&c.writable[at]
			}
			read |= uint32(c.config[at]) << (8 * i)
		}
	}
	return read
}

func (c *card) access(write bool, physical uint64, value, size uint32) (_ uint32, err error) {
	address := physical - uint64(binary.LittleEndian.Uint32(c.config[configBAR2:])) - boxOffset
	if address >= driver.WindowSize || address%4 != 0 || size != 4 {
		return 0, fmt.Errorf("the guest touched %d bytes at %#x, which is no register of the box", size, physical)
	}
	if write {
		err = c.box.Write32(uint32(address), value)
	} else {
		value, err = c.box.Read32(uint32(address))
	}
	c.log = append(c.log, access{write, uint32(address), value})
	return value, err
}
