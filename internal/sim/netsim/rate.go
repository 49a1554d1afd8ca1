package netsim

import (
	"math"

	"github.com/biernic/biernic/cosim"
)

// A Rate is in bits a second on the wire, with preamble and gap.
type Rate float64

// The limits of a stream's rate.
const (
	LeastRate Rate = 1e3
	LineRate  Rate = 100e9
)

// lower returns the next rate below among 1K, 2K, 5K, 10K and so on.
func (r Rate) lower() Rate {
	below := LeastRate
	for decade := LeastRate; ; decade *= 10 {
		for _, step := range []Rate{1, 2, 5} {
			if step*decade >= r {
				return below
			}
			below = step * decade
		}
	}
}

// Interval returns the time from one frame to the next. The size includes the FCS.
func (r Rate) Interval(frameSize int) cosim.Time {
	return cosim.Time(math.Round(float64(cosim.WireTime(frameSize-fcsSize)) * float64(LineRate/r)))
}
