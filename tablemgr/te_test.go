package tablemgr

import (
	"errors"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/driver"
)

const hostAdjacency = 0

// teConfig has fast reroute for its first entry, and for some of the others.
func teConfig(seed uint64) *Config {
	random := rand.New(rand.NewPCG(seed, 2))
	bsl := 64 << random.IntN(3)
	some := func(n int) (bits []int) {
		for _, member := range random.Perm(bsl)[:n] {
			bits = append(bits, member+1)
		}
		return bits
	}
	te := &TE{Next: map[int][]int{}}
	for _, bit := range some(20) {
		te.Next[bit] = some(random.IntN(4))
	}
	for i, bit := range some(1 + random.IntN(3)) {
		e := TEEntry{Bit: bit}
		for half := range 1 + random.IntN(2) {
			paths := randomPaths(random, func() Hop { return Hop{Adjacency: 2*half + random.IntN(2)} })
			e.Adjacencies = append(e.Adjacencies, TEAdjacency{paths, random.IntN(2) == 0})
		}
		if i == 0 || random.IntN(2) == 0 {
			e.FRR = &TEFRR{Watch: random.IntN(testDownBits)}
			for _, trigger := range some(random.IntN(4)) {
				e.FRR.Grafts = append(e.FRR.Grafts, Graft{trigger, some(random.IntN(3)), some(random.IntN(3)), random.Perm(testDownBits)[:random.IntN(3)]})
			}
		}
		te.Entries = append(te.Entries, e)
	}
	c := &Config{Ports: make([]driver.Port, 4), Adjacencies: make([]driver.Adjacency, 4), BIFTs: []BIFT{{BSL: bsl, Label: 100, TE: te}}}
	c.Adjacencies[hostAdjacency].Port = driver.HostPort
	return c
}

// An effect is what a row does while it holds.
type effect struct {
	kind           driver.RowKind
	bit, adjacency int
	mask, clear    driver.Bits
}

func wantedEffects(b *BIFT, null, bucket int, down driver.Bits) (all []effect) {
	var others []int
	for bit := 1; bit <= b.BSL; bit++ {
		if !slices.ContainsFunc(b.TE.Entries, func(e TEEntry) bool { return e.Bit == bit }) {
			others = append(others, bit)
		}
	}
	for _, e := range b.TE.Entries {
		if e.FRR != nil && down.Has(e.FRR.Watch) {
			all = append(all, effect{driver.RepairRow, e.Bit, null, nil, nil})
			for _, g := range e.FRR.Grafts {
				if !slices.ContainsFunc(g.Unless, down.Has) {
					all = append(all, effect{driver.GraftRow, g.Trigger, null, members(g.Set...), members(append([]int{e.Bit}, g.Clear...)...)})
				}
			}
			continue
		}
		for _, a := range e.Adjacencies {
			to, kept := taken(a.Paths, bucket, down).Adjacency, others
			if to == hostAdjacency {
				kept = []int{e.Bit}
			} else if a.DoNotClear {
				kept = append([]int{e.Bit}, others...)
			}
			all = append(all, effect{driver.TERow, e.Bit, to, members(kept...), nil})
		}
	}
	slices.SortStableFunc(all, func(a, b effect) int { return a.adjacency - b.adjacency })
	return all
}

// Aligning moves the rows, and must keep the grafts in their order.
func TestTERowsHaveTheirEntriesEffects(t *testing.T) {
	earlier := &driver.Image{}
	for seed := range uint64(30) {
		c := teConfig(seed)
		img := must(Compile(c))
		Align(img, earlier, roomy)
		if err := img.Check(roomy); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		forEachState(img.Tables[0].Rows, func(bucket int, down driver.Bits, holding []driver.Row) {
			var got []effect
			for _, r := range holding {
				got = append(got, effect{r.Kind, r.Bit + 1, r.Adjacency, r.Mask, r.Clear})
			}
			slices.SortStableFunc(got, func(a, b effect) int { return a.adjacency - b.adjacency })
			if want := wantedEffects(&c.BIFTs[0], nullAdjacency(img), bucket, down); !reflect.DeepEqual(got, want) {
				t.Fatalf("seed %d, bucket %d, down %b:\ngot  %v\nwant %v", seed, bucket, down, got, want)
			}
		})
		earlier = img
	}
}

