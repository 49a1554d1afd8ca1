package sessions

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/internal/host/nexthop"
)

var errFull = errors.New("the device has no place for it")

// A plan is what follows from the requests and the kernel's answers.
type plan struct {
	sessions []Session     // of their Status, only the Config; Running says that the device is to hold them
	refusals map[int]error // by session
	conflict error         // why those that are each acceptable cannot all run
	places   map[nexthop.Query]place
}

// A wish is a request with what is known of its way out.
type wish struct {
	client string
	Request
	placed  bool // its Config has a Key, and both addresses
	hasPort bool // given or found
	problem error
}

// plan needs planMu. Only with probe has it any effect on the kernel.
func (s *Service) plan(requests map[string][]Request, probe bool) *plan {
	p := &plan{refusals: map[int]error{}, places: map[nexthop.Query]place{}}
	type identity struct {
		key   bfd.Key
		query nexthop.Query // while the key is not known
	}
	index, taken := map[identity]int{}, map[string]bool{}
	for _, w := range s.resolve(requests, probe, p.places) {
		id := identity{query: w.query()}
		if w.placed {
			id = identity{key: w.Config.Key()}
		}
		i, shared := index[id]
		if !shared {
			i, index[id] = len(p.sessions), len(p.sessions)
			session := Session{Name: w.Name, Requests: map[string][]string{}, Running: w.placed, HasPort: w.hasPort, Origin: w.Origin}
			for taken[session.Name] {
				session.Name = w.client + "/" + session.Name
			}
			if session.Config = w.Config; w.problem != nil {
				session.Problem = w.problem.Error()
			}
			taken[session.Name], p.sessions = true, append(p.sessions, session)
		}
		session := &p.sessions[i]
		session.Requests[w.client], session.Interface = append(session.Requests[w.client], w.Name), cmp.Or(session.Interface, w.Interface)
		// The intent's sessions each have a path and a latch of their own, so two of them cannot be one.
		if shared && (w.client == Intent || !merge(&session.Config, &w.Config)) {
			p.refusals[i] = fmt.Errorf("%q has the same peer and way out, or the same two addresses, and so cannot be told from it", w.Name)
			session.Problem = p.refusals[i].Error()
		}
	}
	s.admit(p, probe)
	return p
}

// merge makes c serve another request too, as far as it can. The way out stays.
func merge(c, other *bfd.Config) (ok bool) {
	c.TxInterval, c.RxInterval = min(c.TxInterval, other.TxInterval), min(c.RxInterval, other.RxInterval)
	c.Multiplier = min(c.Multiplier, other.Multiplier)
	c.AdminDown, c.Passive = c.AdminDown && other.AdminDown, c.Passive && other.Passive
	c.SharesFate = c.SharesFate || other.SharesFate
	if !c.Latch {
		c.Latch, c.DownBit = other.Latch, other.DownBit
	}
	return !other.Latch || c.DownBit == other.DownBit
}

// admit leaves out the sessions that the device cannot hold, so that they keep no other from running.
func (s *Service) admit(p *plan, inEarnest bool) {
	var admitted []bfd.Config
	sift := func(check func(c *bfd.Config) error) {
		admitted = nil
		for i := range p.sessions {
			session := &p.sessions[i]
			if !session.Running {
				continue
			}
			if err := check(&session.Config); err != nil {
				session.Running, session.Problem, p.refusals[i] = false, err.Error(), err
			} else {
				admitted = append(admitted, session.Config)
			}
		}
	}
	sift(func(c *bfd.Config) error {
		if len(admitted) == s.sizes.BFDSessions {
			return errFull
		}
		return c.Check(s.sizes)
	})
	// Finding which of them do not go together is slow, and not needed to refuse the change that brings that about.
	if p.conflict = bfd.Check(admitted, s.sizes); p.conflict != nil && (inEarnest || s.conflicted) {
		sift(func(c *bfd.Config) error { return bfd.Check(append(admitted, *c), s.sizes) })
	}
}

func (p *plan) configs() (configs []bfd.Config) {
	for i := range p.sessions {
		if p.sessions[i].Running {
			configs = append(configs, p.sessions[i].Config)
		}
	}
	return configs
}

// resolve returns the requests, the intent's first, and notes in places where the kernel has put them.
func (s *Service) resolve(requests map[string][]Request, probe bool, places map[nexthop.Query]place) (wishes []wish) {
	others := slices.DeleteFunc(slices.Sorted(maps.Keys(requests)), func(client string) bool { return client == Intent })
	var queries []nexthop.Query
	for _, client := range append([]string{Intent}, others...) {
		for _, r := range requests[client] {
			if wishes = append(wishes, wish{client: client, Request: r, placed: r.complete(), hasPort: r.HasPort}); !r.complete() {
				queries = append(queries, r.query())
			}
		}
	}
	ways := s.resolver.Resolve(queries, probe)
	for i := range wishes {
		if w := &wishes[i]; !w.placed {
			q := w.query()
			if at := w.follow(ways[0], s.memory.places[q]); w.placed {
				places[q] = at
			}
			ways = ways[1:]
		}
	}
	return wishes
}

func (r *Request) complete() bool {
	return r.HasPort && r.Config.Local.IsValid() && r.Config.Src != [6]byte{} && r.Config.Dst != [6]byte{}
}

func (r *Request) query() nexthop.Query {
	c := &r.Config
	return nexthop.Query{
		Peer: c.Peer, Local: c.Local, Multihop: c.Multihop, Interface: r.Interface, Ifindex: r.Ifindex,
		HasPort: r.HasPort, Port: c.Port, VLAN: c.VLAN, HasDst: c.Dst != [6]byte{},
	}
}

// follow fills in the Config. What the kernel does not know for the moment stays as it last was, and without a
// destination MAC the device keeps the path that it has.
func (w *wish) follow(way nexthop.Way, last place) place {
	c, at := &w.Config, last
	if way.Interface != "" {
		at.Interface, at.Port, at.VLAN = way.Interface, way.Port, way.VLAN
	}
	if at.Local = cmp.Or(c.Local, way.Local, last.Local); !w.HasPort {
		c.Port, c.VLAN = at.Port, at.VLAN
	}
	c.Local, c.Src, c.Dst = at.Local, cmp.Or(c.Src, way.Src), cmp.Or(c.Dst, way.Dst)
	if w.problem = way.Err; way.Err != nil {
		c.Dst = [6]byte{}
	}
	w.Interface = cmp.Or(at.Interface, w.Interface)
	w.hasPort = w.HasPort || at.Interface != ""
	w.placed = c.Local.IsValid() && (c.Multihop || w.hasPort)
	return at
}
