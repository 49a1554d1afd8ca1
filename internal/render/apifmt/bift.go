package apifmt

import (
	"fmt"
	"slices"
	"strings"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/render/cells"
)

// Tables shows the BIFTs, adjacencies and labels that were read from the hardware.
func Tables(r *pb.ReadTablesResponse) string {
	var parts []string
	for _, b := range r.Bifts {
		if slices.ContainsFunc(b.Rows, isTE) {
			parts = append(parts, teBIFT(b, r.Adjacencies)...)
		} else {
			parts = append(parts, bift(b))
		}
	}
	if len(r.Bifts) == 0 {
		parts = append(parts, "The device holds no BIFT.\n")
	}
	if len(r.Adjacencies) > 0 {
		parts = append(parts, adjacencies(r.Adjacencies))
	}
	if len(r.Labels) > 0 {
		parts = append(parts, labels(r.Labels))
	}
	if r.NodeLabel != 0 {
		parts = append(parts, fmt.Sprintf("Node label %d\n", r.NodeLabel))
	}
	return strings.Join(parts, "\n")
}

var kindTitles = map[pb.BiftKind]string{pb.BiftKind_BIFT_KIND_PROXY: "Proxy ", pb.BiftKind_BIFT_KIND_TE: "BIER-TE "}

func title(key *pb.BiftKey, label, biftID uint32) string {
	text := fmt.Sprintf("%sBIFT of sub-domain %d, set %d, BSL %d", kindTitles[key.GetKind()], key.GetSubDomain(), key.GetSet(), key.GetBsl())
	if label != 0 {
		text += fmt.Sprint(", label ", label)
	}
	if biftID != 0 {
		text += fmt.Sprint(", BIFT-id ", biftID)
	}
	return text + "\n"
}

// flag shows BEA or FPA, which only a backup has.
func flag(row *pb.Row) string {
	switch {
	case row.Bea || row.Fpa:
		return "active"
	case row.Backup:
		return "idle"
	}
	return ""
}

func bift(b *pb.HardwareBift) string {
	// The hardware's order is that of its free slots, which would part a backup from its primary.
	rows := slices.Clone(b.Rows)
	slices.SortStableFunc(rows, func(a, b *pb.Row) int {
		if order := slices.Compare(a.BfrIds[:min(1, len(a.BfrIds))], b.BfrIds[:min(1, len(b.BfrIds))]); order != 0 {
			return order
		}
		return len(a.WhileDown) - len(b.WhileDown)
	})

	t := table{{"BFR-IDS", "ADJACENCY", "BIFT-ID", "WHILE", "ECMP", "ROLE", "BEA"}}
	for _, row := range rows {
		role := "primary"
		switch {
		case row.Kind == pb.RowKind_ROW_KIND_SWITCH:
			role = "switch to " + cells.Ranges(row.SwitchTo)
		case row.Adjacency == "":
			role = "no route"
		case row.Backup:
			role = "backup"
		}
		t.add(cells.Ranges(row.BfrIds), row.Adjacency, nonzero(row.BiftId), condition(row), buckets(row.EcmpBuckets), role, flag(row))
	}
	return title(b.Key, b.Label, b.BiftId) + t.String()
}

func condition(row *pb.Row) string {
	var terms []string
	for _, name := range row.WhileDown {
		terms = append(terms, name+" down")
	}
	for _, name := range row.WhileUp {
		terms = append(terms, name+" up")
	}
	return strings.Join(terms, ", ")
}

func buckets(mask uint32) string {
	var served []uint32
	for bucket := range uint32(driver.Buckets) {
		if mask>>bucket&1 == 1 {
			served = append(served, bucket)
		}
	}
	if len(served) == driver.Buckets {
		return "all"
	}
	return cells.Ranges(served)
}

func adjacencies(list []*pb.Adjacency) string {
	t := table{{"ADJACENCY", "PORT", "DESTINATION", "SOURCE", "VLAN", "ENCAP", "PUSH"}}
	for _, a := range list {
		port, encap := fmt.Sprint(a.GetPort()), "mpls"
		switch {
		case a.GetHost():
			port, encap = "host", ""
		case a.GetDrop():
			port, encap = "drop", ""
		case a.NonMpls:
			encap = "ethernet"
		}
		t.add(a.Name, port, a.DestinationMac, a.SourceMac, nonzero(a.Vlan), encap, strings.Trim(fmt.Sprint(a.PushLabels), "[]"))
	}
	return t.String()
}

func labels(list []*pb.Label) string {
	hop := func(h *pb.LabelHop) string {
		switch {
		case h == nil:
			return ""
		case h.Swap == nil:
			return "pop, to " + h.Adjacency
		}
		return fmt.Sprintf("swap %d, to %s", *h.Swap, h.Adjacency)
	}
	t := table{{"LABEL", "PRIMARY", "BACKUP", "WHILE DOWN"}}
	for _, l := range list {
		t.add(l.Label, hop(l.Primary), hop(l.Backup), l.Neighbor)
	}
	return t.String()
}
