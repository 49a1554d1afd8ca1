package netplan

import (
	"cmp"
	"slices"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/topology"
)

// findProxies notes whom each node stands in for by Proxy Backup.
func (b *Builder) findProxies() {
	b.proxied = map[int][]int{}
	for n := range b.net.Nodes {
		if e := b.net.Nodes[n].BackupEgress; e != nil && e.Proxy && b.opts.FRR.Strategy != frr.NoBackup {
			b.proxied[e.Node] = append(b.proxied[e.Node], n)
		}
	}
}

// addStandIns gives each egress that the router stands in for a host adjacency, and so a copy, of its own.
func (c *configurer) addStandIns() {
	for _, egress := range c.proxied[c.Node] {
		if c.StandIns == nil {
			c.StandIns = map[int]int{}
		}
		c.StandIns[egress] = c.addHost(Adjacency{Kind: StandIn, Egress: egress})
	}
}

// standIn returns the hop that delivers for an egress. The copy carries the ordinary BIFT-id of its set.
func (c *configurer) standIn(egress, set int) tablemgr.Hop {
	return tablemgr.Hop{Adjacency: c.StandIns[egress], BIFTID: c.carried(c.Node, set, c.opts.Encap)}
}

// addProxyBIFTs adds the tables that deliver whether or not the router has seen the egress die.
func (c *configurer) addProxyBIFTs() {
	for _, set := range c.sets {
		bift := c.newBIFT(topology.ProxySets + set)
		for _, egress := range c.proxied[c.Node] {
			if id := bier.BFRID(c.net.Nodes[egress].BFRID); id.Set(c.net.BSL) == set {
				bift.Entries = append(bift.Entries, tablemgr.Entry{Bit: id.Bit(c.net.BSL), Paths: []tablemgr.Path{{c.standIn(egress, set)}}})
			}
		}
		if bift.Entries != nil {
			c.Config.BIFTs = append(c.Config.BIFTs, bift)
			c.Keys = append(c.Keys, BIFTKey{SubDomain: c.net.SubDomain, Set: set, Kind: Proxy})
		}
	}
}

// takeover returns how the router itself notices the death of an egress that it stands in for, or nil.
func (c *configurer) takeover(egress, set int) *tablemgr.Takeover {
	if bits := c.TakeoverBits(egress); bits != nil {
		return &tablemgr.Takeover{Watches: bits, Hop: c.standIn(egress, set)}
	}
	return nil
}

// TakeoverBits returns the down bits which, all set, make a proxy deliver for an egress from its ordinary BIFT.
func (r *Router) TakeoverBits(egress int) []int {
	if _, ok := r.StandIns[egress]; !ok {
		return nil
	}
	if bits := r.standby[egress]; bits != nil {
		return bits
	}
	for bit, w := range r.Watches[:r.linkBits] {
		if alive, ok := r.alive[w]; ok && w.Nbr == egress {
			return []int{bit, alive}
		}
	}
	return nil
}

// lastResort returns the hop for when a path's BFR-NBR is dead, if the plan has a better one than the backup.
func (c *configurer) lastResort(e *frr.Entry, p *frr.Path, set int) (tablemgr.Hop, bool) {
	switch {
	case p.Rescue != nil:
		return c.hop(p.Rescue, set), true
	case p.Egress == nil:
		return tablemgr.Hop{}, false
	case !p.Egress.Proxy:
		return tablemgr.Hop{SwitchTo: bier.BFRID(c.net.Nodes[p.Egress.Node].BFRID).Bit(c.net.BSL)}, true
	case p.Egress.Node == c.Node:
		_, ok := c.StandIns[e.Node]
		return c.standIn(e.Node, set), ok
	}
	push := c.labels(p.Egress.Hop)
	encap := c.encapUnder(push)
	return tablemgr.Hop{
		Adjacency: c.adjacencyFor(Adjacency{Kind: ToProxy, Link: p.Egress.Hop.Link}, encap, push),
		BIFTID:    c.carried(p.Egress.Node, topology.ProxySets+set, encap),
	}, true
}

// absentPaths returns those of a BFER that is out of reach. A proxy's bits travel under the ordinary BIFT-id, so
// they share copies and backups with its own.
func (c *configurer) absentPaths(a frr.Absent, set int) []tablemgr.Path {
	id := c.net.Nodes[a.Backup].BFRID
	e := c.Router.Plan.Entry(id)
	switch {
	case !a.Proxy:
		return c.switchedPaths(e, bier.BFRID(id).Bit(c.net.BSL), set)
	case a.Backup == c.Node:
		return []tablemgr.Path{{c.standIn(a.Node, set)}}
	}
	toProxy := frr.Entry{Paths: slices.Clone(e.Paths)}
	for i := range toProxy.Paths {
		toProxy.Paths[i].Egress = nil // whoever stands in for the proxy does not for this egress
	}
	return c.paths(&toProxy, set)
}

// switchedPaths switch to the bit of an entry, which may be nil. Rows switch only once, so where that entry would
// switch again, they go straight to the last bit.
func (c *configurer) switchedPaths(e *frr.Entry, bit, set int) []tablemgr.Path {
	if e == nil || !slices.ContainsFunc(e.Paths, func(p frr.Path) bool { return p.Egress != nil && !p.Egress.Proxy }) {
		return []tablemgr.Path{{{SwitchTo: bit}}}
	}
	paths := c.paths(e, set)
	for _, path := range paths {
		for i, h := range path {
			path[i] = tablemgr.Hop{Watch: h.Watch, SwitchTo: cmp.Or(h.SwitchTo, bit)}
		}
	}
	return paths
}

// TakesBackup reports whether the router's tables hold a path's backup. Without a second down bit, a path that has
// egress protection or a rescue takes that instead, which serves for a dead link too, unless it is the way across a LAN.
func (r *Router) TakesBackup(p *frr.Path) bool {
	_, tells := r.AliveBit(p.Link, p.Nbr)
	return p.Backup != nil && (tells || p.Reason == frr.CutLAN || p.Egress == nil && p.Rescue == nil)
}

// warnOfLostEgresses names the BFR-NBRs whose backup egress the router cannot reach without them.
func (c *configurer) warnOfLostEgresses() {
	for _, e := range c.Router.Plan.Entries {
		backup := c.net.Nodes[e.Node].BackupEgress
		if backup != nil && slices.ContainsFunc(e.Paths, func(p frr.Path) bool { return p.Behind && p.Nbr == e.Node && p.Egress == nil }) {
			c.warn("cannot protect egress %q: it has no way round it to the backup egress %q", c.name(e.Node), c.name(backup.Node))
		}
	}
}
