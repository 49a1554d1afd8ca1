package verify

import "github.com/biernic/biernic/internal/check/tecase"

// lineRateSteps is the longest pruning with which the repair unit keeps up with 512-byte frames.
const lineRateSteps = 28

// A TEReport is the result of walking BIER-TE trees. docs/reference/planning.md defines its figures.
type TEReport struct {
	Trees        int `json:"trees"`
	DeadLinks    int `json:"dead_links"`
	DeadTransits int `json:"dead_transits"`
	DeadLeaves   int `json:"dead_leaves"`

	Connected int `json:"connected"`
	Delivered int `json:"delivered"`
	Circling  int `json:"circling"`

	PruneSteps []int `json:"prune_steps"` // how many repairs take each number of steps, from 0
	MaxHops    int   `json:"max_hops"`
	MaxRows    int   `json:"max_rows"`

	Faults []Fault `json:"-"`
}

func (r *TEReport) count(c *tecase.Case, w *teWalk) {
	switch c.Kind {
	case tecase.DeadLink:
		r.DeadLinks++
	case tecase.DeadTransit:
		r.DeadTransits++
	case tecase.DeadLeaf:
		r.DeadLeaves++
	}
	r.Connected += len(c.Connected)
	for _, n := range c.Connected {
		if w.delivered[n] == 1 {
			r.Delivered++
		}
	}
	for _, steps := range w.steps {
		r.PruneSteps = append(r.PruneSteps, make([]int, max(0, steps+1-len(r.PruneSteps)))...)
		r.PruneSteps[steps]++
	}
	if w.blind {
		r.Circling++
	} else if w.loop == none {
		r.MaxHops = max(r.MaxHops, w.hops)
	}
}

// Repairs returns how many were pruned quickly enough to keep line rate, and how many there were.
func (r *TEReport) Repairs() (quick, all int) {
	for steps, repairs := range r.PruneSteps {
		if all += repairs; steps <= lineRateSteps {
			quick = all
		}
	}
	return quick, all
}
