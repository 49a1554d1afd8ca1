package netplan

import (
	"fmt"
	"slices"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/topology"
)

const (
	teSet         = 255 // the set whose label the BIER-TE BIFT takes
	maxRepairBits = 256 // the most that driver.Sizes.RepairBits can be
)

// TELabel returns the BIER-MPLS label of a node's BIER-TE BIFT.
func TELabel(net *topology.Network, node int) uint32 { return net.Nodes[node].BIERLabel + teSet }

// TESubDomain returns the sub-domain of BIER-TE, which is the one after the network's.
func TESubDomain(net *topology.Network) int { return (net.SubDomain + 1) % 256 }

// TEBIFTID returns the non-MPLS BIFT-id of the BIER-TE BIFT.
func TEBIFTID(net *topology.Network) uint32 { return bier.BIFTID(net.BSL, TESubDomain(net), 0) }

// NewTE is frr.NewTE, and also refuses a domain that no device can run beside the network's plain BIER.
func NewTE(net *topology.Network, opts frr.Options) (*frr.TE, error) {
	for i := range net.Nodes {
		if n := &net.Nodes[i]; bier.BFRID(n.BFRID).Set(net.BSL) >= teSet {
			return nil, fmt.Errorf("BIER-TE takes the label of set %d, in which %q has BFR-id %d; keep BFR-ids to %d or below",
				teSet, n.Name, n.BFRID, bier.At(teSet-1, net.BSL, net.BSL))
		}
	}
	if net.BSL > maxRepairBits && opts.Strategy != frr.NoBackup {
		return nil, fmt.Errorf("BIER-TE fast reroute repairs BitStrings of up to %d bits, and the BSL is %d; "+
			"lower it, or use the strategy none", maxRepairBits, net.BSL)
	}
	return frr.NewTE(net, opts)
}

// TreeToReachable returns a tree to those of the receivers to which a path leads, or nil if there are none.
func TreeToReachable(te *frr.TE, from int, to []int) (bits []int) {
	// Shortest paths from one root are those of one tree.
	for _, node := range to {
		if branch, err := te.Tree(from, []int{node}); err == nil {
			bits = append(bits, branch...)
		}
	}
	slices.Sort(bits)
	return slices.Compact(bits)
}

// addTE adds the BIER-TE BIFT, if there is a domain.
func (c *configurer) addTE() {
	if c.opts.TE == nil || c.net.Nodes[c.Node].NoBIER {
		return
	}
	plan, te := c.opts.TE.Plan(c.Node), &tablemgr.TE{}
	add := func(bit int, hop tablemgr.Hop, protection *tablemgr.TEFRR) {
		te.Entries = append(te.Entries,
			tablemgr.TEEntry{Bit: bit, Adjacencies: []tablemgr.TEAdjacency{{Paths: []tablemgr.Path{{hop}}}}, FRR: protection})
	}
	if plan.Decap != 0 {
		add(plan.Decap, tablemgr.Hop{Adjacency: c.teHost(), BIFTID: c.teCarried(c.Node, c.opts.Encap)}, nil)
	}
	for i := range plan.Entries {
		e := &plan.Entries[i]
		add(e.Bit, c.teHop(&e.TEAdjacency), c.teFRR(e))
		if len(e.Grafts) > 0 && te.Next == nil {
			te.Next = c.teNext()
		}
	}
	bift := tablemgr.BIFT{BSL: c.net.BSL, Label: TELabel(c.net, c.Node), TE: te}
	if c.opts.Encap == bier.NonMPLS {
		bift.BIFTID = TEBIFTID(c.net)
	}
	c.Config.BIFTs = append(c.Config.BIFTs, bift)
	c.Keys = append(c.Keys, BIFTKey{SubDomain: TESubDomain(c.net), Kind: TE})
}

// teHost returns the adjacency to the host, which a node with a te-bit and no BFR-id does not have yet.
func (c *configurer) teHost() int {
	if c.net.Nodes[c.Node].BFRID != 0 {
		return hostAdjacency
	}
	return c.addHost(Adjacency{Kind: ToHost})
}

func (c *configurer) teCarried(node int, encap bier.Encap) uint32 {
	return encap.Pick(TELabel(c.net, node), TEBIFTID(c.net))
}

func (c *configurer) teHop(a *frr.TEAdjacency) tablemgr.Hop {
	var push []uint32
	if a.Routed {
		push = []uint32{c.net.Nodes[a.Nbr].Label}
	}
	encap := c.encapUnder(push)
	return tablemgr.Hop{Adjacency: c.adjacency(a.Link, encap, push), BIFTID: c.teCarried(a.Nbr, encap)}
}

// teWatch returns the down bit of an adjacency. A tunnel that is out of service has only that of its link.
func (c *configurer) teWatch(a *frr.TEAdjacency) int {
	if bit, ok := c.bits[Watch{Link: a.Link, Nbr: a.Nbr}]; ok {
		return bit
	}
	return slices.Index(c.links[c.Node], a.Link)
}

func (c *configurer) teFRR(e *frr.TEEntry) *tablemgr.TEFRR {
	if len(e.Grafts) == 0 {
		return nil
	}
	// No down bit need be set for what reconvergence has left out: its session may be gone, or never have been Up.
	protection, own := &tablemgr.TEFRR{Watch: c.teWatch(&e.TEAdjacency), Always: !e.Usable}, c.opts.TE.Adjacencies(c.Node)
	for _, g := range e.Grafts {
		graft := tablemgr.Graft{Trigger: g.Trigger, Clear: g.Clear, Set: g.Path}
		// Without a second down bit the graft stays: a dead link is then still repaired, and round a dead node
		// the packet goes only as far as a router that has one.
		if bit, ok := c.AliveBit(e.Link, e.Nbr); ok && g.Needs&frr.NeedsNbr != 0 {
			graft.Unless = []int{bit}
		}
		if g.Needs&frr.NeedsFirstHop != 0 {
			first := slices.IndexFunc(own, func(a frr.TEAdjacency) bool { return a.Bit == g.Path[0] })
			graft.Unless = append(graft.Unless, c.teWatch(&own[first]))
		}
		protection.Grafts = append(protection.Grafts, graft)
	}
	return protection
}

// teNext returns, for each adjacency's bit, the bits of the router to which it leads.
func (b *Builder) teNext() map[int][]int {
	own, next := make([][]int, len(b.net.Nodes)), map[int][]int{}
	for n := range own {
		if decap := b.opts.TE.Decap(n); decap != 0 {
			own[n] = []int{decap}
		}
		for _, a := range b.opts.TE.Adjacencies(n) {
			own[n] = append(own[n], a.Bit)
		}
	}
	for n := range own {
		for _, a := range b.opts.TE.Adjacencies(n) {
			next[a.Bit] = own[a.Nbr]
		}
	}
	return next
}

// teTunnels returns the watches of a node's forward_routed adjacencies, which plain BIER need not use.
func (b *Builder) teTunnels(node int) (tunnels []Watch) {
	if b.opts.TE == nil {
		return nil
	}
	for _, a := range b.opts.TE.Adjacencies(node) {
		if a.Routed && a.Usable {
			tunnels = append(tunnels, Watch{Link: a.Link, Nbr: a.Nbr})
		}
	}
	return tunnels
}
