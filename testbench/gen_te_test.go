package testbench

import (
	"slices"

	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/testbench/internal/frames"
)

// addTE makes a BIFT one of BIER-TE, with entries for as long as the compiler needs no more than so many rows.
// The domain is any graph, and the grafts any bits: the core must follow its tables whether or not they make sense.
func (m *tableMaker) addTE(b *tablemgr.BIFT, rows int, protected bool) {
	hop := m.hops(rows)
	bits := m.Perm(b.BSL)
	for i := range bits {
		bits[i]++
	}
	own := bits[:m.between(3, min(rows, 24))]
	b.TE = &tablemgr.TE{Next: m.domain(own, bits[len(own):])}
	for i, bit := range own {
		for try := range 6 {
			e := tablemgr.TEEntry{Bit: bit, Adjacencies: m.teAdjacencies(try > 1 || rows < 16 && !m.oneIn(3), hop)}
			if protected && (i == 0 || m.oneIn(2)) {
				e.FRR = m.frr(b, bit, own, 1+rows/8)
			}
			trial := *b
			trial.TE = &tablemgr.TE{Entries: append(slices.Clip(b.TE.Entries), e), Next: b.TE.Next}
			if m.rowsOf(trial) <= rows {
				*b = trial
				break
			}
		}
	}
}

// domain deals the other bits to routers, and lets most bits lead to one.
func (m *tableMaker) domain(own, others []int) map[int][]int {
	routers := [][]int{own}
	for degree := pick(m.source, 3, 5, 9); len(others) > 0; {
		n := min(len(others), m.between(2, degree))
		routers, others = append(routers, others[:n]), others[n:]
	}
	next := map[int][]int{}
	for i, bit := range slices.Concat(routers...) {
		if i < len(own) || !m.oneIn(5) {
			next[bit] = pick(m.source, routers...)
		}
	}
	return next
}

func (m *tableMaker) teAdjacencies(small bool, hop func() tablemgr.Hop) (all []tablemgr.TEAdjacency) {
	var taken []tablemgr.Hop
	for range pick(m.source, 1, 1, 1, 2, 3) {
		a := tablemgr.TEAdjacency{Paths: m.paths(small, hop), DoNotClear: m.oneIn(3)}
		hops := slices.Concat(a.Paths...)
		if !slices.ContainsFunc(hops, func(h tablemgr.Hop) bool {
			return slices.ContainsFunc(taken, func(t tablemgr.Hop) bool { return t.Adjacency == h.Adjacency })
		}) {
			all, taken = append(all, a), append(taken, hops...)
		}
	}
	return all
}

func (m *tableMaker) frr(b *tablemgr.BIFT, bit int, own []int, most int) *tablemgr.TEFRR {
	some := func(most int) (bits []int) {
		for range m.IntN(most + 1) {
			bits = append(bits, pick(m.source, 1, b.BSL, pick(m.source, own...), m.between(1, b.BSL), m.between(1, b.BSL)))
		}
		return bits
	}
	f := &tablemgr.TEFRR{Watch: pick(m.source, m.watches...)}
	for range m.between(1, min(most, 5)) {
		beyond := pick(m.source, b.TE.Next[bit]...)
		g := tablemgr.Graft{
			Trigger: pick(m.source, beyond, beyond, bit, m.between(1, b.BSL)),
			Clear:   some(6), Set: append(some(4), pick(m.source, own[:3]...)),
		}
		if m.oneIn(3) {
			g.Unless = []int{pick(m.source, m.watches...), m.IntN(m.sizes.DownBits)}
		}
		f.Grafts = append(f.Grafts, g)
	}
	return f
}

// teBitString has few of the router's own bits, so that a packet does not go everywhere, and any share of the others.
func (m frameMaker) teBitString(b *tablemgr.BIFT) frames.BitString {
	bits := frames.BitString(m.bytes(b.BSL / 8))
	if len(b.TE.Entries) == 0 || m.oneIn(20) {
		return bits
	}
	for i, more := range m.bytes(len(bits) * m.IntN(2)) {
		bits[i] |= more
	}
	for _, e := range b.TE.Entries {
		bits.Clear(e.Bit)
	}
	for range pick(m.source, 0, 1, 1, 1, 2, 2, 3, 5) {
		bits.Set(pick(m.source, b.TE.Entries...).Bit)
	}
	return bits
}

// teWatches lists the down bits on which a BIER-TE BIFT depends.
func teWatches(te *tablemgr.TE) (watches []int) {
	for _, e := range te.Entries {
		for _, a := range e.Adjacencies {
			watches = append(watches, pathWatches(a.Paths)...)
		}
		if e.FRR != nil {
			watches = append(watches, e.FRR.Watch)
			for _, g := range e.FRR.Grafts {
				watches = append(watches, g.Unless[:min(1, len(g.Unless))]...)
			}
		}
	}
	return watches
}
