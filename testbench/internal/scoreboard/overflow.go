package scoreboard

import (
	"math"
	"slices"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/forwarder"
)

// RepairPlaces is how many packets a repair unit holds, and how many cycles it may take from the wires.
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

// crowded reports whether enough other packets can have been under repair as this one was looked up, or can have been
// repaired on credit with no spare cycle of the lookup since.
func (b *Board) crowded(p *Packet) bool {
	var gone []cosim.Time
	for _, q := range b.repairing {
		if q.ahead(p) {
			gone = append(gone, q.gone)
		}
	}
	if len(gone) < RepairPlaces {
		return false
	}
	slices.Sort(gone)
	since := gone[len(gone)-RepairPlaces]
	if since > p.In.At {
		return true
	}
	lookups := 0
	for _, q := range slices.Concat(b.Packets, b.repairing) { // a repaired packet is looked up twice
		if q.ahead(p) && q.gone > since {
			lookups++
		}
	}
	return cosim.Time(lookups)*cosim.Cycle > p.In.At-since
}

// ahead reports whether a packet can have been looked up before another.
func (p *Packet) ahead(of *Packet) bool {
	return (p.In.Port != of.In.Port || p.number < of.number) && p.In.At < of.gone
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
