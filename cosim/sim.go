// Package cosim runs networks of Verilated cores in virtual time.
//
// It builds each size of core on first use, which needs Verilator, g++ and make, and keeps it in the folder
// BIERNIC_CACHE or else the user's cache. Time passes only in RunUntil, RunUntilIdle and register reads. Calls
// that return no error leave theirs to the next that does. A Sim is for one goroutine at a time.
package cosim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/biernic/biernic/driver"
)

// Time is virtual time, in picoseconds.
type Time int64

// Lengths of time.
const (
	ByteTime    Time = 80 // at 100 Gb/s
	Nanosecond  Time = 1000
	Cycle       Time = 4 * Nanosecond // at 250 MHz
	Microsecond Time = 1000 * Nanosecond
)

// WireTime is how long a frame occupies a wire. Its length excludes the FCS, as everywhere in this package.
func WireTime(length int) Time {
	const fcsPreambleAndGap = 4 + 8 + 12
	return Time(length+fcsPreambleAndGap) * ByteTime
}

// FromDuration converts a Duration.
func FromDuration(d time.Duration) Time { return Time(d) * Nanosecond }

// Options are the settings of a simulation.
type Options struct {
	Seed       uint64       // decides the cores' contents before reset, and every chance in a PortMode
	EveryCycle bool         // clock idle routers too, which changes nothing but the speed
	Log        func(string) // is told of builds
	Threads    int          // the most that clock routers, which changes nothing but the speed; 0 follows GOMAXPROCS
}

// More would wait for the thread that moves the frames.
const mostThreads = 8

// A Sim is a running simulation.
type Sim struct {
	child      *child
	log        func(string)
	models     map[variant]string
	routers    []*Router
	wires      []*Wire
	departures []Departure
	now        Time
	cycles     int64
}

// A Departure is a frame that left a port that captures.
type Departure struct {
	Router     *Router
	Port       int   // or driver.HostPort
	From       int   // on the host port, the port by which the frame came in
	Wire       *Wire // nil if no working wire took the frame
	FirstBeat  Time  // when the core handed over the first beat
	Start, End Time  // on the wire, the gap included
	Length     int
	Bytes      []byte // no more than PortMode.Capture
}

// Start starts a simulation with no routers. It ends with ctx or Close.
func Start(ctx context.Context, opts Options) (*Sim, error) {
	if opts.Log == nil {
		opts.Log = func(string) {}
	}
	path, err := harnessRecipe().Get(ctx, opts.Log)
	if err != nil {
		return nil, err
	}
	return startHarness(ctx, path, opts)
}

func startHarness(ctx context.Context, path string, opts Options) (*Sim, error) {
	c, err := startChild(ctx, path)
	if err != nil {
		return nil, err
	}
	s := &Sim{child: c, log: opts.Log, models: map[variant]string{}}
	threads := cmp.Or(max(opts.Threads, 0), min(runtime.GOMAXPROCS(0), mostThreads))
	s.child.send(codeStart, nil, int64(opts.Seed), flag(opts.EveryCycle), int64(threads))
	return s, nil
}

// Close ends the simulation.
func (s *Sim) Close() { s.child.fail(errors.New("it was closed")) }

// AddRouter adds a core that has just been reset, with every link signal on.
func (s *Sim) AddRouter(sizes driver.Sizes) (*Router, error) { return s.add(variant{sizes: sizes}) }

// AddTracedRouter is AddRouter for a core that can Trace. Its model is built apart, and runs more slowly.
func (s *Sim) AddTracedRouter(sizes driver.Sizes) (*Router, error) {
	return s.add(variant{sizes, true})
}

func (s *Sim) add(b variant) (*Router, error) {
	if err := b.sizes.Check(); err != nil {
		return nil, err
	}
	if s.models[b] == "" {
		path, err := b.recipe().Get(s.child.ctx, s.log)
		if err != nil {
			return nil, err
		}
		s.models[b] = path
	}
	s.child.send(codeAddRouter, []byte(s.models[b]))
	r := &Router{sim: s, index: int64(len(s.routers)), ports: b.sizes.Ports, canTrace: b.traced}
	s.routers = append(s.routers, r)
	return r, s.child.err
}

// Now returns the time of the next clock edge.
func (s *Sim) Now() Time { return s.now }

// Cycles returns how many cycles were simulated, summed over the routers. Skipped ones do not count.
func (s *Sim) Cycles() int64 { return s.cycles }

// RunUntil runs the clock edges before t.
func (s *Sim) RunUntil(t Time) error {
	_, _, err := s.ask(codeRun, int64(t))
	return err
}

// RunUntilIdle runs until no frame or register access is left anywhere, or else until limit. It reports which.
// It does not wait for BFD's timers.
func (s *Sim) RunUntilIdle(limit Time) (idle bool, err error) {
	result, _, err := s.ask(codeRunUntilIdle, int64(limit))
	return result != 0, err
}

// Departures returns the frames captured since the last call, in the order in which they left their cores.
func (s *Sim) Departures() []Departure {
	d := s.departures
	s.departures = nil
	return d
}

func (s *Sim) ask(code int64, args ...int64) (first, second int64, err error) {
	s.child.send(code, nil, args...)
	for {
		m, err := s.child.receive()
		switch {
		case err != nil:
			return 0, 0, err
		case m.code == codeDone:
			s.now, s.cycles = Time(m.args[0]), m.args[1]
			return m.args[2], m.args[3], nil
		case m.code == codeDeparture:
			s.departures = append(s.departures, s.departure(m))
		default:
			s.child.fail(fmt.Errorf("it sent the unknown code %d", m.code))
		}
	}
}

func (s *Sim) departure(m message) Departure {
	r := s.routers[m.args[0]&0xffffff]
	d := Departure{
		Router: r, Port: r.portNumber(m.args[0] >> 24 & 0xff),
		FirstBeat: Time(m.args[2]), Start: Time(m.args[3]), End: Time(m.args[4]),
		Length: int(m.args[5]), Bytes: m.bytes,
	}
	if d.Port == driver.HostPort {
		d.From = r.portNumber(m.args[0] >> 32)
	}
	if m.args[1] >= 0 {
		d.Wire = s.wires[m.args[1]]
	}
	return d
}

func flag(b bool) int64 {
	if b {
		return 1
	}
	return 0
}
