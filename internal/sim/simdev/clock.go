package simdev

import (
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// While a core's timer is later than this, the clock stands still. If it went on, BFD would take a process that
	// waits for a CPU for a dead router.
	maxTimerLag = 40 * time.Millisecond

	// Found later than this, all the cores have stalled. The clock then rests for nearly as long again, since BFD's
	// packets wait behind all that has piled up.
	stallLag   = 100 * time.Millisecond
	maxRespite = time.Second

	clockSeats = 255
)

// A dial is what the devices on one clock share.
type dial struct {
	lost atomic.Int64             // how far the clock is behind the kernel's monotonic one
	due  [clockSeats]atomic.Int64 // the time of each device's next timer, or 0
}

// A clock is the wall clock, less the time for which it has waited for late devices.
type clock struct {
	*dial
	seat int

	file   *os.File // nil for a device on its own; each device locks the byte of its seat
	mapped []byte

	started time.Time
	base    time.Duration // the monotonic clock at started
}

// openClock joins the devices that name the same file. Without a path the clock is private.
func openClock(path string) (*clock, error) {
	var now unix.Timespec
	err := unix.ClockGettime(unix.CLOCK_MONOTONIC, &now)
	c := &clock{dial: new(dial), started: time.Now(), base: time.Duration(now.Nano())}
	if err == nil && path != "" {
		err = c.share(path)
	}
	if err != nil {
		c.close()
		return nil, fmt.Errorf("the clock %s: %w", path, err)
	}
	return c, nil
}

func (c *clock) share(path string) (err error) {
	const size = int64(unsafe.Sizeof(dial{}))
	if c.file, err = os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o600); err != nil {
		return err
	}
	if length, err := c.file.Seek(0, io.SeekEnd); err != nil || length != 0 && length != size {
		return fmt.Errorf("it is some other file, of %d bytes", length)
	}
	if err := c.file.Truncate(size); err != nil {
		return err
	}
	for c.seat = range clockSeats {
		if err = unix.FcntlFlock(c.file.Fd(), unix.F_OFD_SETLK, seatLock(c.seat)); err == nil {
			break
		}
	}
	if err != nil {
		return fmt.Errorf("it has no room for another device: %w", err)
	}
	if c.mapped, err = unix.Mmap(int(c.file.Fd()), 0, int(size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED); err != nil {
		return err
	}
	c.dial = (*dial)(unsafe.Pointer(&c.mapped[0]))
	c.expect(0)
	return nil
}

// Paused returns for how long the clock in a file has stood still so far.
func Paused(path string) (time.Duration, error) {
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	var lost time.Duration // the first field of a dial
	err = binary.Read(file, binary.NativeEndian, &lost)
	return lost, err
}

func seatLock(seat int) *unix.Flock_t {
	return &unix.Flock_t{Type: unix.F_WRLCK, Start: int64(seat), Len: 1}
}

func (c *clock) close() {
	if c.mapped != nil {
		_ = unix.Munmap(c.mapped) // it fails only for what is not mapped
	}
	if c.file != nil {
		c.file.Close()
	}
}

// expect says when this device must next run, or with 0, that it need not.
func (c *clock) expect(at time.Duration) { c.due[c.seat].Store(int64(at)) }

// now may go back after a stall.
func (c *clock) now() time.Duration {
	for {
		lost := c.lost.Load()
		now := c.base + time.Since(c.started) - time.Duration(lost)
		var late time.Duration
		for seat := range c.due {
			if due := time.Duration(c.due[seat].Load()); due != 0 && now-due > max(late, maxTimerLag) && c.isTaken(seat) {
				late = now - due
			}
		}
		if late == 0 {
			return now
		}
		back := late - maxTimerLag + min(max(late-stallLag, 0), maxRespite)
		if c.lost.CompareAndSwap(lost, lost+int64(back)) {
			return now - back
		}
	}
}

// isTaken clears the seat of a device that has ended, for which nobody is to wait.
func (c *clock) isTaken(seat int) bool {
	holder := seatLock(seat)
	if seat == c.seat || unix.FcntlFlock(c.file.Fd(), unix.F_OFD_GETLK, holder) != nil || holder.Type != unix.F_UNLCK {
		return true
	}
	c.due[seat].Store(0)
	return false
}
