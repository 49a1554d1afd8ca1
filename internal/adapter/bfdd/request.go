package bfdd

import (
	"fmt"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/internal/router/sessions"
)

// A request is what we run of one of bfdd's sessions, as it is stored.
type request struct {
	ID        uint32     `json:"id"`
	Peer      netip.Addr `json:"peer"`
	Local     netip.Addr `json:"local,omitzero"`
	Interface string     `json:"interface,omitempty"`
	Ifindex   uint32     `json:"ifindex,omitempty"` // only without a name
	Multihop  bool       `json:"multihop,omitempty"`
	MinTTL    uint8      `json:"min_ttl"`

	Tx          uint32 `json:"tx_us"`
	Rx          uint32 `json:"rx_us"`
	Multiplier  uint8  `json:"multiplier"`
	Passive     bool   `json:"passive,omitempty"`
	Shutdown    bool   `json:"shutdown,omitempty"`
	Independent bool   `json:"independent,omitempty"`
}

func (s *session) request() request {
	address := func(b [16]byte) netip.Addr {
		if s.Flags&flagIPv6 == 0 {
			return netip.AddrFrom4([4]byte(b[:]))
		}
		return netip.AddrFrom16(b)
	}
	r := request{
		ID: s.ID, Peer: address(s.Peer), Interface: unix.ByteSliceToString(s.Interface[:]),
		Multihop: s.Flags&flagMultihop != 0, MinTTL: s.TTL, Tx: s.Tx, Rx: s.Rx, Multiplier: s.Multiplier,
		Passive: s.Flags&flagPassive != 0, Shutdown: s.Flags&flagShutdown != 0, Independent: s.Flags&flagIndependent != 0,
	}
	if local := address(s.Local); !local.IsUnspecified() {
		r.Local = local
	}
	if r.Interface == "" {
		r.Ifindex = s.Ifindex
	}
	return r
}

// unsupported names what the session asks for and can run without. The echo intervals say nothing, since bfdd sends
// its defaults for them whether or not echo is on.
func (s *session) unsupported() (features []string) {
	if s.Flags&flagEcho != 0 {
		features = append(features, "echo")
	}
	if s.Flags&flagDemand != 0 {
		features = append(features, "demand mode")
	}
	if s.HoldMillis != 0 {
		features = append(features, "a delayed start")
	}
	return features
}

func (r *request) name() string { return fmt.Sprintf("%s-%d", clientName, r.ID) }

func (r *request) forService() sessions.Request {
	return sessions.Request{Name: r.name(), Interface: r.Interface, Ifindex: int(r.Ifindex), Config: bfd.Config{
		Local: r.Local, Peer: r.Peer, Multihop: r.Multihop, MinTTL: r.MinTTL,
		TxInterval: time.Duration(r.Tx) * time.Microsecond, RxInterval: time.Duration(r.Rx) * time.Microsecond,
		Multiplier: r.Multiplier, Passive: r.Passive, AdminDown: r.Shutdown, SharesFate: !r.Independent,
	}}
}

// succeeds reports whether r is a new bfdd's request for the session that old asked for. A bfdd that has yet to hear
// of its interfaces names none.
func (r *request) succeeds(old *request) bool {
	return r.Peer == old.Peer && r.Multihop == old.Multihop && agree(r.Local, old.Local) && agree(r.Interface, old.Interface)
}

func agree[T comparable](a, b T) bool {
	var open T
	return a == b || a == open || b == open
}
