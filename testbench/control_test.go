package testbench

import (
	"cmp"
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/testbench/internal/frames"
)

func TestImageReadsBack(t *testing.T) {
	forEachBuild(t, func(t *testing.T, sizes driver.Sizes) {
		r := newRig(t, sizes)
		if _, err := r.manager.Read(); !errors.Is(err, tablemgr.ErrNotLoaded) {
			t.Fatalf("reading before the first commit: %v", err)
		}
		// The third image goes where the full one was, and must hide all of it.
		for _, full := range []bool{true, false, false} {
			r.load(r.randomConfig(r.state.Config, full))
			want := *r.compile(r.state.Config)
			want.Labels = slices.SortedFunc(slices.Values(want.Labels), func(a, b driver.Label) int { return cmp.Compare(a.In, b.In) })
			got, err := r.manager.Read()
			r.must(err)
			if !reflect.DeepEqual(got.Image, &want) {
				t.Fatalf("read back\n%+v\nwant\n%+v", got.Image, &want)
			}
		}
	})
}

// activeBackups returns, by the Config alone, the bits of a BIFT that take a backup on some equal-cost path, or have FPA.
func activeBackups(b *tablemgr.BIFT, down driver.Bits) []int {
	var active driver.Bits
	note := func(bit int, paths []tablemgr.Path) {
		for bucket := range driver.Buckets {
			if path := paths[bucket*len(paths)/driver.Buckets]; len(path) > 1 && down.Has(path[0].Watch) || path[0].SwitchTo != 0 {
				active.Add(bit)
			}
		}
	}
	for _, e := range b.Entries {
		note(e.Bit, e.Paths)
		if e.Takeover != nil && !slices.ContainsFunc(e.Takeover.Watches, func(w int) bool { return !down.Has(w) }) {
			active.Add(e.Bit)
		}
	}
	for _, e := range cmp.Or(b.TE, &tablemgr.TE{}).Entries {
		for _, a := range e.Adjacencies {
			note(e.Bit, a.Paths)
		}
		if e.FRR != nil && down.Has(e.FRR.Watch) {
			active.Add(e.Bit)
		}
	}
	return members(active)
}

// bitsWithBEA returns the bits on which some rows hit. A graft's is no bit of this router's.
func bitsWithBEA(table *driver.Table, bea driver.Bits) []int {
	var bits driver.Bits
	for i := range bea.All() {
		switch row := &table.Rows[i]; row.Kind {
		case driver.ForwardRow:
			for member := range row.Mask.All() {
				bits.Add(member + 1)
			}
		case driver.TERow, driver.SwitchRow, driver.RepairRow:
			bits.Add(row.Bit + 1)
		case driver.GraftRow:
		}
	}
	return members(bits)
}

func TestBEAReadsBack(t *testing.T) {
	forEachBuild(t, func(t *testing.T, sizes driver.Sizes) {
		r, active := newRig(t, sizes), 0
		for round := 0; round < 8 || round < 80 && active == 0; round++ {
			if round%4 == 0 {
				r.load(r.randomConfig(nil, false))
			}
			r.setDown([][]int{nil, r.randomDown(), r.randomDown(), watchedBits(r.state.Config)}[round%4]...)
			state, err := r.manager.Read()
			r.must(err)
			for i, table := range state.Image.Tables {
				got, want := bitsWithBEA(&table, state.BEA[i]), activeBackups(&r.state.Config.BIFTs[i], r.state.Down)
				if !slices.Equal(got, want) {
					t.Fatalf("table %d with %v down has BEA for bits %v, want %v", i, members(r.state.Down), got, want)
				}
				active += len(want)
			}
		}
		if active == 0 {
			t.Error("no backup was ever active")
		}
	})
}

