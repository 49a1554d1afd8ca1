package testbench

import (
	"slices"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/testbench/internal/frames"
)

// failedWatch is the down bit of the neighbour that these tests protect.
const failedWatch = 9

func newTEPlan(sizes driver.Sizes) *plan {
	p := newPlan(sizes)
	p.BIFTs[0].TE = &tablemgr.TE{Next: map[int][]int{}}
	return p
}

func (p *plan) te() *tablemgr.TE { return p.BIFTs[0].TE }

// adjacent gives the first BIFT an own bit with one adjacency, which is ECMP over several hops.
func (p *plan) adjacent(bit int, hops ...tablemgr.Hop) *tablemgr.TEEntry {
	var a tablemgr.TEAdjacency
	for _, h := range hops {
		a.Paths = append(a.Paths, tablemgr.Path{h})
	}
	te := p.te()
	te.Entries = append(te.Entries, tablemgr.TEEntry{Bit: bit, Adjacencies: []tablemgr.TEAdjacency{a}})
	return &te.Entries[len(te.Entries)-1]
}

func frr(watch int, grafts ...tablemgr.Graft) *tablemgr.TEFRR {
	return &tablemgr.TEFRR{Watch: watch, Grafts: grafts}
}

// A shape is a tree below the repairing router. All of it lies behind the neighbour that fails.
type shape struct {
	routers, depth int  // the neighbour is the first of each
	branches       int  // of the neighbour, each of which takes a graft
	receivers      bool // each router has a bit for local_decap, which is set
	uplinks        bool // each has a bit toward its parent, which is not
	shuffled       bool // else each router's bits are consecutive
}

var (
	chain = shape{routers: 16, depth: 16, branches: 1, receivers: true, uplinks: true}
	// A router costs three bits, so this is the largest domain that has a way round the neighbour.
	bushy         = shape{routers: 83, depth: 16, branches: 4, receivers: true, uplinks: true}
	bushyShuffled = shape{routers: 83, depth: 16, branches: 4, receivers: true, uplinks: true, shuffled: true}
	// No real domain has so few bits that are off its tree.
	dense        = shape{routers: 125, depth: 16, branches: 4, receivers: true, shuffled: true}
	longestChain = shape{routers: 250, depth: 250, branches: 1, shuffled: true}
)

// A tree is a plan that protects a shape. The way round is ECMP over the last two ports.
type tree struct {
	*plan
	bits     []int // of a packet for the whole tree
	repaired []int // of its copy on the way round
	decap    int   // the repairing router's own
}

func (s shape) parents(random source) []int {
	parents, depths := []int{-1}, []int{1}
	for i := 1; i < s.routers; i++ {
		parent := i - 1
		if i >= s.depth {
			parent = 0
		}
		for i >= s.depth+s.branches-1 && (parent == 0 || depths[parent] == s.depth) {
			parent = random.IntN(i)
		}
		parents, depths = append(parents, parent), append(depths, depths[parent]+1)
	}
	return parents
}

func (s shape) tree(sizes driver.Sizes, random source) tree {
	t := tree{plan: newTEPlan(sizes)}
	free := random.Perm(t.BIFTs[0].BSL)
	if !s.shuffled {
		slices.Sort(free)
	}
	take := func() (bit int) {
		bit, free = free[0]+1, free[1:]
		return bit
	}
	failed, round := take(), take()
	t.decap, t.bits = take(), []int{failed}

	parents := s.parents(random)
	into, own := map[int]int{0: failed}, make([][]int, s.routers)
	for i := range own {
		for child, parent := range parents {
			if parent == i {
				into[child] = take()
				own[i] = append(own[i], into[child])
			}
		}
		if s.receivers {
			own[i] = append(own[i], take())
		}
		if t.bits = append(t.bits, own[i]...); i > 0 {
			t.repaired = append(t.repaired, own[i]...)
		}
		t.te().Next[into[i]] = own[i]
	}
	for i := 1; s.uplinks && i < s.routers; i++ {
		up := take()
		own[i] = append(own[i], up)
		t.te().Next[into[i]], t.te().Next[up] = own[i], own[parents[i]]
	}

	protection := frr(failedWatch)
	for child, parent := range parents {
		if parent == 0 {
			bypass := take()
			t.te().Next[round], t.te().Next[bypass] = append(t.te().Next[round], bypass), own[child]
			protection.Grafts = append(protection.Grafts, tablemgr.Graft{Trigger: into[child], Clear: own[0], Set: []int{round, bypass}})
			t.repaired = append(t.repaired, bypass)
		}
	}
	t.adjacent(failed, t.hop(0)).FRR = protection
	t.adjacent(round, t.hop(max(0, sizes.Ports-2)), t.hop(sizes.Ports-1))
	t.adjacent(t.decap, t.hop(host))
	return t
}

// plant loads a tree whose neighbour has failed.
func (r *rig) plant(s shape) tree {
	r.Helper()
	t := s.tree(r.sizes, r.random)
	r.load(&t.Config)
	r.setDown(failedWatch)
	return t
}

// Where rig.bier puts things, and where a copy has them if its adjacency adds nothing.
const (
	ttlAt     = 17
	entropyAt = 19
	bitsAt    = 26
)

// steered gives a frame the first or the second of two equal-cost paths.
func steered(path int, in cosim.Arrival) cosim.Arrival {
	copy(in.Bytes[entropyAt:], []byte{in.Bytes[entropyAt] & 0xf0, 0, byte(8 * path)})
	return in
}

// bitsIn returns the bits of such a copy.
func (r *rig) bitsIn(d cosim.Departure) (set []int) {
	bsl := min(r.sizes.BSL, 256)
	for k := 1; k <= bsl; k++ {
		if frames.BitString(d.Bytes[bitsAt : bitsAt+bsl/8]).Has(k) {
			set = append(set, k)
		}
	}
	return set
}
