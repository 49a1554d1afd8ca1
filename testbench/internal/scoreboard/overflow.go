package scoreboard

import (
	"math"
	"slices"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/forwarder"
)

// RepairPlaces is how many packets a repair unit holds.
const RepairPlaces = 12

// explain returns those of a state's predictions that fit a packet's departures.
func (b *Board) explain(p *Packet, state int) (fitting []*forwarder.Result) {
	result := p.results[state]
	if _, fits := b.match(p, result); fits {
		fitting = append(fitting, result)
	}
	if result.Overflow != nil {
		if _, fits := b.match(p, result.Overflow); fits && b.crowded(p) {
			fitting = append(fitting, result.Overflow)
		}
	}
	return fitting
}

// crowded reports whether enough other packets can have been under repair as this one was looked up.
func (b *Board) crowded(p *Packet) bool {
	others := 0
	for _, q := range b.repairing {
		ahead := q.In.Port != p.In.Port || q.number < p.number
		if ahead && q.In.At < p.gone && q.gone > p.In.At {
			others++
		}
	}
	return others >= RepairPlaces
}

// noteRepairs finds the packets that may have taken a place in a repair unit, and by when each had left it.
func (b *Board) noteRepairs() {
	gone := map[int]cosim.Time{}
	for _, p := range slices.Backward(b.Packets) {
		if p.gone = math.MaxInt64; gone[p.In.Port] != 0 {
			p.gone = gone[p.In.Port]
		}
		for _, d := range p.Out {
			p.gone = min(p.gone, d.FirstBeat)
		}
		gone[p.In.Port] = p.gone

		// That a frame is bad shows only at its end, when it may have been repaired.
		if slices.ContainsFunc(p.results, func(r *forwarder.Result) bool {
			return r.Overflow != nil || r.Outcome == driver.CountBadFrame || r.Outcome == driver.CountOversize
		}) {
			b.repairing = append(b.repairing, p)
		}
	}
}
