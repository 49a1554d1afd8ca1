package driver

import "cmp"

// A Counter names one of the counters that each port has.
type Counter int

type counterInfo struct {
	name   string
	offset uint32
	drop   bool
}

// String returns the counter's name in the register map, in lower case.
func (c Counter) String() string { return counters[c].name }

// IsDrop reports whether the counter is a reason for dropping.
func (c Counter) IsDrop() bool { return counters[c].drop }

// Counters reads all counters of a network port or of HostPort. They count from the FPGA's configuration.
func (d *Device) Counters(port int) (map[Counter]uint64, error) {
	if err := d.checkPort(port); err != nil {
		return nil, err
	}
	a := d.access()
	values := map[Counter]uint64{}
	for c := range Counter(len(counters)) {
		values[c] = d.readCounter(a, regCount(int(d.portField(port)), c))
	}
	return values, a.err
}

// Copies reads how many copies a port has sent to the adjacency of that index.
func (d *Device) Copies(port, adjacency int) (uint64, error) {
	if err := cmp.Or(d.checkPort(port), exists("adjacency", adjacency, d.sizes.Adjacencies)); err != nil {
		return 0, err
	}
	a := d.access()
	n := d.readCounter(a, regSentCopies(int(d.portField(port)), 2*adjacency))
	return n, a.err
}

func (d *Device) checkPort(port int) error {
	if port == HostPort {
		return nil
	}
	return exists("port", port, d.sizes.Ports)
}

func (d *Device) readCounter(a *access, address uint32) uint64 {
	d.counterMu.Lock()
	defer d.counterMu.Unlock()
	low := a.read(address)
	return uint64(a.read(address+4))<<32 | uint64(low)
}
