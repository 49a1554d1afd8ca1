package scoreboard

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/forwarder"
)

// A Key names one of a core's counters.
type Key struct {
	port, adjacency int
	counter         driver.Counter
}

// Count names a port's counter.
func Count(port int, c driver.Counter) Key { return Key{port, forwarder.NoAdjacency, c} }

// Copies names a port's counter for an adjacency.
func Copies(port, adjacency int) Key { return Key{port: port, adjacency: adjacency} }

func (k Key) String() string {
	if k.adjacency == forwarder.NoAdjacency {
		return fmt.Sprintf("port %d %v", k.port, k.counter)
	}
	return fmt.Sprintf("port %d adjacency %d", k.port, k.adjacency)
}

// A Range is what a counter may hold. It is one value, unless a packet near a change left no sign of the state it saw.
type Range struct{ Low, High uint64 }

// Plus adds two ranges.
func (r Range) Plus(other Range) Range { return Range{r.Low + other.Low, r.High + other.High} }

// A Tally is what the counters must hold.
type Tally map[Key]Range

func (t Tally) addOneOf(choices []map[Key]uint64) {
	gains := map[Key]Range{}
	for _, choice := range choices {
		for k, n := range choice {
			r := Range{n, n}
			for _, other := range choices {
				r = Range{min(r.Low, other[k]), max(r.High, other[k])}
			}
			gains[k] = r
		}
	}
	for k, gain := range gains {
		t[k] = t[k].Plus(gain)
	}
}

// doubtBeat allows any length for a frame's first beat, since one with a gap in tkeep has none.
func (t Tally) doubtBeat(in cosim.Arrival) {
	const beat = 64
	k, counted := Count(in.Port, driver.CountRxBytes), uint64(min(len(in.Bytes), beat))
	t[k] = Range{t[k].Low - counted, t[k].High - counted + beat}
}

// Settle compares counters with the tally, and then takes their values, so that no doubt adds up over a long run.
func (t Tally) Settle(read map[Key]uint64) error {
	var wrong []string
	outcomes := map[int]uint64{}
	for k, n := range read {
		if want := t[k]; n < want.Low || n > want.High {
			wrong = append(wrong, fmt.Sprintf("%v is %d, want %d to %d", k, n, want.Low, want.High))
		}
		if k.adjacency == forwarder.NoAdjacency && k.counter >= driver.CountForwarded {
			outcomes[k.port] += n
		}
		t[k] = Range{n, n}
	}
	for port, sum := range outcomes {
		if received := read[Count(port, driver.CountRxFrames)]; sum != received {
			wrong = append(wrong, fmt.Sprintf("port %d has %d outcomes for %d frames", port, sum, received))
		}
	}
	if wrong == nil {
		return nil
	}
	slices.Sort(wrong)
	return errors.New(strings.Join(wrong, "\n"))
}
