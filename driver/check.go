package driver

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// ErrTooLarge marks an image that is sound but does not fit a device.
var ErrTooLarge = errors.New("too large for the device")

const (
	maxLabel   = 1<<20 - 1
	firstLabel = 16 // RFC 3032 reserves those below
	maxVLAN    = 4094
)

// Needs returns the smallest sizes that hold the image. They need not be sizes that can be built; see Sizes.Grow.
func (img *Image) Needs() Sizes {
	n := Sizes{Ports: len(img.Ports), Tables: len(img.Tables), Adjacencies: len(img.Adjacencies)}
	watch := func(b Bits) {
		for bit := range b.All() {
			n.DownBits = max(n.DownBits, bit+1)
		}
	}
	for _, p := range img.Ports {
		watch(p.Watches)
	}
	for _, a := range img.Adjacencies {
		n.Ports = max(n.Ports, a.Port+1)
	}
	for _, t := range img.Tables {
		n.BSL, n.Rows = max(n.BSL, t.BSL), max(n.Rows, len(t.Rows))
		if t.Repair != nil {
			n.RepairBits = t.BSL
		}
		for _, r := range t.Rows {
			watch(r.Care)
		}
	}
	for _, l := range img.Labels {
		if l.Backup != nil {
			n.DownBits = max(n.DownBits, l.Watch+1)
		}
	}
	for n.Labels = LabelWays; n.Labels <= maxLabel && img.crowdedLabels(n.Labels) != nil; {
		n.Labels *= 2
	}
	return n
}

// crowdedLabels returns labels that compete for too few places in a label table of that size, or nil.
func (img *Image) crowdedLabels(size int) []uint32 {
	sets := map[uint32][]uint32{}
	for _, l := range img.Labels {
		set := l.In % uint32(size/LabelWays)
		if sets[set] = append(sets[set], l.In); len(sets[set]) > LabelWays {
			return sets[set]
		}
	}
	return nil
}

// Check reports the first reason why a device of these sizes cannot take the image.
func (img *Image) Check(s Sizes) error {
	if err := s.Check(); err != nil {
		return err
	}
	if err := img.checkSound(); err != nil {
		return err
	}
	needs := img.Needs()
	needs.Labels = len(img.Labels)
	for _, p := range parameters {
		if need, have := *p.field(&needs), *p.field(&s); need > have {
			return fmt.Errorf("%w: it needs %d %s, and the device has %d", ErrTooLarge, need, p.unit, have)
		}
	}
	if crowd := img.crowdedLabels(s.Labels); crowd != nil {
		return fmt.Errorf("%w: labels %v are equal modulo %d, and the label table holds %d such",
			ErrTooLarge, crowd, s.Labels/LabelWays, LabelWays)
	}
	return nil
}

func (img *Image) checkSound() error {
	labels := map[uint32]bool{}
	claim := func(label uint32) error {
		switch {
		case label < firstLabel || label > maxLabel:
			return fmt.Errorf("label %d is not within %d to %d", label, firstLabel, maxLabel)
		case labels[label]:
			return fmt.Errorf("label %d has two uses", label)
		}
		labels[label] = true
		return nil
	}
	if img.NodeLabel != 0 {
		if err := claim(img.NodeLabel); err != nil {
			return err
		}
	}
	for i := range img.Adjacencies {
		if err := img.Adjacencies[i].Check(); err != nil {
			return fmt.Errorf("adjacency %d: %w", i, err)
		}
	}
	for i := range img.Tables {
		t := &img.Tables[i]
		if t.BSL == 0 && t.Label == 0 && t.BIFTID == 0 && t.Rows == nil && t.Repair == nil {
			continue
		}
		err := cmp.Or(t.check(img.Adjacencies), t.checkRepair())
		if err == nil && t.Repair != nil && slices.ContainsFunc(img.Tables[:i], func(u Table) bool { return u.Repair != nil }) {
			err = fmt.Errorf("%w: only one table can have BIER-TE fast reroute", ErrTooLarge)
		}
		if err == nil && t.Label != 0 {
			err = claim(t.Label)
		}
		if err == nil && t.BIFTID != 0 && slices.ContainsFunc(img.Tables[:i], func(u Table) bool { return u.BIFTID == t.BIFTID }) {
			err = fmt.Errorf("BIFT-id %d has two uses", t.BIFTID)
		}
		if err != nil {
			return fmt.Errorf("table %d: %w", i, err)
		}
	}
	for _, l := range img.Labels {
		if err := claim(l.In); err != nil {
			return err
		}
		if err := l.check(img.Adjacencies); err != nil {
			return fmt.Errorf("label %d: %w", l.In, err)
		}
	}
	return nil
}

