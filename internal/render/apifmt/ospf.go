package apifmt

import (
	"fmt"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

// OSPF shows how the daemon follows ospfd, and the links in force.
func OSPF(s *pb.OspfStatus) string {
	var t table
	state := word(s.GetState(), "OSPF_STATE_")
	if s.GetReason() != "" {
		state += ": " + s.Reason
	}
	t.add("state", state)
	if len(s.GetRouters()) == 0 {
		return t.String()
	}
	t.add("ospfd", map[bool]string{false: "not connected", true: "connected"}[s.Connected])
	t.add("router id", s.RouterId)
	t.add("area", s.Area)
	t.add("last read", ago(s.ReadAt))
	t.add("last change", ago(s.ChangedAt))
	t.add("recomputations", s.Recomputations)
	t.add("links from", map[bool]string{false: "the file, until OSPF has some", true: "OSPF"}[s.Learnt])
	t.add("routers", strings.Join(s.Routers, ", "))
	t.add("routers down", strings.Join(s.DownRouters, ", "))
	t.add("LANs", strings.Join(s.Lans, ", "))
	for _, text := range s.LeftOut {
		t.add("left out", text)
	}

	var links table
	links.add("A", "B", "ADDRESSES", "COSTS", "LAN", "LISTED", "STATE")
	add := func(state string, all []*pb.OspfLinkStatus) {
		for _, l := range all {
			links.add(l.A, l.B, l.AddressA+","+l.AddressB, fmt.Sprint(l.Cost, ",", l.CostBa), l.Lan, map[bool]string{false: "no", true: "yes"}[l.Listed], state)
		}
	}
	add("up", s.Links)
	if add("down", s.DownLinks); len(links) == 1 {
		return t.String()
	}
	return t.String() + "\n" + links.String()
}

func ago(t *timestamppb.Timestamp) string {
	if t == nil {
		return ""
	}
	return fmt.Sprint(max(0, time.Since(t.AsTime())).Round(100*time.Millisecond), " ago")
}
