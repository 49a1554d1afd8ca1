package frr

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/biernic/biernic/topology"
)

// cacheBytes bounds the distances that a Planner keeps from one router to the next.
const cacheBytes = 64 << 20

// A Planner plans the routers of one network. Its methods may run concurrently, and share their work.
type Planner struct {
	net              *topology.Network
	opts             Options
	forward, reverse *graph
	isBFR            []bool
	bfers            []int32            // by BFR-id
	groups           map[uint32][]int32 // the links of each shared-risk group
	lans             map[int][]int32    // the links of each LAN, by Link.LAN
	switchedFrom     map[int32][]int32  // the BFERs whose bit is switched to each backup egress

	trees    []atomic.Pointer[[]int64] // distances from node n at 2n, and to it at 2n+1
	treeRoom atomic.Int64              // how many more may be kept
	routers  sync.Pool
}

// NewPlanner returns a Planner for a network that has passed topology's checks and does not change afterwards.
func NewPlanner(net *topology.Network, opts Options) *Planner {
	p := &Planner{
		net:          net,
		opts:         opts,
		isBFR:        make([]bool, len(net.Nodes)),
		groups:       map[uint32][]int32{},
		lans:         map[int][]int32{},
		switchedFrom: map[int32][]int32{},
		trees:        make([]atomic.Pointer[[]int64], 2*len(net.Nodes)),
	}
	p.forward, p.reverse = newGraphs(net, opts.Without)
	p.treeRoom.Store(int64(cacheBytes / 8 / (len(net.Nodes) + 1)))
	for n := range net.Nodes {
		p.isBFR[n] = !net.Nodes[n].NoBIER
		if net.Nodes[n].BFRID != 0 {
			p.bfers = append(p.bfers, int32(n))
		}
		if b := net.Nodes[n].BackupEgress; b != nil && !b.Proxy {
			p.switchedFrom[int32(b.Node)] = append(p.switchedFrom[int32(b.Node)], int32(n))
		}
	}
	slices.SortFunc(p.bfers, func(a, b int32) int { return cmp.Compare(net.Nodes[a].BFRID, net.Nodes[b].BFRID) })
	for i := range net.Links {
		if lan := net.Links[i].LAN; lan != 0 {
			p.lans[lan] = append(p.lans[lan], int32(i))
		}
		for _, g := range net.Links[i].SRLGs {
			p.groups[g] = append(p.groups[g], int32(i))
		}
	}
	return p
}

// Plan returns a router's extended BIFT. That of a non-BFR node has no entries.
func (p *Planner) Plan(node int) *Plan {
	plan := &Plan{Router: node, BSL: p.net.BSL}
	if !p.isBFR[node] {
		return plan
	}
	r := p.router(node)
	defer r.release()
	primaries := r.primaries(plan)
	for _, pr := range primaries {
		r.protect(pr)
	}
	plan.setMasks(primaries)
	plan.Absent = r.absents()
	return plan
}

// A router is the working memory for planning one node.
type router struct {
	*Planner
	self   int32
	pinned map[int32][]int64 // trees for which the Planner had no room
	queue  queue
	radix  radixQueue
	stack  []int32
	first  []int32 // see firstBFRs
	search search
}

func (p *Planner) router(node int) *router {
	r, _ := p.routers.Get().(*router)
	if r == nil {
		r = &router{Planner: p, pinned: map[int32][]int64{}, first: make([]int32, len(p.net.Nodes))}
		r.search.router = r
	}
	r.self = int32(node)
	return r
}

func (r *router) release() {
	clear(r.pinned)
	r.routers.Put(r)
}

// distFrom returns the distances from a node to all others.
func (r *router) distFrom(node int32) []int64 {
	return r.tree(r.forward, node, 2*node)
}

// distTo returns the distances from all others to a node.
func (r *router) distTo(node int32) []int64 {
	if r.reverse == r.forward {
		return r.distFrom(node)
	}
	return r.tree(r.reverse, node, 2*node+1)
}

func (r *router) tree(g *graph, root, slot int32) []int64 {
	if t := r.trees[slot].Load(); t != nil {
		return *t
	}
	if t := r.pinned[slot]; t != nil {
		return t
	}
	t := make([]int64, len(r.net.Nodes))
	g.shortestPaths(root, t, &r.radix)
	if r.treeRoom.Add(-1) >= 0 {
		r.trees[slot].Store(&t)
	} else {
		r.pinned[slot] = t
	}
	return t
}
