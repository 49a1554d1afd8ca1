package planfmt

import (
	"errors"
	"fmt"
	"slices"

	"github.com/biernic/biernic/frr"
)

func mode(proxy bool) string {
	if proxy {
		return "proxy"
	}
	return "switch"
}

// lastResort writes what a path does if its BFR-NBR is dead.
func (w *jsonWriter) lastResort(bfer int, p *frr.Path) {
	if p.Behind && p.Nbr != bfer {
		w.raw(`,"behind_nbr":true`)
	}
	if e := p.Egress; e != nil {
		w.name(`,"egress":{"node":`, e.Node)
		w.word(`,"mode":`, mode(e.Proxy))
		w.wholeHop(`,"hop":`, e.Hop)
		w.raw("}")
	}
	w.wholeHop(`,"rescue":`, p.Rescue)
}

// wholeHop writes nothing for nil.
func (w *jsonWriter) wholeHop(before string, h *frr.Hop) {
	if h != nil {
		w.raw(before + "{")
		w.hop(h)
		w.segments(h.Segments)
		w.raw("}")
	}
}

func (w *jsonWriter) view() *egressView {
	return w.egressView(w.plan, func(int) bool { return true })
}

func (w *jsonWriter) integratedBIFT() {
	w.raw(`,"integrated_bift":[`)
	for _, r := range w.view().integrated() {
		w.egressRow(&r)
		if r.protected {
			w.name(`,"backup":{"backup_egress":`, w.net.Nodes[r.bfer].BackupEgress.Node)
			w.word(`,"mode":`, mode(w.net.Nodes[r.bfer].BackupEgress.Proxy))
			w.target(r.backup, r.bfbm)
			w.active(r.active)
			w.raw("}")
		}
		w.raw("}")
	}
	w.raw("]")
}

func (w *jsonWriter) egressBIFTs() {
	w.raw(`,"egress_bifts":[`)
	for _, egress := range w.egresses(w.plan) {
		w.next("\n ")
		w.name(`{"egress":`, egress)
		w.active(slices.Contains(w.opts.Failure.Nodes, egress))
		w.raw(`,"rows":[`)
		for _, r := range w.view().backupBIFT(egress) {
			if w.egressRow(&r); r.protected {
				w.name(`,"backup_egress":`, w.net.Nodes[r.bfer].BackupEgress.Node)
				w.word(`,"mode":`, mode(w.net.Nodes[r.bfer].BackupEgress.Proxy))
			}
			w.raw("}")
		}
		w.raw("]}")
	}
	w.raw("]")
}

// egressRow leaves the row's object open.
func (w *jsonWriter) egressRow(r *egressRow) {
	w.next("\n  ")
	w.number(`{"bfr_id":`, w.net.Nodes[r.bfer].BFRID)
	w.target(r.to, r.fbm)
}

func (w *jsonWriter) target(t target, mask []int) {
	switch {
	case t.host:
		w.name(`,"delivers_for":`, t.bfer)
	case t.hop == nil:
		w.raw(`,"nbr":null`)
	default:
		w.raw(",")
		w.hop(t.hop)
		w.segments(t.hop.Segments)
	}
	w.mask(mask)
}

type fileEgress struct {
	Node, Mode string
	Hop        *fileHop
}

// lastResort reads what jsonWriter.lastResort wrote.
func (r *planReader) lastResort(bfer int, f *filePath, p *frr.Path) error {
	p.Behind = f.BehindNbr || p.Nbr == bfer && p.Reason != frr.NotAsked
	if f.Rescue != nil {
		h, err := r.hop(f.Rescue)
		if err != nil {
			return fmt.Errorf("rescue: %w", err)
		}
		p.Rescue = &h
	}
	switch {
	case f.Egress == nil:
		return nil
	case f.Rescue != nil:
		return errors.New("a path cannot have both an egress and a rescue")
	}
	var err error
	if p.Egress, err = r.egress(bfer, f.Egress); err != nil {
		return fmt.Errorf("egress: %w", err)
	}
	return nil
}

func (r *planReader) egress(bfer int, f *fileEgress) (*frr.Egress, error) {
	node, err := r.node(f.Node)
	if err != nil {
		return nil, err
	}
	b := r.net.Nodes[bfer].BackupEgress
	if b == nil || b.Node != node || f.Mode != mode(b.Proxy) {
		return nil, fmt.Errorf("the topology does not give %q the backup egress %q in mode %q", r.net.Nodes[bfer].Name, f.Node, f.Mode)
	}
	e := &frr.Egress{Node: node, Proxy: b.Proxy}
	switch tunnels := b.Proxy && node != r.router; {
	case tunnels != (f.Hop != nil):
		return nil, errors.New("a hop must be given for a proxy other than the router itself, and only then")
	case !tunnels:
		return e, nil
	}
	h, err := r.hop(f.Hop)
	if err == nil && h.Nbr != node {
		err = fmt.Errorf("the hop ends at %q, not at %q", f.Hop.Nbr, f.Node)
	}
	e.Hop = &h
	return e, err
}
