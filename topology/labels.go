package topology

import (
	"cmp"
	"fmt"
	"slices"
)

// Node labels hold throughout the network; adjacency and BIER labels only at the node that they belong to.
// Derived node labels, and the derived adjacency labels of each node, are contiguous, because the hardware's
// label table is indexed by the low bits and has two ways.
const (
	firstNodeLabel      = 16_000
	firstAdjacencyLabel = 100_000
	firstBIERLabel      = 400_000
)

// A span is the labels from low up to, but not including, high.
type span struct {
	low, high uint32
	at        place // where they are set
}

func byLow(a, b span) int { return cmp.Compare(a.low, b.low) }

// firstFit returns the lowest label, not below from, that begins count labels outside the sorted spans.
func firstFit(spans []span, from, count uint32) uint32 {
	for _, s := range spans {
		if s.low >= from+count {
			break
		}
		from = max(from, s.high)
	}
	return from
}

// overlapping returns the first of the sorted, disjoint spans that meets s.
func overlapping(spans []span, s span) (span, bool) {
	i, _ := slices.BinarySearchFunc(spans, s.low+1, func(t span, high uint32) int { return cmp.Compare(t.high, high) })
	if i < len(spans) && spans[i].low < s.high {
		return spans[i], true
	}
	return span{}, false
}

func (c *checker) completeLabels() error {
	global, local := c.givenLabels()
	if err := c.checkLabels(global, nil); err != nil {
		return err
	}
	for _, spans := range local {
		if err := c.checkLabels(spans, global); err != nil {
			return err
		}
	}
	if err := c.deriveNodeLabels(slices.Concat(global, slices.Concat(local...))); err != nil {
		return err
	}
	room := c.roomForLocalLabels()
	if err := c.deriveAdjacencyLabels(room, local); err != nil {
		return err
	}
	return c.deriveBIERLabels(room, local)
}

// givenLabels returns the node labels that are set, and each node's own labels, sorted.
func (c *checker) givenLabels() (global []span, local [][]span) {
	local = make([][]span, len(c.Nodes))
	for i := range c.Nodes {
		if l := c.Nodes[i].Label; l != 0 {
			global = append(global, span{l, l + 1, atNode(i, "label")})
		}
		if l := c.Nodes[i].BIERLabel; l != 0 {
			local[i] = append(local[i], span{l, l + numSets, atNode(i, "bier-label")})
		}
	}
	for i, e := range c.allEnds {
		if e.Label != 0 {
			local[e.Node] = append(local[e.Node], span{e.Label, e.Label + 1, atLink(i, "labels")})
		}
	}
	slices.SortStableFunc(global, byLow)
	for _, spans := range local {
		slices.SortStableFunc(spans, byLow)
	}
	return global, local
}

// checkLabels checks that the spans are in range, and clear of each other and of the node labels.
func (c *checker) checkLabels(spans, global []span) error {
	for i, s := range spans {
		if last := maxLabel + 1 - (s.high - s.low); s.low < minLabel || s.low > last {
			return c.errorf(s.at, "%v is outside %d to %d", s, minLabel, maxLabel)
		}
		other, clash := overlapping(global, s)
		if !clash {
			other, clash = overlapping(spans[:i], s)
		}
		if clash {
			return c.errorf(s.at, "%v clashes with %v of %s", s, other, c.other(other.at))
		}
	}
	return nil
}

func (s span) String() string {
	switch s.at.key {
	case "bier-label":
		return fmt.Sprintf("bier-label %d (up to %d for all sets)", s.low, s.high-1)
	case "labels":
		return fmt.Sprintf("adjacency label %d", s.low)
	}
	return fmt.Sprintf("label %d", s.low)
}

