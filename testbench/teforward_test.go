package testbench

import (
	"errors"
	"maps"
	"slices"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
)

// copies is the bits of the one copy on each port.
type copies map[int][]int

// wantCopies holds both the core and the forwarder to what a test has worked out for itself.
func (r *rig) wantCopies(what string, in cosim.Arrival, outcome driver.Counter, want copies) {
	r.Helper()
	p, got := r.exchange(in)[0], copies{}
	for _, d := range p.Out {
		got[d.Port] = r.bitsIn(d)
	}
	same := func(got, want []int) bool { return slices.Equal(got, slices.Sorted(slices.Values(want))) }
	if len(p.Out) != len(want) || !maps.EqualFunc(got, want, same) || p.Result().Outcome != outcome {
		r.Errorf("%s: the copies are %v and the outcome %v, want %v and %v", what, got, p.Result().Outcome, want, outcome)
	}
	r.checkPortCounters()
}

func TestTEForwarding(t *testing.T) {
	t.Parallel()
	r, p := newRig(t, standard), newTEPlan(standard)
	shared := p.hop(0)
	p.adjacent(1, shared)
	p.adjacent(2, p.hop(1)).Adjacencies[0].DoNotClear = true
	hub := p.adjacent(3, p.hop(2))
	hub.Adjacencies = append(hub.Adjacencies, tablemgr.TEAdjacency{Paths: []tablemgr.Path{{p.hop(3)}}, DoNotClear: true})
	p.adjacent(4, p.hop(2), p.hop(3))
	p.adjacent(5, shared)
	p.adjacent(256, p.hop(host))
	r.load(&p.Config)

	frame := func(bits ...int) cosim.Arrival { return r.bier(0, 100, bits...) }
	r.wantCopies("own bits are cleared", frame(1, 256, 77), driver.CountForwarded, copies{0: {77}, host: {256}})
	r.wantCopies("DoNotClear", frame(1, 2, 77), driver.CountForwarded, copies{0: {77}, 1: {2, 77}})
	r.wantCopies("hub and spokes", frame(3, 77), driver.CountForwarded, copies{2: {77}, 3: {3, 77}})
	r.wantCopies("first ECMP path", steered(0, frame(4, 77)), driver.CountForwarded, copies{2: {77}})
	r.wantCopies("second ECMP path", steered(1, frame(4, 77)), driver.CountForwarded, copies{3: {77}})
	r.wantCopies("two bits for one adjacency", frame(1, 5, 77), driver.CountForwarded, copies{0: {77}})
	r.wantCopies("no bit of ours", frame(77), driver.CountNoRoute, nil)
}

// twoBranches has neighbours behind bits 1 and 2, both protected, with ways round by bit 3.
// The first has bits 10 and 11, and the second 20 and 21. Bit 40 is elsewhere, and leads to the first too.
func twoBranches() *plan {
	p := newTEPlan(standard)
	p.te().Next = map[int][]int{1: {10, 11}, 2: {20, 21}, 3: {30, 31, 32}, 40: {10, 11}, 10: {12}, 11: {13}, 20: {22}}
	p.adjacent(1, p.hop(1)).FRR = frr(failedWatch,
		tablemgr.Graft{Trigger: 10, Clear: []int{10, 11}, Set: []int{3, 30}},
		tablemgr.Graft{Trigger: 11, Clear: []int{10, 11}, Set: []int{2, 21}, Unless: []int{failedWatch + 1}})
	p.adjacent(2, p.hop(2)).FRR = frr(failedWatch+1, tablemgr.Graft{Trigger: 20, Clear: []int{20, 21}, Set: []int{3, 32}})
	p.adjacent(3, p.hop(3))
	p.adjacent(ownBit, p.hop(host))
	return p
}

func TestPruneAndGraft(t *testing.T) {
	t.Parallel()
	r := newRig(t, standard)
	r.load(&twoBranches().Config)
	frame := func(bits ...int) cosim.Arrival { return r.bier(0, 100, bits...) }
	r.wantCopies("healthy", frame(1, 10, 12, 99), driver.CountForwarded, copies{1: {10, 12, 99}})

	r.setDown(failedWatch)
	r.wantCopies("other branches are pruned", frame(1, 10, 12, 13, 20, 99, ownBit), driver.CountRepaired, copies{3: {12, 30}, host: {ownBit}})
	r.wantCopies("a graft clears another's trigger", frame(1, 10, 11, 12, 13), driver.CountRepaired,
		copies{2: {12, 13, 21, 30}, 3: {12, 13, 21, 30}})
	r.wantCopies("no failed bit, no pruning", frame(2, 40, 10, 99), driver.CountForwarded, copies{2: {10, 40, 99}})
	r.wantCopies("no graft", frame(1, 2, 20), driver.CountNoRoute, copies{2: {20}})
	last := frame(1, 10, ownBit)
	last.Bytes[ttlAt] = 1
	r.wantCopies("TTL 1", last, driver.CountExpired, copies{host: {ownBit}})

	r.setDown(failedWatch, failedWatch+1)
	r.wantCopies("two failed bits", frame(1, 2, 10, 12, 20, 22), driver.CountRepaired, copies{3: {12, 22, 30, 32}})
	r.wantCopies("a trigger on another branch", frame(2, 20, 22, 40, 10, 12), driver.CountRepaired, copies{3: {22, 32}})
	r.wantCopies("the way round has failed too", frame(1, 11, 13), driver.CountNoRoute, nil)
}

