package planfmt

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"

	"github.com/biernic/biernic/frr"
)

// absentTable draws the BFERs whose bits follow the entry of a backup egress.
func (p *Printer) absentTable(b *bytes.Buffer, plan *frr.Plan) {
	if len(plan.Absent) == 0 {
		return
	}
	t := newTable(p.net.Nodes[plan.Router].Name+"'s BFERs that are out of reach", "BFR-id", "BFER", "Mode", "Goes the way of")
	for _, a := range plan.Absent {
		t.add(strconv.Itoa(a.BFRID), p.net.Nodes[a.Node].Name, mode(a.Proxy), p.net.Nodes[a.Backup].Name)
	}
	t.draw(b)
}

func (w *jsonWriter) absent() {
	if len(w.plan.Absent) == 0 {
		return
	}
	w.raw(`,"absent":[`)
	for _, a := range w.plan.Absent {
		w.next("\n  ")
		w.number(`{"bfr_id":`, a.BFRID)
		w.name(`,"backup_egress":`, a.Backup)
		w.word(`,"mode":`, mode(a.Proxy))
		w.raw("}")
	}
	w.raw("]")
}

type fileAbsent struct {
	BFRID  int    `json:"bfr_id"`
	Backup string `json:"backup_egress"`
	Mode   string
}

// absent adds one to a plan that has all its entries.
func (r *planReader) absent(f fileAbsent, plan *frr.Plan) error {
	node, ok := r.bfers[f.BFRID]
	if !ok || node == r.router {
		return fmt.Errorf("BFR-id %d: no other router has it", f.BFRID)
	}
	if plan.Entry(f.BFRID) != nil || slices.ContainsFunc(plan.Absent, func(a frr.Absent) bool { return a.Node == node }) {
		return fmt.Errorf("BFR-id %d: it has two entries", f.BFRID)
	}
	backup, err := r.node(f.Backup)
	if err != nil {
		return fmt.Errorf("BFR-id %d: %w", f.BFRID, err)
	}
	switch b, id := r.net.Nodes[node].BackupEgress, r.net.Nodes[backup].BFRID; {
	case b == nil || f.Mode != mode(b.Proxy) || b.Proxy && b.Node != backup || id == 0 || !b.Proxy && plan.Set(id) != plan.Set(f.BFRID):
		return fmt.Errorf("BFR-id %d: the topology does not let %q stand in for it in mode %q", f.BFRID, f.Backup, f.Mode)
	case b.Proxy && backup != r.router && plan.Entry(id) == nil:
		return fmt.Errorf("BFR-id %d: its proxy %q has no entry", f.BFRID, f.Backup)
	default:
		plan.Absent = append(plan.Absent, frr.Absent{BFRID: f.BFRID, Node: node, Backup: backup, Proxy: b.Proxy})
	}
	return nil
}
