package bfdd

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/biernic/biernic/internal/router/sessions"
)

// savePause is the wait after a save has failed.
const savePause = 5 * time.Second

// keep brings the file and the service up to date with the entries. It has a goroutine of its own, so that a slow
// disk delays no report of a failure, and a burst of messages costs one save.
func (p *Plane) keep(ctx context.Context) {
	var again <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-p.edited:
		case <-again:
		}
		entries, requests, next := p.sweep()
		// The file comes first, so that the next process knows every session that runs.
		if !slices.Equal(requests, p.saved) {
			if err := save(p.opts.Dir, requests); err == nil {
				p.saved = requests
			} else {
				p.opts.Log.Error("cannot save bfdd's sessions, so a restart would interrupt the new ones", "error", err)
				next = min(cmp.Or(next, savePause), savePause)
			}
		}
		p.give(requests)

		p.mu.Lock()
		for _, e := range entries {
			e.applied = true
		}
		p.mu.Unlock()
		p.applied.raise()
		if again = nil; next > 0 {
			again = time.After(next)
		}
	}
}

// sweep ends the orphans whose hold is over. It returns what is left, and the time to the next end, or 0.
func (p *Plane) sweep() (entries []*entry, requests []request, next time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	requests = []request{}
	for id, e := range p.entries {
		if e.owner == nil {
			left := time.Until(e.endsAt)
			if left <= 0 {
				p.opts.Log.Warn("ending a session that no bfdd has asked for again", "session", e.name(), "peer", e.Peer.String(), "hold", p.opts.Hold)
				delete(p.entries, id)
				continue
			}
			next = min(cmp.Or(next, left), left)
		}
		if entries = append(entries, e); !e.refused {
			requests = append(requests, e.request)
		}
	}
	// Those that run keep their turn, so that a newcomer cannot take the place of one in a full device.
	turn := map[uint32]int{}
	for i, r := range p.given {
		turn[r.ID] = i - len(p.given)
	}
	slices.SortFunc(requests, func(a, b request) int { return cmp.Or(cmp.Compare(turn[a.ID], turn[b.ID]), cmp.Compare(a.ID, b.ID)) })
	return entries, requests, next
}

// give uses Restore, since bfdd cannot be told no, and one session that does not fit must not keep out the rest.
func (p *Plane) give(requests []request) {
	if slices.Equal(requests, p.given) {
		return
	}
	var all []sessions.Request
	for i := range requests {
		all = append(all, requests[i].forService())
	}
	p.service.Restore(clientName, all)
	p.given = requests
}
