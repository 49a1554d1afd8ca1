package verify

import (
	"maps"
	"slices"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/topology"
)

// A draftModel forwards by Figure 1 of draft-chen-bier-te-frr-02, with our backup paths round the neighbour.
// It gives the draft the benefit of one doubt: it repairs before it forwards, and so misses no lower bit.
type draftModel struct {
	plans []*frr.TEPlan
}

func newDraftModel(b *teBench) *draftModel {
	m := &draftModel{}
	for n := range b.net.Nodes {
		m.plans = append(m.plans, b.te.Plan(n))
	}
	return m
}

// deliveries returns how many copies each node's host gets.
func (m *draftModel) deliveries(from int, tree []int, f topology.Failure) []int {
	delivered := make([]int, len(m.plans))
	var forward func(node int, bits map[int]bool)
	forward = func(node int, bits map[int]bool) {
		plan := m.plans[node]
		if bits[plan.Decap] {
			delivered[node]++
		}
		for _, e := range plan.Entries {
			if bits[e.Bit] && (slices.Contains(f.Links, e.Link) || slices.Contains(f.Nodes, e.Nbr)) {
				bits = m.repair(&e, bits)
			}
		}
		rest := maps.Clone(bits)
		delete(rest, plan.Decap)
		for _, e := range plan.Entries {
			delete(rest, e.Bit)
		}
		for _, e := range plan.Entries {
			if bits[e.Bit] {
				forward(e.Nbr, rest)
			}
		}
	}
	bits := map[int]bool{}
	for _, bit := range tree {
		bits[bit] = true
	}
	forward(from, bits)
	return delivered
}

func (m *draftModel) repair(failed *frr.TEEntry, bits map[int]bool) map[int]bool {
	reachable := map[int]bool{failed.From: true}
	for todo := []int{failed.From}; len(todo) > 0; todo = todo[1:] {
		for _, e := range m.plans[todo[0]].Entries {
			if bits[e.Bit] && !reachable[e.Nbr] {
				reachable[e.Nbr], todo = true, append(todo, e.Nbr)
			}
		}
	}
	repaired := maps.Clone(bits)
	delete(repaired, failed.Bit)
	for _, g := range failed.Grafts {
		if g.To == failed.Nbr || !bits[g.Trigger] {
			continue
		}
		delete(repaired, g.Trigger)
		at := m.plans[failed.From]
		for _, bit := range g.Path {
			at = m.plans[at.Entries[slices.IndexFunc(at.Entries, func(e frr.TEEntry) bool { return e.Bit == bit })].Nbr]
			if repaired[bit] = true; !reachable[at.Router] {
				delete(repaired, at.Decap)
			}
		}
	}
	return repaired
}
