package netsim

import (
	"slices"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/netplan"
)

// A Reconverged counts the BFD sessions of the new tables, at the routers that still run.
type Reconverged struct {
	Sessions int `json:"sessions"`
	New      int `json:"new"`
	Up       int `json:"up"` // all that the failure leaves a path
}

// renewSessions gives the routers the sessions of their new tables, and brings Up those that have a path.
func (r *run) renewSessions() error {
	counts := &Reconverged{}
	for node, x := range r.routers {
		if x.dead || x.bfd == nil {
			continue
		}
		before := len(r.sessions)
		if err := r.setSessions(node); err != nil {
			return err
		}
		counts.Sessions, counts.New = counts.Sessions+len(x.NewSessions), counts.New+len(r.sessions)-before
	}
	if !r.Silent {
		return nil
	}
	var due []*session
	latched := make([]driver.Bits, len(r.routers))
	for node, x := range r.routers {
		for i := range x.NewSessions {
			if s := &x.NewSessions[i]; !x.dead && r.hasPath(s) {
				if due = append(due, x.sessions[s.Config.Key()]); s.Config.Latch {
					latched[node].Add(s.Config.DownBit)
				}
			}
		}
	}
	if err := r.settle(due, r.sendUntil); err != nil {
		return err
	}
	counts.Up, r.renewed = len(due), counts

	// A session that has failed and is Up again, on its new path, has left its bit set.
	for node, bits := range latched {
		if err := r.clearDown(node, bits); err != nil {
			return err
		}
	}
	return nil
}

// hasPath reports whether the failure spares one of the new sessions, and its answers.
func (r *run) hasPath(s *netplan.Session) bool {
	if r.Failure.Breaks(r.network, s.Path...) {
		return false
	}
	return s.Kind == netplan.OnLink || slices.ContainsFunc(r.routers[s.Peer].NewSessions, func(back netplan.Session) bool {
		return back.Config.Multihop && back.Config.Local == s.Config.Peer && back.Config.Peer == s.Config.Local &&
			!r.Failure.Breaks(r.network, back.Path...)
	})
}

// setSessions changes one router's. It clears the down bits of its old tunnels, since the new tables number those anew.
// Beside link signals only a few sessions run, and those stay, without such bits.
func (r *run) setSessions(node int) error {
	x := r.routers[node]
	configs := r.BFD.configs(x.Sessions)
	var bits driver.Bits
	for i := range configs {
		if !configs[i].Latch {
			continue
		}
		w := x.Healthy.Router.Watches[configs[i].DownBit]
		if _, far := r.network.Links[w.Link].Ends(node); w.Kind != netplan.Standby && far.Node != w.Nbr {
			bits.Add(configs[i].DownBit)
			configs[i].Latch = false
		}
	}
	if r.Silent {
		configs = r.BFD.configs(x.NewSessions)
		r.track(node, x.NewSessions)
	} else if bits == nil {
		return nil
	}
	// A session that ends takes its history with it, so that is read first.
	if _, err := r.poll(node); err != nil {
		return err
	}
	if err := r.injectAhead(node); err != nil {
		return err
	}
	if err := x.bfd.Set(configs); err != nil {
		return r.blame(node, err)
	}
	return r.clearDown(node, bits)
}

func (r *run) clearDown(node int, bits driver.Bits) error {
	if bits == nil {
		return nil
	}
	if err := r.injectAhead(node); err != nil {
		return err
	}
	if err := r.routers[node].device.ClearDown(bits); err != nil {
		return r.blame(node, err)
	}
	return nil
}

// injectAhead keeps the stream going during the register accesses for a router's sessions, which take simulated time.
func (r *run) injectAhead(node int) error {
	const perSession = 20 * cosim.Microsecond // far more than a change takes
	if r.committedAt == 0 {
		return nil
	}
	return r.injectBefore(r.sim.Now() + cosim.Time(len(r.routers[node].sessions))*perSession)
}

// poll lets a router's manager work once, and reports whether any session has changed.
func (r *run) poll(node int) (news bool, err error) {
	x := r.routers[node]
	if x.dead || x.bfd == nil {
		return false, nil
	}
	if err := r.injectAhead(node); err != nil {
		return false, err
	}
	changed, err := x.bfd.Poll()
	if err != nil {
		return false, r.blame(node, err)
	}
	for _, status := range changed {
		s := x.sessions[status.Config.Key()]
		if s.status.Failures == 0 && s.downAt == 0 {
			s.cause = status.Local.Diag
		}
		s.status = status
	}
	return len(changed) > 0, nil
}

// track keeps a record for each of a router's sessions that has none yet.
func (r *run) track(node int, sessions []netplan.Session) {
	x := r.routers[node]
	for i := range sessions {
		if key := sessions[i].Config.Key(); x.sessions[key] == nil {
			x.sessions[key] = &session{Session: &sessions[i], node: node}
			r.sessions = append(r.sessions, x.sessions[key])
		}
	}
}
