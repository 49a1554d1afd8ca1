package apifmt

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

func bfdState(e *pb.BfdEnd) string { return word(e.GetState(), "BFD_STATE_") }

// micros is empty for 0. It writes what the flags take, and keeps to ASCII.
func micros(us uint32) string {
	if us == 0 {
		return ""
	}
	return strings.Replace((time.Duration(us) * time.Microsecond).String(), "µ", "u", 1)
}

// wayOut is the interface if there is one, and else the port and VLAN as in 2.100.
func wayOut(s *pb.BfdSessionStatus) string {
	if _, hasPort := s.Session.GetWayOut().(*pb.BfdSession_Port); s.Interface != "" || !hasPort {
		return s.Interface
	}
	return strings.TrimSuffix(fmt.Sprintf("%d.%d", s.Session.GetPort(), s.Session.Vlan), ".0")
}

// Sessions shows one row for each BFD session, and then their problems.
func Sessions(list []*pb.BfdSessionStatus) string {
	if len(list) == 0 {
		return "There are no BFD sessions.\n"
	}
	t := table{{"SESSION", "PEER", "VIA", "STATE", "REMOTE", "INTERVAL", "DETECTION", "FAILURES", "NEIGHBOUR", "SINCE"}}
	var problems strings.Builder
	for _, s := range list {
		c := s.GetSession()
		t.add(c.GetName(), c.GetPeer(), wayOut(s), bfdState(s.Local), bfdState(s.Remote), micros(s.IntervalUs), micros(s.DetectionUs),
			s.Failures, c.GetNeighbor(), clock(s.Since, time.RFC3339))
		if s.Problem != "" {
			problems.WriteString("\n" + Clean(c.GetName()+": "+s.Problem))
		}
	}
	if problems.Len() > 0 {
		problems.WriteString("\n")
	}
	return t.String() + problems.String()
}

// Session shows all that is known of a BFD session.
func Session(s *pb.BfdSessionStatus) string {
	c := cmp.Or(s.Session, &pb.BfdSession{})
	yes := map[bool]string{true: "yes", false: "no"}
	kind, port := "single hop", ""
	if c.Multihop {
		kind = fmt.Sprint("multihop, least TTL ", c.MinTtl)
	}
	if c.WayOut != nil {
		port = fmt.Sprint(c.GetPort())
	}
	var t table
	t.add("session", c.Name)
	t.add("peer", c.Peer)
	t.add("local", c.Local)
	t.add("kind", kind)
	t.add("interface", s.Interface)
	t.add("port", port)
	t.add("VLAN", nonzero(c.Vlan))
	t.add("source MAC", c.SourceMac)
	t.add("destination MAC", c.DestinationMac)
	t.add("labels", strings.Trim(fmt.Sprint(c.Labels), "[]"))
	t.add("neighbour", c.Neighbor)
	t.add("clients", strings.Join(s.Clients, ", "))
	t.add("from the topology", yes[c.Derived])
	t.add("timers set", fmt.Sprintf("tx %s, rx %s, multiplier %d", micros(c.TxIntervalUs), micros(c.RxIntervalUs), c.Multiplier))
	t.add("shut down", yes[c.AdminDown])
	t.add("passive", yes[c.Passive])
	t.add("can send", yes[s.HasPath])
	t.add("problem", s.Problem)
	t.add("failed", yes[s.Failed])
	t.add("interval", micros(s.IntervalUs))
	t.add("detection time", micros(s.DetectionUs))
	t.add("since", clock(s.Since, time.RFC3339))
	t.add("last failure", clock(s.LastFailure, time.RFC3339))
	t.add("times up", s.Ups)
	t.add("failures", s.Failures)
	t.add("packets received", s.RxPackets)
	t.add("packets sent", s.TxPackets)

	ends := table{{"END", "STATE", "DISCRIMINATOR", "DESIRED TX", "REQUIRED RX", "MULTIPLIER", "C BIT", "DIAGNOSTIC"}}
	for i, e := range []*pb.BfdEnd{s.Local, s.Remote} {
		ends.add([]string{"local", "remote"}[i], bfdState(e), nonzero(e.GetDiscriminator()), micros(e.GetDesiredTxUs()), micros(e.GetRequiredRxUs()),
			nonzero(e.GetMultiplier()), yes[e.GetIndependent()], e.GetDiagnosticText())
	}
	return t.String() + "\n" + ends.String()
}

func sessionEvent(s *pb.BfdSessionStatus) string {
	text := fmt.Sprintf("BFD session %s with %s %s", s.Session.GetName(), s.Session.GetPeer(), bfdState(s.Local))
	if s.Local.GetDiagnostic() != 0 {
		text += " (" + s.Local.DiagnosticText + ")"
	}
	if text += ", remote " + bfdState(s.Remote); s.Failed {
		text += ", failed"
	}
	if s.Local.GetState() == pb.BfdState_BFD_STATE_UP {
		text += fmt.Sprintf(", interval %s, detection time %s", micros(s.IntervalUs), micros(s.DetectionUs))
	}
	if s.Problem != "" {
		text += ": " + s.Problem
	}
	return text
}
