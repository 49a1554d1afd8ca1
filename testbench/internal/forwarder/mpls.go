package forwarder

import (
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/frames"
)

func (j *job) receiveMPLS(stack []byte) driver.Counter {
	top, whole := frames.ParseEntry(stack)
	if !whole {
		return j.pass("no top label")
	}
	rest := stack[4:]
	if node := j.Config.NodeLabel; node != 0 && top.Label == node && top.S == 0 {
		if top, rest, whole = pop(top, rest); !whole {
			return j.pass("nothing under the node label")
		}
		j.noteIf(true, "node label popped")
	}

	for i, b := range j.Config.BIFTs {
		if b.Label != 0 && b.Label == top.Label {
			return j.receiveBIER(i, true, top, rest)
		}
	}
	for i := range j.Config.Labels {
		if l := &j.Config.Labels[i]; l.In == top.Label {
			return j.switchLabel(l, top, rest)
		}
	}
	return j.pass("unknown label")
}

// pop exposes the entry under top. It gets the lower TTL, so that no tunnel lengthens a packet's life.
func pop(top frames.Entry, under []byte) (exposed frames.Entry, rest []byte, whole bool) {
	if exposed, whole = frames.ParseEntry(under); !whole {
		return exposed, nil, false
	}
	exposed.TTL = min(exposed.TTL, top.TTL)
	return exposed, under[4:], true
}

func (j *job) switchLabel(l *driver.Label, top frames.Entry, rest []byte) driver.Counter {
	hop := &l.Primary
	if l.Backup != nil && j.Down.Has(l.Watch) {
		hop = l.Backup
	}
	switch {
	case !hop.Pop:
		top.Label = hop.Out
	case top.S == 1:
		return j.pass("bottom label not popped")
	default:
		var whole bool
		if top, rest, whole = pop(top, rest); !whole {
			return driver.CountTruncated
		}
	}
	switch {
	case top.TTL <= 1:
		return driver.CountExpired
	case j.Config.Adjacencies[hop.Adjacency].Port == driver.NoPort:
		return driver.CountNoRoute
	}
	j.noteIf(hop.Pop, "label popped")
	j.noteIf(!hop.Pop, "label swapped")
	j.noteIf(hop == l.Backup, "label's backup")
	j.send(hop.Adjacency, frames.TypeMPLS, top, rest)
	return driver.CountSwitched
}
