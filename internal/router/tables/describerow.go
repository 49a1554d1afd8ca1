package tables

import (
	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/bier"
)

// numbers counts the members of a BitString from first.
func numbers(members driver.Bits, first uint32) (list []uint32) {
	for member := range members.All() {
		list = append(list, first+uint32(member))
	}
	return list
}

// describeRow leaves the adjacency to its caller. The hardware has one flag for BEA and FPA, which is active.
func describeRow(r *driver.Row, active bool, key *pb.BiftKey, neighbors []string) *pb.Row {
	row := &pb.Row{EcmpBuckets: uint32(r.Buckets), BiftId: r.BIFTID, Backup: r.Backup}
	firstID, bit := uint32(bier.At(int(key.Set), 1, int(key.Bsl))), uint32(r.Bit)+1
	switch r.Kind {
	case driver.SwitchRow:
		row.Kind, row.Bea = pb.RowKind_ROW_KIND_SWITCH, active
		row.BfrIds, row.SwitchTo = []uint32{firstID + uint32(r.Bit)}, numbers(r.Mask, firstID)
	case driver.TERow:
		row.Kind, row.Bea, row.Bit, row.KeepBits = pb.RowKind_ROW_KIND_TE, active, bit, numbers(r.Mask, 1)
	case driver.RepairRow:
		row.Kind, row.Fpa, row.Bit = pb.RowKind_ROW_KIND_REPAIR, active, bit
	case driver.GraftRow:
		row.Kind, row.Fpa, row.Bit = pb.RowKind_ROW_KIND_GRAFT, active, bit
		row.ClearBits, row.SetBits = numbers(r.Clear, 1), numbers(r.Mask, 1)
	default:
		row.Bea, row.BfrIds = active, numbers(r.Mask, firstID)
	}
	for down := range r.Care.All() {
		if r.Value.Has(down) {
			row.WhileDown = append(row.WhileDown, nameAt(neighbors, down))
		} else {
			row.WhileUp = append(row.WhileUp, nameAt(neighbors, down))
		}
	}
	return row
}

func describeRepair(bift *pb.HardwareBift, r *driver.Repair) {
	if r == nil {
		return
	}
	bift.TeOwnBits = numbers(r.Own, 1)
	for member, next := range r.Next {
		if bits := numbers(next, 1); bits != nil {
			bift.TeNext = append(bift.TeNext, &pb.TeNext{Bit: uint32(member) + 1, NextBits: bits})
		}
	}
}
