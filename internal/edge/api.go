// Package edge is the host's end of a BIER domain: eBPF programs that put the BIER header on applications' multicast
// and take it off again, and their loader. The programs and their maps outlive the process.
package edge

import (
	"context"
	"errors"
	"log/slog"
)

// A Mode is how the XDP program is attached.
type Mode string

// The modes. The zero Mode is Auto.
const (
	Auto    Mode = "auto"
	Native  Mode = "native"
	Generic Mode = "generic"
)

// Options say where the edge runs.
type Options struct {
	Netdevs   map[int]string // by port
	Interface string         // the stable interface, which the edge makes; at most 11 bytes
	Mode      Mode
	Log       *slog.Logger // nil for none
}

// Status is how the edge is attached.
type Status struct {
	MTU   int          // of the stable interface, and so the longest IP packet that a flow takes
	Modes map[int]Mode // by port: Native or Generic; absent while the netdev is
}

// Counters count from when a flow, a delivery or the edge was first made, through every Apply and restart.
type Counters struct {
	Flows      map[Channel]FlowCounters
	Deliveries map[Match]Traffic // always with Own's default
	Drops      map[string]uint64 // by reason, such as "too_big"; every reason is there
}

// Traffic counts IP packets, once each however many copies are made.
type Traffic struct {
	Packets, Bytes uint64
}

// FlowCounters count what a flow sent, and what was too big for it.
type FlowCounters struct {
	Traffic
	TooBig                  uint64
	TooBigSize, TooBigLimit int // the length of the last such IP packet, and the most that was allowed then
}

// An Edge is safe for concurrent use.
type Edge struct{}

var errUnfinished = errors.New("the edge is not finished")

// Open attaches the programs, or adopts those that a former process left, which keep their Config until Apply.
func Open(Options) (*Edge, error) { return nil, errUnfinished }

// Check reports what is wrong with a Config, as far as that can be said without an Edge.
func Check(Config) error { return errUnfinished }

// Check reports why Apply would refuse a Config.
func (*Edge) Check(Config) error { return errUnfinished }

// Apply replaces the whole Config in one step. If it fails, the old one stays.
func (*Edge) Apply(Config) error { return errUnfinished }

// Counters reads the counters.
func (*Edge) Counters() (Counters, error) { return Counters{}, errUnfinished }

// Status tells how the edge is attached.
func (*Edge) Status() Status { return Status{} }

// Run follows the interfaces, and logs packets that are too big, until ctx ends; it then returns nil.
func (*Edge) Run(context.Context) error { return errUnfinished }

// Close leaves everything running.
func (*Edge) Close() error { return errUnfinished }

// Remove detaches the edge that has this stable interface from all netdevs, and deletes the interface. It must not be
// open. It is no error if there is none.
func Remove(string) error { return errUnfinished }
