package report

import (
	"fmt"
	"strings"

	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/render/planfmt"
	"github.com/biernic/biernic/internal/render/verifyfmt"
	"github.com/biernic/biernic/topology"
)

// summarize adds the figures and tables, which are of all senders.
func (v *Walked) summarize(p *page) {
	r, faults := v.Single, v.Faults()
	walked := fmt.Sprintf("in %d failures", r.Failures)
	p.Figures = []figure{
		{Label: "Protected", Value: percent(r.Protected, r.Paths), Note: fmt.Sprintf("of %d paths", r.Paths)},
		{Label: "Node-protected", Value: percent(r.NodeProtected, r.Paths), Note: fmt.Sprintf("of %d paths", r.Paths)},
	}
	if s := r.Stretch; s.Samples > 0 {
		p.Figures = append(p.Figures, figure{Label: "Path stretch", Value: fmt.Sprintf("%.2f", s.Mean), Note: fmt.Sprintf("mean; %.2f at worst", s.Max)})
	}
	if c := r.RedundantCopies; c.Samples > 0 {
		p.Figures = append(p.Figures, figure{Label: "Redundant copies", Value: fmt.Sprintf("%.2f", c.Mean), Note: fmt.Sprintf("mean; %.0f at worst", c.Max)})
	}
	p.Figures = append(p.Figures,
		figure{Label: "Label depth", Value: fmt.Sprint(r.MaxLabels), Note: "pushed at most"},
		figure{Label: "Rows", Value: fmt.Sprint(r.MaxRows), Note: "in the fullest table"})
	if te := v.TE; te != nil {
		p.Figures = append(p.Figures, figure{
			Label: "BIER-TE delivery", Value: percent(te.Delivered, te.Connected), Note: fmt.Sprintf("on %d random trees", te.Trees),
		})
		walked += " and the trees"
	}
	p.Figures = append(p.Figures, figure{Label: "Faults", Value: fmt.Sprint(len(faults)), Note: walked, Bad: len(faults) > 0})

	p.addTable(faultTable(faults))
	p.addTable(v.unprotected(p))
	linkOnly := table{Title: "Link protection only", Note: "Paths whose backup does not avoid the neighbour.", Cells: [][]string{{"Why", "Paths"}}}
	for _, reason := range verifyfmt.Reasons(r.LinkOnly) {
		linkOnly.Cells = append(linkOnly.Cells, row(planfmt.Explain(reason.Reason), r.LinkOnly[reason]))
	}
	p.addTable(linkOnly)
	doubled := table{
		Title: "Duplicates of Bit Protection Switching", Note: "A packet for both egresses comes twice if it branches early. This is no fault.",
		Cells: [][]string{{"Dead egress", "Backup egress", "If it branches at"}},
	}
	for _, d := range r.SwitchDuplicates {
		doubled.Cells = append(doubled.Cells, row(d.Egress, d.BackupEgress, strings.Join(d.PartedAt, ", ")))
		doubled.Keys = append(doubled.Keys, describe(&verify.Failure{Node: d.Egress}, topology.Failure{}).Key)
	}
	p.addTable(doubled)
	if v.Double != nil {
		cells, note := verifyfmt.Double(v.Double)
		p.addTable(table{Title: "Two failures at once", Note: note, Cells: cells})
	}
}

func faultTable(faults []verify.Fault) table {
	t := table{
		Title: "Faults", Note: "The tables do not deliver what the plan claims.",
		Cells: [][]string{{"Failure", "Kind", "From", "To", "At", "Cause"}},
	}
	for _, f := range faults {
		if f.Bits != nil {
			f.Cause += fmt.Sprint(", on the BIER-TE tree ", f.Bits)
		}
		t.Cells = append(t.Cells, row(verifyfmt.Moment(f), f.Kind, f.Router, f.Receiver, f.At, f.Cause))
		t.Keys = append(t.Keys, describe(f.Failure, topology.Failure{}).Key)
	}
	return t
}

// unprotected also marks the links.
func (v *Walked) unprotected(p *page) table {
	hops, paths := verifyfmt.FirstHops(v.Single)
	t := table{Title: "Unprotected", Note: "Paths without a backup, by first hop.", Cells: [][]string{{"First hop", "Link", "BFERs", "Why"}}}
	for _, u := range hops {
		p.Links[u.Link].Unprotected = v.TE == nil
		key := linkKey(u.Link)
		if lan := v.Net.LANOf(u.Link); lan != nil {
			key = attachmentKey(lan.Name, u.Router)
		}
		t.Cells, t.Keys = append(t.Cells, row(u.Router+" → "+u.Nbr, u.Link, paths[u], planfmt.Explain(u.Reason.Reason))), append(t.Keys, key)
	}
	return t
}

// percent rounds down, so that 100% means all.
func percent(part, whole int) string {
	if whole == 0 {
		return "–"
	}
	return fmt.Sprintf("%g%%", float64(1000*part/whole)/10)
}
