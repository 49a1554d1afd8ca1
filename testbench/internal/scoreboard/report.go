package scoreboard

import (
	"fmt"
	"strings"

	"github.com/biernic/biernic/cosim"
)

// String shows the frame, each state's prediction and what left.
func (p *Packet) String() string {
	var s strings.Builder
	fmt.Fprintf(&s, "frame %d (port %d, to %d, flaw %d, cycle %d)\n  in: %s",
		p.number, p.In.Port, p.In.To, p.In.Flaw, p.In.At/cosim.Cycle, excerpt(p.In.Bytes, 0))
	for state, r := range p.results {
		fmt.Fprintf(&s, "\n  state %d: %v %q", state, r.Outcome, r.Features)
		for _, c := range r.Copies {
			fmt.Fprintf(&s, "\n    port %d, adjacency %d: %s", c.Port, c.Adjacency, excerpt(c.Bytes, 0))
		}
	}
	for _, d := range p.Out {
		fmt.Fprintf(&s, "\n  left port %d in cycle %d: %s", d.Port, d.FirstBeat/cosim.Cycle, excerpt(d.Bytes, 0))
	}
	return s.String()
}

// stranger describes a departure that nothing predicts, beside the prediction that agrees in the most bytes.
func (b *Board) stranger(d cosim.Departure) error {
	err := fmt.Errorf("port %d sent an unexpected frame in cycle %d: %s", d.Port, d.FirstBeat/cosim.Cycle, excerpt(d.Bytes, 0))
	var owner *Packet
	var nearest []byte
	best := 0
	for _, p := range b.Packets {
		for _, r := range p.results {
			candidates := [][]byte{p.In.Bytes}
			for _, c := range r.Copies {
				candidates = append(candidates, c.Bytes)
			}
			for _, c := range candidates {
				if same, _ := compare(c, d.Bytes); same > best {
					best, owner, nearest = same, p, c
				}
			}
		}
	}
	if owner == nil {
		return err
	}
	_, at := compare(nearest, d.Bytes)
	return fmt.Errorf("%w\nfrom byte %d\n   got %s\n  want %s\nif it stems from %s",
		err, at, excerpt(d.Bytes, at), excerpt(nearest, at), owner)
}

func compare(a, b []byte) (same, firstDifference int) {
	firstDifference = min(len(a), len(b))
	for i := firstDifference - 1; i >= 0; i-- {
		if a[i] == b[i] {
			same++
		} else {
			firstDifference = i
		}
	}
	return same, firstDifference
}

func excerpt(frame []byte, from int) string {
	const shown = 112
	return fmt.Sprintf("%x (%d bytes)", frame[from:min(len(frame), from+shown)], len(frame))
}
