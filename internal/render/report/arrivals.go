package report

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/internal/sim/netsim"
)

// columns is how finely a window is divided, whatever the length of the stream.
const columns = 800

// The marks of a strip, from the weakest.
const marks = ".|bd" // nothing, an arrival, one at the backup egress, a duplicate

// arrivals are each receiver's, in nanoseconds from the failure.
type arrivals struct {
	Failed    bool       `json:"failed"` // else time counts from the middle of the stream
	Commit    float64    `json:"commit,omitempty"`
	Receivers []timeline `json:"receivers"`
	Windows   []window   `json:"windows"`
}

type timeline struct {
	Node       int          `json:"node"`
	Lost       int          `json:"lost"`
	Duplicates int          `json:"duplicates"`
	Outage     string       `json:"outage"`
	Gaps       [][2]float64 `json:"gaps,omitempty"`
}

type window struct {
	Name   string   `json:"name"`
	From   float64  `json:"from"`
	To     float64  `json:"to"`
	Strips []string `json:"strips"` // for each receiver, one of marks for each column
}

func nanoseconds(t cosim.Time) float64 { return float64(t) / float64(cosim.Nanosecond) }

func (s *Simulated) arrivals() *arrivals {
	record, interval := s.Result.Record, s.Scenario.Interval
	a := &arrivals{Failed: failureWords(s.Net, s.Scenario.Failure) != "", Commit: nanoseconds(record.Commit)}
	end := record.End
	for _, log := range record.Arrivals {
		if len(log) > 0 {
			end = max(end, log[len(log)-1].At+interval)
		}
	}
	var from, to cosim.Time // of all that the failure disturbs
	for i, node := range s.Scenario.To {
		r, log := s.Result.Receivers[i], record.Arrivals[node]
		t := timeline{Node: node, Lost: r.Lost, Duplicates: r.Duplicates, Outage: duration(r.Outage)}
		gap, last := longestGap(log, record.Start)
		// Arrivals fall on clock edges, so a shorter delay means nothing.
		if gap[1]-gap[0] > interval+2*cosim.Cycle {
			t.Gaps = append(t.Gaps, [2]float64{nanoseconds(gap[0]), nanoseconds(gap[1])})
			from, to = min(from, gap[0]), max(to, gap[1])
		}
		if !r.GotLast {
			t.Gaps, t.Outage = append(t.Gaps, [2]float64{nanoseconds(last), nanoseconds(end)}), fmt.Sprint(t.Outage, ", to the end")
			to = max(to, last)
		}
		if r.Dead && r.ByBackup == 0 {
			t.Outage = "dead"
		}
		a.Receivers = append(a.Receivers, t)
	}
	// In a long list, those whom the failure has touched should need no scrolling.
	slices.SortStableFunc(a.Receivers, func(x, y timeline) int {
		return cmp.Or(y.Lost-x.Lost, y.Duplicates-x.Duplicates, len(y.Gaps)-len(x.Gaps))
	})
	margin := max(16*interval, (to-from)/3)
	if from, to = max(record.Start, from-margin), min(end, to+margin); a.Failed {
		a.Windows = append(a.Windows, s.window("Around the failure", a.Receivers, from, to))
	}
	a.Windows = append(a.Windows, s.window("Whole stream", a.Receivers, record.Start, end))
	return a
}

// longestGap returns that between distinct packets, and the last such arrival, or else start.
func longestGap(log []netsim.Arrival, start cosim.Time) (gap [2]cosim.Time, last cosim.Time) {
	last, begun := start, false
	for _, a := range log {
		if a.Duplicate {
			continue
		}
		if begun && a.At-last > gap[1]-gap[0] {
			gap = [2]cosim.Time{last, a.At}
		}
		last, begun = a.At, true
	}
	return gap, last
}

func (s *Simulated) window(name string, receivers []timeline, from, to cosim.Time) window {
	w := window{Name: name, From: nanoseconds(from), To: nanoseconds(to)}
	for _, r := range receivers {
		strip := make([]byte, columns)
		for _, a := range s.Result.Record.Arrivals[r.Node] {
			if a.At < from || a.At >= to {
				continue
			}
			mark := byte(1)
			if a.Duplicate {
				mark = 3
			} else if a.ByBackup {
				mark = 2
			}
			column := min(columns-1, int(float64(a.At-from)/float64(to-from)*columns))
			strip[column] = max(strip[column], mark)
		}
		w.Strips = append(w.Strips, string(bytes.Map(func(mark rune) rune { return rune(marks[mark]) }, strip)))
	}
	return w
}
