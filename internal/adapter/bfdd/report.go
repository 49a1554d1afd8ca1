package bfdd

import (
	"context"
	"slices"
	"time"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/internal/router/sessions"
)

// packetSize is the length of a Control packet. The device counts packets only.
const packetSize = 24

// A report is what bfdd was last told of a session.
type report struct {
	state    state
	failures uint64
	due      bool // it is to be told even if nothing has changed
}

// repeat is for a session that bfdd has sent again. It may have changed its own idea of the state.
func (r *report) repeat() *report {
	if r == nil {
		return nil
	}
	return &report{r.state, r.failures, true}
}

// report tells bfdd of each change, until ctx ends.
func (p *Plane) report(ctx context.Context) {
	for {
		changed := p.service.Changed()
		for owner, messages := range p.news() {
			owner.tell(messages...)
		}
		select {
		case <-ctx.Done():
			return
		case <-changed:
		case <-p.applied:
		}
	}
}

func (p *Plane) news() map[*connection][]message {
	// The entries come first: the sessions must be no older than an entry's being applied.
	var entries []*entry
	p.mu.Lock()
	for _, e := range p.entries {
		if e.applied && e.owner != nil {
			entries = append(entries, e)
		}
	}
	p.mu.Unlock()
	sessions, statuses := p.service.Sessions(), map[string]*bfd.Status{}
	for i := range sessions {
		for _, name := range sessions[i].Requests[clientName] {
			statuses[name] = &sessions[i].Status
		}
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	news := map[*connection][]message{}
	for _, e := range entries {
		if p.entries[e.ID] == e && e.owner != nil {
			for _, s := range e.news(statuses[e.name()]) {
				news[e.owner] = append(news[e.owner], message{kind: kindState, body: s})
			}
		}
	}
	return news
}

// news returns what bfdd is yet to hear of a session, and takes it as told. A refused one has no status.
func (e *entry) news(status *bfd.Status) (news []state) {
	now := report{state: state{ID: e.ID, State: uint8(bfd.Down)}}
	if status != nil {
		now = report{state: stateOf(e.ID, status), failures: status.Failures}
	}
	// Another client may keep the session Up.
	if e.Shutdown {
		now.state.State = uint8(bfd.AdminDown)
	}
	before, up := e.told, uint8(bfd.Up)
	e.told = &now
	switch {
	case before != nil && before.state.State == up && now.state.State == up && now.failures > before.failures:
		// The failure is over already, and the routing daemons must hear of it all the same.
		down := now.state
		down.State = uint8(bfd.Down)
		return []state{down, now.state}
	case before == nil || before.due || before.state != now.state:
		return []state{now.state}
	}
	return nil
}

func stateOf(id uint32, status *bfd.Status) state {
	micros := func(d time.Duration) uint32 { return uint32(d.Microseconds()) }
	remote := &status.Remote
	s := state{
		ID: id, State: uint8(status.Local.State), Discriminator: remote.MyDiscriminator, Diag: uint8(remote.Diag),
		Tx: micros(remote.DesiredTx), Rx: micros(remote.RequiredRx), EchoRx: micros(remote.RequiredEchoRx), Multiplier: remote.Multiplier,
	}
	if remote.Independent {
		s.Flags |= remoteIndependent
	}
	if remote.Demand {
		s.Flags |= remoteDemand
	}
	return s
}

// counters never fails, since bfdd does nothing else until it has the answer. A session that does not run has zeros,
// and one in a device that has failed has the last that were read.
func (p *Plane) counters(id uint32) counters {
	name, all := (&request{ID: id}).name(), p.service.Sessions()
	i := slices.IndexFunc(all, func(s sessions.Session) bool { return slices.Contains(s.Requests[clientName], name) })
	if i < 0 {
		return counters{ID: id}
	}
	s := all[i]
	if fresh, err := p.service.Read(s.Name); err == nil && len(fresh) == 1 {
		s = fresh[0]
	}
	return counters{
		ID: id, RxPackets: s.RxPackets, RxBytes: s.RxPackets * packetSize, TxPackets: s.TxPackets, TxBytes: s.TxPackets * packetSize,
	}
}
