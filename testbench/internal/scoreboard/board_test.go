package scoreboard

import (
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/testbench/internal/forwarder"
	"github.com/biernic/biernic/testbench/internal/frames"
)

// router sends bits 1 and 2 to two neighbours on port 1, under a label that tells it from others.
func router(label uint32) *forwarder.Forwarder {
	c := &tablemgr.Config{Adjacencies: []driver.Adjacency{{Port: 1}, {Port: 1}}, BIFTs: []tablemgr.BIFT{{BSL: 64, BIFTID: 1}}}
	for a := range 2 {
		c.BIFTs[0].Entries = append(c.BIFTs[0].Entries, tablemgr.Entry{Bit: a + 1, Paths: []tablemgr.Path{{{Adjacency: a, BIFTID: label}}}})
	}
	return forwarder.New(forwarder.State{Ports: 2, Config: c})
}

// Packet n arrives at time 10n, and its copies leave 15 later.
func arrival(n int) cosim.Arrival {
	head := frames.Entry{Label: 1, TTL: 9}.Append(frames.Ethernet([6]byte{}, [6]byte{}, frames.TypeNonMPLS))
	head = frames.Header{BSL: 1, Entropy: uint32(n)}.Append(head)
	return cosim.Arrival{At: cosim.Time(10 * n), Bytes: append(head, frames.NewBitString(64, 1, 2)...)}
}

// check runs four packets past a change between times 20 and 30. A departure is written as packet, state and copy.
func check(departures string, loss *driver.Counter) (Tally, error) {
	states := []*forwarder.Forwarder{router(100), router(200), router(300)}
	b := New(states[:2]...)
	for n := range 4 {
		b.Expect(arrival(n))
	}
	b.Changed(20, 30)
	if loss != nil {
		b.MayLose(1, *loss)
	}
	var all []cosim.Departure
	for d := range strings.FieldsSeq(departures) {
		in := arrival(int(d[0] - '0'))
		sent := states[d[1]-'a'].Forward(in).Copies[d[2]-'0']
		all = append(all, cosim.Departure{Port: sent.Port, FirstBeat: in.At + 15, Bytes: sent.Bytes})
	}
	tally := Tally{}
	return tally, b.Check(all, tally)
}

func TestFindsEachFault(t *testing.T) {
	full := driver.CountQueueFull
	for _, c := range []struct {
		name, departures string
		loss             *driver.Counter
		want             string
	}{
		{"none", "0a0 0a1 1a1 1a0 2b0 2b1 3b0 3b1", nil, ""},
		{"whole frame dropped", "0a0 0a1 2b0 2b1 3b0 3b1", &full, ""},
		{"corrupt", "0a0 0a1 1a0 1c1 2b0 2b1 3b0 3b1", nil, "unexpected frame"},
		{"lost", "0a0 0a1 1a0 2b0 2b1 3b0 3b1", nil, "no state gives"},
		{"half a frame dropped", "0a0 0a1 1a0 2b0 2b1 3b0 3b1", &full, "no state gives"},
		{"duplicate", "0a0 0a1 1a0 1a1 1a1 2b0 2b1 3b0 3b1", nil, "no state gives"},
		{"torn", "0a0 0a1 1a0 1b1 2b0 2b1 3b0 3b1", nil, "no state gives"},
		{"reordered", "0a0 1a0 0a1 1a1 2b0 2b1 3b0 3b1", nil, "overtook"},
		{"changed back", "0a0 0a1 1b0 1b1 2a0 2a1 3b0 3b1", nil, "call for a state"},
		{"changed early", "0b0 0b1 1b0 1b1 2b0 2b1 3b0 3b1", nil, "call for a state"},
		{"changed late", "0a0 0a1 1a0 1a1 2a0 2a1 3a0 3a1", nil, "call for a state"},
	} {
		_, err := check(c.departures, c.loss)
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.name, err, c.want)
		}
	}
}

func TestTallyIsExact(t *testing.T) {
	down := driver.CountPortDown
	right := map[Key]uint64{
		Count(0, driver.CountRxFrames): 4, Count(0, driver.CountRxBytes): 4 * 34, Count(0, driver.CountForwarded): 4,
		Count(1, driver.CountTxFrames): 5, Count(1, driver.CountTxBytes): 5 * 60, Count(1, down): 3,
		Copies(1, 0): 3, Copies(1, 1): 2, Copies(0, 0): 0,
	}
	settle := func() error {
		tally, err := check("0a0 0a1 1a0 3b0 3b1", &down)
		if err != nil {
			t.Fatal(err)
		}
		return tally.Settle(right)
	}
	if err := settle(); err != nil {
		t.Fatal(err)
	}
	for k, n := range right {
		for _, wrong := range []uint64{n - 1, n + 1} {
			if right[k] = wrong; settle() == nil {
				t.Errorf("%v may be %d as well as %d", k, wrong, n)
			}
		}
		right[k] = n
	}
}

func TestRefusesATwin(t *testing.T) {
	b := New(router(100))
	if got := []bool{b.Expect(arrival(0)), b.Expect(arrival(1)), b.Expect(arrival(0))}; !slices.Equal(got, []bool{true, true, false}) {
		t.Errorf("frames 0, 1 and 0 again were taken: %v", got)
	}
}
