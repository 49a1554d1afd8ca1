package scoreboard

import (
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/testbench/internal/forwarder"
)

// Bit 1 has failed, and its graft marks the copy for bit 2. The last packet leaves without that mark.
func TestOverflowNeedsAFullUnitOrABusyLookup(t *testing.T) {
	port1 := []tablemgr.TEAdjacency{{Paths: []tablemgr.Path{{{}}}}}
	router := forwarder.New(forwarder.State{Ports: 2, Down: driver.Bits{1}, Config: &tablemgr.Config{
		Adjacencies: []driver.Adjacency{{Port: 1}},
		BIFTs: []tablemgr.BIFT{{BSL: 64, BIFTID: 1, TE: &tablemgr.TE{Entries: []tablemgr.TEEntry{
			{Bit: 1, Adjacencies: port1, FRR: &tablemgr.TEFRR{Grafts: []tablemgr.Graft{{Trigger: 1, Set: []int{3}}}}},
			{Bit: 2, Adjacencies: port1},
		}}}},
	}})
	for _, c := range []struct {
		name       string
		ahead      int
		gap, delay cosim.Time // in cycles
		excused    bool
	}{
		{"full", RepairPlaces, 10, 1000, true},
		{"one place left", RepairPlaces - 1, 10, 1000, false},
		{"long since emptied", 50, 10, 15, false},
		{"no cycle to spare", 50, 2, 3, true},
		{"cycles to spare", 50, 3, 3, false},
	} {
		b := New(router)
		var left []cosim.Departure
		for n := range c.ahead + 1 {
			in := arrival(n)
			in.At = cosim.Time(n) * c.gap * cosim.Cycle
			b.Expect(in)
			result := router.Forward(in)
			if n == c.ahead {
				result = *result.Overflow
			}
			left = append(left, cosim.Departure{Port: 1, FirstBeat: in.At + c.delay*cosim.Cycle, Bytes: result.Copies[0].Bytes})
		}
		tally := Tally{}
		err := b.Check(left, tally)
		if (err == nil) != c.excused || c.excused && tally[Count(0, driver.CountRepairOverflow)] != (Range{1, 1}) {
			t.Errorf("%s: got %v, and the tally %v", c.name, err, tally)
		}
	}
}
