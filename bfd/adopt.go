package bfd

import (
	"fmt"
	"time"

	"github.com/biernic/biernic/driver"
)

// adopt learns what the device holds. A session is known by its key by address. What a killed process left half
// made or half moved is cleared away, and no running session notices.
func (m *Manager) adopt(used int) error {
	sizes := m.device.Sizes()
	if used > sizes.BFDSessions {
		return fmt.Errorf("the device says that it runs %d BFD sessions, and has %d", used, sizes.BFDSessions)
	}
	keys := newKeyTable(sizes)
	keys.device = m.device
	places, sessions := make([]*session, sizes.BFDSessions), map[driver.BFDKey]*session{}
	records := make([]driver.BFDSession, used)
	for place := range records {
		var err error
		if records[place], err = m.device.LoadBFD(place); err != nil {
			return err
		}
	}

	for i := 0; used > 0 && i < len(keys.entries); i++ {
		e, err := m.device.ReadBFDEntry(i)
		if err != nil {
			return err
		}
		repeated := e.Valid && keys.find(e.Key) >= 0
		keys.entries[i] = e
		switch {
		case !e.Valid:
		case repeated, e.Session >= used, !records[e.Session].Enabled,
			!e.Key.ByAddress && e.Key.Value != decode(records[e.Session].Sent).MyDiscriminator:
			err = keys.write(i, driver.BFDEntry{})
		case e.Key.ByAddress:
			s := &session{record: records[e.Session], since: m.opts.Now()}
			if old := m.sessions[e.Key]; old != nil {
				*s = *old
				m.note(s, records[e.Session])
			}
			s.place, s.key, s.config, s.path, s.endsAt = e.Session, e.Key, nil, nil, time.Time{}
			places[s.place], sessions[s.key] = s, s
		}
		if err != nil {
			return err
		}
	}

	for i, e := range keys.entries {
		if e.Valid && places[e.Session] == nil {
			if err := keys.write(i, driver.BFDEntry{}); err != nil {
				return err
			}
		}
	}
	for place := range records {
		if records[place].Enabled && places[place] == nil {
			if err := m.device.CreateBFD(place, &driver.BFDSession{}); err != nil {
				return err
			}
		}
	}
	m.used, m.keys, m.places, m.sessions = used, keys, places, sessions
	return nil
}

// wipeKeys empties the hash table, which holds anything after a reset.
func (m *Manager) wipeKeys() error {
	for place := range m.keys.entries {
		if err := m.device.WriteBFDEntry(place, driver.BFDEntry{}, driver.BFDEntry{}); err != nil {
			return err
		}
	}
	return nil
}
