package apifmt

import (
	"cmp"
	"fmt"
	"slices"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/render/cells"
)

func isTE(row *pb.Row) bool { return row.Kind >= pb.RowKind_ROW_KIND_TE }

// teBIFT returns a table of the adjacencies, and with fast reroute one of its rows and one of what it prunes by.
func teBIFT(b *pb.HardwareBift, adjacencies []*pb.Adjacency) []string {
	forwards := table{{"BIT", "ACTION", "ADJACENCY", "BIFT-ID", "WHILE", "ECMP", "CLEARS", "BEA"}}
	rows := slices.Clone(b.Rows)
	slices.SortStableFunc(rows, func(a, b *pb.Row) int {
		return cmp.Or(cmp.Compare(a.Bit, b.Bit), len(a.WhileDown)-len(b.WhileDown))
	})
	for _, row := range rows {
		if row.Kind == pb.RowKind_ROW_KIND_TE {
			forwards.add(row.Bit, teAction(row, adjacencies), row.Adjacency, nonzero(row.BiftId), condition(row), buckets(row.EcmpBuckets),
				cleared(row, b.Key.GetBsl()), flag(row))
		}
	}
	parts := []string{title(b.Key, b.Label, b.BiftId) + forwards.String()}

	// These stay in the hardware's order, which is that in which grafts apply.
	repairs := table{{"FRR", "ON BIT", "WHILE", "CLEARS", "SETS", "FPA"}}
	for _, row := range b.Rows {
		switch row.Kind {
		case pb.RowKind_ROW_KIND_REPAIR:
			repairs.add("prune", row.Bit, condition(row), "", "", flag(row))
		case pb.RowKind_ROW_KIND_GRAFT:
			repairs.add("graft", row.Bit, condition(row), cells.Ranges(row.ClearBits), cells.Ranges(row.SetBits), flag(row))
		}
	}
	if len(repairs) > 1 {
		parts = append(parts, repairs.String(), leads(b))
	}
	return parts
}

// teAction gives the adjacency's type by RFC 9262 section 4.2.
func teAction(row *pb.Row, adjacencies []*pb.Adjacency) string {
	i := slices.IndexFunc(adjacencies, func(a *pb.Adjacency) bool { return a.Name == row.Adjacency })
	action := "forward_connected"
	switch {
	case i < 0 || adjacencies[i].GetDrop():
		return "drop"
	case adjacencies[i].GetHost():
		return "local_decap"
	case len(adjacencies[i].PushLabels) > 0:
		action = "forward_routed"
	}
	if slices.Contains(row.KeepBits, row.Bit) {
		action += ", DoNotClear"
	}
	return action
}

func cleared(row *pb.Row, bsl uint32) string {
	if slices.Equal(row.KeepBits, []uint32{row.Bit}) {
		return "all others"
	}
	var bits []uint32
	for bit := range bsl {
		if _, kept := slices.BinarySearch(row.KeepBits, bit+1); !kept {
			bits = append(bits, bit+1)
		}
	}
	return cells.Ranges(bits)
}

// leads has one row for all the bits that lead to one router.
func leads(b *pb.HardwareBift) string {
	var routers []string
	into := map[string][]uint32{}
	for _, n := range b.TeNext {
		router := cells.Ranges(n.NextBits)
		if into[router] == nil {
			routers = append(routers, router)
		}
		into[router] = append(into[router], n.Bit)
	}
	t := table{{"BITS", "LEAD TO THE ROUTER WITH"}}
	for _, router := range routers {
		if router == cells.Ranges(b.TeOwnBits) {
			t.add(cells.Ranges(into[router]), router+" (this one)")
		} else {
			t.add(cells.Ranges(into[router]), router)
		}
	}
	return t.String()
}

// Tree shows a BIER-TE tree, and the root's BIFT that takes it.
func Tree(r *pb.GetTreeResponse) string {
	var t table
	t.add("bits", cells.Commas(r.Bits))
	t.add("BitString", fmt.Sprintf("%x", r.BitString))
	return title(r.Key, r.Label, r.BiftId) + t.String()
}