func TestOnlyFastRerouteNeedsARepairUnit(t *testing.T) {
	c, without := teConfig(1), roomy
	without.RepairBits = 0
	if _, _, err := CompileFor(c, without); !errors.Is(err, driver.ErrTooLarge) {
		t.Errorf("with fast reroute: %v", err)
	}
	for i := range c.BIFTs[0].TE.Entries {
		c.BIFTs[0].TE.Entries[i].FRR = nil
	}
	if _, _, err := CompileFor(c, without); err != nil {
		t.Errorf("without: %v", err)
	}
}

// Each bank gets BitStrings of other lengths, and grafts in other rows, than it had.
func TestAlignedTEImagesReadBack(t *testing.T) {
	m, bus := newManager(t)
	earlier, gaps := &driver.Image{}, false
	for seed := range uint64(5) {
		img := must(Compile(teConfig(seed)))
		Align(img, earlier, driver.DefaultSizes())
		apply(t, m, img)
		if wrong := must(m.Audit(img)); wrong != 0 {
			t.Errorf("seed %d: %d words are wrong", seed, wrong)
		}
		earlier, gaps = img, gaps || slices.ContainsFunc(img.Tables[0].Rows, func(r driver.Row) bool { return !used(r) })
	}
	apply(t, m, earlier)
	bus.writes, earlier.Tables[0].Repair.Own[0] = 0, earlier.Tables[0].Repair.Own[0]^3
	if err := m.Apply(t.Context(), earlier); err != nil || bus.writes != 4 || !gaps {
		t.Errorf("one word took %d writes (%v); a row was moved: %t", bus.writes, err, gaps)
	}
}

func TestBadTENamesTheCause(t *testing.T) {
	for want, spoil := range map[string]func(*BIFT, *TEEntry){
		"entries for both BIER and BIER-TE":   func(b *BIFT, _ *TEEntry) { b.Entries = []Entry{{}} },
		"bit 1 has two entries":               func(b *BIFT, e *TEEntry) { b.TE.Entries = append(b.TE.Entries, *e) },
		"bit 0 is not within":                 func(_ *BIFT, e *TEEntry) { e.Bit = 0 },
		"bit 1: it has no adjacency":          func(_ *BIFT, e *TEEntry) { e.Adjacencies = nil },
		"bit 1 has no path":                   func(_ *BIFT, e *TEEntry) { e.Adjacencies[0].Paths = nil },
		"it has adjacency 0 twice":            func(_ *BIFT, e *TEEntry) { e.Adjacencies = append(e.Adjacencies, e.Adjacencies...) },
		"has no Bit Protection Switching":     func(_ *BIFT, e *TEEntry) { e.Adjacencies[0].Paths[0][0].SwitchTo = 2 },
		"must know where the domain's bits":   func(b *BIFT, _ *TEEntry) { b.TE.Next = nil },
		"where bit 65 leads: bit 65 is not":   func(b *BIFT, _ *TEEntry) { b.TE.Next[65], b.TE.Next[66], b.TE.Next[67] = nil, nil, nil },
		"where bit 2 leads: bit 0 is not":     func(b *BIFT, _ *TEEntry) { b.TE.Next[2] = []int{0} },
		"bit 1: there is no down bit -1":      func(_ *BIFT, e *TEEntry) { e.FRR.Watch = -1 },
		"bit 1: there is no down bit 65536":   func(_ *BIFT, e *TEEntry) { e.FRR.Grafts[0].Unless = []int{1 << 16} },
		"bit 1: bit 0 is not within 1 to 64":  func(_ *BIFT, e *TEEntry) { e.FRR.Grafts[0].Trigger = 0 },
		"bit 1: bit 70 is not within 1 to 64": func(_ *BIFT, e *TEEntry) { e.FRR.Grafts[0].Clear = []int{70} },
		"bit 1: bit 71 is not within 1 to 64": func(_ *BIFT, e *TEEntry) { e.FRR.Grafts[0].Set = []int{71} },
	} {
		c := &Config{Adjacencies: make([]driver.Adjacency, 1), BIFTs: []BIFT{{BSL: 64, TE: &TE{
			Entries: []TEEntry{{1, []TEAdjacency{{Paths: []Path{{{}}}}}, &TEFRR{Grafts: []Graft{{Trigger: 2}}}}},
			Next:    map[int][]int{1: {2}},
		}}}}
		must(Compile(c))
		spoil(&c.BIFTs[0], &c.BIFTs[0].TE.Entries[0])
		if _, err := Compile(c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
