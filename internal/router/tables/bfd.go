package tables

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"strings"
	"time"
	"unicode"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/sessions"
)

// What a BFD session has if it says nothing.
const (
	DefaultInterval   = 300 * time.Millisecond
	DefaultMultiplier = 3
)

// Requests returns what the sessions ask of the BFD service, which checks them against the device. A session whose
// neighbour has no slot latches nothing.
func Requests(list []*pb.BfdSession, slots Slots) ([]sessions.Request, error) {
	if len(list) > maxItems {
		return nil, fmt.Errorf("%w: it needs %d BFD sessions, which no device has", driver.ErrTooLarge, len(list))
	}
	requests := make([]sessions.Request, len(list))
	for i, s := range list {
		var err error
		if requests[i], err = request(s); err != nil {
			return nil, fmt.Errorf("BFD session %q: %w", s.GetName(), err)
		}
		c := &requests[i].Config
		c.DownBit, c.Latch = slots.Neighbors[s.Neighbor]
	}
	return requests, nil
}

func request(s *pb.BfdSession) (r sessions.Request, err error) {
	_, hasPort := s.GetWayOut().(*pb.BfdSession_Port)
	switch {
	case s.GetName() == "" || strings.ContainsFunc(s.Name, unicode.IsControl):
		return r, errors.New("its name is empty or has a control character")
	case s.Authentication != "":
		return r, fmt.Errorf("authentication (%q) is not supported", s.Authentication)
	case s.Echo:
		return r, errors.New("the echo function is not supported")
	case s.Demand:
		return r, errors.New("demand mode is not supported")
	case s.Multiplier > math.MaxUint8:
		return r, fmt.Errorf("the multiplier is %d, and must be 1 to 255", s.Multiplier)
	case s.MinTtl > math.MaxUint8:
		return r, fmt.Errorf("the least TTL is %d, and must be at most 255", s.MinTtl)
	case s.Vlan > maxVLAN:
		return r, fmt.Errorf("VLAN %d is above %d", s.Vlan, maxVLAN)
	case s.Vlan != 0 && !hasPort:
		return r, errors.New("a VLAN needs a port; an interface has its own")
	}
	interval := func(us uint32) time.Duration { return cmp.Or(time.Duration(us)*time.Microsecond, DefaultInterval) }
	c := bfd.Config{
		Multihop: s.Multihop, MinTTL: uint8(s.MinTtl), Port: int(s.GetPort()), VLAN: uint16(s.Vlan), Labels: s.Labels,
		TxInterval: interval(s.TxIntervalUs), RxInterval: interval(s.RxIntervalUs), Multiplier: cmp.Or(uint8(s.Multiplier), DefaultMultiplier),
		Passive: s.Passive, AdminDown: s.AdminDown, SharesFate: s.SharesFate,
	}
	var errs [4]error
	c.Peer, errs[0] = parseAddress(s.Peer)
	c.Local, errs[1] = parseAddress(s.Local)
	c.Dst, errs[2] = parseMAC(s.DestinationMac)
	c.Src, errs[3] = parseMAC(s.SourceMac)
	if err := cmp.Or(errs[:]...); err != nil {
		return r, err
	}
	if c.Src[0]&1 != 0 {
		return r, fmt.Errorf("the source MAC %s is multicast", formatMAC(c.Src))
	}
	if len(c.Labels) > 0 && (c.Dst == [6]byte{} || !hasPort && s.GetInterface() == "") {
		return r, errors.New("with labels it needs a port or an interface, and the destination MAC, since the kernel's route is not theirs")
	}
	origin := sessions.Origin{Neighbor: s.Neighbor, Derived: s.Derived}
	return sessions.Request{Name: s.Name, Config: c, Interface: s.GetInterface(), HasPort: hasPort, Origin: origin}, nil
}

func parseAddress(text string) (netip.Addr, error) {
	address, err := netip.ParseAddr(text)
	switch {
	case text == "":
		return address, nil
	case err != nil:
		return address, fmt.Errorf("%q is no IP address", text)
	case address.Zone() != "":
		return address, fmt.Errorf("%q has a zone; give that as the interface", text)
	}
	return address, nil
}

func formatAddress(address netip.Addr) string {
	if !address.IsValid() {
		return ""
	}
	return address.String()
}

// DescribeSession writes a Config as the API does, less its latch.
func DescribeSession(name string, c *bfd.Config) *pb.BfdSession {
	return &pb.BfdSession{
		Name: name, Peer: formatAddress(c.Peer), Local: formatAddress(c.Local), Multihop: c.Multihop, MinTtl: uint32(c.MinTTL),
		WayOut: &pb.BfdSession_Port{Port: uint32(c.Port)}, Vlan: uint32(c.VLAN),
		DestinationMac: formatMAC(c.Dst), SourceMac: formatMAC(c.Src), Labels: c.Labels,
		TxIntervalUs: uint32(c.TxInterval.Microseconds()), RxIntervalUs: uint32(c.RxInterval.Microseconds()), Multiplier: uint32(c.Multiplier),
		Passive: c.Passive, AdminDown: c.AdminDown, SharesFate: c.SharesFate,
	}
}

// checkNeighbor refuses a session that latches a neighbour that the tables lack.
func checkNeighbor(s *pb.BfdSession, t *pb.Tables) error {
	if s.GetNeighbor() == "" {
		return nil
	}
	if _, err := keyed("neighbour", &t.Neighbors, (*pb.Neighbor).GetName).find(s.Neighbor); err != nil {
		return fmt.Errorf("BFD session %q: %w", s.Name, err)
	}
	return nil
}

// CheckLatches refuses tables in which a BFD session names a neighbour that they lack.
func CheckLatches(t *pb.Tables) error {
	known := map[string]bool{"": true}
	for _, n := range t.Neighbors {
		known[n.GetName()] = true
	}
	for _, s := range t.BfdSessions {
		if !known[s.GetNeighbor()] {
			return checkNeighbor(s, t)
		}
	}
	return nil
}
