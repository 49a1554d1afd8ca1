package planfmt

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"github.com/biernic/biernic/frr"
)

const (
	commentHeading = "Comment: protects failure of"
	pathHeading    = "Backup path"
)

var actionWords = map[frr.Action]string{frr.Plain: "Plain", frr.Tunnel: "Tunnel", frr.Explicit: "Explicit"}

// Explain says in words why a path lacks protection.
func Explain(r frr.Reason) string {
	switch r {
	case frr.NotAsked:
		return "no backup was asked for"
	case frr.CutLink:
		return "no way round the link"
	case frr.CutNode:
		return "no way round the BFR-NBR"
	case frr.NbrIsBFER:
		return "the BFR-NBR is the BFER"
	case frr.CutLAN:
		return "the way round the BFR-NBR crosses the LAN"
	case frr.NoAlternate:
		return "needs a stronger strategy"
	}
	return "no reason is given"
}

// A textWriter draws the tables of one set of one router.
type textWriter struct {
	*Printer
	b      *bytes.Buffer
	plan   *frr.Plan // cut down to the set
	set    int
	router string

	withBIFT []int // the egresses, of any set, that have a backup BIFT
}

func (p *Printer) text(plan *frr.Plan) []byte {
	var b bytes.Buffer
	name := p.net.Nodes[plan.Router].Name
	if len(plan.Entries) == 0 {
		fmt.Fprintf(&b, "%s reaches no other BFER.\n", name)
	}
	var egresses []int
	if p.opts.Layout == PerEgress {
		egresses = p.egresses(plan)
	}
	for rest := plan.Entries; len(rest) > 0; {
		set, n := plan.Set(rest[0].BFRID), 1
		for n < len(rest) && plan.Set(rest[n].BFRID) == set {
			n++
		}
		w := &textWriter{p, &b, &frr.Plan{Router: plan.Router, BSL: plan.BSL, Entries: rest[:n]}, set, name, egresses}
		switch p.opts.Layout {
		case SingleBackup:
			w.primaryBIFT()
			w.backupBIFT()
		case PerFailure:
			w.primaryBIFT()
			w.failureBIFTs()
		case Integrated:
			w.integratedBIFT()
		case PerEgress:
			w.egressBIFTs()
		default:
			w.extendedBIFT()
		}
		rest = rest[n:]
	}
	p.absentTable(&b, plan)
	return b.Bytes()
}

func (w *textWriter) title(kind string) string {
	if len(w.widths) > 1 || w.set > 0 {
		kind += fmt.Sprintf(", set %d", w.set)
	}
	return w.router + "'s " + kind
}

// eachPath gives the BFR-id only with an entry's first path, as RFC 8279 draws equal-cost paths.
func (w *textWriter) eachPath(row func(id string, p *frr.Path)) {
	for _, e := range w.plan.Entries {
		id := strconv.Itoa(e.BFRID)
		for i := range e.Paths {
			row(id, &e.Paths[i])
			id = ""
		}
	}
}

func (w *textWriter) extendedBIFT() {
	t := newTable(w.title("extended BIFT"), "BFR-id", "F-BM", "BFR-NBR", "BF-BM", "BBFR-NBR", "BFA", "BEA", commentHeading, pathHeading)
	w.eachPath(func(id string, p *frr.Path) {
		t.add(append([]string{id, w.mask(t, p.FBM), w.primaryNbr(&p.Hop)}, w.backupCells(t, p)...)...)
	})
	t.dropIfEmpty()
	t.draw(w.b)
}

func (w *textWriter) primaryBIFT() {
	t := newTable(w.title("primary BIFT"), "BFR-id", "F-BM", "BFR-NBR")
	w.eachPath(func(id string, p *frr.Path) { t.add(id, w.mask(t, p.FBM), w.primaryNbr(&p.Hop)) })
	t.draw(w.b)
}

func (w *textWriter) backupBIFT() {
	t := newTable(w.title("backup BIFT"), "BFR-id", "BF-BM", "BBFR-NBR", "BFA", "BEA", commentHeading, pathHeading)
	w.eachPath(func(id string, p *frr.Path) { t.add(append([]string{id}, w.backupCells(t, p)...)...) })
	t.dropIfEmpty()
	t.draw(w.b)
}

func (w *textWriter) backupCells(t *table, p *frr.Path) []string {
	b := p.Backup
	if b == nil {
		return []string{"", "", "", "", "Nothing: " + Explain(p.Reason) + w.lastResort(p), ""}
	}
	bea, comment := "", w.protects(p.Link, p.Nbr, b)
	if w.down(w.plan.Router, p.Link, p.Nbr) {
		bea = "1"
	}
	if p.Reason != frr.AsAsked && p.Reason != frr.NbrIsBFER {
		comment += " only: " + Explain(p.Reason)
	}
	return []string{w.mask(t, b.FBM), w.nbr(&b.Hop), actionWords[b.Action], bea, comment + w.lastResort(p), w.route(&b.Hop)}
}

