package tablemgr

import (
	"cmp"
	"fmt"
	"maps"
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
		b := &c.BIFTs[i]
		rows := compileRows(b, c.Spread, driver.Buckets, nullAdjacency(img))
		img.Tables = append(img.Tables, driver.Table{BSL: b.BSL, Label: b.Label, BIFTID: b.BIFTID, Rows: rows})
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
			t.Rows = compileRows(&c.BIFTs[i], c.Spread, w, nullAdjacency(img))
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

// A choice is a hop together with the state of the down vector in which it is taken.
type choice struct {
	adjacency int
	biftID    uint32
	down      string // the down bits that must be set, two bytes each
	up        int    // the down bit that must be clear, or -1
}

// compileRows gives every bit, for each bucket and down vector, to exactly one row.
func compileRows(b *BIFT, spread, ways, null int) []driver.Row {
	served := map[choice][]uint16{} // for each bit, the buckets in which it goes by this choice
	serve := func(c choice, bit int, buckets uint16) {
		if c.adjacency == null {
			c.biftID = 0 // nothing is sent
		}
		if served[c] == nil {
			served[c] = make([]uint16, b.BSL)
		}
		served[c][bit-1] |= buckets
	}
	known := make([]bool, b.BSL+1)
	for _, e := range b.Entries {
		known[e.Bit] = true
		paths := e.Paths
		if ways < driver.Buckets {
			paths = paths[:min(len(paths), ways)]
		}
		for i, path := range paths {
			buckets := bucketsOf(i, len(paths), spread)
			if buckets == 0 {
				continue
			}
			down := ""
			for j, hop := range path {
				if j == len(path)-1 {
					serve(choice{hop.Adjacency, hop.BIFTID, down, -1}, e.Bit, buckets)
					break
				}
				serve(choice{hop.Adjacency, hop.BIFTID, down, hop.Watch}, e.Bit, buckets)
				down += string([]byte{byte(hop.Watch >> 8), byte(hop.Watch)})
			}
		}
	}
	for bit := 1; bit <= b.BSL; bit++ {
		if !known[bit] {
			serve(choice{adjacency: null, up: -1}, bit, 1<<driver.Buckets-1)
		}
	}

	// Sorting by adjacency puts together the rows that must share a copy.
	var rows []driver.Row
	for _, c := range slices.SortedFunc(maps.Keys(served), compareChoices) {
		for _, r := range cover(served[c]) {
			r.Adjacency, r.BIFTID, r.Backup = c.adjacency, c.biftID, c.down != ""
			for i := 0; i < len(c.down); i += 2 {
				watch := int(c.down[i])<<8 | int(c.down[i+1])
				r.Value.Add(watch)
				r.Care.Add(watch)
			}
			if c.up >= 0 {
				r.Care.Add(c.up)
			}
			rows = append(rows, r)
		}
	}
	return rows
}

func compareChoices(a, b choice) int {
	return cmp.Or(cmp.Compare(a.adjacency, b.adjacency), cmp.Compare(a.down, b.down), cmp.Compare(a.up, b.up))
}

// bucketsOf returns the buckets that take path i of n.
func bucketsOf(i, n, spread int) (set uint16) {
	for b := range driver.Buckets {
		rotated := (b<<spread | b>>(4-spread)) % driver.Buckets
		if rotated*n/driver.Buckets == i {
			set |= 1 << b
		}
	}
	return set
}

// cover returns the masks and buckets of rows that serve each bit in just the buckets given for it.
// It makes a row for each distinct set of buckets or for each distinct mask, whichever are fewer.
func cover(served []uint16) []driver.Row {
	var byBuckets []driver.Row
	for bit, buckets := range served {
		if buckets == 0 {
			continue
		}
		i := slices.IndexFunc(byBuckets, func(r driver.Row) bool { return r.Buckets == buckets })
		if i < 0 {
			i, byBuckets = len(byBuckets), append(byBuckets, driver.Row{Buckets: buckets})
		}
		byBuckets[i].Mask.Add(bit)
	}
	if len(byBuckets) == 1 {
		return byBuckets
	}

	var byMask []driver.Row
	for b := range driver.Buckets {
		var mask driver.Bits
		for bit, buckets := range served {
			if buckets>>b&1 != 0 {
				mask.Add(bit)
			}
		}
		if mask == nil {
			continue
		}
		i := slices.IndexFunc(byMask, func(r driver.Row) bool { return slices.Equal(r.Mask, mask) })
		if i < 0 {
			i, byMask = len(byMask), append(byMask, driver.Row{Mask: mask})
		}
		byMask[i].Buckets |= 1 << b
	}
	if len(byMask) <= len(byBuckets) {
		return byMask // on a tie, since a packet then hits only one of them
	}
	return byBuckets
}

// check refuses what rows cannot express. What a device cannot hold is for driver.Image.Check to find.
func (c *Config) check() error {
	if c.Spread < 0 || c.Spread > 3 {
		return fmt.Errorf("spread is %d, and must be 0 to 3", c.Spread)
	}
	for i := range c.BIFTs {
		if err := c.BIFTs[i].check(len(c.Adjacencies)); err != nil {
			return fmt.Errorf("BIFT %d: %w", i, err)
		}
	}
	return nil
}

func (b *BIFT) check(adjacencies int) error {
	if b.BSL < 64 || b.BSL > 4096 || b.BSL&(b.BSL-1) != 0 {
		return fmt.Errorf("BSL is %d, and must be a power of two from 64 to 4096", b.BSL)
	}
	seen := make([]bool, b.BSL+1)
	carries := map[int]uint32{}
	for _, e := range b.Entries {
		switch {
		case e.Bit < 1 || e.Bit > b.BSL:
			return fmt.Errorf("bit %d is not within 1 to %d", e.Bit, b.BSL)
		case seen[e.Bit]:
			return fmt.Errorf("bit %d has two entries", e.Bit)
		case len(e.Paths) == 0:
			return fmt.Errorf("bit %d has no path", e.Bit)
		}
		seen[e.Bit] = true
		for _, p := range e.Paths {
			if err := p.check(adjacencies, carries); err != nil {
				return fmt.Errorf("bit %d: %w", e.Bit, err)
			}
		}
	}
	return nil
}

// check also notes in carries the BIFT-id of each adjacency that it meets.
func (p Path) check(adjacencies int, carries map[int]uint32) error {
	if len(p) == 0 {
		return fmt.Errorf("a path has no hop")
	}
	for i, hop := range p {
		if hop.Adjacency < 0 || hop.Adjacency >= adjacencies {
			return fmt.Errorf("there is no adjacency %d", hop.Adjacency)
		}
		if id, ok := carries[hop.Adjacency]; !ok {
			carries[hop.Adjacency] = hop.BIFTID
		} else if id != hop.BIFTID {
			return fmt.Errorf("adjacency %d is given two BIFT-ids, %d and %d", hop.Adjacency, id, hop.BIFTID)
		}
		if i == len(p)-1 {
			break
		}
		if hop.Watch < 0 || hop.Watch > 0xffff {
			return fmt.Errorf("there is no down bit %d", hop.Watch)
		}
		if slices.ContainsFunc(p[:i], func(h Hop) bool { return h.Watch == hop.Watch }) {
			return fmt.Errorf("two hops of a path watch down bit %d, so the second is never taken", hop.Watch)
		}
	}
	return nil
}
