package netsim

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/internal/netplan"
)

// A session is a router's end of a BFD session.
type session struct {
	*netplan.Session
	node   int
	status bfd.Status // as it was last read
	downAt cosim.Time // when it first said Down after the stream began; 0 if it has not
}

// settled reports whether a session is Up, its Poll Sequence has ended, and its timers are those that were asked for.
func (t *Timers) settled(s *bfd.Status) bool {
	return s.Local.State == bfd.Up && s.Remote.State == bfd.Up && !s.Local.Poll &&
		s.Interval == t.Interval && s.Detection == time.Duration(s.Remote.Multiplier)*t.Interval
}

// createSessions gives the routers their managers and sessions. None comes Up before its manager is polled,
// and so none costs cycles meanwhile.
func (r *run) createSessions() error {
	opts := bfd.Options{
		Now:    func() time.Time { return time.Unix(0, int64(r.sim.Now()/cosim.Nanosecond)) },
		Random: rand.New(rand.NewPCG(1, 1)).Uint32,
	}
	for node, x := range r.routers {
		if len(x.Sessions) == 0 {
			continue
		}
		x.bfd, x.sessions = bfd.NewManager(x.device, opts), map[bfd.Key]*session{}
		for i := range x.Sessions {
			s := &session{Session: &x.Sessions[i], node: node}
			x.sessions[s.Config.Key()], r.sessions = s, append(r.sessions, s)
		}
		// Its peers' first packets may come before a session exists, and are no drops.
		if err := x.device.SetBFDStrangers(math.MaxUint16); err != nil {
			return r.blame(node, err)
		}
		if err := x.bfd.Set(r.BFD.configs(x.Sessions)); err != nil {
			return r.blame(node, err)
		}
	}
	return nil
}

// bringUp runs the managers until every session has settled.
func (r *run) bringUp(nodes []Node) error {
	if err := r.createSessions(); err != nil {
		return err
	}
	// No packet is lost, so each step follows the one before within a round trip and an interval.
	patience := cosim.FromDuration(3*longestDelay(r.network, nodes, false) + 3*r.BFD.Interval + time.Millisecond)
	lastNews := r.sim.Now()
	for {
		began := r.sim.Now()
		waiting, news, err := r.attend()
		if err != nil {
			return err
		}
		r.hooks.Starting(len(r.sessions)-len(waiting), len(r.sessions))
		switch {
		case len(waiting) == 0:
			r.indexDiscriminators()
			return r.collect()
		case news:
			lastNews = r.sim.Now()
		case began-lastNews > patience:
			s := waiting[0]
			return r.blame(s.node, fmt.Errorf("its BFD session with %q on link %d does not come Up and settle: it is %v, and the peer %v",
				r.network.Nodes[s.Peer].Name, s.Link, s.status.Local.State, s.status.Remote.State))
		}
		// Looking less often as the wait grows keeps long wires cheap.
		if err := r.idleUntil(r.sim.Now() + max(cosim.Microsecond, (r.sim.Now()-lastNews)/8)); err != nil {
			return err
		}
	}
}

// attend lets each manager work once, and returns the sessions that have yet to settle.
func (r *run) attend() (waiting []*session, news bool, err error) {
	for node, x := range r.routers {
		if x.bfd == nil {
			continue
		}
		changed, err := x.bfd.Poll()
		if err != nil {
			return nil, false, r.blame(node, err)
		}
		for _, status := range changed {
			s := x.sessions[status.Config.Key()]
			// A session that flaps has news for ever.
			if s.status = status; status.Failures > 0 {
				return nil, false, r.blame(node, fmt.Errorf("its BFD session with %q on link %d does not stay Up in the healthy network: %v",
					r.network.Nodes[s.Peer].Name, s.Link, status.Local.Diag))
			}
		}
		news = news || len(changed) > 0
	}
	for _, s := range r.sessions {
		if !r.BFD.settled(&s.status) {
			waiting = append(waiting, s)
		}
	}
	return waiting, news, nil
}

// idleUntil lets time pass without sending.
func (r *run) idleUntil(end cosim.Time) error {
	for r.sim.Now() < end {
		if err := cmp.Or(r.sim.RunUntil(r.stride(end)), r.collect()); err != nil {
			return err
		}
	}
	return nil
}

// stride returns how far to run toward a time before collecting, lest captured BFD packets pile up.
func (r *run) stride(end cosim.Time) cosim.Time {
	if r.BFD == nil {
		return end
	}
	return min(end, r.sim.Now()+batch*cosim.FromDuration(r.BFD.Interval))
}
