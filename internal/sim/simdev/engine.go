package simdev

import (
	"math"
	"time"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
)

const (
	// While a client writes, the core runs in short slices, so that accesses land while frames are inside it. A slice is
	// long enough for its accesses to finish, or a stream of them would keep the core from falling idle and taking more frames.
	slice            = 32 * cosim.Cycle
	accessesPerSlice = 4

	// Each slice is an exchange with the simulator, which costs more than its cycles. Some time after the last write,
	// one slice therefore holds all that a frame or a timer sets off.
	longSlice   = 8 * slice
	writingTime = 100 * time.Millisecond

	// The model is far slower than the wall clock, so frames that came well apart would enter back to back and
	// overflow the core's queues. They therefore enter in bursts that one queue holds, each after the one before
	// has left, or has had more time than the largest burst needs.
	burstFrames = 8
	burstBytes  = 8 << 10
	burstTime   = 2000 * cosim.Microsecond

	// Catching up with the wall clock costs an exchange with the simulator, which a run of writes is spared.
	maxLag = 500 * cosim.Microsecond

	// A cosim.Time overflows after 106 days. Past this age, only the cycles that are simulated count.
	maxAge = 100 * 24 * time.Hour
)

// An access is a register write, or a read if it has a reply.
type access struct {
	address, value uint32
	reply          chan<- uint32 // has room
}

// An event is a frame, or else a change.
type event struct {
	frame  cosim.Arrival
	change func(*cosim.Router)
	done   chan struct{}
}

// An engine is the one goroutine that talks to the simulator.
type engine struct {
	device    *Device
	sim       *cosim.Sim
	router    *cosim.Router
	clock     *clock
	born      time.Duration // by the clock
	busy      bool
	lastBurst cosim.Time
	lastWrite time.Time
	woken     cosim.Time // by the clock, which the simulation may be behind
	timer     cosim.Time // the core's next, or never
}

const never = cosim.Time(math.MaxInt64)

func newEngine(d *Device, clockFile string) (*engine, error) {
	sim, err := cosim.Start(d.ctx, cosim.Options{Log: d.log})
	if err != nil {
		return nil, err
	}
	e := &engine{device: d, sim: sim}
	if e.router, err = sim.AddRouter(d.config.Sizes); err == nil {
		e.router.SetPort(driver.HostPort, cosim.PortMode{Capture: cosim.Whole})
		for port := range d.config.Sizes.Ports {
			e.router.SetPort(port, cosim.PortMode{Paced: true, Capture: cosim.Whole})
		}
		err = e.advance(burstTime)
	}
	if err == nil {
		e.clock, err = openClock(clockFile)
	}
	if err != nil {
		sim.Close()
		return nil, err
	}
	e.born = e.clock.now()
	return e, nil
}

// run leaves the simulator's errors to advance, since they stick.
func (e *engine) run() error {
	defer e.sim.Close()
	defer e.clock.close()
	d := e.device
	alarm := time.NewTimer(0)
	defer alarm.Stop()
	for {
		switch {
		case !e.busy:
			e.setAlarm(alarm)
			select {
			case <-alarm.C:
				e.wake()
			case <-d.ctx.Done():
				return nil
			case a := <-d.accesses:
				e.wake()
				e.access(a)
				e.takeBurst(burstFrames, burstBytes)
			case first := <-d.events:
				e.wake()
				if e.take(first) {
					e.takeBurst(burstFrames-1, burstBytes-len(first.frame.Bytes))
				}
			}
		case e.sim.Now()-e.lastBurst > burstTime:
			e.takeBurst(burstFrames, burstBytes)
		}
		e.takeAccesses(accessesPerSlice)
		if e.busy {
			if err := e.advance(e.nextSlice()); err != nil {
				return err
			}
		}
	}
}

func (e *engine) setAlarm(alarm *time.Timer) {
	if at := time.Duration(e.timer / cosim.Nanosecond); at < maxAge {
		e.clock.expect(e.born + at)
		alarm.Reset(e.born + at - e.clock.now())
	} else {
		e.clock.expect(0)
		alarm.Stop()
	}
}

func (e *engine) nextSlice() cosim.Time {
	if time.Since(e.lastWrite) < writingTime {
		return slice
	}
	return longSlice
}

// wake notes the wall clock for an idle core. It stops at a timer that is due, so that accesses and frames get their
// turn however busy the timers keep the core.
func (e *engine) wake() {
	e.woken = max(e.woken, cosim.FromDuration(min(e.clock.now()-e.born, maxAge)))
	if e.timer <= max(e.woken, e.sim.Now()) {
		e.note(e.sim.RunUntil(e.timer + slice))
		e.busy, e.woken = true, e.sim.Now()
	}
}

// catchUp skips the time for which the core was idle. A frame can do without, as it brings its own time, and so can
// a read, as an idle core looks the same at any time.
func (e *engine) catchUp() {
	if e.woken-e.sim.Now() > maxLag {
		e.note(e.sim.RunUntil(e.woken))
	}
}

// note makes sure that advance is called, and so reports the error.
func (e *engine) note(err error) { e.busy = e.busy || err != nil }

// advance runs the core until it is idle, but for no longer than limit, and delivers what left it.
func (e *engine) advance(limit cosim.Time) error {
	idle, err := e.sim.RunUntilIdle(max(e.sim.Now(), e.lastBurst) + limit)
	if e.busy = !idle; idle {
		var set bool
		if e.timer, set, err = e.router.NextTimer(); !set {
			e.timer = never
		}
	}
	for _, frame := range e.sim.Departures() {
		e.device.deliver(frame)
	}
	return err
}

func (e *engine) takeAccesses(most int) {
	for range min(most, len(e.device.accesses)) {
		e.access(<-e.device.accesses)
	}
}

func (e *engine) access(a access) {
	if a.reply == nil {
		e.catchUp()
		e.note(e.router.Write32(a.address, a.value))
		e.busy, e.lastWrite = true, time.Now()
		return
	}
	value, err := e.router.Read32(a.address)
	e.note(err)
	if err == nil {
		a.reply <- value
	}
}

func (e *engine) takeBurst(frames, bytes int) {
	for ; frames > 0 && bytes > 0 && len(e.device.events) > 0; frames-- {
		next := <-e.device.events
		if !e.take(next) {
			return
		}
		bytes -= len(next.frame.Bytes)
	}
}

// take reports whether the event was a frame.
func (e *engine) take(ev event) bool {
	if ev.change == nil {
		ev.frame.At = max(e.woken, e.sim.Now())
		e.router.Inject(ev.frame)
		e.busy, e.lastBurst = true, ev.frame.At
		return true
	}
	e.catchUp()
	e.takeAccesses(cap(e.device.accesses))
	e.note(e.advance(burstTime))
	ev.change(e.router)
	err := e.advance(burstTime)
	e.note(err)
	if err == nil {
		close(ev.done) // else the caller is released by the device's end, and finds Err set
	}
	return false
}
