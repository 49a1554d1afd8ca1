package planfmt

import (
	"cmp"
	"slices"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/topology"
)

// A target is where a table of draft-chen-bier-egress-protect-07 sends a bit. The zero target is nowhere.
type target struct {
	hop  *frr.Hop
	host bool
	bfer int // with host: the router itself, or the egress whose FIB it uses
}

func (t target) equal(other target) bool {
	if t.hop != nil && other.hop != nil {
		return t.hop.Equal(other.hop)
	}
	return t == other
}

// An egressRow is a row of those tables.
type egressRow struct {
	bfer int
	path *frr.Path // nil for the router's own bit
	to   target
	fbm  []int

	protected bool // the row names the BFER's backup egress

	// In the integrated BIFT only.
	backup target
	bfbm   []int
	active bool
}

// An egressView derives those tables from a plan.
type egressView struct {
	*Printer
	plan *frr.Plan
	own  bool // the router's bit is in a set that the view covers
}

func (p *Printer) egressView(plan *frr.Plan, covers func(set int) bool) *egressView {
	id := p.net.Nodes[plan.Router].BFRID
	return &egressView{p, plan, id != 0 && covers(plan.Set(id))}
}

func (v *egressView) id(bfer int) int { return v.net.Nodes[bfer].BFRID }

func (v *egressView) backupOf(bfer int) *topology.BackupEgress { return v.net.Nodes[bfer].BackupEgress }

// standsIn reports whether the router is the proxy on a path. Without protection it is not.
func (v *egressView) standsIn(bfer int, p *frr.Path) bool {
	b := v.backupOf(bfer)
	return b != nil && b.Proxy && b.Node == v.plan.Router && p.Reason != frr.NotAsked
}

// normal returns the rows of the ordinary BIFT, the router's own included, without masks.
func (v *egressView) normal() (rows []egressRow) {
	for _, e := range v.plan.Entries {
		for i := range e.Paths {
			rows = append(rows, egressRow{bfer: e.Node, path: &e.Paths[i], to: target{hop: &e.Paths[i].Hop}})
		}
	}
	if v.own {
		rows = append(rows, egressRow{bfer: v.plan.Router, to: target{host: true, bfer: v.plan.Router}})
	}
	slices.SortStableFunc(rows, func(a, b egressRow) int { return cmp.Compare(v.id(a.bfer), v.id(b.bfer)) })
	return rows
}

// without returns where a path's bit goes while a node is dead, and whether that is to a backup egress.
func (v *egressView) without(dead, bfer int, p *frr.Path) (to target, protected bool) {
	switch e := p.Egress; {
	case bfer == dead && v.standsIn(bfer, p):
		return target{host: true, bfer: bfer}, true
	case p.Nbr != dead:
		return target{hop: &p.Hop}, false
	case p.Rescue != nil:
		return target{hop: p.Rescue}, false
	case e != nil && e.Proxy && e.Hop == nil:
		return target{host: true, bfer: bfer}, true
	case e != nil && e.Proxy:
		return target{hop: e.Hop}, true
	case e != nil:
		return v.switched(dead, e.Node), true
	case p.Behind || p.Backup == nil:
		return target{}, false
	}
	return target{hop: &p.Backup.Hop}, false
}

// switched returns where a backup egress's own bit goes. Of equal-cost paths it shows the first.
func (v *egressView) switched(dead, backup int) target {
	if backup == v.plan.Router {
		return target{host: true, bfer: backup}
	}
	for _, e := range v.plan.Entries {
		// Where the plan has it lost too, it would be switched a second time, and is dropped.
		if p := &e.Paths[0]; e.Node == backup && (p.Nbr != dead || p.Egress == nil) {
			to, _ := v.without(dead, backup, p)
			return to
		}
	}
	return target{}
}

