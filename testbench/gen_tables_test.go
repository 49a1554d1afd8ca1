package testbench

import (
	"math/rand/v2"
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
)

type source struct{ *rand.Rand }

func (s source) oneIn(n int) bool { return s.IntN(n) == 0 }

func (s source) between(low, high int) int { return low + s.IntN(high-low+1) }

func (s source) field(bits int) uint32 { return s.Uint32N(1 << bits) }

func (s source) bytes(n int) []byte {
	b := make([]byte, n)
	var w uint64
	for i := range b {
		if i%8 == 0 {
			w = s.Uint64()
		}
		b[i] = byte(w >> (i % 8 * 8))
	}
	return b
}

func (s source) mac() [6]byte { return [6]byte(s.bytes(6)) }

func pick[T any](s source, from ...T) T { return from[s.IntN(len(from))] }

// A tableMaker makes one random Config that fits a build.
type tableMaker struct {
	source
	rig     *rig
	sizes   driver.Sizes
	full    bool  // use every table, row, adjacency and label entry
	watches []int // few, so that one down bit moves many entries
	labels  []uint32
	config  *tablemgr.Config
}

// randomConfig returns tables that keep most keys of like, if there is one, so that one frame is known to both.
func (r *rig) randomConfig(like *tablemgr.Config, full bool) *tablemgr.Config {
	m := &tableMaker{source: r.random, rig: r, sizes: r.sizes, full: full, config: &tablemgr.Config{Spread: r.random.IntN(4)}}
	m.watches = []int{0, m.sizes.DownBits - 1}
	for range 5 {
		m.watches = append(m.watches, m.IntN(m.sizes.DownBits))
	}
	if like != nil {
		m.keepKeys(like)
	}
	m.addPorts()
	m.addAdjacencies()
	m.addLabels()
	m.addBIFTs()
	return m.config
}

func (m *tableMaker) upTo(most, usual int) int {
	if m.full {
		return most
	}
	return m.between(1, min(most, usual))
}

// keepKeys moves the keys to other places in the bank, and drops a few.
func (m *tableMaker) keepKeys(like *tablemgr.Config) {
	c := m.config
	if like.NodeLabel != 0 && !m.oneIn(6) {
		c.NodeLabel = like.NodeLabel
		m.labels = append(m.labels, c.NodeLabel)
	}
	for _, p := range like.Ports {
		if m.oneIn(6) {
			p.MAC = m.mac()
		}
		c.Ports = append(c.Ports, driver.Port{MAC: p.MAC})
	}
	for _, i := range m.Perm(len(like.BIFTs)) {
		if b := like.BIFTs[i]; !m.oneIn(6) {
			c.BIFTs = append(c.BIFTs, tablemgr.BIFT{BSL: b.BSL, Label: b.Label, BIFTID: b.BIFTID})
			m.labels = append(m.labels, b.Label)
		}
	}
	for _, i := range m.Perm(len(like.Labels)) {
		if l := like.Labels[i]; !m.oneIn(6) && (m.full || len(c.Labels) < 24) {
			c.Labels = append(c.Labels, driver.Label{In: l.In})
			m.labels = append(m.labels, l.In)
		}
	}
}

// newLabel favours the ends of the range, and labels one bit away from another.
func (m *tableMaker) newLabel() uint32 {
	for {
		label := pick(m.source, m.field(20), m.field(20), m.field(20), 16, 1<<20-1)
		if len(m.labels) > 0 && m.oneIn(3) {
			label = pick(m.source, m.labels...) ^ 1<<m.IntN(20)
		}
		if label >= 16 && !slices.Contains(m.labels, label) {
			m.labels = append(m.labels, label)
			return label
		}
	}
}

func (m *tableMaker) addPorts() {
	c := m.config
	if c.NodeLabel == 0 && !m.oneIn(5) {
		c.NodeLabel = m.newLabel()
	}
	for len(c.Ports) < m.sizes.Ports {
		c.Ports = append(c.Ports, driver.Port{MAC: pick(m.source, m.mac(), m.mac(), [6]byte{})})
	}
	for i := range c.Ports {
		for range m.between(1, 3) {
			c.Ports[i].Watches.Add(pick(m.source, m.watches...))
		}
	}
}

