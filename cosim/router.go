package cosim

import (
	"errors"
	"fmt"
	"math"
	"os"

	"github.com/biernic/biernic/driver"
)

// A Router is one simulated core with a MAC on each port. It is a driver.Bus.
type Router struct {
	sim      *Sim
	index    int64
	ports    int
	canTrace bool
}

// A PortMode says how a port's MAC behaves. A network port starts paced, the host port not; neither captures.
type PortMode struct {
	Paced   bool    // takes frames at 100 Gb/s, rather than a beat in every cycle
	Stall   float64 // chance that it takes no beat in a cycle
	Pause   float64 // chance that it holds back a beat that it has for the core
	Capture int     // how many bytes of each frame to keep in a Departure; 0 for no Departure
}

// Whole captures all of any frame.
const Whole = 1 << 16

// A Flaw is something wrong with how a frame is received.
type Flaw int

// The flaws.
const (
	MACError Flaw = iota + 1 // flagged on the last beat
	KeepGap                  // a byte is missing from the first beat's tkeep
)

// An Arrival is a frame for a port. It is fed in from the first clock edge at or after At, or as soon as those
// before it have been.
type Arrival struct {
	Port  int // or driver.HostPort
	To    int // from the host: the port by which it leaves if it passes through
	At    Time
	Flaw  Flaw
	Bytes []byte
}

// Read32 reads a register, and runs the simulation for as long as that takes.
func (r *Router) Read32(address uint32) (uint32, error) {
	if err := checkAddress(address); err != nil {
		return 0, err
	}
	value, _, err := r.sim.ask(codeRead, r.index, int64(address))
	return uint32(value), err
}

// Write32 posts a write, which happens as time passes.
func (r *Router) Write32(address, value uint32) error {
	if err := checkAddress(address); err != nil {
		return err
	}
	r.sim.child.send(codeWrite, nil, r.index, int64(address), int64(value))
	return r.sim.child.err
}

func checkAddress(address uint32) error {
	if address >= driver.WindowSize || address%4 != 0 {
		return fmt.Errorf("%#x is not the address of a word in the register window", address)
	}
	return nil
}

// Inject queues a frame.
func (r *Router) Inject(a Arrival) {
	if len(a.Bytes) == 0 || a.To < 0 || a.To > 31 {
		r.sim.child.fail(errors.New("an injected frame needs a byte, and a To from 0 to 31"))
	}
	r.sim.child.send(codeInject, a.Bytes, r.index, r.portIndex(a.Port), int64(a.At), int64(a.To), int64(a.Flaw))
}

// SetPort changes a port's mode.
func (r *Router) SetPort(port int, m PortMode) {
	r.sim.child.send(codeSetPort, nil, r.index, r.portIndex(port),
		flag(m.Paced), int64(m.Stall*65536), int64(m.Pause*65536), int64(m.Capture))
}

// SetLink turns a network port's link signal on or off. Its wires are not affected.
func (r *Router) SetLink(port int, up bool) {
	if port == driver.HostPort {
		r.sim.child.fail(errors.New("the host port has no link signal"))
	}
	r.sim.child.send(codeSetLink, nil, r.index, r.portIndex(port), flag(up))
}

// Halt stops the router's clock. It loses what is sent to it, and its registers read as all ones.
func (r *Router) Halt() { r.sim.child.send(codeHalt, nil, r.index) }

// Reset resets the core, and starts it again if it was halted.
func (r *Router) Reset() { r.sim.child.send(codeReset, nil, r.index) }

// Trace writes the core's signals to a VCD file, for the clock edges from one time and before another. The file is
// whole up to Now after each call that runs the simulation. A router from AddTracedRouter can do this once.
func (r *Router) Trace(path string, from, until Time) error {
	switch {
	case !r.canTrace:
		return errors.New("only a router from AddTracedRouter writes waveforms, and only once")
	case until <= max(from, r.sim.now):
		return errors.New("the waveforms would end before they begin")
	}
	if err := os.WriteFile(path, nil, 0o644); err != nil {
		return err
	}
	r.canTrace = false
	r.sim.child.send(codeTrace, []byte(path), r.index, int64(from), int64(until))
	return r.sim.child.err
}

// Refusals returns the number of cycles in which a port offered a beat that the core did not take.
func (r *Router) Refusals(port int) (int64, error) {
	n, _, err := r.sim.ask(codeInspect, r.index, r.portIndex(port))
	return n, err
}

// LastWrite returns the time of the clock edge on which the core last took a register write.
func (r *Router) LastWrite() (Time, error) {
	_, t, err := r.sim.ask(codeInspect, r.index, 0)
	return Time(t), err
}

// NextTimer returns a time before which an idle core does nothing of its own accord, and whether it ever will.
func (r *Router) NextTimer() (at Time, set bool, err error) {
	t, _, err := r.sim.ask(codeNextTimer, r.index)
	return Time(t), err == nil && t != math.MaxInt64, err
}

func (r *Router) portIndex(port int) int64 {
	if port == driver.HostPort {
		return int64(r.ports)
	}
	if port < 0 || port >= r.ports {
		r.sim.child.fail(fmt.Errorf("a router with %d ports has no port %d", r.ports, port))
	}
	return int64(port)
}

func (r *Router) portNumber(index int64) int {
	if int(index) == r.ports {
		return driver.HostPort
	}
	return int(index)
}

// A Wire carries frames one way.
type Wire struct {
	sim   *Sim
	index int64
}

// WireOptions are the settings of a wire.
type WireOptions struct {
	Delay Time

	// Where wires share a port, each takes only the frames with this destination and VLAN.
	OnlyTo [6]byte
	VLAN   uint16
}

// Connect lays a wire from one of this router's ports to a port of another.
func (r *Router) Connect(port int, far *Router, farPort int, opts WireOptions) *Wire {
	to := int64(opts.VLAN)
	for _, b := range opts.OnlyTo {
		to = to<<8 | int64(b)
	}
	s := r.sim
	s.child.send(codeAddWire, nil, r.index, r.portIndex(port), far.index, far.portIndex(farPort), int64(max(opts.Delay, 0)), to)
	w := &Wire{s, int64(len(s.wires))}
	s.wires = append(s.wires, w)
	return w
}

// Set cuts or mends the wire. A cut loses the frames that are on it. No link signal changes.
func (w *Wire) Set(up bool) { w.sim.child.send(codeSetWire, nil, w.index, flag(up)) }