// integrated returns the one BIFT that has a backup entry for each egress that the router protects.
func (v *egressView) integrated() []egressRow {
	rows := v.normal()
	v.setMasks(rows)
	for i := range rows {
		r := &rows[i]
		b, p := v.backupOf(r.bfer), r.path
		switch {
		case b == nil || p == nil || p.Reason == frr.NotAsked:
		case v.standsIn(r.bfer, p):
			r.backup, r.protected = target{host: true, bfer: r.bfer}, true
			r.active = slices.Contains(v.opts.Failure.Nodes, r.bfer) || p.Egress != nil && v.resorts(p)
		case p.Egress != nil:
			r.backup, r.protected = v.without(p.Nbr, r.bfer, p)
			r.active = v.resorts(p)
		case b.Node == p.Nbr:
			// The packet passes the backup egress anyway, and so the entry never needs to be active.
			r.backup, r.protected = r.to, true
		}
	}
	protected := slices.DeleteFunc(slices.Clone(rows), func(r egressRow) bool { return !r.protected })
	for i := range rows {
		if r := &rows[i]; r.protected {
			r.bfbm = slices.Concat(
				v.sharing(rows, r.bfer, func(o *egressRow) bool { return o.to.equal(r.backup) }),
				v.sharing(protected, r.bfer, func(o *egressRow) bool { return o.backup.equal(r.backup) }))
			slices.Sort(r.bfbm)
			r.bfbm = slices.Compact(r.bfbm)
		}
	}
	return rows
}

// resorts reports whether the failure leaves a path nothing but egress protection.
func (v *egressView) resorts(p *frr.Path) bool {
	return slices.Contains(v.opts.Failure.Nodes, p.Nbr) || p.Backup == nil && v.down(v.plan.Router, p.Link, p.Nbr)
}

// egresses returns, by BFR-id, those that have a backup BIFT: the BFERs among the router's BFR-NBRs, and
// those whose backup egress it is.
func (p *Printer) egresses(plan *frr.Plan) (nodes []int) {
	for _, e := range plan.Entries {
		b := p.net.Nodes[e.Node].BackupEgress
		if slices.ContainsFunc(e.Paths, func(path frr.Path) bool {
			return path.Reason != frr.NotAsked && (path.Nbr == e.Node || b != nil && b.Node == plan.Router)
		}) {
			nodes = append(nodes, e.Node)
		}
	}
	return nodes
}

// backupBIFT returns the table for an egress's death. A BFER has one row for each distinct target.
func (v *egressView) backupBIFT(egress int) (rows []egressRow) {
	for _, r := range v.normal() {
		if r.path != nil {
			r.to, r.protected = v.without(egress, r.bfer, r.path)
		}
		repeated := false
		for i := len(rows) - 1; i >= 0 && rows[i].bfer == r.bfer; i-- {
			repeated = repeated || rows[i].to.equal(r.to)
		}
		if !repeated {
			rows = append(rows, r)
		}
	}
	v.setMasks(rows)
	return rows
}

// setMasks gives the rows of one set and one target the same F-BM.
func (v *egressView) setMasks(rows []egressRow) {
	for i := range rows {
		if r := &rows[i]; r.fbm == nil {
			same := func(o *egressRow) bool { return o.to.equal(r.to) }
			fbm := v.sharing(rows, r.bfer, same)
			for j := i; j < len(rows) && v.sameSet(rows[j].bfer, r.bfer); j++ {
				if same(&rows[j]) {
					rows[j].fbm = fbm
				}
			}
		}
	}
}

// sharing returns the BFR-ids of the rows that are in a BFER's set and pass a test.
func (v *egressView) sharing(rows []egressRow, bfer int, test func(*egressRow) bool) (ids []int) {
	for i := range rows {
		if v.sameSet(rows[i].bfer, bfer) && test(&rows[i]) {
			ids = append(ids, v.id(rows[i].bfer))
		}
	}
	return ids
}

func (v *egressView) sameSet(a, b int) bool { return v.plan.Set(v.id(a)) == v.plan.Set(v.id(b)) }
