package netplan

import (
	"encoding/binary"
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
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
		c.adjacency(l, bier.MPLS, nil)
		if _, far := b.net.Links[l].Ends(node); b.opts.Encap == bier.NonMPLS && !n.NoBIER && !b.net.Nodes[far.Node].NoBIER {
			c.adjacency(l, bier.NonMPLS, nil)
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
	return c.addAdjacency(purpose, driver.Adjacency{Port: driver.HostPort, NonMPLS: c.opts.Encap == bier.NonMPLS})
}

// adjacency returns the index of the adjacency with that content, which it adds if it is new.
func (c *configurer) adjacency(link int, encap bier.Encap, push []uint32) int {
	return c.adjacencyFor(Adjacency{Kind: ToLink, Link: link}, encap, push)
}

func (c *configurer) adjacencyFor(purpose Adjacency, encap bier.Encap, push []uint32) int {
	packed := binary.BigEndian.AppendUint32(make([]byte, 0, 64), uint32(purpose.Link))
	for _, label := range push {
		packed = binary.BigEndian.AppendUint32(packed, label)
	}
	packed = append(packed, byte(encap), byte(purpose.Kind))
	i, ok := c.indexes[string(packed)]
	if !ok {
		l := &c.net.Links[purpose.Link]
		near, far := l.Ends(c.Node)
		i = c.addAdjacency(purpose, driver.Adjacency{
			Port: near.Port, Dst: far.MAC, Src: near.MAC, VLAN: l.VLAN, NonMPLS: encap == bier.NonMPLS, Push: append([]uint32(nil), push...),
		})
		c.indexes[string(packed)] = i
	}
	return i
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

// carried returns the label or the BIFT-id that finds a node's BIFT for a set.
func (c *configurer) carried(node, set int, encap bier.Encap) uint32 {
	return encap.Pick(c.net.Nodes[node].BIERLabel+uint32(set), bier.BIFTID(c.net.BSL, c.net.SubDomain, set))
}

// encapUnder returns that of a copy with some labels on top. Only MPLS can follow a label.
func (c *configurer) encapUnder(push []uint32) bier.Encap {
	if len(push) > 0 {
		return bier.MPLS
	}
	return c.opts.Encap
}

// hop sends a tunnel with nothing to push as a plain packet, so that it shares the plain copy.
func (c *configurer) hop(h *frr.Hop, set int) tablemgr.Hop {
	push := c.labels(h)
	encap := c.encapUnder(push)
	return tablemgr.Hop{Adjacency: c.adjacency(h.Link, encap, push), BIFTID: c.carried(h.Nbr, set, encap)}
}

func (c *configurer) newBIFT(set int) tablemgr.BIFT {
	bift := tablemgr.BIFT{BSL: c.net.BSL, Label: c.carried(c.Node, set, bier.MPLS)}
	if c.opts.Encap == bier.NonMPLS {
		bift.BIFTID = c.carried(c.Node, set, bier.NonMPLS)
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
		set := bier.BFRID(bfrID).Set(c.net.BSL)
		i, _ := slices.BinarySearch(c.sets, set)
		e := entry(set)
		e.Bit = bier.BFRID(bfrID).Bit(c.net.BSL)
		bift := &c.Config.BIFTs[i]
		if bift.Entries == nil {
			bift.Entries = make([]tablemgr.Entry, 0, min(c.net.BSL, 1+len(c.Router.Plan.Entries)))
		}
		bift.Entries = append(bift.Entries, e)
	}
	if self.BFRID != 0 {
		add(self.BFRID, func(set int) tablemgr.Entry {
			return tablemgr.Entry{Paths: []tablemgr.Path{{{Adjacency: hostAdjacency, BIFTID: c.carried(c.Node, set, c.opts.Encap)}}}}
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
	bit, tells := c.AliveBit(p.Link, p.Nbr)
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
		label := driver.Label{In: in, Primary: driver.LabelHop{Adjacency: c.adjacency(r.Link, bier.MPLS, nil), Pop: true}}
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
			driver.Label{In: near.Label, Primary: driver.LabelHop{Adjacency: c.adjacency(l, bier.MPLS, nil), Pop: true}})
	}
}

// labelBackup keeps the arriving label where the backup ends with it, which saves a push and lets labels share the adjacency.
func (c *configurer) labelBackup(in uint32, b *frr.Backup) *driver.LabelHop {
	hop, push := &driver.LabelHop{Pop: true}, c.labels(&b.Hop)
	if n := len(push); n > 0 && push[n-1] == in {
		hop.Pop, hop.Out, push = false, in, push[:n-1]
	}
	hop.Adjacency = c.adjacency(b.Link, bier.MPLS, push)
	return hop
}
