package tables

import (
	"errors"
	"fmt"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/tablemgr"
)

func (c *compiler) bifts() error {
	for _, b := range c.Tables.Bifts {
		bift, err := (&biftCompiler{compiler: c, key: b.GetKey(), carried: map[string]uint32{}}).bift(b)
		if err != nil {
			return fmt.Errorf("the BIFT of %s: %w", keyName(b.GetKey()), err)
		}
		c.config.BIFTs = append(c.config.BIFTs, bift)
	}
	return nil
}

// A biftCompiler goes through one BIFT, and says by name what the row compiler would say by index.
type biftCompiler struct {
	*compiler
	key     *pb.BiftKey
	entered driver.Bits       // the bits that have an entry
	carried map[string]uint32 // by adjacency
}

func (c *biftCompiler) bift(b *pb.Bift) (bift tablemgr.BIFT, err error) {
	bift = tablemgr.BIFT{BSL: int(c.key.GetBsl()), Label: b.GetLabel(), BIFTID: b.GetBiftId()}
	_, knownKind := kindSuffixes[c.key.GetKind()]
	switch {
	case bift.BSL < 64 || bift.BSL > 4096 || bift.BSL&(bift.BSL-1) != 0:
		err = errors.New("the BSL must be a power of two from 64 to 4096")
	case c.key.SubDomain > maxOctet || c.key.Set > maxOctet:
		err = fmt.Errorf("the sub-domain and set must be at most %d", maxOctet)
	case !knownKind:
		err = fmt.Errorf("its kind is %d, which this daemon does not know", c.key.Kind)
	case b.Label == 0 && b.BiftId == 0:
		err = errors.New("it needs a label or a bift_id")
	case c.key.Kind == pb.BiftKind_BIFT_KIND_TE:
		bift.TE, err = c.te(b)
	case len(b.TeEntries)+len(b.TeNext) > 0:
		err = errors.New("with te_entries or te_next, its key needs the kind BIFT_KIND_TE")
	default:
		bift.Entries, err = c.entries(b.Entries)
	}
	return bift, err
}

// bitOf returns a BFR-id's place in the BitString.
func (c *biftCompiler) bitOf(id uint32) (int, error) {
	set, bsl := int(c.key.Set), int(c.key.Bsl)
	if first, last := bier.At(set, 1, bsl), min(bier.At(set, bsl, bsl), maxBFRID); bier.BFRID(id) < first || bier.BFRID(id) > last {
		return 0, fmt.Errorf("BFR-id %d is not in the set, which runs from %d to %d", id, first, last)
	}
	return bier.BFRID(id).Bit(bsl), nil
}

func (c *biftCompiler) entries(given []*pb.Entry) (entries []tablemgr.Entry, err error) {
	for _, e := range given {
		bit, err := c.bitOf(e.GetBfrId())
		switch {
		case err != nil:
			return nil, err
		case c.entered.Has(bit):
			return nil, fmt.Errorf("BFR-id %d has two entries", e.BfrId)
		case len(e.Paths) == 0:
			return nil, fmt.Errorf("BFR-id %d has no path", e.BfrId)
		}
		c.entered.Add(bit)
		entries = append(entries, tablemgr.Entry{Bit: bit})
	}
	// Only now is it known to which bits a hop can switch.
	for i, e := range given {
		entry := &entries[i]
		if entry.Paths, err = c.paths(e.Paths, entry.Bit); err == nil && e.Takeover != nil {
			entry.Takeover, err = c.takeover(e.Takeover, entry.Bit)
		}
		if err != nil {
			return nil, fmt.Errorf("BFR-id %d: %w", e.BfrId, err)
		}
	}
	return entries, nil
}

func (c *biftCompiler) takeover(t *pb.Takeover, bit int) (_ *tablemgr.Takeover, err error) {
	if len(t.Neighbors) == 0 || t.Hop == nil || t.Hop.Neighbor != "" {
		return nil, errors.New("its takeover needs neighbors, and a hop that has no neighbor of its own")
	}
	takeover := &tablemgr.Takeover{}
	if takeover.Watches, err = c.watches(t.Neighbors); err == nil {
		takeover.Hop, err = c.hop(t.Hop, bit)
	}
	if err != nil {
		return nil, fmt.Errorf("its takeover: %w", err)
	}
	return takeover, nil
}

func (c *biftCompiler) paths(given []*pb.Path, bit int) ([]tablemgr.Path, error) {
	paths := make([]tablemgr.Path, len(given))
	for i, p := range given {
		hops := p.GetHops()
		if len(hops) == 0 || len(hops) > maxHops {
			return nil, fmt.Errorf("a path has %d hops, and must have 1 to %d", len(hops), maxHops)
		}
		for j, h := range hops {
			hop, err := c.hop(h, bit)
			switch {
			case err != nil:
			case h.Neighbor != "":
				hop.Watch, err = lookUp("neighbour", c.Slots.Neighbors, h.Neighbor)
			case j < len(hops)-1:
				err = fmt.Errorf("%s has a backup, and so needs a neighbor", hopName(h))
			}
			if err != nil {
				return nil, err
			}
			paths[i] = append(paths[i], hop)
		}
	}
	return paths, nil
}

func hopName(h *pb.Hop) string {
	if h.SwitchTo != 0 {
		return fmt.Sprintf("the hop that switches to BFR-id %d", h.SwitchTo)
	}
	return fmt.Sprintf("the hop to adjacency %q", h.Adjacency)
}

// hop leaves the hop's neighbour to its caller.
func (c *biftCompiler) hop(h *pb.Hop, bit int) (hop tablemgr.Hop, err error) {
	if h.GetSwitchTo() != 0 {
		if hop.SwitchTo, err = c.switchTo(h, bit); err != nil {
			err = fmt.Errorf("switch_to: %w", err)
		}
		return hop, err
	}
	if hop.Adjacency, err = lookUp("adjacency", c.Slots.Adjacencies, h.GetAdjacency()); err != nil {
		return hop, err
	}
	if h.BiftId == 0 && c.config.Adjacencies[hop.Adjacency].Port >= 0 {
		return hop, fmt.Errorf("%s needs a bift_id", hopName(h))
	}
	if id, ok := c.carried[h.Adjacency]; ok && id != h.BiftId {
		return hop, fmt.Errorf("adjacency %q makes one copy, and is given both bift_id %d and %d", h.Adjacency, id, h.BiftId)
	}
	c.carried[h.Adjacency], hop.BIFTID = h.BiftId, h.BiftId
	return hop, nil
}

func (c *biftCompiler) switchTo(h *pb.Hop, from int) (int, error) {
	to, err := c.bitOf(h.SwitchTo)
	switch {
	case c.key.Kind == pb.BiftKind_BIFT_KIND_TE:
		return 0, errors.New("BIER-TE has no Bit Protection Switching")
	case h.Adjacency != "" || h.BiftId != 0:
		return 0, errors.New("it stands for the adjacency and the bift_id, so the hop can have neither")
	case err != nil:
		return 0, fmt.Errorf("%w; a bit cannot be switched to another set", err)
	case to == from:
		return 0, errors.New("an egress cannot be its own backup")
	case !c.entered.Has(to):
		return 0, fmt.Errorf("BFR-id %d has no entry", h.SwitchTo)
	}
	return to, nil
}
