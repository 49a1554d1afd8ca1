package bfd

import (
	"errors"
	"fmt"
	"slices"

	"github.com/biernic/biernic/driver"
)

// putKeys lets the device find a session. The key by address has no choice of value, so it goes first.
func (m *Manager) putKeys(s *session, wanted map[driver.BFDKey]bool) error {
	entry := driver.BFDEntry{Valid: true, Key: s.key, Session: s.place, MinTTL: s.config.minTTL()}
	if err := m.makeRoom(s.key, wanted); err != nil {
		return fmt.Errorf("the BFD session with %v: %w", s.config.Key(), err)
	}
	if err := m.keys.put(entry); err != nil {
		return err
	}
	if entry.Key = s.discriminatorKey(); m.keys.obstacles(entry.Key) != nil {
		return m.renumber(entry)
	}
	return m.keys.put(entry)
}

// makeRoom makes sure that a key by address has a place. Check has found one among the wanted keys by address, so
// what stands in its way, rarely, is a session that is about to end, or else a discriminator.
func (m *Manager) makeRoom(key driver.BFDKey, wanted map[driver.BFDKey]bool) error {
	obstacles := m.keys.obstacles(key)
	if obstacles == nil {
		return nil
	}
	if i := slices.IndexFunc(obstacles, func(e driver.BFDEntry) bool { return !wanted[m.places[e.Session].key] }); i >= 0 {
		return m.destroy(m.places[obstacles[i].Session])
	}
	if i := slices.IndexFunc(obstacles, func(e driver.BFDEntry) bool { return !e.Key.ByAddress }); i >= 0 {
		return m.renumber(obstacles[i])
	}
	return errNoPlace
}

// renumber gives an entry's session another discriminator, which RFC 5880 section 6.3 allows in any state. The peer
// is told at once; what it sends before it knows is lost.
func (m *Manager) renumber(old driver.BFDEntry) error {
	s, entry := m.places[old.Session], old
	entry.Key.Value = m.keys.draw(m.opts.Random)
	if err := m.keys.put(entry); err != nil {
		return err
	}
	s.unsettled = true // a load takes its event
	err := driver.ErrBFDStale
	for round := 0; round < maxRounds && errors.Is(err, driver.ErrBFDStale); round++ {
		if err = m.load(s); err == nil {
			p := decode(s.record.Sent)
			p.MyDiscriminator = entry.Key.Value
			s.record.Sent, s.news = p.encode(), true
			err = m.device.StoreBFD(s.place, &s.record, true)
		}
	}
	if err != nil {
		return err
	}
	return m.keys.remove(old.Key)
}
