package bfd

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/biernic/biernic/driver"
)

// Bounds of a session's own intervals.
const (
	MinInterval = 10 * time.Microsecond
	MaxInterval = time.Minute
)

// maxRate bounds the packets in a second that all sessions together may ask to send, and to receive, before jitter.
// The engine takes up to 33 cycles to make one, and beyond its rate the sessions in the last places would starve.
const maxRate = 5_500_000

// A Config is what is wanted of one session.
type Config struct {
	Local, Peer netip.Addr // of one IP version, without a zone
	Multihop    bool       // RFC 5883 rather than RFC 5881
	MinTTL      uint8      // of the packets that a multihop session takes; a single hop needs 255

	// How packets leave. While Dst is zero, a new session sends nothing, and a running one keeps the way that it has.
	Port     int
	VLAN     uint16 // 0 for untagged
	Src, Dst [6]byte
	// Labels pin a multihop session to a path, outermost first. Explicit Null is put under them, so that the last of
	// them can be popped, and there is room for driver.MaxPush less one.
	Labels []uint32

	TxInterval, RxInterval time.Duration // Desired Min TX and Required Min RX, in whole microseconds
	Multiplier             uint8

	Passive    bool // it sends nothing until the peer has
	AdminDown  bool
	SharesFate bool // with the control plane: it clears the C bit

	Latch   bool // the hardware sets DownBit when the session fails
	DownBit int
}

// A Key is the identity of a session: what tells its peer's first packets from those of any other.
type Key struct {
	Peer     netip.Addr
	Multihop bool
	Local    netip.Addr // multihop only
	Port     int        // single hop only
	VLAN     uint16     // single hop only
}

// Key returns the session's identity. The rest of a Config can change while the session stays Up.
func (c *Config) Key() Key {
	if c.Multihop {
		return Key{Peer: c.Peer, Multihop: true, Local: c.Local}
	}
	return Key{Peer: c.Peer, Port: c.Port, VLAN: c.VLAN}
}

func (k Key) String() string {
	switch {
	case k.Multihop:
		return fmt.Sprintf("%v from %v", k.Peer, k.Local)
	case k.VLAN != 0:
		return fmt.Sprintf("%v on port %d, VLAN %d", k.Peer, k.Port, k.VLAN)
	}
	return fmt.Sprintf("%v on port %d", k.Peer, k.Port)
}

func (k Key) hashed() driver.BFDKey {
	if k.Multihop {
		return driver.MultihopKey(k.Peer, k.Local)
	}
	return driver.SingleHopKey(k.Peer, k.Port, k.VLAN)
}

func (c *Config) minTTL() uint8 {
	if c.Multihop {
		return c.MinTTL
	}
	return maxTTL // RFC 5881 section 5
}

// Check reports whether a device of these sizes can run the session.
func (c *Config) Check(sizes driver.Sizes) error {
	for _, a := range []netip.Addr{c.Peer, c.Local} {
		if !a.IsValid() {
			return errors.New("it needs both a local and a peer address")
		}
		if a.Zone() != "" || a.Is4In6() || !a.IsGlobalUnicast() && !a.IsLinkLocalUnicast() && !a.IsLoopback() {
			return fmt.Errorf("%v is not a plain unicast address", a)
		}
	}
	for _, d := range []time.Duration{c.TxInterval, c.RxInterval} {
		if d < MinInterval || d > MaxInterval || d%time.Microsecond != 0 {
			return fmt.Errorf("an interval is %v, and must be whole microseconds from %v to %v", d, MinInterval, MaxInterval)
		}
	}
	for _, label := range c.Labels {
		if label < 16 || label >= 1<<20 {
			return fmt.Errorf("label %d is not within 16 to %d", label, 1<<20-1)
		}
	}
	switch {
	case c.Local.Is4() != c.Peer.Is4():
		return fmt.Errorf("%v and %v are not of one IP version", c.Local, c.Peer)
	case c.Local == c.Peer:
		return fmt.Errorf("both ends have address %v", c.Local)
	case c.Multiplier == 0:
		return errors.New("the multiplier is 0, and must be 1 to 255")
	case c.Port < 0 || c.Port >= sizes.Ports:
		return fmt.Errorf("there is no port %d; the device has %d", c.Port, sizes.Ports)
	case c.VLAN > 4094:
		return fmt.Errorf("VLAN %d is not within 1 to 4094", c.VLAN)
	case len(c.Labels) > 0 && !c.Multihop:
		return errors.New("only a multihop session can have labels")
	case len(c.Labels) >= driver.MaxPush:
		return fmt.Errorf("it has %d labels, and at most %d fit", len(c.Labels), driver.MaxPush-1)
	case !c.Multihop && c.MinTTL != 0 && c.MinTTL != maxTTL:
		return fmt.Errorf("a single hop takes only a TTL of 255, not %d", c.MinTTL)
	case c.Latch && (c.DownBit < 0 || c.DownBit >= sizes.DownBits):
		return fmt.Errorf("there is no down bit %d; the device has %d", c.DownBit, sizes.DownBits)
	}
	return nil
}

// Check reports whether a device of these sizes can run the sessions together. With too many of them, the error
// is a driver.ErrTooLarge.
func Check(configs []Config, sizes driver.Sizes) error {
	if len(configs) > sizes.BFDSessions {
		return fmt.Errorf("%w: it needs %d BFD sessions, and the device has %d", driver.ErrTooLarge, len(configs), sizes.BFDSessions)
	}
	keys, table := map[driver.BFDKey]Key{}, newKeyTable(sizes)
	var sent, received float64
	for i := range configs {
		key := configs[i].Key()
		if err := configs[i].Check(sizes); err != nil {
			return fmt.Errorf("the BFD session with %v: %w", key, err)
		}
		if other, taken := keys[key.hashed()]; other == key {
			return fmt.Errorf("there are two BFD sessions with %v", key)
		} else if taken || table.route(key.hashed()) == nil {
			return fmt.Errorf("the BFD session with %v has the hash of others, and the device could not find it; change an address", key)
		}
		keys[key.hashed()] = key
		_ = table.put(driver.BFDEntry{Valid: true, Key: key.hashed()}) // a table without a device cannot fail
		sent, received = sent+1/configs[i].TxInterval.Seconds(), received+1/configs[i].RxInterval.Seconds()
	}
	if rate := max(sent, received); rate > maxRate+0.5 {
		return fmt.Errorf("%w: the BFD sessions ask for %.0f packets a second, and it keeps up with %d; lengthen their intervals",
			driver.ErrTooLarge, rate, maxRate)
	}
	return nil
}
