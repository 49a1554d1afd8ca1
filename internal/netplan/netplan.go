// Package netplan turns the plans of package frr into what each node's device forwards by:
// ports, adjacencies, BIFTs, labels, down bits and BFD sessions. Package tablemgr/netplan exports a small part of it.
package netplan

import (
	"context"
	"slices"
	"sync"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/base/progress"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/topology"
)

// Options say how to plan a network.
type Options struct {
	FRR   frr.Options
	Encap bier.Encap // of plain hops; tunnels are always MPLS

	TE *frr.TE // adds a BIER-TE BIFT; may be nil

	// DownBits is how many the device has. A router goes without the Alive and Standby bits that find no room.
	// 0 stands for the default device's, or that doubled until it holds the router's other bits.
	DownBits int
	// Rows, unless 0, is how many a table of the device has. BIFTs that would not fit do without some Alive bits.
	Rows int

	Plans map[int]*frr.Plan // by node; these are taken as they are, and the rest computed
}

// Without returns the options for the tables after reconvergence.
func (o Options) Without(net *topology.Network, failure topology.Failure) (_ Options, err error) {
	if o.FRR.Without = failure; o.TE != nil {
		o.TE, err = NewTE(net, o.FRR)
	}
	return o, err
}

// A Router is the configuration of one node, which need not be a BFR.
type Router struct {
	Node    int
	Config  *tablemgr.Config
	Keys    []BIFTKey // what each of Config.BIFTs is
	Watches []Watch   // what each down bit watches

	Adjacencies []Adjacency // what each of Config.Adjacencies is for

	Plan         *frr.Plan
	LabelBackups map[int]*frr.Backup // for the node labels that have one, by their owner
	StandIns     map[int]int         // the host adjacency for each egress whose proxy it is
	Warnings     []string            // of protection that it goes without

	linkBits  int           // how many of Watches are its links' first bits
	alive     map[Watch]int // the second bits that its tables rely on, by the first
	standby   map[int][]int // likewise the Standby bits, by egress
	checkBits map[checkID]int
}

// An Adjacency is what the planner made one of a router's adjacencies for.
type Adjacency struct {
	Kind   AdjacencyKind
	Link   int // of ToLink and ToProxy: the one by which copies leave
	Egress int // of StandIn: the node that it delivers for
}

// An AdjacencyKind is where an adjacency's copies go.
type AdjacencyKind uint8

// The kinds.
const (
	ToLink  AdjacencyKind = iota
	ToProxy               // on a link too, but with a proxy BIFT's id, so that no other bits can share the copy
	ToHost
	StandIn // to the host, for an egress whose proxy the router is
	Drop
)

// A BIFTKey tells a router's BIFTs apart.
type BIFTKey struct {
	SubDomain, Set int // a proxy BIFT has the set whose bits it delivers
	Kind           BIFTKind
}

// A BIFTKind is what a BIFT is for.
type BIFTKind uint8

// The kinds.
const (
	BIER  BIFTKind = iota
	Proxy          // delivers the bits of the egresses that the router stands in for
	TE
)

func (k BIFTKind) String() string { return [...]string{"bier", "proxy", "te"}[k] }

// Build returns a Router for each node, by node.
func Build(net *topology.Network, opts Options) ([]*Router, error) {
	b, routers := NewBuilder(net, opts), make([]*Router, len(net.Nodes))
	return routers, progress.InOrder(context.Background(), len(routers), nil,
		func(node int) (*Router, error) { return b.Router(node), nil },
		func(node int, r *Router) error {
			routers[node] = r
			return nil
		})
}

// A Builder builds the routers of one network singly. It is safe for concurrent use.
type Builder struct {
	net     *topology.Network
	opts    Options
	planner *frr.Planner
	whole   *frr.Planner // leaves nothing out; the same as planner if that does not either
	links   [][]int      // each node's, in order, whether or not planning leaves them out
	sets    []int        // those that have a BFER, ascending
	spreads []int
	groups  map[uint32][]int // the links of each shared-risk group
	lans    map[int][]int    // likewise of each LAN, by Link.LAN
	proxied map[int][]int    // the egresses that each proxy stands in for

	// Both ends of a BFD session work these out, so they are kept.
	tunnelsOf     []lazy[[]Watch]
	checksOf      sync.Map // of *lazy[[]*check], by the two nodes in ascending order
	linkAddresses func() []addresses
}

// A lazy value is computed when it is first needed.
type lazy[T any] struct {
	once  sync.Once
	value T
}

func (l *lazy[T]) get(compute func() T) T {
	l.once.Do(func() { l.value = compute() })
	return l.value
}

// NewBuilder returns a Builder for a complete network.
func NewBuilder(net *topology.Network, opts Options) *Builder {
	b := &Builder{net: net, opts: opts, planner: frr.NewPlanner(net, opts.FRR), links: make([][]int, len(net.Nodes))}
	b.whole, b.tunnelsOf, b.groups = b.planner, make([]lazy[[]Watch], len(net.Nodes)), map[uint32][]int{}
	if f := opts.FRR.Without; len(f.Links)+len(f.Nodes) > 0 {
		b.whole = frr.NewPlanner(net, frr.Options{})
	}
	b.lans = map[int][]int{}
	for i := range net.Links {
		if lan := net.Links[i].LAN; lan != 0 {
			b.lans[lan] = append(b.lans[lan], i)
		}
		for _, g := range net.Links[i].SRLGs {
			b.groups[g] = append(b.groups[g], i)
		}
		for _, n := range []int{net.Links[i].A.Node, net.Links[i].B.Node} {
			b.links[n] = append(b.links[n], i)
		}
	}
	for i := range net.Nodes {
		if id := net.Nodes[i].BFRID; id != 0 {
			b.sets = append(b.sets, bier.BFRID(id).Set(net.BSL))
		}
	}
	slices.Sort(b.sets)
	b.sets = slices.Compact(b.sets)
	b.linkAddresses = sync.OnceValue(b.chooseLinkAddresses)
	b.chooseSpreads()
	b.findProxies()
	return b
}

// chooseSpreads gives each node the spread that fewest of its earlier neighbours have.
func (b *Builder) chooseSpreads() {
	b.spreads = make([]int, len(b.net.Nodes))
	for n, links := range b.links {
		var taken [4]int
		for _, l := range links {
			if _, far := b.net.Links[l].Ends(n); far.Node < n {
				taken[b.spreads[far.Node]]++
			}
		}
		// Starting from a different value each time also parts routers that are two hops apart.
		best := n % len(taken)
		for i := range taken {
			if s := (n + i) % len(taken); taken[s] < taken[best] {
				best = s
			}
		}
		b.spreads[n] = best
	}
}

// Plan returns one node's plan alone.
func (b *Builder) Plan(node int) *frr.Plan {
	if plan := b.opts.Plans[node]; plan != nil {
		return plan
	}
	return b.planner.Plan(node)
}

// Router builds one node.
func (b *Builder) Router(node int) *Router {
	c := newConfigurer(b, node)
	c.addWatches()
	c.addBIFTs()
	c.fitRows()
	c.warnOfLostEgresses()
	c.addLabels(b.planner.Routes(node))
	c.addTE()
	return c.Router
}
