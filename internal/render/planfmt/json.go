package planfmt

import (
	"cmp"
	"encoding/json"
	"strconv"

	"github.com/biernic/biernic/frr"
)

// A jsonWriter builds one router's JSON, an entry to a line. It does without encoding/json
// because masks are nearly all of a large plan, and are worth formatting only once.
type jsonWriter struct {
	*Printer
	plan  *frr.Plan
	b     []byte
	masks map[maskID][]byte
}

func jsonString(s string) []byte {
	b, _ := json.Marshal(s) // a string cannot fail
	return b
}

func (p *Printer) json(plan *frr.Plan) []byte {
	w := &jsonWriter{Printer: p, plan: plan, masks: map[maskID][]byte{}}
	w.name(`{"name":`, plan.Router)
	w.entries(cmp.Or(p.opts.Layout, Extended) == Extended)
	switch p.opts.Layout {
	case SingleBackup:
		w.backupBIFT()
	case PerFailure:
		w.failureBIFTs()
	case Integrated:
		w.integratedBIFT()
	case PerEgress:
		w.egressBIFTs()
	}
	w.absent()
	w.raw("}")
	return w.b
}

func (w *jsonWriter) raw(s string) {
	w.b = append(w.b, s...)
}

func (w *jsonWriter) name(before string, node int) {
	w.b = append(append(w.b, before...), w.names[node]...)
}

func (w *jsonWriter) number(before string, n int) {
	w.b = strconv.AppendInt(append(w.b, before...), int64(n), 10)
}

func (w *jsonWriter) word(before, word string) {
	w.raw(before + `"` + word + `"`)
}

// next parts a list's items.
func (w *jsonWriter) next(space string) {
	if w.b[len(w.b)-1] != '[' {
		w.raw(",")
	}
	w.raw(space)
}

func (w *jsonWriter) mask(mask []int) {
	text, ok := w.masks[idOf(mask)]
	if !ok {
		text, _ = json.Marshal(append([]int{}, mask...)) // numbers cannot fail
		w.masks[idOf(mask)] = text
	}
	w.b = append(append(w.b, `,"fbm":`...), text...)
}

func (w *jsonWriter) hop(h *frr.Hop) {
	w.name(`"nbr":`, h.Nbr)
	w.number(`,"link":`, h.Link)
	w.word(`,"action":`, h.Action.String())
}

func (w *jsonWriter) segments(segments []frr.Segment) {
	w.raw(`,"segments":[`)
	for _, s := range segments {
		w.next("")
		if s.Link == frr.ShortestPaths {
			w.name(`{"node":`, s.Node)
		} else {
			w.number(`{"link":`, s.Link)
		}
		w.raw("}")
	}
	w.raw("]")
}

func (w *jsonWriter) entries(withBackups bool) {
	w.raw(`,"entries":[`)
	for _, e := range w.plan.Entries {
		w.next("\n  ")
		w.number(`{"bfr_id":`, e.BFRID)
		w.raw(`,"paths":[`)
		for i := range e.Paths {
			w.next("")
			w.path(e.Node, &e.Paths[i], withBackups)
		}
		w.raw("]}")
	}
	w.raw("]")
}

func (w *jsonWriter) path(bfer int, p *frr.Path, withBackup bool) {
	w.raw("{")
	w.hop(&p.Hop)
	w.mask(p.FBM)
	if len(p.Segments) > 0 {
		w.segments(p.Segments)
	}
	switch {
	case !withBackup:
	case p.Backup == nil:
		w.raw(`,"backup":null`)
	default:
		w.raw(`,"backup":{`)
		w.backup(p)
		w.raw("}")
	}
	if p.Reason != frr.AsAsked {
		w.word(`,"reason":`, p.Reason.String())
	}
	if withBackup {
		w.lastResort(bfer, p)
	}
	w.raw("}")
}

func (w *jsonWriter) backup(p *frr.Path) {
	b := p.Backup
	w.hop(&b.Hop)
	w.word(`,"protects":`, b.Protects.String())
	w.mask(b.FBM)
	w.segments(b.Segments)
	if len(w.net.Links[p.Link].SRLGs) > 0 {
		w.raw(`,"srlg":` + strconv.FormatBool(b.SRLG))
	}
	if b.LAN != frr.NoLAN {
		w.word(`,"lan":`, b.LAN.String())
	}
	if len(p.Segments) > 0 {
		w.raw(`,"bypasses":[`)
		for _, n := range b.Bypasses {
			w.next("")
			w.name("", n)
		}
		w.raw("]")
	}
	w.active(w.down(w.plan.Router, p.Link, p.Nbr))
}

// active writes BEA, if a failure was given.
func (w *jsonWriter) active(set bool) {
	if f := w.opts.Failure; len(f.Links)+len(f.Nodes) > 0 {
		w.raw(`,"active":` + strconv.FormatBool(set))
	}
}

func (w *jsonWriter) backupBIFT() {
	w.raw(`,"backup_bift":[`)
	for _, e := range w.plan.Entries {
		for i := range e.Paths {
			if p := &e.Paths[i]; p.Backup != nil {
				w.next("\n  ")
				w.number(`{"bfr_id":`, e.BFRID)
				w.number(`,"primary_link":`, p.Link)
				w.raw(",")
				w.backup(p)
				w.raw("}")
			}
		}
	}
	w.raw("]")
}

func (w *jsonWriter) failureBIFTs() {
	w.raw(`,"backup_bifts":[`)
	tables := w.plan.PerFailure()
	for _, t := range tables {
		w.next("\n ")
		w.number(`{"failed_link":`, t.Link)
		if t.Nbr == frr.AllNbrs {
			w.raw(`,"failed_nbr":null`)
		} else {
			w.name(`,"failed_nbr":`, t.Nbr)
		}
		w.active(w.inUse(w.plan.Router, tables, &t))
		w.raw(`,"rows":[`)
		for i := range t.Rows {
			r := &t.Rows[i]
			w.next("\n  ")
			w.number(`{"bfr_id":`, r.BFRID)
			w.raw(",")
			w.hop(&r.Hop)
			if r.Backup != nil {
				w.word(`,"protects":`, r.Backup.Protects.String())
			}
			w.mask(r.FBM)
			w.segments(r.Segments)
			w.raw("}")
		}
		w.raw("]}")
	}
	w.raw("]")
}