func TestDownBitsLatch(t *testing.T) {
	t.Parallel()
	r := newRig(t, wide)
	p := star(wide)
	p.Ports[1].Watches = bitsOf(1, 63)
	r.load(&p.Config)
	setLink := func(up bool) {
		r.router.SetLink(1, up)
		r.runFor(cosim.Cycle)
	}
	wantRoute := func(port int, down ...int) {
		t.Helper()
		r.runFor(switchoverTarget)
		r.wantDown(down...)
		r.state.Down = bitsOf(down...)
		if got := r.exchange(r.bier(0, 100, 2)); sentOn(port, got...) != 1 {
			t.Fatalf("want a copy on port %d of %s", port, got[0])
		}
	}
	wantRoute(1)

	setLink(false) // for a single cycle
	setLink(true)
	wantRoute(2, 1, 63)

	setLink(false)
	r.must(r.device.SetDown(bitsOf(5, 40)))
	r.must(r.device.ClearDown(bitsOf(1, 5, 63)))
	wantRoute(2, 1, 40, 63)
	if links, err := r.device.Links(); err != nil || !slices.Equal(members(links), []int{0, 2}) {
		t.Errorf("the links that are up are %v (%v), want 0 and 2", members(links), err)
	}

	r.load(&p.revised().Config)
	setLink(true)
	wantRoute(2, 1, 40, 63)
	r.must(r.device.ClearDown(bitsOf(1)))
	wantRoute(1, 40, 63)
	r.checkCounters()
}

// A bit that dipped for one cycle would lose a packet, and no register would show it.
func TestClearingAHeldBitMovesNoPacket(t *testing.T) {
	t.Parallel()
	r := newStarRig(t, standard)
	r.router.SetLink(1, false)
	r.runFor(switchoverTarget)
	r.state.Down = bitsOf(1)
	b := r.board()
	for range 100 {
		r.send(b, r.bier(0, 60, 2))
		r.send(b, r.bier(1, 60, 2))
	}
	for range 10 {
		r.must(r.device.ClearDown(r.state.Down))
	}
	r.finish(b)
	r.checkPortCounters()
}

func TestLinkThatIsOffAtTheFirstCommit(t *testing.T) {
	t.Parallel()
	r := newRig(t, standard)
	r.router.SetLink(3, false)
	r.runFor(switchoverTarget)
	r.wantDown() // the watches are still whatever the registers came up with
	r.load(&star(standard).Config)
	r.wantDown(3)
}

func (r *rig) wantRefused(bank int, c *tablemgr.Config) {
	r.Helper()
	words, err := r.device.Encode(r.compile(c))
	r.must(err)
	before, err := r.device.Read(bank)
	r.must(err)
	active := r.status().Bank
	if err := r.device.Write(bank, words); !errors.Is(err, driver.ErrRefused) {
		r.Fatalf("writing bank %d: %v, want it refused", bank, err)
	}
	r.must(r.device.Commit(1 - active))
	if r.status().Bank != active {
		r.Fatal("a commit was obeyed after a refused write")
	}
	after, err := r.device.Read(bank)
	r.must(err)
	if !reflect.DeepEqual(after, before) {
		r.Fatal("a refused write changed the bank")
	}
}

func TestActiveBankRefusesWrites(t *testing.T) {
	t.Parallel()
	r := newRig(t, wide)
	for range 2 {
		c := r.randomConfig(nil, false)
		r.load(c)
		b := r.board()
		r.randomBurst(b, c)
		r.wantRefused(r.status().Bank, r.randomConfig(c, false))
		r.randomBurst(b, c)
		r.finish(b)
	}
	r.checkCounters()
}

func TestDrainingBankRefusesWrites(t *testing.T) {
	t.Parallel()
	r := newStarRig(t, wide)
	r.setPort(1, cosim.PortMode{Stall: 1})
	b := r.board()
	for range 20 {
		r.send(b, r.bier(0, 300, 2))
	}
	r.runFor(cosim.Microsecond)
	old := r.status().Bank
	r.load(&star(wide).revised().Config)
	if !r.status().Draining {
		t.Fatal("frames wait in a queue, but the old bank is not draining")
	}
	r.wantRefused(old, r.randomConfig(nil, false))

	r.setPort(1, cosim.PortMode{})
	r.finish(b)
	if r.status().Draining {
		t.Fatal("the old bank still drains, with no frame left")
	}
	r.load(r.randomConfig(nil, false))
	r.checkCounters()
}

func TestWithdrawnBFERLeavesNoRow(t *testing.T) {
	t.Parallel()
	r := newRig(t, standard)
	for range 2 {
		r.load(&star(standard).Config)
	}
	less := star(standard)
	less.BIFTs[0].Entries = slices.Delete(less.BIFTs[0].Entries, 3, 4)
	for range 2 { // once for each bank
		r.load(&less.Config)
		for _, down := range [][]int{nil, {3}} {
			r.setDown(down...)
			got := r.exchange(r.bier(1, 100, 4), r.bier(1, 100, 3, 4))
			if len(got[0].Out) != 0 || len(got[1].Out) != 1 || got[1].Result().Outcome != driver.CountNoRoute {
				t.Fatalf("bit 4 is withdrawn, yet:\n%s\n%s", got[0], got[1])
			}
		}
	}
	r.checkCounters()
}

