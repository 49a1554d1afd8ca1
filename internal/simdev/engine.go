package simdev

import (
	"math"
	"time"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
)

const (
	// The core runs in short slices, so that accesses land while frames are inside it. A slice is long enough for
	// its accesses to finish, or a stream of them would keep the core from falling idle and taking more frames.
	slice            = 32 * cosim.Cycle
	accessesPerSlice = 4

	// The model is far slower than the wall clock, so frames that came well apart would enter back to back and
	// overflow the core's queues. They therefore enter in bursts that one queue holds, each after the one before
	// has left, or has had more time than the largest burst needs.
	burstFrames = 8
	burstBytes  = 8 << 10
	burstTime   = 2000 * cosim.Microsecond

	// Catching up with the wall clock costs an exchange with the simulator, which a run of accesses is spared.
	maxLag = 500 * cosim.Microsecond

	// A core whose timers are later than this gives up the rest of the time, as though it had been paused. If it
	// leapt ahead instead, its BFD sessions would take the leap for their peers' silence.
	maxTimerLag = 100 * time.Millisecond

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
	born      time.Time
	busy      bool
	lastBurst cosim.Time
	timer     cosim.Time // the core's next, or never
}

const never = cosim.Time(math.MaxInt64)

func newEngine(d *Device) (*engine, error) {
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
	if err != nil {
		sim.Close()
		return nil, err
	}
	e.born = time.Now()
	return e, nil
}

// run leaves the simulator's errors to advance, since they stick.
func (e *engine) run() error {
	defer e.sim.Close()
	d := e.device
	alarm := time.NewTimer(0)
	defer alarm.Stop()
	for {
		switch {
		case !e.busy:
			e.setAlarm(alarm)
			select {
			case <-alarm.C:
				e.catchUp()
			case <-d.ctx.Done():
				return nil
			case a := <-d.accesses:
				e.catchUp()
				e.access(a)
				e.takeBurst(burstFrames, burstBytes)
			case first := <-d.events:
				e.catchUp()
				if e.take(first) {
					e.takeBurst(burstFrames-1, burstBytes-len(first.frame.Bytes))
				}
			}
		case e.sim.Now()-e.lastBurst > burstTime:
			e.takeBurst(burstFrames, burstBytes)
		}
		e.takeAccesses(accessesPerSlice)
		if e.busy {
			if err := e.advance(slice); err != nil {
				return err
			}
		}
	}
}

func (e *engine) setAlarm(alarm *time.Timer) {
	if at := time.Duration(e.timer / cosim.Nanosecond); at < maxAge {
		alarm.Reset(at - time.Since(e.born))
	} else {
		alarm.Stop()
	}
}

// catchUp skips the time for which the core was idle. It stops at a timer, so that accesses and frames get their
// turn however busy the timers keep the core.
func (e *engine) catchUp() {
	now := cosim.FromDuration(min(time.Since(e.born), maxAge))
	switch {
	case e.timer <= max(now, e.sim.Now()):
		e.born = e.born.Add(max(0, time.Duration((now-e.timer)/cosim.Nanosecond)-maxTimerLag))
		e.note(e.sim.RunUntil(e.timer + slice))
		e.busy = true
	case now-e.sim.Now() > maxLag:
		e.note(e.sim.RunUntil(now))
	}
}

// note makes sure that advance is called, and so reports the error.
func (e *engine) note(err error) { e.busy = e.busy || err != nil }

// advance runs the core until it is idle, but for no longer than limit, and delivers what left it.
func (e *engine) advance(limit cosim.Time) error {
	idle, err := e.sim.RunUntilIdle(e.sim.Now() + limit)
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
		e.note(e.router.Write32(a.address, a.value))
		e.busy = true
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
		e.router.Inject(ev.frame)
		e.busy, e.lastBurst = true, e.sim.Now()
		return true
	}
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
