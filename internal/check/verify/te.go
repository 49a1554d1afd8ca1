package verify

import (
	"context"
	"fmt"
	"slices"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/check/tecase"
	"github.com/biernic/biernic/internal/netplan"
)

// TEOptions say which BIER-TE trees to walk, and what is claimed of them.
type TEOptions struct {
	Cases    *tecase.Generator
	Trees    int
	FRR      frr.Options
	Progress func(done, total int) // may be nil
}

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

// TE walks whole packets through the BIER-TE rows, since a repair depends on all of a packet's bits. Each tree is
// walked in the healthy network, and under its failure both before and after the second down bits are set.
// It fails only if ctx ends.
func (v *Verifier) TE(ctx context.Context, opts TEOptions) (*TEReport, error) {
	r, states := &TEReport{Trees: opts.Trees, PruneSteps: []int{}}, map[string][2]*state{}
	whole := v.newState(Case{})
	for n := range v.devices {
		r.MaxRows = max(r.MaxRows, len(v.bift(n, netplan.TE, 0).Rows))
	}
	for i := range opts.Trees {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		c := opts.Cases.Next()
		key := fmt.Sprint(c.Failure)
		if states[key][0] == nil {
			states[key] = [2]*state{v.teState(v.single(c.Failure), false), v.teState(v.single(c.Failure), true)}
		}
		r.check(&c, whole, states[key][0], states[key][1], opts.FRR)
		if opts.Progress != nil {
			opts.Progress(i+1, opts.Trees)
		}
	}
	return r, nil
}

// check adds a case to the report, with the faults of the first of its walks that has any.
func (r *TEReport) check(c *tecase.Case, whole, early, settled *state, opts frr.Options) {
	claimed := c.Repairable
	if opts.Strategy == frr.NoBackup {
		claimed = nil
	} else if opts.Protect == frr.ProtectLink {
		claimed = c.LinkRepairable
	}
	w := settled.walkTree(c.From, c.Bits)
	// No down bit says where in a tunnel the failure lies, or that a LAN has failed for its other members too.
	if w.loop != none && (c.InTunnel || c.Failure.Detached != nil && len(c.Connected) < len(c.To)) {
		w.blind, w.loop = true, none
	}
	r.count(c, w)

	faults := whole.walkTree(c.From, c.Bits).faults(c, c.To, true)
	if len(faults) == 0 {
		faults = w.faults(c, claimed, true)
	}
	if len(faults) == 0 {
		faults = early.walkTree(c.From, c.Bits).faults(c, claimed, false)
	}
	r.Faults = append(r.Faults, faults...)
}

// faults judges a walk. Until the down bits are settled, a packet for a dead node may circle.
func (w *teWalk) faults(c *tecase.Case, claimed []int, settled bool) (faults []Fault) {
	name := func(node int) string { return w.net.Nodes[node].Name }
	add := func(kind, receiver string, at int, cause string) {
		f := Fault{Kind: kind, Failure: w.Name, Router: name(c.From), Receiver: receiver, At: name(at), Cause: cause, Bits: c.Bits}
		if !settled {
			f.When = BeforeSecondBits
		}
		faults = append(faults, f)
	}
	for n, copies := range w.delivered {
		switch {
		case copies > 0 && !slices.Contains(c.To, n):
			add(Duplicate, name(n), n, "a copy is delivered to a host that is not on the tree")
		case copies > 1:
			add(Duplicate, name(n), n, "more than one copy is delivered")
		case copies == 0 && slices.Contains(claimed, n):
			add(Loss, name(n), n, "no copy is delivered")
		}
	}
	if settled && w.loop != none {
		add(Loop, "", w.loop, "a copy comes back unchanged")
	}
	return faults
}