// One bit leads to another port in each of two sub-domains, two sets and two BSLs.
func TestTablesAreSeparate(t *testing.T) {
	t.Parallel()
	r := newRig(t, standard)
	p := &plan{}
	var in []cosim.Arrival
	for port, table := range []struct {
		bsl     int
		sd, set uint32
	}{{64, 0, 0}, {64, 1, 0}, {64, 0, 1}, {128, 0, 0}} {
		code := frames.BSLCode(table.bsl)
		id := code<<16 | table.sd<<8 | table.set
		p.BIFTs = append(p.BIFTs, tablemgr.BIFT{BSL: table.bsl, BIFTID: id})
		p.route(7, p.hop(port))
		head := frames.Entry{Label: id, TTL: 9}.Append(frames.Ethernet(portMAC(0), portMAC(9), frames.TypeNonMPLS))
		in = append(in, r.fill(0, 100, append(frames.Header{BSL: code}.Append(head), frames.NewBitString(table.bsl, 7)...)))
	}
	r.load(&p.Config)
	for port, packet := range r.exchange(in...) {
		if len(packet.Out) != 1 || sentOn(port, packet) != 1 {
			t.Errorf("want one copy, on port %d, of %s", port, packet)
		}
	}
}

func TestResetInMidTraffic(t *testing.T) {
	forEachBuild(t, func(t *testing.T, sizes driver.Sizes) {
		r := newRig(t, sizes)
		fresh := r.state
		for range 4 * *rounds {
			c := r.randomConfig(nil, false)
			r.load(c)
			r.setDown(r.randomDown()...)
			r.must(r.device.SetProtos(0))
			r.resetUnderLoad(c)

			r.state = fresh
			r.wantDown()
			if s := r.status(); s != (driver.Status{}) {
				t.Fatalf("after reset the status is %+v", s)
			}
			r.randomModes()
			for _, load := range []bool{false, true} {
				if load {
					r.load(c)
				}
				b := r.board()
				r.randomBurst(b, c)
				r.finish(b)
			}
			r.checkCounters()
		}
	})
}

// resetUnderLoad resets the core with frames in its queues, half sent and half received, none of which may come
// out afterwards. They leave the counters higher by an unknown amount, but never lower.
func (r *rig) resetUnderLoad(c *tablemgr.Config) {
	r.setPorts(cosim.PortMode{Stall: 0.9})
	for _, port := range r.ports() {
		for sent := 0; sent < 60; {
			if in := r.randomFrame(c, port); len(in.Bytes) < 200 {
				r.router.Inject(in)
				sent += beats(len(in.Bytes))
			}
		}
		r.router.Inject(r.bier(port, 9000, 1))
	}
	r.runFor(cosim.Time(r.random.between(150, 190)) * cosim.Cycle)
	r.resetWhileBusy()
}

func (r *rig) resetWhileBusy() {
	if idle, err := r.sim.RunUntilIdle(r.sim.Now()); err != nil || idle {
		r.Fatalf("the core should be busy at the reset (%v)", err)
	}
	r.router.Reset()
	r.sim.Departures()
	r.drain()
	if late := r.sim.Departures(); len(late) > 0 {
		r.Fatalf("port %d sent %x after the reset", late[0].Port, late[0].Bytes)
	}
	for k, n := range r.allCounters() {
		want := r.tally[k]
		if n < want.Low {
			r.Fatalf("%v fell from %d to %d in a reset", k, want.Low, n)
		}
		want.Low, want.High = n, n
		r.tally[k] = want
	}
}

func TestDeadDeviceIsReported(t *testing.T) {
	t.Parallel()
	r := newStarRig(t, tiny)
	r.router.Halt()
	if err := r.manager.Apply(t.Context(), r.compile(&star(tiny).revised().Config)); !errors.Is(err, driver.ErrGone) {
		t.Errorf("updating a device that reads as all ones: %v", err)
	}
}
