package apifmt

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

func clock(t *timestamppb.Timestamp, layout string) string {
	if t == nil {
		return ""
	}
	return t.AsTime().Local().Format(layout)
}

func traffic(n *pb.NeighborStatus) string {
	switch {
	case n.Absent:
		return "absent"
	case n.OnBackup && !n.Idle:
		return "backup"
	}
	return "primary"
}

// Neighbors shows one row for each neighbour.
func Neighbors(list []*pb.NeighborStatus) string {
	if len(list) == 0 {
		return "There are no neighbours.\n"
	}
	t := table{{"NEIGHBOUR", "PORT", "BIT", "STATE", "TRAFFIC", "SWITCHOVERS", "FLAPS", "SINCE", "RESTORE AT"}}
	for _, n := range list {
		bit := &n.DownBit
		if n.Absent {
			bit = nil
		}
		t.add(n.Name, optional(n.Port), optional(bit), word(n.State, "NEIGHBOR_STATE_"), traffic(n), n.Switchovers, n.Flaps,
			clock(n.Since, time.RFC3339), clock(n.RestoreAt, time.RFC3339))
	}
	return t.String()
}

// Counters shows a column for each port. Reasons for drops that never applied are left out.
func Counters(r *pb.ReadCountersResponse) string {
	heading, counted, dropped := []any{"PORT"}, map[string]uint64{}, map[string]uint64{}
	for _, p := range r.Ports {
		heading = append(heading, cmp.Or(optional(p.Port), "host"))
		maps.Copy(counted, p.Traffic)
		for name, n := range p.Drops {
			if n > 0 {
				dropped[name] = n
			}
		}
	}
	var t table
	t.add(heading...)
	addRows := func(prefix string, names map[string]uint64, of func(*pb.PortCounters) map[string]uint64) {
		for _, name := range slices.Sorted(maps.Keys(names)) {
			row := []any{prefix + name}
			for _, p := range r.Ports {
				row = append(row, of(p)[name])
			}
			t.add(row...)
		}
	}
	addRows("", counted, (*pb.PortCounters).GetTraffic)
	addRows("drop:", dropped, (*pb.PortCounters).GetDrops)
	if len(r.Adjacencies) == 0 {
		return t.String()
	}
	copies := table{{"ADJACENCY", "COPIES"}}
	for _, a := range r.Adjacencies {
		copies.add(a.Name, a.Copies)
	}
	return t.String() + "\n" + copies.String()
}

func deviceState(s *pb.Status) string {
	state := word(s.GetDevice(), "DEVICE_STATE_")
	if s.GetError() != "" {
		state += " (" + s.GetError() + ")"
	}
	if s.GetEdgeError() != "" {
		state += "; the host edge failed (" + s.GetEdgeError() + ")"
	}
	return state
}

// Device shows the status and the limits.
func Device(s *pb.Status, c *pb.GetCapabilitiesResponse) string {
	var t table
	t.add("device", c.Device)
	t.add("state", deviceState(s))
	t.add("daemon", c.Version)
	t.add("generation", s.GetGeneration())
	t.add("election id", s.GetElectionId())
	t.add("reloads", s.GetReloads())
	t.add("repairs", s.GetRepairs())
	t.add("ports", c.Ports)
	t.add("max BSL", c.MaxBsl)
	t.add("max BIFTs", c.MaxBifts)
	t.add("max rows in a BIFT", c.MaxRowsPerBift)
	t.add("max neighbours", c.MaxNeighbors)
	t.add("max adjacencies", c.MaxAdjacencies)
	t.add("max labels", c.MaxLabels)
	t.add("max pushed labels", c.MaxPushLabels)
	t.add("max ECMP paths", c.MaxEcmpPaths)
	t.add("max BSL with BIER-TE FRR", c.MaxTeFrrBsl)
	t.add("max BFD sessions", c.MaxBfdSessions)
	t.add("max request bytes", c.MaxRequestBytes)
	return t.String()
}

// Event shows one event of a watch, as one line.
func Event(r *pb.WatchResponse) string {
	const layout = "2006-01-02T15:04:05.000Z07:00"
	text := "an event that this nicmgr does not know"
	switch e := r.Event.(type) {
	case *pb.WatchResponse_Status:
		s := e.Status
		text = fmt.Sprintf("device %s, generation %d, election id %d, reloads %d, repairs %d",
			deviceState(s), s.Generation, s.ElectionId, s.Reloads, s.Repairs)
	case *pb.WatchResponse_Neighbor:
		n := e.Neighbor
		text = fmt.Sprintf("neighbour %s %s, traffic on %s", n.Name, word(n.State, "NEIGHBOR_STATE_"), traffic(n))
		if n.Absent {
			text = fmt.Sprintf("neighbour %s held, and absent from the tables", n.Name)
		}
		if n.RestoreAt != nil {
			text += " until " + clock(n.RestoreAt, layout)
		}
		if n.BfdFailed {
			text += ", BFD has failed"
		}
		if n.Flaps > 0 {
			text += fmt.Sprint(", flaps ", n.Flaps)
		}
	case *pb.WatchResponse_NeighborDeleted:
		text = "neighbour " + e.NeighborDeleted + " deleted"
	case *pb.WatchResponse_BfdSession:
		text = sessionEvent(e.BfdSession)
	case *pb.WatchResponse_BfdSessionDeleted:
		text = "BFD session " + e.BfdSessionDeleted + " deleted"
	case *pb.WatchResponse_Flow:
		text = flowEvent(e.Flow)
	case *pb.WatchResponse_Synced:
		text = "synced; changes follow"
	}
	return clock(r.Time, layout) + " " + Clean(text) + "\n"
}

// Intent shows the tables as YAML that ReadTables takes, under a comment on where they come from.
func Intent(r *pb.GetIntentResponse) (string, error) {
	comment := []string{fmt.Sprintf("# Generation %d.", r.Generation)}
	if t := r.Intent.GetTopology(); t != nil {
		comment = append(comment, Clean(fmt.Sprintf("# Computed for router %s of %s.", t.Router, cmp.Or(t.FileName, "a topology"))),
			"# Applied with --tables, these replace that topology.")
	}
	if r.Intent == nil {
		comment = append(comment, "# There is no intent yet, only BFD sessions.")
	}
	document, err := YAML(r.Tables)
	return strings.Join(comment, "\n") + "\n" + document, err
}
