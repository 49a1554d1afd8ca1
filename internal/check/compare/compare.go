// Package compare verifies one network under every strategy, and sets the results side by side.
package compare

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/topology"
)

// A Report has a Row for each strategy and level. docs/reference/planning.md defines the figures.
type Report struct {
	Strategies []Row `json:"strategies"`
}

// A Row is one strategy, with its Figures or else the reason why its tables do not fit.
type Row struct {
	Strategy string `json:"strategy"`
	Protect  string `json:"protect,omitempty"` // none has no level
	*Figures
	TooLarge string   `json:"too_large,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

// Figures are what a strategy gives, and what it costs.
type Figures struct {
	Paths           int           `json:"paths"`
	Protected       int           `json:"protected"`
	NodeProtected   int           `json:"node_protected"`
	Stretch         verify.Figure `json:"stretch"`
	RedundantCopies verify.Figure `json:"redundant_copies"`
	MaxLabels       int           `json:"max_labels"`
	MaxRows         int           `json:"max_rows"`
	TotalRows       int           `json:"total_rows"`
	Faults          int           `json:"faults"`
}

// Run compares the strategies, from the weakest, for a device unless sizes is nil. The function report is told how many
// are done. Tables that are too large are a result, unless they are so without any backup.
func Run(ctx context.Context, net *topology.Network, base netplan.Options, sizes *driver.Sizes, report func(done, total int)) (*Report, error) {
	all := []frr.Options{{Strategy: frr.NoBackup}}
	for _, level := range []frr.Level{frr.ProtectLink, frr.ProtectNode} {
		for _, s := range []frr.Strategy{frr.LFA, frr.RemoteLFA, frr.TILFA, frr.TunnelBased} {
			all = append(all, frr.Options{Strategy: s, Protect: level})
		}
	}
	result, nodes := &Report{}, make([]int, len(net.Nodes))
	for n := range nodes {
		nodes[n] = n
	}
	for i, opts := range all {
		var c netplan.Compiled
		base.FRR.Strategy, base.FRR.Protect = opts.Strategy, opts.Protect
		warnings, err := netplan.NewBuilder(net, base).Compile(ctx, nodes, sizes, nil, c.Add)
		row := Row{Strategy: opts.Strategy.String(), Warnings: warnings}
		if opts.Strategy != frr.NoBackup {
			row.Protect = opts.Protect.String()
		}
		if err == nil {
			row.Figures, err = measure(ctx, net, c)
		} else if errors.Is(err, driver.ErrTooLarge) && opts.Strategy != frr.NoBackup {
			row.TooLarge, err = err.Error(), nil
		}
		if err != nil {
			return nil, fmt.Errorf("strategy %s: %w", row.Name(), err)
		}
		result.Strategies = append(result.Strategies, row)
		report(i+1, len(all))
	}
	return result, nil
}

func measure(ctx context.Context, net *topology.Network, c netplan.Compiled) (*Figures, error) {
	r, err := verify.Run(ctx, net, c.Routers, c.Images, nil)
	if err != nil {
		return nil, err
	}
	f := &Figures{
		Paths: r.Paths, Protected: r.Protected, NodeProtected: r.NodeProtected, Stretch: r.Stretch,
		RedundantCopies: r.RedundantCopies, MaxLabels: r.MaxLabels, MaxRows: r.MaxRows, Faults: len(r.Faults),
	}
	for _, image := range c.Images {
		for _, t := range image.Tables {
			f.TotalRows += len(t.Rows)
		}
	}
	return f, nil
}

// Name returns the strategy with its level.
func (r *Row) Name() string {
	if r.Protect == "" {
		return r.Strategy
	}
	return r.Strategy + "/" + r.Protect
}

// HasFaults reports whether verify finds any, under any strategy.
func (r *Report) HasFaults() bool {
	return slices.ContainsFunc(r.Strategies, func(row Row) bool { return row.Figures != nil && row.Faults > 0 })
}