// Check reports what keeps the adjacency from any device.
func (a *Adjacency) Check() error {
	switch {
	case a.Port < NoPort:
		return fmt.Errorf("there is no port %d", a.Port)
	case a.VLAN > maxVLAN:
		return fmt.Errorf("VLAN %d is above %d", a.VLAN, maxVLAN)
	case len(a.Push) > MaxPush:
		return fmt.Errorf("%w: it pushes %d labels, and the device pushes %d", ErrTooLarge, len(a.Push), MaxPush)
	case a.NonMPLS && len(a.Push) > 0:
		return errors.New("labels can only be pushed in the MPLS encapsulation")
	case len(a.Push) > 0 && slices.Max(a.Push) > maxLabel:
		return fmt.Errorf("label %d is above %d", slices.Max(a.Push), maxLabel)
	}
	return nil
}

func (t *Table) check(adjacencies []Adjacency) error {
	switch {
	case t.BSL < 64 || t.BSL&(t.BSL-1) != 0:
		return fmt.Errorf("BSL %d is no power of two from 64 up", t.BSL)
	case t.Label == 0 && t.BIFTID == 0:
		return errors.New("it has neither a label nor a BIFT-id")
	case t.BIFTID > maxLabel:
		return fmt.Errorf("BIFT-id %d is above %d", t.BIFTID, maxLabel)
	}
	for i := range t.Rows {
		r := &t.Rows[i]
		switch {
		case r.Buckets == 0:
			continue
		case r.Adjacency < 0 || r.Adjacency >= len(adjacencies):
			return fmt.Errorf("row %d: there is no adjacency %d", i, r.Adjacency)
		case r.BIFTID > maxLabel:
			return fmt.Errorf("row %d: BIFT-id %d is above %d", i, r.BIFTID, maxLabel)
		case !fits(r.Mask, t.BSL) || !fits(r.Clear, t.BSL):
			return fmt.Errorf("row %d: the mask is longer than the BitString", i)
		case r.Kind > GraftRow:
			return fmt.Errorf("row %d: there is no kind %d", i, r.Kind)
		case r.Bit < 0 || r.Bit >= t.BSL:
			return fmt.Errorf("row %d: the BitString has no member %d", i, r.Bit)
		case r.Kind >= RepairRow && adjacencies[r.Adjacency].Port != NoPort:
			return fmt.Errorf("row %d: it sends nothing, so its adjacency must be on no port", i)
		}
		for j := range t.Rows[:i] {
			q := &t.Rows[j]
			switch {
			case r.overlaps(q):
				return fmt.Errorf("rows %d and %d can hold at once and share a bit, which would be sent twice", j, i)
			case q.Buckets == 0 || q.Adjacency != r.Adjacency:
			case !t.joined(i):
				return fmt.Errorf("rows %d and %d have one adjacency but are not together", j, i)
			case q.BIFTID != r.BIFTID:
				return fmt.Errorf("rows %d and %d have one adjacency but two BIFT-ids", j, i)
			}
		}
	}
	return nil
}

// joined reports whether a row shares a copy with the one before it.
func (t *Table) joined(row int) bool {
	return row > 0 && t.Rows[row-1].Buckets != 0 && t.Rows[row-1].Adjacency == t.Rows[row].Adjacency
}

// overlaps reports whether some packet's bit can hit both rows, or leave in two copies, other than by BIER-TE.
func (r *Row) overlaps(q *Row) bool {
	plain := func(r *Row) bool { return r.Kind == ForwardRow || r.Kind == SwitchRow }
	if r.Buckets&q.Buckets == 0 || !plain(r) || !plain(q) {
		return false
	}
	for i, care := range r.Care {
		if (r.Value.word(i)^q.Value.word(i))&care&q.Care.word(i) != 0 {
			return false
		}
	}
	return r.hitsOn().meets(q.hitsOn()) || r.Adjacency != q.Adjacency && r.Mask.meets(q.Mask)
}

func (r *Row) hitsOn() (b Bits) {
	if r.Kind == ForwardRow {
		return r.Mask
	}
	b.Add(r.Bit)
	return b
}

func (l *Label) check(adjacencies []Adjacency) error {
	if l.Watch < 0 {
		return fmt.Errorf("there is no down bit %d", l.Watch)
	}
	for _, hop := range []*LabelHop{&l.Primary, l.Backup} {
		switch {
		case hop == nil:
		case hop.Adjacency < 0 || hop.Adjacency >= len(adjacencies):
			return fmt.Errorf("there is no adjacency %d", hop.Adjacency)
		case hop.Out > maxLabel:
			return fmt.Errorf("label %d is above %d", hop.Out, maxLabel)
		}
	}
	return nil
}
