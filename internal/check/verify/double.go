package verify

import (
	"context"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/biernic/biernic/internal/base/progress"
	"github.com/biernic/biernic/topology"
)

// A pair of failures costs one lookup for each node and BFER. By default each kind of pair gets this many, which is seconds of work.
const (
	doubleLookups = 40_000_000
	leastPairs    = 10
)

// DoubleOptions say how many pairs of failures to walk.
type DoubleOptions struct {
	Pairs    int // the most of each kind, beyond which that many are drawn; 0 suits the network's size
	Seed     uint64
	Progress func(done, total int) // may be nil
}

// A DoubleReport counts what survives two failures. docs/reference/planning.md defines its figures.
type DoubleReport struct {
	Exact bool         `json:"exact"`
	Seed  uint64       `json:"seed"`
	Kinds []DoubleKind `json:"kinds"`
}

// A DoubleKind is the count for one kind of pair. The last six figures count (pair, sender, receiver).
type DoubleKind struct {
	Kind     string `json:"kind"`
	Pairs    int    `json:"pairs"`
	Walked   int    `json:"walked"`
	Survived int    `json:"survived"` // pairs with nothing lost, looped or duplicated

	Delivered  int `json:"delivered"`
	CutOff     int `json:"cut_off"`
	Lost       int `json:"lost"`
	Looped     int `json:"looped"`
	Duplicated int `json:"duplicated"`
	Circling   int `json:"circling"` // those of CutOff whose bit loops
}

// Double walks every BFER's bit from every other living BFER, under pairs of failures. It fails only if ctx ends,
// and must not run beside another walk.
func (v *Verifier) Double(ctx context.Context, opts DoubleOptions) (*DoubleReport, error) {
	if _, err := v.walkHealthy(ctx); err != nil {
		return nil, err
	}
	if opts.Pairs == 0 {
		opts.Pairs = max(leastPairs, doubleLookups/max(1, len(v.devices)*len(v.receivers)))
	}
	var links, nodes []topology.Failure
	for _, f := range v.Cases() {
		if f.kind == nodeFailure {
			nodes = append(nodes, f.Failure)
		} else if f.kind != groupFailure {
			links = append(links, f.Failure)
		}
	}

	type job struct {
		kind int
		a, b *topology.Failure
	}
	var jobs []job
	report, random := &DoubleReport{Exact: true, Seed: opts.Seed}, rand.New(rand.NewPCG(opts.Seed, 2))
	for i, kind := range []struct {
		name  string
		a, b  []topology.Failure
		alike bool
	}{{"link+link", links, links, true}, {"link+node", links, nodes, false}, {"node+node", nodes, nodes, true}} {
		total := len(kind.a) * len(kind.b)
		if kind.alike {
			total = len(kind.a) * (len(kind.a) - 1) / 2
		}
		for _, k := range draw(random, total, opts.Pairs) {
			a, b := k%len(kind.a), k/len(kind.a)
			if kind.alike {
				b = (a + b + 1) % len(kind.a) // round a circle, each with the half that follows it
			}
			jobs = append(jobs, job{i, &kind.a[a], &kind.b[b]})
		}
		report.Kinds, report.Exact = append(report.Kinds, DoubleKind{Kind: kind.name, Pairs: total}), report.Exact && total <= opts.Pairs
	}
	err := progress.InOrder(ctx, len(jobs), opts.Progress,
		func(i int) (DoubleKind, error) {
			w := v.walker(Case{Failure: jobs[i].a.Union(*jobs[i].b)})
			defer w.release()
			return w.census(), nil
		},
		func(i int, one DoubleKind) error {
			report.Kinds[jobs[i].kind].add(one)
			return nil
		})
	if err != nil {
		return nil, err
	}
	return report, nil
}

// draw returns all the numbers below total, or if those are too many, a uniform choice of them (Floyd's algorithm).
func draw(random *rand.Rand, total, most int) []int {
	chosen := map[int]bool{}
	for top := max(0, total-most); top < total; top++ {
		if k := random.IntN(top + 1); chosen[k] {
			chosen[top] = true
		} else {
			chosen[k] = true
		}
	}
	return slices.Sorted(maps.Keys(chosen))
}

// census counts the outcomes under the walker's failure, whatever the plans claim.
func (w *walker) census() (k DoubleKind) {
	islands := w.islands()
	for _, r := range w.receivers {
		if w.begin(r); !r.faulty {
			w.findCalm()
		}
		for _, sender := range w.receivers {
			from := sender.node
			if sender == r || slices.Contains(w.Nodes, from) {
				continue
			}
			switch o, connected := w.from(from), islands[from] == islands[r.node]; {
			case o.fate >= labelLoop && connected:
				k.Looped++
			case o.fate >= labelLoop:
				k.CutOff, k.Circling = k.CutOff+1, k.Circling+1
			case o.most > 1:
				k.Duplicated++
			case o.least == 1:
				k.Delivered++
			case connected:
				k.Lost++
			default:
				k.CutOff++
			}
		}
	}
	return k
}

// add takes in the census of one pair.
func (k *DoubleKind) add(one DoubleKind) {
	if k.Walked++; one.Lost+one.Looped+one.Duplicated == 0 {
		k.Survived++
	}
	k.Delivered, k.CutOff, k.Circling = k.Delivered+one.Delivered, k.CutOff+one.CutOff, k.Circling+one.Circling
	k.Lost, k.Looped, k.Duplicated = k.Lost+one.Lost, k.Looped+one.Looped, k.Duplicated+one.Duplicated
}
