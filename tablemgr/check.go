package tablemgr

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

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

// A checker goes through one BIFT.
type checker struct {
	bsl, adjacencies int
	seen             []bool // by bit: whether it has an entry
	carries          []carried
}

// carried is the BIFT-id of an adjacency, once a hop has given it one.
type carried struct {
	id    uint32
	given bool
}

func (b *BIFT) check(adjacencies int) error {
	if b.BSL < 64 || b.BSL > 4096 || b.BSL&(b.BSL-1) != 0 {
		return fmt.Errorf("BSL is %d, and must be a power of two from 64 to 4096", b.BSL)
	}
	c := &checker{b.BSL, adjacencies, make([]bool, b.BSL+1), make([]carried, adjacencies)}
	if b.TE != nil {
		if len(b.Entries) > 0 {
			return errors.New("it has entries for both BIER and BIER-TE")
		}
		return b.TE.check(c)
	}
	for _, e := range b.Entries {
		if err := c.entry(e.Bit, func() error { return e.check(c) }); err != nil {
			return err
		}
	}
	return nil
}

func (e *Entry) check(c *checker) error {
	if err := c.paths(e.Paths); err != nil {
		return err
	}
	if t := e.Takeover; t != nil {
		if len(t.Watches) == 0 {
			return errors.New("its takeover watches no down bit")
		}
		if err := cmp.Or(checkWatches(t.Watches...), c.hop(t.Hop)); err != nil {
			return err
		}
	}
	if e.hasHop(func(h Hop) bool { return h.SwitchTo == e.Bit }) {
		return errors.New("it is switched to itself")
	}
	return nil
}

func (e *Entry) hasHop(is func(Hop) bool) bool {
	return e.Takeover != nil && is(e.Takeover.Hop) || slices.ContainsFunc(e.Paths, func(p Path) bool { return slices.ContainsFunc(p, is) })
}

// entry checks an entry's bit, and then the rest of it.
func (c *checker) entry(bit int, rest func() error) error {
	if err := c.bits(bit); err != nil {
		return err
	}
	if c.seen[bit] {
		return fmt.Errorf("bit %d has two entries", bit)
	}
	c.seen[bit] = true
	if err := rest(); errors.Is(err, errNoPath) {
		return fmt.Errorf("bit %d has no path", bit)
	} else if err != nil {
		return fmt.Errorf("bit %d: %w", bit, err)
	}
	return nil
}

var errNoPath = errors.New("no path")

func (c *checker) bits(bits ...int) error {
	for _, bit := range bits {
		if bit < 1 || bit > c.bsl {
			return fmt.Errorf("bit %d is not within 1 to %d", bit, c.bsl)
		}
	}
	return nil
}

func checkWatches(watches ...int) error {
	for _, w := range watches {
		if w < 0 || w > 0xffff {
			return fmt.Errorf("there is no down bit %d", w)
		}
	}
	return nil
}

func (c *checker) paths(paths []Path) error {
	if len(paths) == 0 {
		return errNoPath
	}
	for _, p := range paths {
		if len(p) == 0 {
			return errors.New("a path has no hop")
		}
		for i, hop := range p {
			if err := c.hop(hop); err != nil {
				return err
			}
			if i == len(p)-1 {
				break
			}
			if err := checkWatches(hop.Watch); err != nil {
				return err
			}
			if slices.ContainsFunc(p[:i], func(h Hop) bool { return h.Watch == hop.Watch }) {
				return fmt.Errorf("two hops of a path watch down bit %d, so the second is never taken", hop.Watch)
			}
		}
	}
	return nil
}

func (c *checker) hop(hop Hop) error {
	if hop.SwitchTo != 0 {
		return c.bits(hop.SwitchTo)
	}
	if hop.Adjacency < 0 || hop.Adjacency >= c.adjacencies {
		return fmt.Errorf("there is no adjacency %d", hop.Adjacency)
	}
	if was := c.carries[hop.Adjacency]; was.given && was.id != hop.BIFTID {
		return fmt.Errorf("adjacency %d is given two BIFT-ids, %d and %d", hop.Adjacency, was.id, hop.BIFTID)
	}
	c.carries[hop.Adjacency] = carried{hop.BIFTID, true}
	return nil
}
