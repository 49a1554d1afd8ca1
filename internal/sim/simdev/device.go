// Package simdev runs one Verilated core in real time, as a NIC that outlives the daemon that manages it.
//
// A Device is the NIC, and a Client reaches its registers through a Unix socket. Run makes a process of a Device,
// and Attach finds or starts such a process.
package simdev

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
)

// Options are the settings of a Device.
type Options struct {
	Sizes driver.Sizes // the zero value means driver.DefaultSizes

	// Names of TAP devices to make, by network port: for the far end of its wire, and for its host side.
	WireTAPs, HostTAPs map[int]string

	// Devices that name the same file keep one time, which waits for any of them that is late. It may be empty.
	ClockFile string

	// Log may be called from several goroutines.
	Log func(string)

	// OnFrame gets each frame that leaves the core. The device waits for it, so it must not call the device.
	OnFrame func(cosim.Departure)
}

// A Device is a simulated NIC. Its methods may be called from any goroutine, and take effect in the order of the
// calls. As in package cosim, a port that does not exist or an empty frame ends the device, and Err says why.
type Device struct {
	config  config
	log     func(string)
	onFrame func(cosim.Departure)
	taps    *taps

	// Both are bounded, so that a fast source waits for the core.
	accesses chan access
	events   chan event

	session atomic.Pointer[session] // the client's, or the last client's
	writes  atomic.Int64

	ctx     context.Context
	end     context.CancelCauseFunc
	workers sync.WaitGroup
}

var errClosed = errors.New("the simulated device was closed")

// New starts a device that has just been reset, with every link signal on. It ends with ctx or Close.
func New(ctx context.Context, opts Options) (*Device, error) {
	config, err := newConfig(opts.Sizes, opts.WireTAPs, opts.HostTAPs)
	if err != nil {
		return nil, err
	}
	d := &Device{
		config: config, log: orDiscard(opts.Log), onFrame: opts.OnFrame,
		accesses: make(chan access, 64), events: make(chan event, 64),
	}
	// Before the model, whose build should not be waited for only to learn that a name is taken.
	if d.taps, err = openTAPs(config, d.log); err != nil {
		return nil, err
	}
	d.ctx, d.end = context.WithCancelCause(ctx)
	e, err := newEngine(d, opts.ClockFile)
	if err != nil {
		d.end(err)
		d.taps.close()
		return nil, err
	}
	d.work(e.run)
	d.taps.start(d)
	return d, nil
}

// work runs a job whose failure ends the device.
func (d *Device) work(job func() error) {
	d.workers.Go(func() {
		if err := job(); err != nil && d.ctx.Err() == nil {
			d.log(err.Error())
			d.end(err)
		}
	})
}

// Close ends the device, and removes its TAPs.
func (d *Device) Close() {
	d.end(errClosed)
	d.workers.Wait()
}

// Err returns why the device has ended, or nil while it runs.
func (d *Device) Err() error { return context.Cause(d.ctx) }

// Inject feeds in a copy of a frame as soon as possible, whatever its At. It waits while many frames are queued.
func (d *Device) Inject(a cosim.Arrival) {
	a.At, a.Bytes = 0, bytes.Clone(a.Bytes)
	select {
	case d.events <- event{frame: a}:
	case <-d.ctx.Done():
	}
}

// SetLink turns a network port's link signal on or off, and with it the carrier of the port's host TAP.
func (d *Device) SetLink(port int, up bool) {
	d.between(func(r *cosim.Router) {
		r.SetLink(port, up)
		d.taps.setCarrier(port, up)
	})
}

// Reset resets the core, which forgets its tables, and starts it again if it was halted.
func (d *Device) Reset() { d.between((*cosim.Router).Reset) }

// Halt stops the core's clock. It loses the frames that are sent to it, and its registers read as all ones.
func (d *Device) Halt() { d.between((*cosim.Router).Halt) }

// Flush returns once the frames injected so far have left and been delivered, and the writes that the client has
// sent so far have taken effect.
func (d *Device) Flush() { d.between(func(*cosim.Router) {}) }

// Writes returns the number of register writes that clients have sent so far.
func (d *Device) Writes() int64 {
	d.collect()
	return d.writes.Load()
}

// between makes a change after all earlier frames and accesses, and returns when the core has seen it.
func (d *Device) between(change func(*cosim.Router)) {
	d.collect()
	done := make(chan struct{})
	select {
	case d.events <- event{change: change, done: done}:
	case <-d.ctx.Done():
	}
	select {
	case <-done:
	case <-d.ctx.Done():
	}
}

// collect queues the accesses that still wait in the client's socket.
func (d *Device) collect() {
	if s := d.session.Load(); s != nil {
		s.collect()
	}
}

func (d *Device) deliver(frame cosim.Departure) {
	d.taps.deliver(frame)
	if d.onFrame != nil {
		d.onFrame(frame)
	}
}

func (d *Device) logf(format string, args ...any) { d.log(fmt.Sprintf(format, args...)) }

func orDiscard(log func(string)) func(string) {
	if log == nil {
		return func(string) {}
	}
	return log
}
