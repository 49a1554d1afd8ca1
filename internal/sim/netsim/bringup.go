package netsim

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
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
	cause  bfd.Diag   // of its first failure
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
		r.track(node, x.Sessions)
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

func (r *run) bringUp() error {
	if err := r.createSessions(); err != nil {
		return err
	}
	return r.settle(r.sessions, r.idleUntil)
}

// settle runs the managers until some sessions have settled. Between their turns, wait lets time pass.
func (r *run) settle(sessions []*session, wait func(until cosim.Time) error) error {
	lastNews := r.sim.Now()
	for {
		began := r.sim.Now()
		news, err := r.attend()
		if err != nil {
			return err
		}
		waiting := slices.DeleteFunc(slices.Clone(sessions), func(s *session) bool { return r.BFD.settled(&s.status) })
		if r.committedAt == 0 {
			r.hooks.Starting(len(sessions)-len(waiting), len(sessions))
		}
		switch {
		case len(waiting) == 0:
			r.indexDiscriminators()
			return r.collect()
		case news:
			lastNews = r.sim.Now()
		case began-lastNews > r.patience:
			s := waiting[0]
			return r.blame(s.node, fmt.Errorf("its BFD session with %q on link %d does not come Up and settle: it is %v, and the peer %v",
				r.network.Nodes[s.Peer].Name, s.Link, s.status.Local.State, s.status.Remote.State))
		}
		// Looking less often as the wait grows keeps long wires cheap.
		if err := wait(r.sim.Now() + max(cosim.Microsecond, (r.sim.Now()-lastNews)/8)); err != nil {
			return err
		}
	}
}

// attend lets each manager work once.
func (r *run) attend() (news bool, err error) {
	for node := range r.routers {
		changed, err := r.poll(node)
		if err != nil {
			return false, err
		}
		news = news || changed
	}
	// A session that flaps has news for ever. The failure may end one once, and its change of path again.
	allowed, when := 0, "in the healthy network"
	if r.committedAt != 0 {
		allowed, when = 2, "after reconvergence"
	}
	for _, s := range r.sessions {
		if int(s.status.Failures) > allowed {
			return false, r.blame(s.node, fmt.Errorf("its BFD session with %q on link %d does not stay Up %s: %v",
				r.network.Nodes[s.Peer].Name, s.Link, when, s.cause))
		}
	}
	return news, nil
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