func (w *textWriter) failureBIFTs() {
	tables := w.plan.PerFailure()
	for _, f := range tables {
		title := "backup BIFT for the link to " + w.farEnd(f.Link)
		if f.Nbr != frr.AllNbrs {
			title = "backup BIFT for " + w.primaryNbr(&frr.Hop{Nbr: f.Nbr, Link: f.Link})
		}
		if title = w.title(title); w.inUse(w.plan.Router, tables, &f) {
			title += " (in use)"
		}
		t := newTable(title, "BFR-id", "F-BM", "BFR-NBR", "Forwarding Action", commentHeading, "Path")
		rows := f.Rows
		for _, e := range w.plan.Entries {
			id := strconv.Itoa(e.BFRID)
			var failed *frr.Path
			for i := range e.Paths {
				if e.Paths[i].Link == f.Link {
					failed = &e.Paths[i]
				}
			}
			if len(rows) == 0 || rows[0].BFRID != e.BFRID {
				t.add(id, "", "", "", "Nothing: "+Explain(failed.Reason), "")
			}
			for ; len(rows) > 0 && rows[0].BFRID == e.BFRID; rows, id = rows[1:], "" {
				r, comment := &rows[0], ""
				if r.Backup != nil {
					comment = w.protects(f.Link, failed.Nbr, r.Backup)
				}
				t.add(id, w.mask(t, r.FBM), w.nbr(&r.Hop), actionWords[r.Action], comment, w.route(&r.Hop))
			}
		}
		t.dropIfEmpty()
		t.draw(w.b)
	}
}

func (w *textWriter) mask(t *table, ids []int) string {
	return t.mask(ids, w.plan.BSL, w.widths[w.set])
}

// farEnd names where one of the router's links leads, with its number if others lead there too.
func (w *textWriter) farEnd(link int) string {
	l := &w.net.Links[link]
	_, far := l.Ends(w.plan.Router)
	if w.links[ends(l)] > 1 {
		return fmt.Sprintf("%s (link %d)", w.net.Nodes[far.Node].Name, link)
	}
	return w.net.Nodes[far.Node].Name
}

func (w *textWriter) nbr(h *frr.Hop) string {
	if len(h.Segments) == 0 {
		return w.farEnd(h.Link)
	}
	return w.net.Nodes[h.Nbr].Name
}

func (w *textWriter) primaryNbr(h *frr.Hop) string {
	if _, far := w.net.Links[h.Link].Ends(w.plan.Router); far.Node != h.Nbr {
		return w.net.Nodes[h.Nbr].Name + " via " + w.farEnd(h.Link)
	}
	return w.farEnd(h.Link)
}

func (w *textWriter) protects(link, nbr int, b *frr.Backup) string {
	text := "Link " + w.router + "->" + w.farEnd(link)
	if b.Protects == frr.ProtectNode {
		text = "BFR-NBR " + w.net.Nodes[nbr].Name
	}
	for _, n := range b.Bypasses {
		text += ", " + w.net.Nodes[n].Name
	}
	if lan := w.net.LANOf(link); lan != nil {
		_, far := w.net.Links[link].Ends(w.plan.Router)
		own, other := w.router+":"+lan.Name, w.net.Nodes[far.Node].Name+":"+lan.Name
		text += ", " + map[frr.LANCover]string{
			frr.WholeLAN:        "LAN " + lan.Name,
			frr.BothAttachments: own + ", " + other + ", not all of the LAN",
			frr.FarAttachment:   other + ", not " + own,
			frr.OwnAttachment:   own + ", not " + other,
		}[b.LAN]
	}
	switch {
	case b.SRLG:
		text += ", its SRLGs"
	case len(w.net.Links[link].SRLGs) > 0:
		text += ", not its SRLGs"
	}
	return text
}

// route spells out a hop that has segments: -> is one link, and => all shortest paths.
func (w *textWriter) route(h *frr.Hop) string {
	if len(h.Segments) == 0 {
		return ""
	}
	var b strings.Builder
	b.WriteString("-> " + w.farEnd(h.Link))
	_, far := w.net.Links[h.Link].Ends(w.plan.Router)
	for i, s := range h.Segments {
		name := w.net.Nodes[s.Node].Name
		switch {
		case s.Link != frr.ShortestPaths:
			fmt.Fprintf(&b, " -> %s (link %d)", name, s.Link)
		case i > 0 || s.Node != far.Node:
			b.WriteString(" => " + name)
		}
	}
	return b.String()
}
