package frr

import "slices"

// An Egress sends a lost BFER's packets to its backup egress (draft-chen-bier-egress-protect-07).
type Egress struct {
	Node  int  // the backup egress
	Proxy bool // Proxy Backup rather than Bit Protection Switching

	// Hop leads to a proxy, round the link and the BFR-NBR. It is nil if the router is the backup egress itself,
	// and for switching, where the backup egress's bit goes the way of its own entry.
	Hop *Hop
}

// protectEgresses looks after the paths of a primary whose backup, if any, may not survive the BFR-NBR's death.
func (r *router) protectEgresses(pr *primary) {
	s, nbr := &r.search, int32(pr.hop.Nbr)
	s.reset()
	s.deadNode[r.self], s.deadNode[nbr] = true, true
	lost := func(node int32) bool {
		return node == nbr || node != r.self && r.distFrom(r.self)[node] < unreachable && !s.connected(node)
	}
	var protected, rescued []dest
	for _, d := range pr.dests {
		if b := d.path.Backup; b != nil && b.Protects == ProtectNode {
			continue
		}
		switch d.path.Behind = lost(d.node); {
		case d.path.Behind && r.net.Nodes[d.node].BackupEgress != nil:
			protected = append(protected, d)
		case !d.path.Behind && d.path.Reason == CutNode && r.net.Links[pr.hop.Link].LAN != 0:
			d.path.Reason, rescued = CutLAN, append(rescued, d)
		case !d.path.Behind && slices.ContainsFunc(r.switchedFrom[d.node], lost):
			rescued = append(rescued, d)
		}
	}

	for _, d := range protected {
		b := r.net.Nodes[d.node].BackupEgress
		if b.Node == int(r.self) {
			d.path.Egress = &Egress{Node: b.Node, Proxy: b.Proxy}
		} else if h := r.hopRound(pr, int32(b.Node)); h != nil {
			if d.path.Egress = (&Egress{Node: b.Node, Proxy: b.Proxy}); b.Proxy {
				d.path.Egress.Hop = h
			}
		}
	}
	for _, d := range rescued {
		d.path.Rescue = r.hopRound(pr, d.node)
	}
}

// hopRound returns a hop all the way to a node that misses a primary's link and BFR-NBR, and as much else
// as a backup would, or nil.
func (r *router) hopRound(pr *primary, node int32) *Hop {
	s := &r.search
	for _, cover := range r.covers(pr.hop.Link) {
		for _, g := range r.goals(pr, ProtectNode, cover) {
			if s.start(pr.hop.Link, append(slices.Clip(g.bypasses), pr.hop.Nbr), cover, g.srlg); s.connected(node) {
				return new(s.tunnelTo(node))
			}
		}
	}
	return nil
}
