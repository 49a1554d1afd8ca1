package verify

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"github.com/biernic/biernic/internal/check/tecase"
)

// lineRateSteps is the longest pruning with which the repair unit keeps up with 512-byte frames.
const lineRateSteps = 28

// A TEReport is the result of walking BIER-TE trees. docs/design/te.md defines its figures.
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

	Faults []TEFault `json:"-"`
}

// A TEFault is a Fault on the tree with these bits. A loop has no receiver.
type TEFault struct {
	Fault
	Bits []int `json:"te_bits"`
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
		r.MaxHops = max(r.MaxHops, w.hops-1)
	}
}

func (r *TEReport) print(b *bytes.Buffer) {
	line := figureLine(b)
	line("BIER-TE trees", "%d: %d with a dead link, %d with a dead transit node, %d with a dead leaf",
		r.Trees, r.DeadLinks, r.DeadTransits, r.DeadLeaves)
	line("Exactly one copy", "%s of the %d receivers that stay connected", Share(r.Delivered, r.Connected), r.Connected)
	if r.Circling > 0 {
		line("Circling", "on %s a copy circles until its TTL ends: no down bit tells its routers what has failed", count(r.Circling, "tree"))
	}
	if repairs := sum(r.PruneSteps); repairs > 0 {
		line("Pruning", "at most %s; %s of %s keep line rate at 512 bytes", count(len(r.PruneSteps)-1, "step"),
			Share(sum(r.PruneSteps[:min(len(r.PruneSteps), lineRateSteps+1)]), repairs), count(repairs, "repair"))
	}
	line("Needs at most", "%s in the BIER-TE table, %s", count(r.MaxRows, "row"), count(r.MaxHops, "hop"))

	if len(r.Faults) == 0 {
		fmt.Fprintf(b, "\nNo fault on %s.\n", count(r.Trees, "tree"))
	} else {
		fmt.Fprintf(b, "\n%s on %s\n", count(len(r.Faults), "fault"), count(r.Trees, "tree"))
	}
	for _, f := range r.Faults[:min(len(r.Faults), shownFaults)] {
		var bits []string
		for _, bit := range f.Bits {
			bits = append(bits, strconv.Itoa(bit))
		}
		moment := strings.TrimSuffix(fmt.Sprintf("%v, %s", f.Failure, f.When), ", ")
		fmt.Fprintf(b, "  %s from %s on the tree %s, with %s: at %s, %s\n", f.Kind, f.Router, strings.Join(bits, ","), moment, f.At, f.Cause)
	}
	if len(r.Faults) > shownFaults {
		fmt.Fprintf(b, "  and %d more; --json lists them all\n", len(r.Faults)-shownFaults)
	}
}

func sum(counts []int) (total int) {
	for _, n := range counts {
		total += n
	}
	return total
}
