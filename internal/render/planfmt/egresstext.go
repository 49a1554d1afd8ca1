package planfmt

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
)

const idHeading = "BFR-id (SI:BitString)"

func (w *textWriter) view() *egressView {
	return w.egressView(w.plan, func(set int) bool { return set == w.set })
}

// integratedBIFT draws one of the draft's three figures: that of a repairing router, that of a proxy, or
// the ordinary BIFT of a router that protects no egress.
func (w *textWriter) integratedBIFT() {
	rows, title := w.view().integrated(), w.title("integrated BIFT")
	if !slices.ContainsFunc(rows, func(r egressRow) bool { return r.protected }) {
		w.normalBIFT(title, rows)
		return
	}
	isProxy := slices.ContainsFunc(rows, func(r egressRow) bool { return w.usesFIB(r.backup) })
	heading, noEgress, noMask := "BBFR-NBR", "0", "NULL"
	if isProxy {
		heading, noEgress, noMask = "BBFR-NBR/P-FIB", "", ""
	}
	t := newTable(title, idHeading, "F-BM", "BFR-NBR", "BEA", "SC", "BE-BFER", "BF-BM", heading)
	for i, r := range rows {
		bea, egress, bfbm := "0", noEgress, noMask
		if r.active {
			bea = "1"
		}
		if r.protected {
			egress, bfbm = w.backupEgress(t, r.bfer), w.mask(t, r.bfbm)
		}
		t.add(w.rowID(rows, i), w.mask(t, r.fbm), w.target(&r, r.to), bea, w.sameCE(r.bfer), egress, bfbm, w.target(&r, r.backup))
	}
	t.draw(w.b)
}

func (w *textWriter) normalBIFT(title string, rows []egressRow) {
	t := newTable(title, idHeading, "F-BM", "BFR-NBR")
	for i, r := range rows {
		t.add(w.rowID(rows, i), w.mask(t, r.fbm), w.target(&r, r.to))
	}
	t.draw(w.b)
}

func (w *textWriter) egressBIFTs() {
	v := w.view()
	w.normalBIFT(w.title("normal BIFT"), v.integrated())
	for _, egress := range w.withBIFT {
		rows, title := v.backupBIFT(egress), w.title("backup BIFT for "+w.net.Nodes[egress].Name)
		if slices.Contains(w.opts.Failure.Nodes, egress) {
			title += " (in use)"
		}
		if !slices.ContainsFunc(rows, func(r egressRow) bool { return r.protected }) {
			w.normalBIFT(title, rows)
			continue
		}
		heading := "BFR-NBR"
		if slices.ContainsFunc(rows, func(r egressRow) bool { return w.usesFIB(r.to) }) {
			heading += "/P-FIB"
		}
		t := newTable(title, idHeading, "F-BM", heading, "SC", "BE-BFER")
		for i, r := range rows {
			var sc, backup string
			if r.protected {
				sc, backup = w.sameCE(r.bfer), w.backupEgress(t, r.bfer)
			}
			t.add(w.rowID(rows, i), w.mask(t, r.fbm), w.target(&r, r.to), sc, backup)
		}
		t.draw(w.b)
	}
}

// rowID leaves the cell empty in a BFER's later rows, and leaves out a BitString that is too wide to show.
func (w *textWriter) rowID(rows []egressRow, i int) string {
	id := w.net.Nodes[rows[i].bfer].BFRID
	switch {
	case i > 0 && rows[i-1].bfer == rows[i].bfer:
		return ""
	case w.widths[w.set] > maxMaskBits:
		return strconv.Itoa(id)
	}
	return fmt.Sprintf("%d (%d:%0*b)", id, w.set, w.widths[w.set], uint64(1)<<(bier.BFRID(id).Bit(w.plan.BSL)-1))
}

// backupEgress gives the backup egress's BitString only where that is in the table's set.
func (w *textWriter) backupEgress(t *table, bfer int) string {
	backup := &w.net.Nodes[w.net.Nodes[bfer].BackupEgress.Node]
	if w.plan.Set(backup.BFRID) != w.set {
		return fmt.Sprintf("%s(BFR-id %d)", backup.Name, backup.BFRID)
	}
	return fmt.Sprintf("%s(%s)", backup.Name, w.mask(t, []int{backup.BFRID}))
}

// sameCE returns the SC flag, which is 1 for Bit Protection Switching.
func (w *textWriter) sameCE(bfer int) string {
	switch b := w.net.Nodes[bfer].BackupEgress; {
	case b == nil:
		return ""
	case b.Proxy:
		return "0"
	}
	return "1"
}

func (w *textWriter) usesFIB(t target) bool { return t.host && t.bfer != w.plan.Router }

func (w *textWriter) target(r *egressRow, t target) string {
	switch {
	case w.usesFIB(t):
		return "P-FIB-4" + w.net.Nodes[t.bfer].Name
	case t.host:
		return w.router
	case t.hop == nil:
		return "NULL"
	case t.hop.Action == frr.Plain || t.hop.Equal(&r.path.Hop):
		return w.primaryNbr(t.hop)
	case t.hop.Action == frr.Tunnel:
		return w.nbr(t.hop) + "(Tunnel)"
	}
	return w.nbr(t.hop) + "(TI-LFA)"
}

// lastResort adds to the comment on a path's backup.
func (w *textWriter) lastResort(p *frr.Path) string {
	switch {
	case p.Rescue != nil:
		return "; then a way round " + w.net.Nodes[p.Nbr].Name
	case p.Egress != nil:
		return "; then backup egress " + w.net.Nodes[p.Egress.Node].Name
	}
	return ""
}
