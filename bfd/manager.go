// Package bfd runs Bidirectional Forwarding Detection (RFC 5880, 5881 and 5883) on a core's BFD engine.
//
// The engine does all that has a deadline: it sends, checks what arrives, answers a Poll, follows the peer's
// intervals, and takes a session Down. A Manager brings sessions Up and changes their own parameters. All of a
// session's state is in the device, so it stays Up without a Manager, and the next one adopts it.
package bfd

import (
	"errors"
	"math/rand/v2"
	"reflect"
	"slices"
	"time"

	"github.com/biernic/biernic/driver"
)

// Options are a Manager's settings.
type Options struct {
	Now    func() time.Time // nil for time.Now
	Random func() uint32    // draws discriminators; nil for unpredictable ones
}

// A Manager keeps a device's BFD sessions as they are wanted. It is for one goroutine at a time. After an error of
// the device, each call starts by reading the device anew.
type Manager struct {
	device *driver.Device
	opts   Options

	configs  []Config
	set      bool // there has been a Set; until then the device is left alone
	known    bool // what follows agrees with the device
	used     int
	places   []*session
	sessions map[driver.BFDKey]*session // by address
	keys     *keyTable
}

// NewManager returns a Manager that has not yet touched the device.
func NewManager(device *driver.Device, opts Options) *Manager {
	if opts.Now == nil {
		opts.Now = time.Now
	}
	if opts.Random == nil {
		opts.Random = rand.Uint32
	}
	return &Manager{device: device, opts: opts}
}

// Set makes these the device's sessions. One with the Key of a running session takes that over, and does not disturb
// it. Others that run say AdminDown for a detection time, or until their place is needed, and then end.
// If Check refuses the sessions, nothing changes. After any other error, Poll goes on trying.
func (m *Manager) Set(configs []Config) error {
	if err := Check(configs, m.device.Sizes()); err != nil {
		return err
	}
	m.configs, m.set = slices.Clone(configs), true
	for i := range m.configs {
		m.configs[i].Labels = slices.Clone(configs[i].Labels)
	}
	return m.work(true, nil)
}

// Poll attends to the sessions that have news, and returns those whose status, counters apart, has changed since
// it last did. Without news it is one read. A session comes Up in a few calls, and needs none to fail.
func (m *Manager) Poll() (changed []Status, err error) {
	if err := m.work(false, nil); err != nil {
		return nil, err
	}
	for _, s := range m.places[:m.used] {
		if s != nil && s.news && s.config != nil {
			changed, s.news = append(changed, s.status()), false
		}
	}
	return changed, nil
}

// Read returns the sessions with these keys, or without any, all in the order of Set. It reads each from the device,
// which takes about twenty accesses. A key that is not among those of Set is left out.
func (m *Manager) Read(keys ...Key) ([]Status, error) {
	if len(keys) == 0 {
		for i := range m.configs {
			keys = append(keys, m.configs[i].Key())
		}
	}
	var all []Status
	err := m.work(false, func() error {
		for _, key := range keys {
			if s := m.sessions[key.hashed()]; s != nil && s.config != nil && s.config.Key() == key {
				if err := m.visit(s); err != nil {
					return err
				}
				all = append(all, s.status())
			}
		}
		return nil
	})
	return all, err
}

// work brings the device up to date, and then does more.
func (m *Manager) work(configsChanged bool, more func() error) (err error) {
	if !m.set || m.device.Sizes().BFDSessions == 0 {
		return nil
	}
	defer func() { m.known = err == nil }()
	used, attention, err := m.device.BFDStatus()
	if err != nil {
		return err
	}
	var earlier map[driver.BFDKey]*session
	if !m.known || used != m.used { // a reset leaves none in use
		earlier, configsChanged, attention = m.sessions, true, true
		if err := m.adopt(used); err != nil {
			return err
		}
	}
	if configsChanged {
		if err := m.reconcile(earlier); err != nil {
			return err
		}
	}
	if err := m.attend(attention); err != nil || more == nil {
		return err
	}
	return more()
}

func (m *Manager) attend(attention bool) (err error) {
	var events driver.Bits
	if attention {
		if events, err = m.device.BFDEvents(m.used); err != nil {
			return err
		}
	}
	now := m.opts.Now()
	for _, s := range m.places[:m.used] {
		switch {
		case s == nil:
		case s.config == nil && !now.Before(s.endsAt):
			err = m.destroy(s)
		case s.unsettled || events.Has(s.place):
			err = m.visit(s)
		}
		if err != nil {
			return err
		}
	}
	return m.trim()
}

// reconcile gives each Config a session, and retires the rest. Those in earlier were lost from the device.
func (m *Manager) reconcile(earlier map[driver.BFDKey]*session) error {
	wanted := map[driver.BFDKey]bool{}
	for i := range m.configs {
		wanted[m.configs[i].Key().hashed()] = true
	}
	for _, s := range m.places[:m.used] {
		if s != nil && !wanted[s.key] && (s.config != nil || s.endsAt.IsZero()) {
			if err := m.retire(s); err != nil {
				return err
			}
		}
	}
	for i := range m.configs {
		c := &m.configs[i]
		key := c.Key().hashed()
		s := m.sessions[key]
		if s != nil && reflect.DeepEqual(s.config, c) {
			continue
		}
		if s == nil {
			var err error
			if s, err = m.add(c, earlier[key], wanted); err != nil {
				return err
			}
		}
		s.config, s.news = c, true
		if err := m.putKeys(s, wanted); err != nil {
			return err
		}
		if err := m.visit(s); err != nil {
			return err
		}
	}
	return nil
}

// add creates a session in the first free place. One that was lost keeps its history and its discriminator, by which
// the peer still knows it.
func (m *Manager) add(c *Config, lost *session, wanted map[driver.BFDKey]bool) (*session, error) {
	s, diag := &session{key: c.Key().hashed()}, NoDiag
	if lost != nil {
		*s, diag = *lost, ForwardingPlaneReset // RFC 5880 section 6.8.15
	}
	if s.place = slices.Index(m.places, nil); s.place < 0 {
		if s.place = slices.IndexFunc(m.places, func(s *session) bool { return !wanted[s.key] }); s.place < 0 {
			return nil, errors.New("the device has no place for a BFD session")
		}
		if err := m.destroy(m.places[s.place]); err != nil {
			return nil, err
		}
	}
	s.config, s.since = c, m.opts.Now()
	m.places[s.place], m.sessions[s.key] = s, s
	return s, m.create(s, diag)
}
