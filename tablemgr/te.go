package tablemgr

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/biernic/biernic/driver"
)

// A TE is the content of a BIER-TE BIFT (RFC 9262). Bits are 1 to BSL.
type TE struct {
	Entries []TEEntry

	// Next gives, for each of the domain's bits that leads to a router, that router's own bits. Fast reroute prunes
	// by it, so it is needed if an entry has FRR. A device has fast reroute for one BIFT.
	Next map[int][]int
}

// A TEEntry is one of the router's own bits. A packet with it makes a copy for each adjacency. Copies lose all of the
// router's own bits, but one for the host has only the entry's. Entries that share an adjacency share its copy.
type TEEntry struct {
	Bit         int
	Adjacencies []TEAdjacency
	FRR         *TEFRR // may be nil
}

// A TEAdjacency is forward_connected, forward_routed or local_decap, as the adjacencies of its hops are.
type TEAdjacency struct {
	Paths      []Path // several make an ECMP adjacency, as in an Entry
	DoNotClear bool   // the copy keeps the entry's bit
}

// A TEFRR is an FRR entry (draft-chen-bier-te-frr-02 section 3.1). FPA is set while down bit Watch is. A packet with
// the entry's bit is then pruned to the bits that can be reached from this router, takes the grafts of all entries
// with FPA set, and is forwarded as usual. If it still has the bit, that is dropped and counted.
type TEFRR struct {
	Watch  int
	Grafts []Graft
	Always bool // FPA is set whatever Watch says, for an adjacency that is out of service
}

// A Graft is a backup path to where one of the failed neighbour's bits leads.
type Graft struct {
	Trigger    int   // it applies if the pruned packet has this bit
	Clear, Set []int // in that order; the entry's own bit is cleared too
	Unless     []int // down bits, each of which disables it
}

func members(bits ...int) (b driver.Bits) {
	for _, bit := range bits {
		b.Add(bit - 1)
	}
	return b
}

// compile returns the rows, and what fast reroute needs if any entry has it.
func (te *TE) compile(bsl int, c *compiler) (rows []driver.Row, repair *driver.Repair) {
	var own, others driver.Bits
	for _, e := range te.Entries {
		own.Add(e.Bit - 1)
	}
	for member := range bsl {
		if !own.Has(member) {
			others.Add(member)
		}
	}
	for _, e := range te.Entries {
		var healthy condition
		if e.FRR != nil {
			healthy, repair = healthy.and(e.FRR.Watch, false), &driver.Repair{Own: own}
			if rows = append(rows, e.FRR.rows(e.Bit, c.null)...); e.FRR.Always {
				continue
			}
		}
		for _, a := range e.Adjacencies {
			for w := range c.ways(a.Paths) {
				if w.when = w.when.with(healthy); w.when == never {
					continue
				}
				r := driver.Row{
					Kind: driver.TERow, Bit: e.Bit - 1, Mask: slices.Clone(others),
					Buckets: w.buckets, Adjacency: w.Adjacency, BIFTID: c.carried(w.Hop), Backup: w.backup,
				}
				if c.adjacencies[w.Adjacency].Port == driver.HostPort {
					r.Mask = members(e.Bit)
				} else if a.DoNotClear {
					r.Mask.Add(e.Bit - 1)
				}
				w.when.apply(&r)
				rows = append(rows, r)
			}
		}
	}
	slices.SortStableFunc(rows, func(a, b driver.Row) int { return cmp.Compare(a.Adjacency, b.Adjacency) })

	for bit, next := range te.Next {
		if repair != nil && len(next) > 0 {
			repair.Next = append(repair.Next, make([]driver.Bits, max(0, bit-len(repair.Next)))...)
			repair.Next[bit-1] = members(next...)
		}
	}
	return rows, repair
}

func (f *TEFRR) rows(bit, null int) (rows []driver.Row) {
	add := func(r driver.Row, when condition) {
		if when != never {
			r.Buckets, r.Adjacency, r.Backup = allBuckets, null, true
			when.apply(&r)
			rows = append(rows, r)
		}
	}
	var failed condition
	if !f.Always {
		failed = failed.and(f.Watch, true)
	}
	add(driver.Row{Kind: driver.RepairRow, Bit: bit - 1}, failed)
	for _, g := range f.Grafts {
		when := failed
		for _, unless := range g.Unless {
			when = when.and(unless, false)
		}
		add(driver.Row{Kind: driver.GraftRow, Bit: g.Trigger - 1, Mask: members(g.Set...), Clear: members(append(slices.Clip(g.Clear), bit)...)}, when)
	}
	return rows
}

func (te *TE) check(c *checker) error {
	for _, bit := range slices.Sorted(maps.Keys(te.Next)) {
		if err := cmp.Or(c.bits(bit), c.bits(te.Next[bit]...)); err != nil {
			return fmt.Errorf("where bit %d leads: %w", bit, err)
		}
	}
	for _, e := range te.Entries {
		if err := c.entry(e.Bit, func() error { return e.check(c) }); err != nil {
			return err
		}
		if e.FRR != nil && len(te.Next) == 0 {
			return fmt.Errorf("bit %d has fast reroute, which must know where the domain's bits lead", e.Bit)
		}
	}
	return nil
}

func (e *TEEntry) check(c *checker) error {
	if len(e.Adjacencies) == 0 {
		return errors.New("it has no adjacency")
	}
	owners := map[int]int{}
	for i, a := range e.Adjacencies {
		if err := c.paths(a.Paths); err != nil {
			return err
		}
		for _, hop := range slices.Concat(a.Paths...) {
			if owner, taken := owners[hop.Adjacency]; hop.SwitchTo != 0 {
				return errors.New("BIER-TE has no Bit Protection Switching")
			} else if taken && owner != i {
				return fmt.Errorf("it has adjacency %d twice", hop.Adjacency)
			}
			owners[hop.Adjacency] = i
		}
	}
	if e.FRR == nil {
		return nil
	}
	err := checkWatches(e.FRR.Watch)
	for _, g := range e.FRR.Grafts {
		err = cmp.Or(err, c.bits(slices.Concat([]int{g.Trigger}, g.Clear, g.Set)...), checkWatches(g.Unless...))
	}
	return err
}
