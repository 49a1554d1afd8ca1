package bfdwire

import (
	"net/netip"
	"slices"

	"github.com/biernic/biernic/driver"
)

const ipv4Null, ipv6Null = 0, 2 // Explicit Null

// A Session is what a Receiver needs to know of one.
type Session struct {
	Discriminator uint32
	Local, Peer   netip.Addr
	Multihop      bool
	Port          int
	VLAN          uint16
	MinTTL        uint8
}

// A Receiver predicts what a core that lets no stranger pass does with a frame from the wire.
type Receiver struct {
	MAC       [6]byte
	NodeLabel uint32
	Sessions  []Session
}

// A Verdict is the counter that a BFD frame goes to, and for an accepted one, the index of its session.
type Verdict struct {
	Counter driver.Counter
	Session int
}

// Judge applies RFC 5880 section 6.8.6, in the order of the counters. It reports false if the frame is not BFD to
// the core.
func (r *Receiver) Judge(port int, b []byte) (Verdict, bool) {
	f, e, ok := Open(b)
	labels := e.Labels
	if len(labels) > 0 && labels[0] == r.NodeLabel {
		labels = labels[1:]
	}
	if !ok || e.Dst != r.MAC || len(labels) > 1 || len(labels) == 1 && labels[0] != ipv4Null && labels[0] != ipv6Null {
		return Verdict{}, false
	}
	if !lengthsFit(f) {
		return Verdict{Counter: driver.CountBFDBadLength}, true
	}
	c := ParseControl(f.Payload())
	if c.Has(Authenticated) && f.Get(f.UDP+6) != 0 { // the core leaves that UDP checksum to the host
		ip := slices.Clone(b[:f.UDP])
		f.Bytes = slices.Clone(b)
		f.Seal()
		copy(f.Bytes, ip)
	}
	found := slices.IndexFunc(r.Sessions, func(s Session) bool { return s.takes(port, e, c) })
	v := Verdict{}
	switch {
	case c.Version != 1:
		v.Counter = driver.CountBFDBadVersion
	case !f.Sealed():
		v.Counter = driver.CountBFDBadChecksum
	case c.Mult == 0 || c.Has(Multipoint):
		v.Counter = driver.CountBFDBadField
	case c.My == 0 || c.Your == 0 && c.State != Down && c.State != AdminDown:
		v.Counter = driver.CountBFDBadDiscriminator
	case found < 0:
		v.Counter = driver.CountBFDNoSession
	case c.Has(Authenticated):
		v.Counter = driver.CountBFDAuthenticated
	case e.TTL < r.Sessions[found].MinTTL || e.DstPort == SingleHop && e.TTL != 255:
		v.Counter = driver.CountBFDBadTTL
	default:
		v = Verdict{driver.CountBFDAccepted, found}
	}
	return v, true
}

func lengthsFit(f Frame) bool {
	if len(f.Bytes) < f.UDP+udpSize+Size {
		return false
	}
	c, least, ipEnd := ParseControl(f.Payload()), Size, f.IP+f.Get(f.IPLengthAt())
	if c.Has(Authenticated) {
		least += 2
	}
	if f.Is6() {
		ipEnd += ipv6Size
	}
	udpEnd := f.UDP + f.Get(f.UDP+4)
	return int(c.Length) >= least && f.UDP+udpSize+int(c.Length) <= udpEnd && udpEnd <= ipEnd && ipEnd <= len(f.Bytes)
}

func (s Session) takes(port int, e Envelope, c Control) bool {
	var vlan uint16
	if len(e.TCIs) > 0 {
		vlan = e.TCIs[0] & 0xfff
	}
	switch {
	case s.Multihop != (e.DstPort == Multihop):
		return false
	case c.Your != 0:
		return c.Your == s.Discriminator
	case s.Multihop:
		return e.From == s.Peer && e.To == s.Local // RFC 5883 section 4.1
	}
	return e.From == s.Peer && port == s.Port && vlan == s.VLAN // RFC 5881 section 3
}
