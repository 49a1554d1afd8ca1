package tablemgr

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/biernic/biernic/driver"
)

// drainPolls bounds the wait for the spare bank. Full queues empty within microseconds, and a port that takes
// nothing drops its queue after a millisecond unless that limit was raised; this many reads take far longer.
const drainPolls = 1 << 18

// ErrNotLoaded means that the device has had no commit since its reset.
var ErrNotLoaded = errors.New("the device holds no tables")

// A Manager updates one device's tables, and must be their only writer. It is for one goroutine at a time.
// Switchovers need no Manager: they are driver.Device.SetDown.
type Manager struct {
	device *driver.Device
	known  [2]map[driver.Place]uint32 // what each bank is known to hold
	staged int                        // the bank that awaits its commit, or -1
}

// NewManager returns a Manager that assumes nothing about what the device holds, and leaves it running.
func NewManager(device *driver.Device) *Manager {
	return &Manager{device: device, staged: -1}
}

// Apply makes an image the device's tables, all at once. After an error the old tables are still in force,
// unless the device itself is gone.
func (m *Manager) Apply(ctx context.Context, img *driver.Image) error {
	if err := m.Stage(ctx, img); err != nil {
		return err
	}
	return m.Commit()
}

// Stage writes an image to the spare bank, where no packet sees it. It writes only the words that differ.
func (m *Manager) Stage(ctx context.Context, img *driver.Image) error {
	m.staged = -1
	words, err := m.device.Encode(img)
	if err != nil {
		return err
	}
	status, err := m.drained(ctx)
	if err != nil {
		return err
	}
	if !status.Loaded {
		m.known = [2]map[driver.Place]uint32{} // it may be a new bitstream
	}

	spare := 1 - status.Bank
	known := m.known[spare]
	if known == nil {
		known = make(map[driver.Place]uint32, len(words))
	}
	var changed []driver.Word
	for _, w := range words {
		if value, ok := known[w.Place]; !ok || value != w.Value {
			changed = append(changed, w)
			known[w.Place] = w.Value
		}
	}
	m.known[spare] = nil // until the writes are known to have landed
	if err := m.device.Write(spare, changed); err != nil {
		return err
	}
	if after, err := m.device.Status(); err != nil || after.Loaded != status.Loaded {
		return cmp.Or(err, errors.New("the device was reset while its tables were written"))
	}
	m.known[spare], m.staged = known, spare
	return nil
}

// Commit switches to the staged image. Each packet, with all its copies, sees the old tables or the new.
func (m *Manager) Commit() error { return CommitAll(m) }

// CommitAll commits on several devices as nearly at once as their buses allow: it waits for none until it has
// written to all.
func CommitAll(managers ...*Manager) error {
	if slices.ContainsFunc(managers, func(m *Manager) bool { return m.staged < 0 }) {
		return errors.New("no tables are staged")
	}
	var errs []error
	for _, m := range managers {
		errs = append(errs, m.device.Commit(m.staged))
	}
	for _, m := range managers {
		status, err := m.device.Status()
		if err == nil && (!status.Loaded || status.Bank != m.staged) {
			err = driver.ErrRefused
		}
		errs, m.staged = append(errs, err), -1
	}
	return errors.Join(errs...)
}

func (m *Manager) drained(ctx context.Context) (driver.Status, error) {
	for range drainPolls {
		status, err := m.device.Status()
		if err != nil || !status.Draining {
			return status, err
		}
		if ctx.Err() != nil {
			return status, fmt.Errorf("waiting for packets to leave the spare bank: %w", context.Cause(ctx))
		}
	}
	return driver.Status{}, errors.New("packets still use the spare bank: a port is stuck in mid-frame, or all but stalled")
}

// Audit reads the active bank, and returns how many of its words differ from an image. It also refreshes what
// the Manager knows of both banks, so an Apply of the image then mends whatever is wrong.
func (m *Manager) Audit(img *driver.Image) (wrong int, err error) {
	want, err := m.device.Encode(img)
	if err != nil {
		return 0, err
	}
	status, err := m.device.Status()
	if err != nil || !status.Loaded {
		return 0, cmp.Or(err, ErrNotLoaded)
	}
	// In the spare bank only words that we wrote may be trusted to be in the datapath as they read back.
	active, spare := status.Bank, 1-status.Bank
	written := slices.DeleteFunc(slices.Clone(want), func(w driver.Word) bool {
		_, ok := m.known[spare][w.Place]
		return !ok
	})
	if err := cmp.Or(m.learn(active, slices.Clone(want)), m.learn(spare, written)); err != nil {
		return 0, err
	}
	for _, w := range want {
		if m.known[active][w.Place] != w.Value {
			wrong++
		}
	}
	return wrong, nil
}

// learn replaces what is known of a bank with what it holds in the words' places.
func (m *Manager) learn(bank int, words []driver.Word) error {
	m.known[bank] = nil
	if err := m.device.ReadWords(bank, words); err != nil {
		return err
	}
	m.known[bank] = make(map[driver.Place]uint32, len(words))
	for _, w := range words {
		m.known[bank][w.Place] = w.Value
	}
	return nil
}

// A State is what a device forwards by.
type State struct {
	Image *driver.Image
	Down  driver.Bits
	BEA   []driver.Bits // for each table, the rows that are active backups
}

// Read reads the active tables back from the device.
func (m *Manager) Read() (*State, error) {
	status, err := m.device.Status()
	if err != nil || !status.Loaded {
		return nil, cmp.Or(err, ErrNotLoaded)
	}
	s := &State{}
	if s.Image, err = m.device.Read(status.Bank); err != nil {
		return nil, err
	}
	if s.Down, err = m.device.Down(); err != nil {
		return nil, err
	}
	for i, t := range s.Image.Tables {
		bea, err := m.device.BEA(status.Bank, i, len(t.Rows))
		if err != nil {
			return nil, err
		}
		s.BEA = append(s.BEA, bea)
	}
	return s, nil
}
