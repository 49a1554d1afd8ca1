package bfdd

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/sessions"
)

// maxEntries bounds the memory and the file. No device holds as many sessions.
const maxEntries = 1 << 14

// An entry is one of bfdd's sessions. Each message that adds or changes the session makes a new one.
type entry struct {
	request
	refused     bool
	unsupported []string

	owner  *connection // that asked for it; nil for an orphan
	endsAt time.Time   // of an orphan

	applied bool    // the service has it, so that its state is worth telling
	told    *report // nil until bfdd has been told
}

func (p *Plane) add(owner *connection, s *session) {
	e := &entry{request: s.request(), unsupported: s.unsupported(), owner: owner}
	log := p.opts.Log.With("session", e.name(), "peer", e.Peer.String())
	// A session without a place waits in the service for one.
	err := p.service.Check(clientName, []sessions.Request{e.forService()})
	if unknown := s.Flags &^ knownFlags; unknown != 0 {
		err = fmt.Errorf("it has the unknown flags %#x", unknown)
	}
	if e.refused = err != nil && !errors.Is(err, driver.ErrTooLarge); e.refused {
		log.Error("refused a session of bfdd", "error", err)
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	old := p.entries[e.ID]
	if old == nil && len(p.entries) >= maxEntries {
		log.Error("refused a session of bfdd", "error", fmt.Errorf("it has asked for %d already", maxEntries))
		return
	}
	for _, feature := range e.unsupported {
		if old == nil || !slices.Contains(old.unsupported, feature) {
			log.Warn("bfdd asks for what is not supported, and the session runs without it", "refused", feature)
		}
	}
	if old != nil && old.owner == owner {
		e.told = old.told.repeat()
	}
	maps.DeleteFunc(p.entries, func(_ uint32, old *entry) bool { return old.owner == nil && !e.refused && e.succeeds(&old.request) })
	p.entries[e.ID] = e
	p.edited.raise()
}

func (p *Plane) remove(id uint32) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.entries, id)
	p.edited.raise()
}

// orphan starts the hold of each session that is not in one, as there is no connection.
func (p *Plane) orphan() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, e := range p.entries {
		if e.endsAt.IsZero() {
			e.owner, e.endsAt = nil, time.Now().Add(p.opts.Hold)
		}
	}
	p.edited.raise()
}
