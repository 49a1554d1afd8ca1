package report

import (
	"slices"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/render/planfmt"
)

// A source has the course of its packet in the healthy network, and what each failure changes in that.
type source struct {
	Node   int   `json:"node"`
	Tree   []int `json:"tree,omitempty"` // its BIER-TE bits
	Before *view `json:"before"`
	After  []any `json:"after"` // each failure's view, or its JSON; nil where the source itself is dead
}

func (p *page) newSource(packet verify.Packet, healthy *verify.Trace) *source {
	return &source{packet.From, packet.Tree, p.difference(p.emptyTrace(), healthy), []any{}}
}

// A view is how one trace differs from another.
type view struct {
	Wires    [][3]int `json:"w,omitempty"` // wire, copies, those on a backup path
	Receipts [][4]int `json:"r,omitempty"` // node, verify.Result, at, index of the cause
	Repairs  []repair `json:"p,omitempty"`
}

type repair struct {
	Router int   `json:"at"`
	Wires  []int `json:"w"`
	For    []int `json:"for,omitempty"` // the first few
	More   int   `json:"more,omitempty"`
}

const mostNamed = 4

func (p *page) emptyTrace() *verify.Trace {
	return &verify.Trace{Wires: make([]verify.Wire, 2*len(p.Links)), Receipts: make([]verify.Receipt, len(p.Nodes))}
}

// difference returns nil if after is.
func (p *page) difference(before, after *verify.Trace) *view {
	if after == nil {
		return nil
	}
	v := &view{}
	for i, w := range after.Wires {
		if w != before.Wires[i] {
			v.Wires = append(v.Wires, [3]int{i, w.Copies, w.Backups})
		}
	}
	for n, r := range after.Receipts {
		if r == before.Receipts[n] {
			continue
		}
		if r.Reason != frr.AsAsked {
			r.Cause += ": " + planfmt.Explain(r.Reason)
		}
		cause := slices.Index(p.Causes, r.Cause)
		if cause < 0 {
			cause, p.Causes = len(p.Causes), append(p.Causes, r.Cause)
		}
		v.Receipts = append(v.Receipts, [4]int{n, int(r.Result), r.At, cause})
	}
	for _, r := range after.Repairs {
		named := min(len(r.For), mostNamed)
		v.Repairs = append(v.Repairs, repair{r.Router, r.Wires, slices.Clone(r.For[:named]), len(r.For) - named})
	}
	return v
}
