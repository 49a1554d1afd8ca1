package sessions

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/driver"
)

func (s *Service) check(client string, requests []Request) error {
	names := map[string]bool{}
	for _, r := range requests {
		if r.Name == "" {
			return errors.New("a BFD session has no name")
		} else if names[r.Name] {
			return fmt.Errorf("there are two BFD sessions named %q", r.Name)
		}
		names[r.Name] = true
		if err := r.check(s.sizes); err != nil {
			return fmt.Errorf("BFD session %q: %w", r.Name, err)
		}
	}
	if len(requests) == 0 {
		return nil
	}
	p := s.plan(s.with(client, requests), false)
	// Sessions that wait for an interface count too, so that there is room when it comes. A device that has shrunk
	// must still take a change that adds none.
	if n := len(p.sessions); n > s.sizes.BFDSessions && n > len(s.Sessions()) {
		return fmt.Errorf("%w: it needs %d BFD sessions, and the device has %d", driver.ErrTooLarge, n, s.sizes.BFDSessions)
	}
	if p.conflict != nil && !s.conflicted {
		return p.conflict
	}
	for i, session := range p.sessions {
		// The kernel can make two accepted sessions one. That must not hold up other changes, least of all reconvergence.
		err := p.refusals[i]
		if err != nil && len(session.Requests[client]) > 0 && !errors.Is(err, errFull) && err.Error() != s.refused[session.Name] {
			return fmt.Errorf("BFD session %q: %w", session.Requests[client][0], err)
		}
	}
	return nil
}

// check refuses what no answer of the kernel could mend.
func (r *Request) check(sizes driver.Sizes) error {
	c := r.Config
	switch {
	case !c.Peer.IsValid():
		return errors.New("it has no peer address")
	case r.HasPort && (r.Interface != "" || r.Ifindex != 0):
		return errors.New("it has both a port and an interface")
	case len(r.Interface) >= unix.IFNAMSIZ || strings.ContainsAny(r.Interface, "/: \t\n\v\f\r\x00"):
		return fmt.Errorf("no interface can be named %q: Linux takes up to %d bytes, without a slash, colon or space", r.Interface, unix.IFNAMSIZ-1)
	case !r.HasPort && r.Interface == "" && r.Ifindex == 0 && c.Peer.Is6() && c.Peer.IsLinkLocalUnicast():
		return fmt.Errorf("%v is link-local, and so needs an interface or a port", c.Peer)
	}
	if !c.Local.IsValid() {
		standIns := []netip.Addr{
			netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2"),
			netip.MustParseAddr("2001:db8::1"), netip.MustParseAddr("2001:db8::2"),
		}
		c.Local = standIns[slices.IndexFunc(standIns, func(a netip.Addr) bool { return a.Is4() == c.Peer.Is4() && a != c.Peer })]
	}
	return c.Check(sizes)
}
