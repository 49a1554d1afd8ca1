package netplan

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/tablemgr"
)

// A configurer builds one Router.
type configurer struct {
	*Builder
	*Router
	bits    map[Watch]int  // the first down bits
	null    int            // the adjacency of the null next hop
	indexes map[string]int // of the adjacencies on links, by their packed content
	pushed  []uint32       // see labels
}

// newConfigurer numbers the adjacencies that do not depend on the plan first, so that their counters
// stay in place when it changes: the host's, each link's, the null hop and a proxy's.
func newConfigurer(b *Builder, node int) *configurer {
	n := &b.net.Nodes[node]
	c := &configurer{
		Builder: b,
		Router:  &Router{Node: node, Plan: b.Plan(node), Config: &tablemgr.Config{NodeLabel: n.Label, Spread: b.spreads[node]}},
		bits:    map[Watch]int{},
		indexes: map[string]int{},
	}
	c.alive, c.standby, c.checkBits = map[Watch]int{}, map[int][]int{}, map[checkID]int{}
	if n.BFRID != 0 {
		c.addHost(Adjacency{Kind: ToHost})
	}
	for _, l := range b.links[node] {
		c.adjacency(l, false, nil)
		if _, far := b.net.Links[l].Ends(node); b.opts.NonMPLS && !n.NoBIER && !b.net.Nodes[far.Node].NoBIER {
			c.adjacency(l, true, nil)
		}
	}
	if !n.NoBIER && b.opts.FRR.Strategy != frr.NoBackup {
		c.null = c.addAdjacency(Adjacency{Kind: Drop}, driver.Adjacency{Port: driver.NoPort})
	}
	c.addStandIns()
	return c
}

const hostAdjacency = 0

// addAdjacency returns the index of a new adjacency.
func (c *configurer) addAdjacency(purpose Adjacency, a driver.Adjacency) int {
	c.Adjacencies, c.Config.Adjacencies = append(c.Adjacencies, purpose), append(c.Config.Adjacencies, a)
	return len(c.Adjacencies) - 1
}

func (c *configurer) addHost(purpose Adjacency) int {
	return c.addAdjacency(purpose, driver.Adjacency{Port: driver.HostPort, NonMPLS: c.opts.NonMPLS})
}

// adjacency returns the index of the adjacency with that content, which it adds if it is new.
func (c *configurer) adjacency(link int, nonMPLS bool, push []uint32) int {
	return c.adjacencyFor(Adjacency{Kind: ToLink, Link: link}, nonMPLS, push)
}

func (c *configurer) adjacencyFor(purpose Adjacency, nonMPLS bool, push []uint32) int {
	packed := binary.BigEndian.AppendUint32(make([]byte, 0, 64), uint32(purpose.Link))
	for _, label := range push {
		packed = binary.BigEndian.AppendUint32(packed, label)
	}
	packed = append(packed, flag(nonMPLS), byte(purpose.Kind))
	i, ok := c.indexes[string(packed)]
	if !ok {
		l := &c.net.Links[purpose.Link]
		near, far := l.Ends(c.Node)
		i = c.addAdjacency(purpose, driver.Adjacency{
			Port: near.Port, Dst: far.MAC, Src: near.MAC, VLAN: l.VLAN, NonMPLS: nonMPLS, Push: append([]uint32(nil), push...),
		})
		c.indexes[string(packed)] = i
	}
	return i
}

func flag(set bool) byte {
	if set {
		return 1
	}
	return 0
}

// labels returns those of one of the router's hops. They last until the next call.
func (c *configurer) labels(h *frr.Hop) []uint32 {
	c.pushed = c.appendStack(c.pushed[:0], c.Node, h)
	return c.pushed
}

// appendStack adds the labels of a node's hop, outermost first. A segment to where the packet already is takes no label.
func (b *Builder) appendStack(stack []uint32, node int, h *frr.Hop) []uint32 {
	_, far := b.net.Links[h.Link].Ends(node)
	at := far.Node
	for _, s := range h.Segments {
		if s.Link != frr.ShortestPaths {
			near, _ := b.net.Links[s.Link].Ends(at)
			stack = append(stack, near.Label)
		} else if s.Node != at {
			stack = append(stack, b.net.Nodes[s.Node].Label)
		}
		at = s.Node
	}
	return stack
}

// BIFTID returns the non-MPLS BIFT-id of a set: BSL code, sub-domain and SI in 4, 8 and 8 bits.
func BIFTID(bsl, subDomain, set int) uint32 {
	code := bits.Len(uint(bsl)) - 6 // RFC 8296 section 2.1.2
	return uint32(code<<16 | subDomain<<8 | set)
}

// carried returns the label or the BIFT-id that finds a node's BIFT for a set.
func (c *configurer) carried(node, set int, nonMPLS bool) uint32 {
	if nonMPLS {
		return BIFTID(c.net.BSL, c.net.SubDomain, set)
	}
	return c.net.Nodes[node].BIERLabel + uint32(set)
}

// hop sends a tunnel with nothing to push as a plain packet, so that it shares the plain copy.
func (c *configurer) hop(h *frr.Hop, set int) tablemgr.Hop {
	push := c.labels(h)
	nonMPLS := c.opts.NonMPLS && len(push) == 0
	return tablemgr.Hop{Adjacency: c.adjacency(h.Link, nonMPLS, push), BIFTID: c.carried(h.Nbr, set, nonMPLS)}
}

