package report

import (
	"fmt"
	"time"
)

func (s *Simulated) summarize(p *page) {
	r := s.Result
	lost, duplicates, outage, worst := 0, 0, int64(0), "at no receiver"
	summed := "summed over the receivers"
	for _, x := range r.Receivers {
		if x.Dead && x.ByBackup == 0 {
			summed = "without dead receivers"
			continue
		}
		if lost, duplicates = lost+x.Lost, duplicates+x.Duplicates; x.Outage > outage {
			if outage, worst = x.Outage, "simulated, at "+x.Name; !x.GotLast {
				worst += ", to the end"
			}
		}
	}
	p.Figures = []figure{
		{Label: "Packets sent", Value: fmt.Sprint(r.Sent), Note: fmt.Sprintf("one every %.1f ns, TTL %d", r.Interval, r.TTL)},
		{Label: "Receivers", Value: fmt.Sprint(len(r.Receivers)), Note: "from " + s.Net.Nodes[s.Scenario.From].Name},
		{Label: "Longest outage", Value: duration(outage), Note: worst},
		{Label: "Lost", Value: fmt.Sprint(lost), Note: summed},
		{Label: "Duplicates", Value: fmt.Sprint(duplicates), Note: summed},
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
