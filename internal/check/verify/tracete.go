package verify

import "slices"

func (s *Scene) sendTree(from int, bits, to []int) *Trace {
	if s.te == nil {
		s.te = s.teState(s.Case, true)
	}
	trace, w, grafted := s.newTrace(), s.te.walkTree(from, bits), map[*treeHop]bool{}
	for _, hop := range w.copies {
		if slices.Contains(bits, hop.bit) {
			continue
		}
		// The tree lacks this adjacency, so a backup path leads here from the last router that repaired.
		var r Repair
		for h := hop; h != nil; h = h.before {
			if grafted[h], r.Router, r.Wires = true, h.node, append(s.wiresOf(h.journey), r.Wires...); h.repaired {
				break
			}
		}
		trace.graft(r)
	}
	for _, hop := range w.copies {
		if grafted[hop] {
			trace.count(s.wiresOf(hop.journey), 0)
		} else {
			s.note(trace, hop.journey, false, nil)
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

// graft adds a backup path, in place of the last if it only goes further.
func (t *Trace) graft(r Repair) {
	if n := len(t.Repairs); n > 0 {
		if last := t.Repairs[n-1].Wires; len(last) <= len(r.Wires) && slices.Equal(last, r.Wires[:len(last)]) {
			t.Repairs = t.Repairs[:n-1]
		}
	}
	if len(r.Wires) > 0 {
		t.Repairs = append(t.Repairs, r)
	}
}
