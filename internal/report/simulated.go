package report

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/biernic/biernic/internal/netsim"
	"github.com/biernic/biernic/internal/verify"
	"github.com/biernic/biernic/topology"
)

// Simulated is what sim saw. Its Scenario had Record set.
type Simulated struct {
	Subject
	Scenario *netsim.Scenario
	Result   *netsim.Result
}

// Write writes the page.
func (s *Simulated) Write(w io.Writer) error {
	p, snapshots := newPage(s.Subject), s.Result.Record.Snapshots
	p.Simulated, p.Arrivals = true, s.arrivals()
	p.Notes = []string{"Frames of single packets, as seen on the wires between the Verilated cores. " +
		"A frame counts as on a backup path if the first packet took no frame with its labels across that link."}
	if s.Scenario.Flows > 1 {
		p.Notes = append(p.Notes, "The packets that are drawn all belong to the first flow.")
	}
	if slices.ContainsFunc(s.Net.Nodes, func(n topology.Node) bool { return n.BFRID > s.Net.BSL }) && s.Scenario.TE == nil {
		p.Notes = append(p.Notes, "Each set has a frame of its own, which counts as a copy here.")
	}

	before := s.trace(p, snapshots[0], snapshots[0])
	from := &source{Node: s.Scenario.From, Tree: s.Result.Tree, Before: p.difference(p.emptyTrace(), before), After: []*view{}}
	for _, shot := range snapshots[1:] {
		from.After = append(from.After, p.difference(before, s.trace(p, snapshots[0], shot)))
		p.Opening = fmt.Sprint("packet:", shot.Packet)
		p.Failures = append(p.Failures, newFailure(p.Opening, "", shot.Moment,
			fmt.Sprintf("%s: packet %d", failureWords(s.Net, s.Scenario.Failure), shot.Packet), s.Scenario.Failure))
	}
	p.Sources = []*source{from}
	s.summarize(p)
	return p.write(w)
}

func (s *Simulated) trace(p *page, first, shot *netsim.Snapshot) *verify.Trace {
	t := p.emptyTrace()
	for wire, frames := range shot.Frames {
		t.Wires[wire].Copies = len(frames)
		for _, labels := range frames {
			if !slices.Contains(first.Frames[wire], labels) {
				t.Wires[wire].Backups++
			}
		}
	}
	for _, node := range s.Scenario.To {
		r := verify.Receipt{Result: verify.Lost}
		if shot != first && slices.Contains(s.Scenario.Failure.Nodes, node) {
			r.Result = verify.Dead
		}
		for _, a := range s.Result.Record.Arrivals[node] {
			switch {
			case a.Packet != shot.Packet || r.Result == verify.Doubled:
			case a.Duplicate:
				r = verify.Receipt{Result: verify.Doubled}
			case a.ByBackup:
				r = verify.Receipt{Result: verify.StoodIn, At: s.Net.Nodes[node].BackupEgress.Node}
			default:
				r.Result = verify.Delivered
			}
		}
		t.Receipts[node] = r
	}
	return t
}

func failureWords(net *topology.Network, f topology.Failure) string {
	var words []string
	for _, n := range f.Nodes {
		words = append(words, net.Nodes[n].Name+" dead")
	}
	for _, l := range f.Links {
		if link := &net.Links[l]; link.LAN == 0 {
			words = append(words, net.Nodes[link.A.Node].Name+" – "+net.Nodes[link.B.Node].Name+" down")
		}
	}
	for _, a := range f.Detached {
		words = append(words, net.Nodes[a.Node].Name+" off "+net.LANs[a.LAN].Name)
	}
	return strings.Join(words, ", ")
}

func (s *Simulated) summarize(p *page) {
	r := s.Result
	lost, duplicates, outage, worst := 0, 0, int64(0), "at no receiver"
	for _, x := range r.Receivers {
		if x.Dead && x.ByBackup == 0 {
			continue
		}
		if lost, duplicates = lost+x.Lost, duplicates+x.Duplicates; x.Outage > outage {
			outage, worst = x.Outage, "simulated, at "+x.Name
		}
	}
	p.Figures = []figure{
		{Label: "Packets sent", Value: fmt.Sprint(r.Sent), Note: fmt.Sprintf("one every %.1f ns, TTL %d", r.Interval, r.TTL)},
		{Label: "Receivers", Value: fmt.Sprint(len(r.Receivers)), Note: "from " + s.Net.Nodes[s.Scenario.From].Name},
		{Label: "Longest outage", Value: duration(outage), Note: worst},
		{Label: "Lost", Value: fmt.Sprint(lost), Note: "summed, without dead receivers"},
		{Label: "Duplicates", Value: fmt.Sprint(duplicates), Note: "summed over the receivers"},
	}
	drops := table{Title: "Drops", Note: "The counters of the routers that still run.", Cells: [][]string{{"Router", "Reason", "Count"}}}
	for _, d := range r.Drops {
		drops.Cells = append(drops.Cells, row(d.Router, d.Reason, d.Count))
	}
	p.addTable(drops)
	if r.BFD == nil {
		return
	}
	p.Figures = append(p.Figures, figure{Label: "BFD detection time", Value: duration(r.BFD.Detection), Note: fmt.Sprint(r.BFD.Sessions, " sessions")})
	failed := table{Title: "Failed BFD sessions", Note: "In simulated time.", Cells: [][]string{{"Router", "Peer", "Link", "Kind", "After", "Diagnostic"}}}
	for _, f := range r.BFD.Failed {
		after := "?"
		if f.After != nil {
			after = duration(*f.After)
		}
		failed.Cells = append(failed.Cells, row(f.Router, f.Peer, f.Link, f.Kind, after, f.Diagnostic))
	}
	p.addTable(failed)
}

func duration(ns int64) string {
	switch d := time.Duration(ns); {
	case d < time.Microsecond:
		return fmt.Sprintf("%d ns", ns)
	case d < time.Millisecond:
		return fmt.Sprintf("%.1f µs", float64(ns)/1e3)
	}
	return fmt.Sprintf("%.2f ms", float64(ns)/1e6)
}
