package bfd

import (
	"time"

	"github.com/biernic/biernic/driver"
)

// slowInterval is the least Desired Min TX Interval of a session that is not Up (RFC 5880 section 6.8.3).
const slowInterval = time.Second

// next is the state machine of RFC 5880 section 6.8.6: the state after a packet that says remote.
// The engine itself takes the ways to Down, which cannot wait for software.
func next(local, remote State) State {
	switch {
	case local == AdminDown:
		return AdminDown
	case remote == AdminDown, local == Up && remote == Down:
		return Down
	case local == Down && remote == Down:
		return Init
	case local == Down && remote == Init, local == Init && remote >= Init:
		return Up
	}
	return local
}

// advance returns the record that follows from what the engine holds and what is wanted. It keeps nothing between
// calls, so any process can go on where another was killed.
func advance(s driver.BFDSession, c *Config) driver.BFDSession {
	p, remote := decode(s.Sent), decode(s.Received)
	before := p.State
	switch {
	case c.AdminDown:
		p.State, p.Diag = AdminDown, AdministrativelyDown
	case p.State == AdminDown:
		p.State = Down // section 6.8.16
	case s.Heard:
		if p.State = next(before, remote.State); p.State == Down && before != Down {
			p.Diag, s.Failed = NeighborSignaledDown, s.Failed || before == Up
		}
	}
	if p.State == Up {
		p.Diag = NoDiag
	}
	// AdminDown at either end says nothing about the path (RFC 5882 section 3.2).
	if p.State == Up || p.State == AdminDown || remote.MyDiscriminator != 0 && remote.State == AdminDown {
		s.Failed = false
	}

	negotiate(&s, &p, before, c)
	// Only a Poll Sequence gets a packet to a peer in Demand mode (section 6.6).
	if p.State == Up && remote.State == Up && remote.Demand && (p.Multiplier != c.Multiplier || p.Independent == c.SharesFate) {
		p.Poll = true
	}
	p.Multiplier, p.Independent = c.Multiplier, !c.SharesFate
	s.Enabled, s.Passive, s.Latch, s.DownBit, s.Sent = true, c.Passive, c.Latch, 0, p.encode()
	if c.Latch {
		s.DownBit = c.DownBit
	}
	return s
}

// negotiate changes the intervals by the rules of RFC 5880 section 6.8.3.
func negotiate(s *driver.BFDSession, p *Packet, before State, c *Config) {
	changed := p.DesiredTx != c.TxInterval || p.RequiredRx != c.RxInterval
	switch {
	case p.State != Up || before != Up:
		// Entering or leaving Up changes the interval on the wire too, from or to the slow one.
		crossed := (p.State == Up) != (before == Up) && c.TxInterval < slowInterval
		p.Poll = p.Poll || changed || crossed
		p.DesiredTx, p.RequiredRx = c.TxInterval, c.RxInterval
		s.ActiveTx, s.ActiveRx = micros(c.TxInterval), micros(c.RxInterval)
	case !p.Poll:
		s.ActiveTx, s.ActiveRx = micros(p.DesiredTx), micros(p.RequiredRx)
		// Until a packet without Final has come, a late Final could be taken for the answer to a new Poll.
		if changed && !s.Closing {
			p.Poll, p.DesiredTx, p.RequiredRx = true, c.TxInterval, c.RxInterval
			s.ActiveTx, s.ActiveRx = min(s.ActiveTx, micros(c.TxInterval)), max(s.ActiveRx, micros(c.RxInterval))
		}
	}
}