func (c *configurer) newBIFT(set int) tablemgr.BIFT {
	bift := tablemgr.BIFT{BSL: c.net.BSL, Label: c.carried(c.Node, set, false)}
	if c.opts.NonMPLS {
		bift.BIFTID = c.carried(c.Node, set, true)
	}
	return bift
}

// addBIFTs makes those of plain BIER and the proxy BIFTs, in place of any that the router has.
func (c *configurer) addBIFTs() {
	self := &c.net.Nodes[c.Node]
	if self.NoBIER {
		return
	}
	c.Config.BIFTs, c.Keys = nil, nil
	for _, set := range c.sets {
		c.Config.BIFTs = append(c.Config.BIFTs, c.newBIFT(set))
		c.Keys = append(c.Keys, BIFTKey{SubDomain: c.net.SubDomain, Set: set})
	}
	add := func(bfrID int, entry func(set int) tablemgr.Entry) {
		set := (bfrID - 1) / c.net.BSL
		i, _ := slices.BinarySearch(c.sets, set)
		e := entry(set)
		e.Bit = bfrID - set*c.net.BSL
		bift := &c.Config.BIFTs[i]
		if bift.Entries == nil {
			bift.Entries = make([]tablemgr.Entry, 0, min(c.net.BSL, 1+len(c.Router.Plan.Entries)))
		}
		bift.Entries = append(bift.Entries, e)
	}
	if self.BFRID != 0 {
		add(self.BFRID, func(set int) tablemgr.Entry {
			return tablemgr.Entry{Paths: []tablemgr.Path{{{Adjacency: hostAdjacency, BIFTID: c.carried(c.Node, set, c.opts.NonMPLS)}}}}
		})
	}
	for i := range c.Router.Plan.Entries {
		e := &c.Router.Plan.Entries[i]
		add(e.BFRID, func(set int) tablemgr.Entry {
			return tablemgr.Entry{Paths: c.paths(e, set), Takeover: c.takeover(e.Node, set)}
		})
	}
	for _, a := range c.Router.Plan.Absent {
		add(a.BFRID, func(set int) tablemgr.Entry { return tablemgr.Entry{Paths: c.absentPaths(a, set)} })
	}
	c.addProxyBIFTs()
}

func (c *configurer) paths(e *frr.Entry, set int) []tablemgr.Path {
	paths := make([]tablemgr.Path, len(e.Paths))
	for i := range e.Paths {
		paths[i] = c.path(e, &e.Paths[i], set)
	}
	return paths
}

// path lists the primary, the backup for a dead link, and what is left to do if the BFR-NBR is dead too.
func (c *configurer) path(e *frr.Entry, p *frr.Path, set int) tablemgr.Path {
	primary := c.hop(&p.Hop, set)
	last, resorts := c.lastResort(e, p, set)
	if p.Backup == nil && !resorts {
		return tablemgr.Path{primary}
	}
	primary.Watch = c.bits[Watch{Link: p.Link, Nbr: p.Nbr}]
	if resorts && !c.TakesBackup(p) {
		return tablemgr.Path{primary, last}
	}
	backup := c.hop(&p.Backup.Hop, set)
	if !resorts && !p.Behind {
		return tablemgr.Path{primary, backup}
	}
	bit, tells := c.aliveBit(p.Link, p.Nbr)
	if !tells {
		return tablemgr.Path{primary, backup}
	}
	if backup.Watch = bit; !resorts {
		last = tablemgr.Hop{Adjacency: c.null}
	}
	return tablemgr.Path{primary, backup, last}
}

// addLabels fills the label table, with penultimate-hop popping so that each hop does one lookup.
func (c *configurer) addLabels(routes []frr.Route) {
	c.Config.Labels = make([]driver.Label, 0, len(routes)+len(c.links[c.Node]))
	for _, r := range routes {
		in := c.net.Nodes[r.Node].Label
		_, far := c.net.Links[r.Link].Ends(c.Node)
		label := driver.Label{In: in, Primary: driver.LabelHop{Adjacency: c.adjacency(r.Link, false, nil), Pop: true}}
		if far.Node != r.Node {
			label.Primary.Pop, label.Primary.Out = false, in
		}
		if r.Backup != nil {
			label.Backup, label.Watch = c.labelBackup(in, r.Backup), c.bits[Watch{Link: r.Link, Nbr: far.Node}]
			if c.LabelBackups == nil {
				c.LabelBackups = map[int]*frr.Backup{}
			}
			c.LabelBackups[r.Node] = r.Backup
		}
		c.Config.Labels = append(c.Config.Labels, label)
	}
	for _, l := range c.links[c.Node] {
		near, _ := c.net.Links[l].Ends(c.Node)
		c.Config.Labels = append(c.Config.Labels,
			driver.Label{In: near.Label, Primary: driver.LabelHop{Adjacency: c.adjacency(l, false, nil), Pop: true}})
	}
}

// labelBackup keeps the arriving label where the backup ends with it, which saves a push and lets labels share the adjacency.
func (c *configurer) labelBackup(in uint32, b *frr.Backup) *driver.LabelHop {
	hop, push := &driver.LabelHop{Pop: true}, c.labels(&b.Hop)
	if n := len(push); n > 0 && push[n-1] == in {
		hop.Pop, hop.Out, push = false, in, push[:n-1]
	}
	hop.Adjacency = c.adjacency(b.Link, false, push)
	return hop
}
