package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

// A hunter looks for a trial that each mutant fails.
type hunter struct {
	*history
	run     runner
	mutants []*mutant
	trials  []trial
	failed  func(m *mutant, t trial, said string) error // is told of each catch
}

// use keeps the trials whose test has that build. It learns which by running those that are new.
func (h *hunter) use(trials []trial) error {
	for _, t := range trials {
		if h.Cost[t] == 0 {
			if err := h.control(t); err != nil {
				return err
			}
		}
		if h.Cost[t] != 0 {
			h.trials = append(h.trials, t)
		}
	}
	return nil
}

// control requires that a trial passes without a mutant, and learns its cost.
func (h *hunter) control(t trial) error {
	for !h.passed(unchanged, t) {
		o, err := h.run(t, nil, time.Hour)
		if err != nil {
			return err
		}
		if o.failure != "" {
			return fmt.Errorf("%s fails without a mutant:\n%s", t, o.failure)
		}
		if !o.built {
			h.Cost[t], h.Passed[unchanged] = o.cost, append(h.Passed[unchanged], t)
		}
	}
	return nil
}

// order puts first what caught the mutant before, and then what promises the most for its cost.
func (h *hunter) order(m *mutant) []trial {
	promise := map[trial]float64{}
	for _, other := range h.mutants {
		switch t := h.Likely[other.id]; {
		case other == m:
			promise[t] += 1e9
		case other.file == m.file:
			promise[t] += 30
		default:
			promise[t] += 2
		}
	}
	for _, t := range h.trials {
		prior := 1.0
		if strings.Contains(m.file, "bfd") == strings.Contains(string(t), "BFD") {
			prior = 10
		}
		if strings.Contains(string(t), "Random") {
			prior *= 4
		}
		promise[t] = (promise[t] + prior) / h.Cost[t].Seconds()
	}
	return slices.SortedStableFunc(slices.Values(h.trials), func(a, b trial) int { return cmp.Compare(promise[b], promise[a]) })
}

// alone gives a mutant its likeliest trials, until it is caught or they have cost so much.
func (h *hunter) alone(m *mutant, effort time.Duration) error {
	for _, t := range h.order(m) {
		if err := h.sift(t, []*mutant{m}); err != nil {
			return err
		}
		if effort -= h.Cost[t]; effort <= 0 {
			break
		}
	}
	return h.save()
}

// together gives mutants every trial that they have not had, the cheapest first.
func (h *hunter) together(mutants []*mutant) error {
	for _, t := range slices.SortedStableFunc(slices.Values(h.trials), func(a, b trial) int { return cmp.Compare(h.Cost[a], h.Cost[b]) }) {
		if err := cmp.Or(h.sift(t, mutants), h.save()); err != nil {
			return err
		}
	}
	return nil
}

// sift runs a trial with all of some mutants at once, and halves them while it fails. So the survivors cost no more than
// one does. A mutant is caught only if it fails alone, and in time; one that hides another can only lower the score.
func (h *hunter) sift(t trial, mutants []*mutant) error {
	mutants = slices.DeleteFunc(slices.Clone(mutants), func(m *mutant) bool { return h.Caught[m.id] != "" || h.passed(m.id, t) })
	if len(mutants) == 0 {
		return nil
	}
	if err := h.control(t); err != nil {
		return err
	}
	var ids []string
	for _, m := range mutants {
		ids = append(ids, m.id)
	}
	o, err := h.run(t, ids, 5*time.Second+5*h.Cost[t])
	switch {
	case err != nil:
		return err
	case o.failure == "" || o.endless && len(mutants) == 1:
		for _, id := range ids {
			h.Passed[id] = append(h.Passed[id], t)
		}
		return nil
	case len(mutants) == 1:
		h.Caught[ids[0]], h.Likely[ids[0]] = t, t
		return h.failed(mutants[0], t, o.failure)
	}
	if err := h.sift(t, mutants[:len(mutants)/2]); err != nil {
		return err
	}
	return h.sift(t, mutants[len(mutants)/2:])
}
