package sessions

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/driver"
)

const (
	pollPeriod    = 10 * time.Millisecond // each step of a session's way Up waits for a poll
	refreshPause  = 100 * time.Millisecond
	refreshPeriod = 5 * time.Second // the kernel drops some routes without an event
)

// ErrNotFound means that there is no session of a name.
var ErrNotFound = errors.New("there is no BFD session")

// Run polls the device and follows the kernel until ctx ends. The sessions then go on as they are.
func (s *Service) Run(ctx context.Context) {
	var all sync.WaitGroup
	defer all.Wait()
	news := make(chan struct{}, 1)
	all.Go(func() {
		err := s.resolver.Follow(ctx, func() {
			select {
			case news <- struct{}{}:
			default:
			}
		})
		if err != nil {
			s.opts.Log.Warn("BFD learns of new next hops only after a delay", "delay", refreshPeriod, "error", err)
		}
	})
	all.Go(func() {
		for wait(ctx, refreshPeriod, news) {
			s.Refresh()
			wait(ctx, refreshPause, nil) // a routing daemon can make events without end
		}
	})
	for wait(ctx, cmp.Or(s.opts.Poll, pollPeriod), nil) {
		_ = s.Poll() // it shows as the sessions' Problem
	}
}

func wait(ctx context.Context, d time.Duration, news <-chan struct{}) bool {
	select {
	case <-ctx.Done():
	case <-news:
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

// Refresh asks the kernel for the next hops anew, as Run does when they change.
func (s *Service) Refresh() {
	s.planMu.Lock()
	defer s.planMu.Unlock()
	for _, requests := range s.requests {
		if slices.ContainsFunc(requests, func(r Request) bool { return !r.complete() }) {
			s.enact(s.plan(s.requests, true), nil)
			return
		}
	}
}

// enact puts a plan in force, on another device if that is not nil. It needs planMu.
func (s *Service) enact(p *plan, device *driver.Device) {
	s.conflicted, s.refused = p.conflict != nil, map[string]string{}
	for i, err := range p.refusals {
		s.refused[p.sessions[i].Name] = err.Error()
	}
	if s.manager != nil || device != nil { // before, some clients may be yet to restore their requests
		s.memory.keep(p.places)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.planned = p.sessions
	if device != nil {
		s.device, s.manager, s.pending = device, bfd.NewManager(device, bfd.Options{Now: s.opts.Now}), true
	}
	if configs := p.configs(); !reflect.DeepEqual(configs, s.configs) {
		s.configs, s.pending = configs, true
	}
	_ = s.poll(true) // it shows as the sessions' Problem
}

// Poll attends to the device's news, as Run does again and again.
func (s *Service) Poll() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.poll(false)
}

// poll needs mu.
func (s *Service) poll(publish bool) error {
	var changed []bfd.Status
	before := s.fault
	if s.manager != nil {
		changed, s.fault = s.attend()
	}
	if s.note(changed); publish || len(changed) > 0 || fmt.Sprint(before) != fmt.Sprint(s.fault) {
		s.publish()
	}
	return s.fault
}

func (s *Service) attend() ([]bfd.Status, error) {
	if idle, err := s.prepare(); idle || err != nil {
		return nil, err
	}
	if s.pending {
		s.pending = false // after an error of the device, the manager goes on trying by itself
		if err := s.manager.Set(s.configs); err != nil {
			return nil, err
		}
	}
	return s.manager.Poll()
}

// prepare reports whether the device neither has sessions nor is to have any, and so can be left alone.
func (s *Service) prepare() (idle bool, err error) {
	if s.device.Sizes().BFDSessions == 0 {
		return true, nil
	}
	used, _, err := s.device.BFDStatus()
	if err != nil || used > 0 {
		return false, err
	}
	if idle = len(s.configs) == 0; !idle && s.opts.Verify != nil {
		err = s.opts.Verify(s.device.Sizes())
	}
	return idle, err
}

func (s *Service) note(statuses []bfd.Status) {
	for i := range statuses {
		s.statuses[statuses[i].Config.Key()] = statuses[i]
	}
}

// Read returns the sessions of these names, each once, or without any, all. Their counters are fresh from the device.
func (s *Service) Read(names ...string) ([]Session, error) {
	if names = distinct(names); len(names) == 0 {
		for _, session := range s.Sessions() {
			names = append(names, session.Name)
		}
	} else if _, err := s.snapshot.Load().pick(names); err != nil {
		return nil, err
	}
	// Polling gets its turn between the chunks.
	for chunk := range slices.Chunk(names, 16) {
		if err := s.read(chunk); err != nil {
			return nil, err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	_ = s.poll(true)
	sessions, _ := s.snapshot.Load().pick(names) // one that was deleted meanwhile is left out
	return sessions, nil
}

func distinct(names []string) (firsts []string) {
	seen := map[string]bool{}
	for _, name := range names {
		if !seen[name] {
			seen[name], firsts = true, append(firsts, name)
		}
	}
	return firsts
}

func (s *Service) read(names []string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	sessions, _ := s.snapshot.Load().pick(names)
	var keys []bfd.Key
	for i := range sessions {
		if sessions[i].Running {
			keys = append(keys, sessions[i].Config.Key())
		}
	}
	if len(keys) == 0 {
		return nil
	}
	if err := s.poll(false); err != nil {
		return err
	}
	statuses, err := s.manager.Read(keys...)
	s.note(statuses)
	return err
}

// Latches say what BFD has to do with the down bits.
type Latches struct {
	Watched driver.Bits // a session latches them
	Failed  driver.Bits // and has failed
}

// Latches returns them as of the last poll.
func (s *Service) Latches() Latches { return s.snapshot.Load().latches }

// Steady calls work while no session is changed or read. Each call of look polls the device, and returns the latches
// as they are at that moment. It is for clearing a down bit, which old news cannot justify.
func (s *Service) Steady(work func(look func() (Latches, error))) {
	s.mu.Lock()
	defer s.mu.Unlock()
	work(func() (Latches, error) {
		err := s.poll(false)
		return s.Latches(), err
	})
}
