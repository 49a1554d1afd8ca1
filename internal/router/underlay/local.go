package underlay

import (
	"fmt"
	"slices"

	"github.com/biernic/biernic/internal/host/nexthop"
)

// A target is what the intent should have learnt, from a snapshot and at a view.
type target struct {
	Learnt
	from     *Snapshot
	at       *View
	problems []string // why the kernel has no way for some of this router's own links
	usable   int      // how many of this router's own have one
}

// locate asks the kernel for the way across each of this router's links that the file does not list.
func (f *Follower) locate(s *Snapshot) target {
	t := target{Learnt: Learnt{s.Nodes, slices.Clone(s.Links)}, from: s, at: f.view}
	var own []*Link
	var queries []nexthop.Query
	for i, number := range f.view.match(t.Links) {
		if near, far, ours := t.Links[i].from(f.view.Self()); ours && number >= 0 {
			t.usable++
		} else if ours {
			own, queries = append(own, &t.Links[i]), append(queries, nexthop.Query{Local: near.source(), Peer: far.source(), Ifindex: int(near.Index)})
		}
	}
	for i, way := range f.opts.Resolve(queries, true) {
		if way.Err == nil {
			own[i].Way = Way{true, way.Port, way.VLAN, way.Src, way.Dst}
		} else if own[i].Way = f.view.wayAcross(own[i]); !own[i].Way.Known {
			t.problems = append(t.problems, fmt.Sprintf("the way to %v: %v", queries[i].Peer, way.Err))
			continue
		}
		t.usable++
	}
	return t
}

// wayAcross returns the way in force between the same two interfaces. The kernel forgets a neighbour that has just
// failed, and the tables need it until the IGP knows.
func (v *View) wayAcross(l *Link) Way {
	same := func(x, y End) bool { return x.Router == y.Router && x.Interface() == y.Interface() }
	for _, was := range v.Learnt.Links {
		if same(was.A, l.A) && same(was.B, l.B) {
			return was.Way
		}
	}
	return Way{}
}
