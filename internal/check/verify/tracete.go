package verify

import "slices"

// A treeHop is one copy of a BIER-TE packet.
type treeHop struct {
	key     transitKey
	journey *transit
	grafted bool // it is on the way from a repairing router to an adjacency that the tree lacks
}

func (s *Scene) sendTree(from int, bits, to []int) *Trace {
	if s.te == nil {
		s.te = s.teState(s.Failure, true)
	}
	var all, path []*treeHop
	trace, w := s.newTrace(), s.te.newTreeWalk()
	w.sent = func(k transitKey, t *transit, bit int) {
		hop := &treeHop{key: k, journey: t}
		all, path = append(all, hop), append(path[:len(w.path)-1], hop)
		if slices.Contains(bits, bit) {
			return
		}
		start := len(path) - 1
		for start > 0 && !w.repaired[start] {
			start--
		}
		s.graft(trace, path[start:])
	}
	w.send(from, bits)
	for _, hop := range all {
		if hop.grafted {
			trace.count(s.wiresOf(hop.journey), 0)
		} else {
			s.te.note(trace, hop.key, hop.journey, false, nil)
		}
	}
	for _, n := range to {
		trace.Receipts[n] = Receipt{Result: [...]Result{Lost, Delivered, Doubled}[min(2, w.delivered[n])]}
		if w.delivered[n] == 0 {
			trace.Receipts[n].At, trace.Receipts[n].Cause = n, "no backup path is grafted to it"
		}
	}
	s.excuse(trace, from)
	return trace
}

// graft adds a backup path to a trace, in place of the last if it only goes further.
func (s *Scene) graft(trace *Trace, path []*treeHop) {
	r := Repair{Router: path[0].key.node}
	for _, hop := range path {
		hop.grafted, r.Wires = true, append(r.Wires, s.wiresOf(hop.journey)...)
	}
	if n := len(trace.Repairs); n > 0 {
		if last := trace.Repairs[n-1].Wires; len(last) <= len(r.Wires) && slices.Equal(last, r.Wires[:len(last)]) {
			trace.Repairs = trace.Repairs[:n-1]
		}
	}
	if len(r.Wires) > 0 {
		trace.Repairs = append(trace.Repairs, r)
	}
}
