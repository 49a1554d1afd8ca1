package tables

import (
	"cmp"
	"errors"
	"fmt"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
)

func (c *biftCompiler) te(b *pb.Bift) (*tablemgr.TE, error) {
	if len(b.Entries) > 0 {
		return nil, errors.New("it takes te_entries, not entries")
	}
	te, items := &tablemgr.TE{}, 0
	for _, n := range b.TeNext {
		bit := int(n.GetBit())
		next, err := c.bits(n.GetNextBits()...)
		if err := cmp.Or(c.checkBit(n.GetBit()), err); err != nil {
			return nil, fmt.Errorf("te_next: %w", err)
		}
		if _, twice := te.Next[bit]; twice {
			return nil, fmt.Errorf("te_next has bit %d twice", bit)
		}
		if te.Next == nil {
			te.Next = map[int][]int{}
		}
		te.Next[bit] = next
	}
	for _, e := range b.TeEntries {
		if err := c.checkBit(e.GetBit()); err != nil {
			return nil, err
		}
		// Each takes a row, and checking rows against each other takes long.
		if items += len(e.Adjacencies) + len(e.Frr.GetGrafts()); items > maxItems {
			return nil, fmt.Errorf("%w: it has more than %d adjacencies and grafts", driver.ErrTooLarge, maxItems)
		}
		switch {
		case c.entered.Has(int(e.Bit)):
			return nil, fmt.Errorf("bit %d has two entries", e.Bit)
		case e.Frr != nil && te.Next == nil:
			return nil, fmt.Errorf("bit %d has fast reroute, which needs te_next to say where the domain's bits lead", e.Bit)
		}
		c.entered.Add(int(e.Bit))
		entry, err := c.teEntry(e)
		if err != nil {
			return nil, fmt.Errorf("bit %d: %w", e.Bit, err)
		}
		te.Entries = append(te.Entries, entry)
	}
	return te, nil
}

func (c *biftCompiler) checkBit(bit uint32) error {
	if bit < 1 || bit > c.key.Bsl {
		return fmt.Errorf("bit %d is not within 1 to %d", bit, c.key.Bsl)
	}
	return nil
}

func (c *biftCompiler) bits(given ...uint32) (bits []int, err error) {
	for _, bit := range given {
		if err := c.checkBit(bit); err != nil {
			return nil, err
		}
		bits = append(bits, int(bit))
	}
	return bits, nil
}

func (c *biftCompiler) teEntry(e *pb.TeEntry) (entry tablemgr.TEEntry, err error) {
	if entry.Bit = int(e.Bit); len(e.Adjacencies) == 0 {
		return entry, errors.New("it has no adjacency")
	}
	owners := map[string]int{}
	for i, a := range e.Adjacencies {
		if len(a.GetPaths()) == 0 {
			return entry, errors.New("an adjacency has no path")
		}
		paths, err := c.paths(a.Paths, entry.Bit)
		if err != nil {
			return entry, err
		}
		for _, p := range a.Paths {
			for _, h := range p.Hops {
				if owner, taken := owners[h.Adjacency]; taken && owner != i {
					return entry, fmt.Errorf("it has adjacency %q twice, which makes only one copy", h.Adjacency)
				}
				owners[h.Adjacency] = i
			}
		}
		entry.Adjacencies = append(entry.Adjacencies, tablemgr.TEAdjacency{Paths: paths, DoNotClear: a.DoNotClear})
	}
	if e.Frr != nil {
		if entry.FRR, err = c.teFRR(e.Frr); err != nil {
			err = fmt.Errorf("frr: %w", err)
		}
	}
	return entry, err
}

func (c *biftCompiler) teFRR(f *pb.TeFrr) (*tablemgr.TEFRR, error) {
	watch, err := lookUp("neighbour", c.Slots.Neighbors, f.Neighbor)
	if err != nil {
		return nil, err
	}
	repair := &tablemgr.TEFRR{Watch: watch, Always: f.Always}
	for i, g := range f.Grafts {
		graft := tablemgr.Graft{Trigger: int(g.GetTrigger())}
		var errs [4]error
		errs[0] = c.checkBit(g.GetTrigger())
		graft.Clear, errs[1] = c.bits(g.GetClearBits()...)
		graft.Set, errs[2] = c.bits(g.GetSetBits()...)
		graft.Unless, errs[3] = c.watches(g.GetUnlessDown())
		if err := cmp.Or(errs[:]...); err != nil {
			return nil, fmt.Errorf("graft %d: %w", i, err)
		}
		repair.Grafts = append(repair.Grafts, graft)
	}
	return repair, nil
}