func (m *tableMaker) addAdjacencies() {
	c := m.config
	for range max(6, m.upTo(m.sizes.Adjacencies, 24)) {
		a := driver.Adjacency{Port: m.IntN(m.sizes.Ports), Dst: m.mac(), Src: m.mac()}
		if m.oneIn(5) {
			a.Port = pick(m.source, host, host, driver.NoPort)
		}
		if m.oneIn(3) {
			a.VLAN = uint16(pick(m.source, 1, 4094, m.between(1, 4094)))
		}
		if a.NonMPLS = m.oneIn(4); !a.NonMPLS && !m.oneIn(4) {
			for range m.between(1, driver.MaxPush) {
				a.Push = append(a.Push, m.field(20))
			}
		}
		c.Adjacencies = append(c.Adjacencies, a)
	}
	order := m.Perm(len(c.Adjacencies))
	c.Adjacencies[order[0]].Port = host
	if len(order) == m.sizes.Adjacencies {
		c.Adjacencies[order[1]].Port = driver.NoPort // the compiler needs one, and has no room to add it
	}
}

func (m *tableMaker) addLabels() {
	c := m.config
	sets := uint32(m.sizes.Labels / driver.LabelWays)
	taken := map[uint32]int{}
	for _, l := range c.Labels {
		taken[l.In%sets]++
	}
	for want := m.upTo(m.sizes.Labels, 24); len(c.Labels) < want; {
		if in := m.newLabel(); taken[in%sets] < driver.LabelWays {
			taken[in%sets]++
			c.Labels = append(c.Labels, driver.Label{In: in})
		}
	}
	hop := func() *driver.LabelHop {
		h := &driver.LabelHop{Adjacency: m.IntN(len(c.Adjacencies)), Pop: m.oneIn(2)}
		if !h.Pop {
			h.Out = m.field(20)
		}
		return h
	}
	for i := range c.Labels {
		l := &c.Labels[i]
		if l.Primary = *hop(); m.oneIn(2) {
			l.Backup, l.Watch = hop(), pick(m.source, m.watches...)
		}
	}
}

func (m *tableMaker) addBIFTs() {
	c := m.config
	for want := m.upTo(m.sizes.Tables, 6); len(c.BIFTs) < want; {
		b := tablemgr.BIFT{BSL: min(m.sizes.BSL, 64<<m.IntN(5))}
		if !m.oneIn(5) {
			b.Label = m.newLabel()
		}
		if b.Label == 0 || !m.oneIn(4) {
			// By convention BSL, sub-domain and set; or else a number that means something else as a label.
			b.BIFTID = pick(m.source, uint32(b.BSL/64)<<15|m.field(2)<<8|m.field(2), pick(m.source, m.labels...))
		}
		clash := slices.ContainsFunc(c.BIFTs, func(o tablemgr.BIFT) bool { return b.BIFTID != 0 && o.BIFTID == b.BIFTID })
		if !clash && b.Label|b.BIFTID != 0 {
			c.BIFTs = append(c.BIFTs, b)
		}
	}
	if !m.full {
		c.BIFTs = c.BIFTs[:min(len(c.BIFTs), 6)]
	}
	repairable := func(b tablemgr.BIFT) bool { return b.BSL <= m.sizes.RepairBits }
	if !slices.ContainsFunc(c.BIFTs, repairable) {
		c.BIFTs[0].BSL = m.sizes.RepairBits
	}
	protected := false // a device has BIER-TE fast reroute for one table
	for _, i := range m.Perm(len(c.BIFTs)) {
		b, rows := &c.BIFTs[i], m.upTo(m.sizes.Rows, 40)
		switch {
		case !protected && repairable(*b) && !m.oneIn(3):
			protected = true
			m.addTE(b, max(rows, min(m.sizes.Rows, 24)), true)
		case m.oneIn(4):
			m.addTE(b, max(rows, 8), false)
		default:
			m.addEntries(b, rows)
		}
	}
}

// hops returns a source of hops within a window on the adjacencies, narrow enough that paths meet.
func (m *tableMaker) hops(rows int) func() tablemgr.Hop {
	var ids []uint32
	for range m.config.Adjacencies {
		ids = append(ids, m.field(20))
	}
	first, span := m.IntN(len(ids)), pick(m.source, 4, 8, rows+4)
	return func() tablemgr.Hop {
		a := (first + m.IntN(span)) % len(ids)
		return tablemgr.Hop{Adjacency: a, BIFTID: ids[a], Watch: pick(m.source, m.watches...)}
	}
}