// deriveNodeLabels gives node i the label base+i. The base moves up only if a given label is in the way.
func (c *checker) deriveNodeLabels(given []span) error {
	slices.SortFunc(given, byLow)
	var disjoint []span
	for _, s := range given {
		if n := len(disjoint); n > 0 && s.low <= disjoint[n-1].high {
			disjoint[n-1].high = max(disjoint[n-1].high, s.high)
		} else {
			disjoint = append(disjoint, s)
		}
	}
	base, count := uint32(firstNodeLabel), uint32(len(c.Nodes))
	for i := range c.Nodes {
		if c.Nodes[i].Label != 0 {
			continue
		}
		l := firstNodeLabel + uint32(i)
		if _, clash := overlapping(disjoint, span{low: l, high: l + 1}); clash {
			if base = firstFit(disjoint, base, count); base+count > maxLabel+1 {
				return c.errNoRoom(i, "label")
			}
			break
		}
	}
	for i := range c.Nodes {
		c.Nodes[i].Label = cmp.Or(c.Nodes[i].Label, base+uint32(i))
	}
	return nil
}

func (c *checker) errNoRoom(node int, key string) error {
	return c.errorf(atNode(node, key), "the labels that are given leave no room to derive its %s", key)
}

// roomForLocalLabels returns the widest range from firstAdjacencyLabel up that holds no node label.
func (c *checker) roomForLocalLabels() (room span) {
	bounds := []uint32{maxLabel + 1}
	for i := range c.Nodes {
		if l := c.Nodes[i].Label; l >= firstAdjacencyLabel {
			bounds = append(bounds, l)
		}
	}
	slices.Sort(bounds)
	low := uint32(firstAdjacencyLabel)
	for _, high := range bounds {
		if high-low > room.high-room.low {
			room = span{low: low, high: high}
		}
		low = high + 1
	}
	return room
}

// deriveAdjacencyLabels adds the labels that it gives out to local.
func (c *checker) deriveAdjacencyLabels(room span, local [][]span) error {
	counts := make([]uint32, len(c.Nodes))
	for _, e := range c.allEnds {
		if e.Label == 0 {
			counts[e.Node]++
		}
	}
	next := make([]uint32, len(c.Nodes))
	for i, count := range counts {
		if count == 0 {
			continue
		}
		if next[i] = firstFit(local[i], room.low, count); next[i]+count > room.high {
			return c.errNoRoom(i, "adjacency labels")
		}
		local[i] = append(local[i], span{low: next[i], high: next[i] + count})
		slices.SortFunc(local[i], byLow)
	}
	for _, e := range c.allEnds {
		if e.Label == 0 {
			e.Label = next[e.Node]
			next[e.Node]++
		}
	}
	return nil
}

// deriveBIERLabels gives the nodes different labels, so that a router that fails to swap one is found out.
// The ranges follow each other until the room runs out; the next lap then starts one label higher.
func (c *checker) deriveBIERLabels(room span, local [][]span) error {
	taken := map[uint32]bool{}
	for i := range c.Nodes {
		taken[c.Nodes[i].BIERLabel] = true
	}
	start := room.low
	if start < firstBIERLabel && room.high > 2*firstBIERLabel {
		start = firstBIERLabel
	}
	next, lap := start, uint32(0)
	for i := range c.Nodes {
		n := &c.Nodes[i]
		if n.NoBIER || n.BIERLabel != 0 {
			continue
		}
		l := firstFit(local[i], next, numSets)
		if l+numSets > room.high {
			lap = (lap + 1) % numSets
			l = firstFit(local[i], start+lap, numSets)
		}
		for tries := 0; taken[l] && tries < numSets; tries++ {
			l = firstFit(local[i], l+1, numSets)
		}
		if l+numSets > room.high {
			// Sharing a label with another node is legal, and better than refusing the network.
			if l = firstFit(local[i], room.low, numSets); l+numSets > room.high {
				return c.errNoRoom(i, "bier-label")
			}
		}
		n.BIERLabel, taken[l], next = l, true, l+numSets
	}
	return nil
}
