package sessions

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"reflect"
	"slices"

	"github.com/biernic/biernic/bfd"
)

// A snapshot never changes once it is published.
type snapshot struct {
	sessions []Session // by name
	latches  Latches
	changed  chan struct{}
}

// Sessions returns all sessions by name, as of the last poll. It neither waits nor touches the device.
func (s *Service) Sessions() []Session { return slices.Clone(s.snapshot.Load().sessions) }

// Changed returns a channel that is closed at the next change of any session, counters apart. To miss none, call it
// before Sessions.
func (s *Service) Changed() <-chan struct{} { return s.snapshot.Load().changed }

func (n *snapshot) find(name string) *Session {
	if i, found := slices.BinarySearchFunc(n.sessions, name, func(s Session, name string) int { return cmp.Compare(s.Name, name) }); found {
		return &n.sessions[i]
	}
	return nil
}

// pick returns the sessions of those names that exist, and an error for the first that does not.
func (n *snapshot) pick(names []string) (sessions []Session, err error) {
	for _, name := range names {
		if s := n.find(name); s != nil {
			sessions = append(sessions, *s)
		} else if err == nil {
			err = fmt.Errorf("%w %q", ErrNotFound, name)
		}
	}
	return sessions, err
}

// publish needs mu.
func (s *Service) publish() {
	old := s.snapshot.Load()
	next := &snapshot{sessions: slices.Clone(s.planned), changed: old.changed}
	statuses := map[bfd.Key]bfd.Status{}
	for i := range next.sessions {
		session := &next.sessions[i]
		c := session.Config
		status, known := s.statuses[c.Key()]
		if session.Running && s.fault != nil {
			session.Problem = s.fault.Error()
		}
		if session.Running = session.Running && known; session.Running {
			statuses[c.Key()], session.Status = status, status
			session.Config = c
		} else {
			session.Local.State, session.Remote.State = bfd.Down, bfd.Down
		}
		if c.Latch {
			if next.latches.Watched.Add(c.DownBit); session.Failed {
				next.latches.Failed.Add(c.DownBit)
			}
		}
	}
	s.statuses = statuses
	slices.SortFunc(next.sessions, func(a, b Session) int { return cmp.Compare(a.Name, b.Name) })

	changed, deleted := s.compare(old, next)
	if len(changed)+len(deleted) > 0 {
		next.changed = make(chan struct{})
		defer close(old.changed)
		if s.opts.Publish != nil {
			s.opts.Publish(changed, deleted)
		}
	}
	s.snapshot.Store(next)
}

// compare returns the differences, and logs those that an operator looks for.
func (s *Service) compare(old, next *snapshot) (changed []Session, deleted []string) {
	for _, now := range next.sessions {
		before := *cmp.Or(old.find(now.Name), &Session{})
		before.RxPackets, before.TxPackets = now.RxPackets, now.TxPackets
		if reflect.DeepEqual(before, now) {
			continue
		}
		changed = append(changed, now)
		if now.Running && (!before.Running || before.Local.State != now.Local.State || before.Failures != now.Failures) {
			level := slog.LevelInfo
			if now.Failed && !before.Failed {
				level = slog.LevelWarn
			}
			s.opts.Log.Log(context.Background(), level, "BFD session changed", "session", now.Name, "peer", now.Config.Peer.String(),
				"state", now.Local.State.String(), "diagnostic", now.Local.Diag.String(), "remote_state", now.Remote.State.String(), "failed", now.Failed)
		}
		if now.Problem != "" && now.Problem != before.Problem && s.manager != nil {
			s.opts.Log.Warn("BFD session has a problem", "session", now.Name, "peer", now.Config.Peer.String(), "problem", now.Problem)
		}
	}
	for _, before := range old.sessions {
		if next.find(before.Name) == nil {
			deleted = append(deleted, before.Name)
			s.opts.Log.Info("BFD session deleted", "session", before.Name)
		}
	}
	return changed, deleted
}
