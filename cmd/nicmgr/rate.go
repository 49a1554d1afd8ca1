package main

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/biernic/biernic/cosim"
)

// A rate is in bits a second on the wire, with preamble and gap.
type rate float64

const leastRate, lineRate rate = 1e3, 100e9

var (
	rateSyntax = regexp.MustCompile(`^([0-9]*\.?[0-9]+) ?([kKmMgG]?)(?:b|bps|b/s|bit|bit/s)?$`)
	rateUnits  = map[string]float64{"": 1, "K": 1e3, "M": 1e6, "G": 1e9}
)

func (r *rate) Set(s string) error {
	match := rateSyntax.FindStringSubmatch(s)
	if match == nil {
		return fmt.Errorf("write bits a second, such as 100G, 2.5G or 400M")
	}
	number, err := strconv.ParseFloat(match[1], 64)
	value := rate(number * rateUnits[strings.ToUpper(match[2])])
	if err != nil || value < leastRate || value > lineRate {
		return fmt.Errorf("it must be from 1K to 100G, the speed of the wires")
	}
	*r = value
	return nil
}

func (r *rate) String() string {
	for _, unit := range []string{"G", "M"} {
		if float64(*r) >= rateUnits[unit] {
			return fmt.Sprintf("%g%s", float64(*r)/rateUnits[unit], unit)
		}
	}
	return fmt.Sprintf("%gK", float64(*r)/rateUnits["K"])
}

func (*rate) Type() string { return "rate" }

// lower returns the next rate below among 1K, 2K, 5K, 10K and so on.
func (r *rate) lower() rate {
	below := leastRate
	for decade := leastRate; ; decade *= 10 {
		for _, step := range []rate{1, 2, 5} {
			if step*decade >= *r {
				return below
			}
			below = step * decade
		}
	}
}

// interval returns the time from one frame to the next. The size includes the FCS.
func (r *rate) interval(frameSize int) cosim.Time {
	const fcs = 4
	return cosim.Time(math.Round(float64(cosim.WireTime(frameSize-fcs)) * float64(lineRate / *r)))
}
