package verify

import (
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
)

// walkRepairs walks on from each router that the failure makes a difference to. A packet from any other
// router travels as in the healthy network until it meets one of those, so that covers every sender.
func (w *walker) walkRepairs() {
	shortest := make([][]int64, len(w.affected))
	for i, n := range w.affected {
		shortest[i] = w.distances(n)
		w.countCopies(w.devices[n])
	}
	for _, r := range w.receivers {
		if r.faulty {
			continue // each failure would only repeat the fault
		}
		w.begin(r)
		w.findCalm()
		for j, n := range w.affected {
			if cost := shortest[j][r.node]; cost != cutOff {
				w.walkRepair(n, cost)
			} else {
				w.walkLost(n, shortest[j])
			}
		}
	}
	if w.kind == nodeFailure && len(w.found.Faults) == 0 {
		if dead := w.Nodes[0]; w.net.Nodes[dead].BackupEgress != nil && !w.receiverAt(dead).faulty {
			w.walkDeadEgress(w.receiverAt(dead), shortest)
		}
	}
}

// walkRepair checks each of a router's choices that has changed, and for which the plans claim delivery.
func (w *walker) walkRepair(node int, shortest int64) {
	for _, now := range w.choicesAt(node) {
		for _, before := range w.receiver.steps[node].healthy {
			if now.buckets&before.buckets == 0 || sameWays(now, before) {
				continue
			}
			switch w.claim(node, before) {
			case noClaim:
			case tunnelEnd:
				if len(now.copies) == 1 && now.copies[0].fate == atBIFT && now.copies[0].end == before.copies[0].end {
					continue
				}
				fallthrough
			case delivery:
				if o := w.by(place{w.receiver, node, false}, now); o.fate == stoodIn {
					w.judgeStandIn(node, o)
				} else if w.judge(node, o) && shortest > 0 {
					w.found.Stretch.add(float64(o.cost) / float64(shortest))
					w.found.MaxHops = max(w.found.MaxHops, int(w.receiver.depth[node]+o.hops))
				}
			}
		}
	}
}

// A claim is what the plans promise for a packet that meets the failure.
type claim int

const (
	noClaim claim = iota
	delivery
	tunnelEnd // it reaches the end of its primary tunnel, from where other routers' claims hold
)

// planned returns the path of the plan that a healthy choice stands for, or nil.
func (d *device) planned(id bier.BFRID, before choice) *frr.Path {
	if len(before.copies) != 1 || len(before.copies[0].links) == 0 {
		return nil
	}
	paths := d.paths(id)
	for i := range paths {
		if paths[i].Link == before.copies[0].links[0] {
			return &paths[i]
		}
	}
	return nil
}

// hits reports whether the failure takes a path's link or BFR-NBR.
func (s *state) hits(p *frr.Path) bool {
	return s.isDead(p.Link) || slices.Contains(s.Nodes, p.Nbr)
}

// repairs reports whether a router claims to get round the failure that hits a path, to the path's own BFER.
func (w *walker) repairs(node int, p *frr.Path) bool {
	router := w.devices[node].router
	takes := router.TakesBackup(p)
	if takes && w.covers(p.Backup, node, p.Nbr) {
		return true
	}
	_, tells := router.AliveBit(p.Link, p.Nbr)
	return p.Rescue != nil && (tells || !takes) && (w.kind == linkFailure || slices.Contains(w.Nodes, p.Nbr))
}

// claim returns that of the planned path that a healthy choice stands for.
func (w *walker) claim(node int, before choice) claim {
	p := w.devices[node].planned(w.receiver.id, before)
	if p == nil {
		return delivery // the tables have left the plan, which has no gap there to excuse them
	}
	if w.hits(p) {
		if w.repairs(node, p) || w.kind == linkFailure && p.Egress != nil && (p.Egress.Proxy || !w.losesSwitched()) {
			return delivery
		}
		return noClaim
	}

	// The router cannot see a failure inside its tunnel. The node before the failure repairs the label.
	t := before.copies[0]
	i := slices.IndexFunc(t.links, w.isDead)
	if i < 0 {
		return delivery
	}
	_, far := w.net.Links[t.links[i]].Ends(t.nodes[i])
	switch {
	case !w.covers(w.devices[t.nodes[i]].router.LabelBackups[p.Nbr], t.nodes[i], far.Node):
		return noClaim
	case w.kind == groupFailure:
		return tunnelEnd
	}
	return delivery
}

// covers reports whether a node's backup claims to survive the failure that has made it active.
// Node protection means that it avoids nbr.
func (w *walker) covers(b *frr.Backup, node, nbr int) bool {
	switch {
	case b == nil:
		return false
	case w.kind == groupFailure:
		return b.SRLG
	case w.kind == lanFailure && len(w.Detached) > 1:
		return b.LAN == frr.WholeLAN
	case w.kind == lanFailure && w.Detached[0].Node == node:
		return b.LAN.Includes(frr.OwnAttachment)
	case w.kind == lanFailure:
		return b.LAN.Includes(frr.FarAttachment)
	case w.kind == nodeFailure:
		return w.Nodes[0] == nbr && b.Protects == frr.ProtectNode || slices.Contains(b.Bypasses, w.Nodes[0])
	}
	return true
}

// countCopies counts the copies beyond the first that a repairing router sends across each link (section 4.1
// of draft-ietf-bier-frr-05), for a packet with every bit set, in the worst set and ECMP bucket.
func (w *walker) countCopies(d *device) {
	worst, repairs := 0, false
	var links []int
	for _, packet := range d.flooded {
		for c := range packet.Choices(w.down[d.node]) {
			links = links[:0]
			for _, sent := range c.Copies {
				if a := sent.Rows[0].Adjacency; a >= 0 && a < len(d.wires) && d.wires[a] != none {
					repairs = repairs || slices.ContainsFunc(sent.Rows, func(row *driver.Row) bool { return row.Backup })
					links = append(links, d.wires[a])
				}
			}
			links = slices.DeleteFunc(links, w.isDead)
			slices.Sort(links)
			worst = max(worst, len(links)-len(slices.Compact(links)))
		}
	}
	if repairs {
		w.found.RedundantCopies.add(float64(worst))
	}
}
