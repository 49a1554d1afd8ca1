package frr

import "slices"

// A LANCover says how much of a broadcast LAN a backup avoids. A router that loses a neighbour across a LAN cannot
// tell which of their two attachments has failed, or whether the LAN has (RFC 5286 section 3.3).
type LANCover uint8

// The covers.
const (
	NoLAN           LANCover = iota // the primary link is on none
	OwnAttachment                   // the router's
	FarAttachment                   // that of the link's far end
	BothAttachments                 // it crosses the LAN between two other members
	WholeLAN
)

var coverNames = []string{"none", "own-attachment", "far-attachment", "attachments", "whole"}

func (c LANCover) String() string { return name(coverNames, c) }

// UnmarshalText reads what String returns.
func (c *LANCover) UnmarshalText(text []byte) error { return parse(coverNames, c, text) }

// Includes reports whether what avoids c also avoids other.
func (c LANCover) Includes(other LANCover) bool { return c == WholeLAN || c&other == other }

// covers lists those that a backup for a link can have, the best first.
func (p *Planner) covers(link int) []LANCover {
	if p.net.Links[link].LAN == 0 {
		return []LANCover{NoLAN}
	}
	return []LANCover{WholeLAN, BothAttachments, FarAttachment, OwnAttachment}
}

// groupGoals says whether to avoid a link's shared-risk groups, in the order to try. They hold all of its LAN.
func (p *Planner) groupGoals(link int, cover LANCover) []bool {
	if len(p.net.Links[link].SRLGs) > 0 && (cover == NoLAN || cover == WholeLAN) {
		return []bool{true, false}
	}
	return []bool{false}
}

// failLAN fails some of the LAN that one of the router's links crosses.
func (s *search) failLAN(link int, cover LANCover) {
	_, far := s.net.Links[link].Ends(int(s.self))
	for _, l := range s.lans[s.net.Links[link].LAN] {
		ends := []int{s.net.Links[l].A.Node, s.net.Links[l].B.Node}
		if cover == WholeLAN || cover.Includes(OwnAttachment) && slices.Contains(ends, int(s.self)) ||
			cover.Includes(FarAttachment) && slices.Contains(ends, far.Node) {
			s.failLink(l)
		}
	}
}

// addLANHazard makes one hazard of all the arcs by which a member sends to a LAN, since they have one cost.
// Otherwise the hazards would grow as the square of the members.
func (s *search) addLANHazard(lan int, h hazard) {
	i := slices.IndexFunc(s.hazards, func(old hazard) bool { return old.lan == lan && old.in == h.in })
	if i < 0 {
		h.lan, h.from = lan, slices.Clone(h.from)
		s.hazards = append(s.hazards, h)
		return
	}
	for n, d := range h.from {
		s.hazards[i].from[n] = min(s.hazards[i].from[n], d)
	}
}
