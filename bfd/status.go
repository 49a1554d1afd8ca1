package bfd

import (
	"slices"
	"time"
)

// A Status is a session as it was last read from the device.
type Status struct {
	Config Config

	// Local is what the session sends, and Remote what its peer last sent, without Poll, Final and echo interval.
	// Until a packet has come, and after a detection time without one, Remote has only its State, which is Down.
	Local, Remote Packet

	// Failed is set from when the session leaves Up until it is back, unless either end says AdminDown.
	// A session that was never Up has not failed.
	Failed bool
	// HasPath is clear while the session cannot send, for want of the next hop's MAC.
	HasPath bool

	Interval  time.Duration // between the packets that are sent, before jitter
	Detection time.Duration // 0 without a Remote

	// The device counts these from the session's creation.
	Failures, RxPackets, TxPackets uint64

	// These go back no further than the Manager does. LastFailure is zero if it has seen none.
	Ups                uint64
	Since, LastFailure time.Time
}

func (s *session) status() Status {
	r := &s.record
	st := Status{
		Config: *s.config, Local: decode(r.Sent), Remote: decode(r.Received), Failed: r.Failed, HasPath: r.HasPath,
		Interval: fromMicros(r.Interval), Detection: fromMicros(r.Detection),
		Failures: uint64(r.Failures), RxPackets: r.RxPackets, TxPackets: r.TxPackets,
		Ups: s.ups, Since: s.since, LastFailure: s.lastFailure,
	}
	st.Config.Labels = slices.Clone(st.Config.Labels)
	if st.Local.State != Up {
		st.Local.DesiredTx = max(st.Local.DesiredTx, slowInterval)
	}
	if st.Remote.MyDiscriminator == 0 {
		st.Remote, st.Detection = Packet{State: Down}, 0
	}
	return st
}