func (m *tableMaker) rowsOf(b tablemgr.BIFT) int {
	c := &tablemgr.Config{Adjacencies: m.config.Adjacencies, BIFTs: []tablemgr.BIFT{b}, Spread: m.config.Spread}
	return len(m.rig.compile(c).Tables[0].Rows)
}

// addEntries gives groups of bits the same paths, for as long as the compiler needs no more than so many rows.
func (m *tableMaker) addEntries(b *tablemgr.BIFT, rows int) {
	hop, free := m.hops(rows), m.Perm(b.BSL)
	for misses := 0; misses < 30 && len(free) > 0; {
		trial, n := *b, min(len(free), m.between(1, 1+2*b.BSL/max(rows, 8)))
		next, takeover := hop, (*tablemgr.Takeover)(nil)
		if m.oneIn(3) {
			n, next = 1, m.switching(b, free[0]+1, hop) // since each switched bit takes rows of its own
		}
		if m.oneIn(5) {
			takeover = &tablemgr.Takeover{Hop: next()}
			for range m.between(1, 3) {
				takeover.Watches = append(takeover.Watches, pick(m.source, m.watches...))
			}
		}
		paths := m.paths(misses > 8, next)
		for _, bit := range free[:n] {
			trial.Entries = append(trial.Entries, tablemgr.Entry{Bit: bit + 1, Paths: paths, Takeover: takeover})
		}
		needed := m.rowsOf(trial)
		if needed > rows {
			misses++
			continue
		}
		if *b, free = trial, free[n:]; needed == rows {
			return
		}
	}
}

// switching turns half of the hops into switches, mostly to a bit with an entry, and often to the last that got one.
func (m *tableMaker) switching(b *tablemgr.BIFT, from int, hop func() tablemgr.Hop) func() tablemgr.Hop {
	return func() tablemgr.Hop {
		h, to := hop(), m.between(1, b.BSL)
		if len(b.Entries) > 0 && !m.oneIn(8) {
			to = pick(m.source, pick(m.source, b.Entries...), b.Entries[len(b.Entries)-1]).Bit
		}
		if to != from && m.oneIn(2) {
			h.SwitchTo = to
		}
		return h
	}
}

func (m *tableMaker) paths(small bool, hop func() tablemgr.Hop) []tablemgr.Path {
	ways, depth := pick(m.source, 1, 1, 1, 2, 2, 3, m.between(4, driver.Buckets+4)), 4
	if small {
		ways, depth = 1, 2
	}
	paths := make([]tablemgr.Path, ways)
	for i := range paths {
		for range m.between(1, depth) {
			if h := hop(); !slices.ContainsFunc(paths[i], func(o tablemgr.Hop) bool { return o.Watch == h.Watch }) {
				paths[i] = append(paths[i], h)
			}
		}
	}
	return paths
}

// watchedBits lists the down bits that some backup of a Config depends on.
func watchedBits(c *tablemgr.Config) []int {
	watched := []int{0}
	for _, b := range c.BIFTs {
		for _, e := range b.Entries {
			if watched = append(watched, pathWatches(e.Paths)...); e.Takeover != nil {
				watched = append(watched, e.Takeover.Watches...)
			}
		}
		if b.TE != nil {
			watched = append(watched, teWatches(b.TE)...)
		}
	}
	for _, l := range c.Labels {
		watched = append(watched, l.Watch)
	}
	return members(bitsOf(watched...))
}

func pathWatches(paths []tablemgr.Path) (watches []int) {
	for _, path := range paths {
		for _, hop := range path[:len(path)-1] {
			watches = append(watches, hop.Watch)
		}
	}
	return watches
}

// randomDown returns some of the watched bits, and one at random.
func (r *rig) randomDown() []int {
	odds := r.random.between(2, 4)
	down := slices.DeleteFunc(watchedBits(r.state.Config), func(int) bool { return !r.random.oneIn(odds) })
	return append(down, r.random.IntN(r.sizes.DownBits))
}
