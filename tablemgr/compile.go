package tablemgr

import (
	"cmp"
	"iter"
	"maps"
	"reflect"
	"slices"

	"github.com/biernic/biernic/driver"
)

// Compile turns a Config into rows, with every equal-cost path that the ECMP buckets can tell apart.
// It knows no device's sizes; see CompileFor.
func Compile(c *Config) (*driver.Image, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	img := &driver.Image{NodeLabel: c.NodeLabel, Ports: c.Ports, Labels: c.Labels}

	// Bits without an entry go to the null next hop (RFC 8279 section 6.5), which counts them.
	img.Adjacencies = c.Adjacencies
	if nullAdjacency(img) < 0 {
		img.Adjacencies = append(slices.Clip(c.Adjacencies), driver.Adjacency{Port: driver.NoPort})
	}
	for i := range c.BIFTs {
		img.Tables = append(img.Tables, newCompiler(c, img, driver.Buckets).table(&c.BIFTs[i]))
	}
	return img, nil
}

// CompileFor compiles a Config for a device. A table that has too many rows gives up equal-cost paths,
// never backups, until it fits; ways is the most paths for one bit that the narrowest table may keep,
// and is driver.Buckets if none gave any up.
func CompileFor(c *Config, sizes driver.Sizes) (img *driver.Image, ways int, err error) {
	if img, err = Compile(c); err != nil {
		return nil, 0, err
	}
	ways = driver.Buckets
	for i := range img.Tables {
		t := &img.Tables[i]
		for w := driver.Buckets / 2; w >= 1 && len(t.Rows) > sizes.Rows; w /= 2 {
			*t = newCompiler(c, img, w).table(&c.BIFTs[i])
			ways = min(ways, w)
		}
	}
	if err := img.Check(sizes); err != nil {
		return nil, 0, err
	}
	return img, ways, nil
}

func nullAdjacency(img *driver.Image) int {
	return slices.IndexFunc(img.Adjacencies, func(a driver.Adjacency) bool { return a.Port == driver.NoPort })
}

// A compiler makes the rows of a Config's BIFTs.
type compiler struct {
	adjacencies  []driver.Adjacency
	spread, null int
	most         int // equal-cost paths for one bit
}

func newCompiler(c *Config, img *driver.Image, most int) *compiler {
	return &compiler{img.Adjacencies, c.Spread, nullAdjacency(img), most}
}

func (c *compiler) table(b *BIFT) driver.Table {
	t := driver.Table{BSL: b.BSL, Label: b.Label, BIFTID: b.BIFTID}
	if b.TE != nil {
		t.Rows, t.Repair = b.TE.compile(b.BSL, c)
	} else {
		t.Rows = c.rows(b)
	}
	return t
}

// A way is a hop together with the state of the down vector, and the buckets, in which it is taken.
type way struct {
	Hop
	when    condition
	buckets uint16
	backup  bool
}

func (c *compiler) ways(paths []Path) iter.Seq[way] {
	if c.most < driver.Buckets {
		paths = paths[:min(len(paths), c.most)]
	}
	return func(yield func(way) bool) {
		for i, path := range paths {
			buckets := bucketsOf(i, len(paths), c.spread)
			var failed condition
			for j := 0; j < len(path) && buckets != 0; j++ {
				w := way{path[j], failed, buckets, j > 0}
				if j < len(path)-1 {
					w.when, failed = failed.and(w.Watch, false), failed.and(w.Watch, true)
				}
				if !yield(w) {
					return
				}
			}
		}
	}
}

// entryWays returns ways of which exactly one is taken, for each bucket and down vector.
func (c *compiler) entryWays(e *Entry) (ways []way) {
	switch {
	case e == nil:
		return []way{{Hop: Hop{Adjacency: c.null}, buckets: allBuckets}}
	case e.Takeover == nil:
		return slices.Collect(c.ways(e.Paths))
	}
	for w := range c.ways(e.Paths) {
		for _, w.when = range w.when.unlessAll(e.Takeover.Watches) {
			ways = append(ways, w)
		}
	}
	var dead condition
	for _, bit := range e.Takeover.Watches {
		dead = dead.and(bit, true)
	}
	return append(ways, way{e.Takeover.Hop, dead, allBuckets, true})
}

func (c *compiler) carried(h Hop) uint32 {
	if h.Adjacency == c.null {
		return 0 // nothing is sent
	}
	return h.BIFTID
}

// A choice is what bits must have in common to share a row.
type choice struct {
	adjacency int
	biftID    uint32
	when      condition
	backup    bool
}

// rows gives every bit, for each bucket and down vector, to exactly one row.
func (c *compiler) rows(b *BIFT) (rows []driver.Row) {
	entries := make([]*Entry, b.BSL+1)
	for i := range b.Entries {
		entries[b.Entries[i].Bit] = &b.Entries[i]
	}
	served := map[choice][]uint16{} // for each bit, the buckets in which it goes by this choice
	var recent precedents
	var taken [][]uint16 // those of served that the bit is in
	serve := func(w way, bit int) {
		key := choice{w.Adjacency, c.carried(w.Hop), w.when, w.backup}
		buckets := served[key]
		if buckets == nil {
			buckets = make([]uint16, b.BSL)
			served[key] = buckets
		}
		buckets[bit-1] |= w.buckets
		taken = append(taken, buckets)
	}
	var switched []driver.Row
	for bit := 1; bit <= b.BSL; bit++ {
		if recent.follow(entries[bit], bit) {
			continue
		}
		taken = nil
		for _, w := range c.entryWays(entries[bit]) {
			if w.SwitchTo == 0 {
				serve(w, bit)
				continue
			}
			for _, then := range c.entryWays(entries[w.SwitchTo]) {
				then.when, then.buckets, then.backup = then.when.with(w.when), then.buckets&w.buckets, true
				switch {
				case then.when == never || then.buckets == 0:
				case then.SwitchTo != 0 || then.Adjacency == c.null:
					serve(way{Hop{Adjacency: c.null}, then.when, then.buckets, true}, bit)
				default:
					switched = withSwitchRow(switched, bit, w.SwitchTo, then)
				}
			}
		}
		recent.add(entries[bit], bit, taken)
	}

	for _, key := range slices.SortedFunc(maps.Keys(served), compareChoices) {
		for _, r := range cover(served[key]) {
			r.Adjacency, r.BIFTID, r.Backup = key.adjacency, key.biftID, key.backup
			key.when.apply(&r)
			rows = append(rows, r)
		}
	}
	// Sorting by adjacency puts together the rows that must share a copy.
	rows = append(rows, switched...)
	slices.SortStableFunc(rows, func(a, b driver.Row) int { return cmp.Compare(a.Adjacency, b.Adjacency) })
	return rows
}

// withSwitchRow adds a row, or widens the buckets of one that is otherwise the same.
func withSwitchRow(rows []driver.Row, from, to int, w way) []driver.Row {
	r := driver.Row{Kind: driver.SwitchRow, Bit: from - 1, Mask: members(to), Adjacency: w.Adjacency, BIFTID: w.BIFTID, Backup: true}
	w.when.apply(&r)
	for i := range rows {
		if r.Buckets = rows[i].Buckets; reflect.DeepEqual(r, rows[i]) {
			rows[i].Buckets |= w.buckets
			return rows
		}
	}
	r.Buckets = w.buckets
	return append(rows, r)
}

func compareChoices(a, b choice) int {
	if order := cmp.Compare(a.adjacency, b.adjacency); order != 0 || a.backup == b.backup {
		return cmp.Or(order, cmp.Compare(a.when, b.when))
	}
	if a.backup {
		return 1
	}
	return -1
}
