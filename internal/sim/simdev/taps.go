package simdev

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
)

// A MAC pads a frame to this length, and a TAP does not.
const minFrame = 60

// taps joins a device's ports to their TAPs.
type taps struct {
	wires, hosts map[int]*tap
	firstHost    *tap
	log          func(string)
	refused      map[*tap]int // frames that each would not take; only the engine uses it
}

// openTAPs makes all of the TAPs, or none.
func openTAPs(c config, log func(string)) (*taps, error) {
	ts := &taps{wires: map[int]*tap{}, hosts: map[int]*tap{}, log: log, refused: map[*tap]int{}}
	open := func(into map[int]*tap, names map[int]string, quiet bool) error {
		for _, port := range sortedPorts(names) {
			t, err := newTAP(names[port], quiet)
			if err != nil {
				ts.close()
				return err
			}
			into[port] = t
		}
		return nil
	}
	if err := open(ts.wires, c.WireTAPs, true); err != nil {
		return nil, err
	}
	if err := open(ts.hosts, c.HostTAPs, false); err != nil {
		return nil, err
	}
	if ports := sortedPorts(c.HostTAPs); len(ports) > 0 {
		ts.firstHost = ts.hosts[ports[0]]
	}
	return ts, nil
}

func (ts *taps) close() {
	for _, side := range []map[int]*tap{ts.wires, ts.hosts} {
		for _, t := range side {
			t.file.Close()
		}
	}
}

// start feeds the device from the TAPs, and removes them when it ends.
func (ts *taps) start(d *Device) {
	for port, t := range ts.wires {
		d.work(func() error { return feed(d, t, cosim.Arrival{Port: port}) })
		d.workers.Go(func() { driveLink(d, t, port) })
	}
	for port, t := range ts.hosts {
		d.work(func() error { return feed(d, t, cosim.Arrival{Port: driver.HostPort, To: port}) })
	}
	d.workers.Go(func() {
		<-d.ctx.Done()
		ts.close()
	})
}

// feed injects a TAP's frames. While the core is behind, they wait in the kernel, whose drops are logged.
func feed(d *Device, t *tap, arrival cosim.Arrival) error {
	buffer := make([]byte, cosim.Whole+minFrame)
	var reported uint64
	for count := 1; ; count++ {
		n, err := t.file.Read(buffer)
		if err != nil {
			if _, gone := t.locate(); !isDeleted(gone) {
				return fmt.Errorf("reading TAP %s: %w", t.name, err)
			}
			d.logf("TAP %s was deleted", t.name)
			return nil
		}
		arrival.Bytes = buffer[:max(n, minFrame)]
		clear(arrival.Bytes[n:])
		d.Inject(arrival)

		// A drop means that a full queue is still to be read, so one of these checks follows it.
		if count%(tapQueue/2) == 0 {
			if dropped, err := t.overflows(); err == nil && dropped > reported {
				d.logf("TAP %s has dropped %d frames so far, which came faster than the model runs", t.name, dropped)
				reported = dropped
			}
		}
	}
}

// driveLink drives a port's link signal from its wire's administrative state.
func driveLink(d *Device, t *tap, port int) {
	on := true
	err := t.follow(d.ctx, func(up bool) {
		if up != on {
			on = up
			d.SetLink(port, up)
		}
	})
	// The frames still flow, so this is no reason to end the device.
	if err != nil && d.ctx.Err() == nil {
		d.logf("the link signal of port %d stays on, since TAP %s cannot be followed: %v", port, t.name, err)
		d.SetLink(port, true)
	}
}

// deliver sends a frame to the TAP for its port, if that has one.
func (ts *taps) deliver(frame cosim.Departure) {
	t := ts.wires[frame.Port]
	if frame.Port == driver.HostPort {
		if t = ts.hosts[frame.From]; t == nil {
			t = ts.firstHost
		}
	}
	if t == nil {
		return
	}
	if _, err := t.file.Write(frame.Bytes); err != nil {
		ts.refused[t]++
		if errors.Is(err, unix.EIO) {
			err = errors.New("it is down")
		}
		// At each power of two, so that a stream cannot flood the log.
		if n := ts.refused[t]; n&(n-1) == 0 {
			ts.log(fmt.Sprintf("TAP %s refused a frame (%d so far): %v", t.name, n, err))
		}
	}
}

func (ts *taps) setCarrier(port int, on bool) {
	if t := ts.hosts[port]; t != nil {
		if err := t.setCarrier(on); err != nil {
			ts.log(fmt.Sprintf("setting the carrier of TAP %s: %v", t.name, err))
		}
	}
}
