package bfd

import (
	"errors"
	"reflect"
	"time"

	"github.com/biernic/biernic/driver"
)

// maxRounds bounds the work that one session gets in one call, however fast its peer changes.
const maxRounds = 8

// A session is one place of the device that is in use.
type session struct {
	place  int
	key    driver.BFDKey // by address
	config *Config       // nil once it is no longer wanted
	record driver.BFDSession
	path   *driver.BFDPath // what its slot in use holds; nil if that is not known

	endsAt    time.Time // without a config
	unsettled bool      // it needs another visit
	news      bool      // its status has changed since Poll last returned it

	ups                uint64
	since, lastFailure time.Time
}

func (s *session) discriminatorKey() driver.BFDKey {
	return driver.BFDKey{Value: decode(s.record.Sent).MyDiscriminator, Multihop: s.key.Multihop}
}

// wanted returns the session's Config. One that is no longer wanted keeps its timers, and says AdminDown.
func (s *session) wanted() *Config {
	if s.config != nil {
		return s.config
	}
	p := decode(s.record.Sent)
	return &Config{
		TxInterval: p.DesiredTx, RxInterval: p.RequiredRx, Multiplier: p.Multiplier,
		Passive: s.record.Passive, SharesFate: !p.Independent, AdminDown: true,
	}
}

func (m *Manager) load(s *session) error {
	record, err := m.device.LoadBFD(s.place)
	if err == nil {
		// A load takes Heard from the device, so it must last here until a store has acted on it.
		record.Heard = record.Heard || s.record.Heard && record.Epoch == s.record.Epoch
		m.note(s, record)
	}
	return err
}

// visit reads a session, and moves it on until the device holds what follows from what it holds.
func (m *Manager) visit(s *session) error {
	s.unsettled = true
	for range maxRounds {
		if err := m.load(s); err != nil {
			return err
		}
		record := s.record
		after := advance(record, s.wanted())
		path, err := m.stagePath(s, &after)
		if err != nil {
			return err
		}
		if after == record {
			s.unsettled, s.record.Heard = false, false
			return nil
		}
		// A change of state goes out at once (RFC 5880 section 6.8.7), and so does the first packet on a new path.
		send := decode(after.Sent).State != decode(record.Sent).State || after.PathSlot != record.PathSlot
		switch err := m.device.StoreBFD(s.place, &after, send); {
		case err == nil:
			s.path, after.Heard = path, false
			m.note(s, after)
		case !errors.Is(err, driver.ErrBFDStale):
			return err
		}
	}
	return nil
}

// stagePath writes the session's path to the slot that is not in use, if it has changed, and points record at that.
func (m *Manager) stagePath(s *session, record *driver.BFDSession) (*driver.BFDPath, error) {
	if s.config == nil || s.config.Dst == [6]byte{} {
		return s.path, nil
	}
	path, err := s.config.path(s.place)
	if err != nil || reflect.DeepEqual(path, s.path) {
		return path, err
	}
	record.HasPath, record.PathSlot = true, 1-record.PathSlot
	return path, m.device.WriteBFDPath(s.place, record.PathSlot, path)
}

// note takes a record as the session's latest.
func (m *Manager) note(s *session, record driver.BFDSession) {
	old, now := s.record, m.opts.Now()
	s.record = record
	failed := record.Failures > old.Failures
	if state := decode(record.Sent).State; state != decode(old.Sent).State || failed {
		if s.since = now; state == Up {
			s.ups++
		}
	}
	if failed {
		s.lastFailure = now
	}
	old.RxPackets, old.TxPackets, old.Heard, old.Closing, old.Epoch = record.RxPackets, record.TxPackets, record.Heard, record.Closing, record.Epoch
	s.news = s.news || old != record
}

// create puts a session into its place, in state Down. Until its keys are in, which is last, it sends nothing.
func (m *Manager) create(s *session, diag Diag) error {
	if m.used == 0 {
		if err := m.wipeKeys(); err != nil {
			return err
		}
	}
	c := s.config
	p := Packet{
		State: Down, Diag: diag, MyDiscriminator: decode(s.record.Sent).MyDiscriminator,
		DesiredTx: c.TxInterval, RequiredRx: c.RxInterval,
	}
	if !m.keys.free(p.MyDiscriminator) {
		p.MyDiscriminator = m.keys.draw(m.opts.Random)
	}
	record := advance(driver.BFDSession{Sent: p.encode(), Failed: s.record.Failed}, c)
	if err := m.device.CreateBFD(s.place, &record); err != nil {
		return err
	}
	s.path, s.news = nil, true
	m.note(s, record)
	if s.place >= m.used {
		m.used = s.place + 1
		return m.device.SetBFDUsed(m.used)
	}
	return nil
}

// retire tells the peer AdminDown for a detection time (RFC 5880 section 6.8.16), so that it sees no failure.
func (m *Manager) retire(s *session) error {
	s.config = nil
	err := m.visit(s)
	s.endsAt = m.opts.Now().Add(time.Duration(decode(s.record.Sent).Multiplier) * fromMicros(s.record.Interval))
	return err
}

// destroy frees a session's place.
func (m *Manager) destroy(s *session) error {
	if err := errors.Join(m.keys.remove(s.key), m.keys.remove(s.discriminatorKey())); err != nil {
		return err
	}
	m.places[s.place] = nil
	delete(m.sessions, s.key)
	return m.device.CreateBFD(s.place, &driver.BFDSession{})
}

// trim ends the use of the last places while they are free. With none in use, the core leaves all BFD to the host.
func (m *Manager) trim() error {
	before := m.used
	for m.used > 0 && m.places[m.used-1] == nil {
		m.used--
	}
	if m.used == before {
		return nil
	}
	return m.device.SetBFDUsed(m.used)
}