func TestFPAReadsAsBEA(t *testing.T) {
	t.Parallel()
	r := newRig(t, standard)
	r.load(&twoBranches().Config)
	for _, c := range []struct {
		down, fpa []int
		grafts    int
	}{{nil, nil, 0}, {[]int{failedWatch}, []int{1}, 2}, {[]int{failedWatch, failedWatch + 1}, []int{1, 2}, 2}} {
		r.setDown(c.down...)
		state, err := r.manager.Read()
		r.must(err)
		got := bitsWithBEA(&state.Image.Tables[0], state.BEA[0])
		if rows := len(members(state.BEA[0])); !slices.Equal(got, c.fpa) || rows != len(c.fpa)+c.grafts {
			t.Errorf("with %v down, bits %v have FPA and %d rows BEA; want %v and %d grafts", c.down, got, rows, c.fpa, c.grafts)
		}
	}
}

// Each graft undoes a part of the one before, so any other order shows.
func TestAGraftInEveryRow(t *testing.T) {
	t.Parallel()
	r, p := newRig(t, standard), newTEPlan(standard)
	protection, bits, want := frr(failedWatch), []int{1}, []int{100}
	for i := range standard.Rows - 3 {
		protection.Grafts = append(protection.Grafts, tablemgr.Graft{Trigger: 10 + i, Clear: []int{10 + i, 180 + i}, Set: []int{2, 100 + i, 181 + i}})
		bits, want = append(bits, 10+i), append(want, 101+i)
	}
	want[len(want)-1] += 80
	p.te().Next[1] = bits[1:]
	p.adjacent(1, p.hop(1)).FRR = protection
	p.adjacent(2, p.hop(2))
	if rows := len(r.compile(&p.Config).Tables[0].Rows); rows != standard.Rows {
		t.Fatalf("the table has %d rows", rows)
	}
	r.load(&p.Config)
	r.setDown(failedWatch)
	r.wantCopies("all grafts", r.bier(0, 100, bits...), driver.CountRepaired, copies{2: want})

	// Packets with many grafts and with few follow one another through the unit.
	b := r.board()
	for n := range 12 {
		r.send(b, r.bier(n%2, 100, bits[:pick(r.random, 1, 2, 3, len(bits))]...))
	}
	r.finish(b)
	r.checkPortCounters()
}

func TestDeepestTree(t *testing.T) {
	t.Parallel()
	r := newRig(t, standard)
	for _, shuffled := range []bool{false, true} {
		s := longestChain
		s.shuffled = shuffled
		tr := r.plant(s)
		r.wantCopies("the whole chain", steered(0, r.bier(0, 100, tr.bits...)), driver.CountRepaired, copies{2: tr.repaired})

		// Bit n of the chain leads to the router that has bit n+1; the copy lacks the first two, and has the bypass.
		const cut = 200
		r.wantCopies("a chain with a gap", steered(0, r.bier(0, 100, slices.Delete(slices.Clone(tr.bits), cut, cut+1)...)),
			driver.CountRepaired, copies{2: append(slices.Clone(tr.repaired[:cut-2]), tr.repaired[len(tr.repaired)-1])})
	}
}

func TestPruningEndsOnCycles(t *testing.T) {
	t.Parallel()
	r := newRig(t, standard)
	var all []int
	for bit := 1; bit <= standard.BSL; bit++ {
		all = append(all, bit)
	}
	for name, c := range map[string]struct {
		next func(bit int) []int
		want []int
	}{
		"each bit leads to itself": {func(bit int) []int { return []int{bit} }, nil},
		"a ring of all bits":       {func(bit int) []int { return []int{bit%len(all) + 1} }, all[2:]},
		"two rings, one of ours":   {func(bit int) []int { return []int{(bit-1)/100*100 + bit%50 + 1} }, all[2:50]},
		"each bit leads to all":    {func(int) []int { return all }, all[2:]},
	} {
		p := newTEPlan(standard)
		for _, bit := range all {
			p.te().Next[bit] = c.next(bit)
		}
		p.adjacent(1, p.hop(1)).FRR = frr(failedWatch, tablemgr.Graft{Trigger: 1, Set: []int{2}})
		p.adjacent(2, p.hop(2))
		r.load(&p.Config)
		r.setDown(failedWatch)
		r.wantCopies(name, r.bier(0, 100, all...), driver.CountRepaired, copies{2: c.want})
	}
}

// A withoutRepair core reports that it has no repair unit, which saves building one that has none.
type withoutRepair struct{ *cosim.Router }

func (w withoutRepair) Read32(address uint32) (uint32, error) {
	const repairBits = 0x28
	if address == repairBits {
		return 0, nil
	}
	return w.Router.Read32(address)
}

func TestRepairBeyondTheBuildIsRefused(t *testing.T) {
	t.Parallel()
	r := newStarRig(t, wide)
	written := r.lastWrite()
	none, err := driver.Open(withoutRepair{r.router})
	r.must(err)
	for bsl, manager := range map[int]*tablemgr.Manager{2 * wide.RepairBits: r.manager, 64: tablemgr.NewManager(none)} {
		p := chain.tree(driver.Sizes{Ports: wide.Ports, BSL: bsl}, r.random)
		if err := manager.Apply(t.Context(), r.compile(&p.Config)); !errors.Is(err, driver.ErrTooLarge) {
			t.Errorf("fast reroute at BSL %d: %v", bsl, err)
		}
	}
	if r.lastWrite() != written {
		t.Error("a register was written")
	}
}
