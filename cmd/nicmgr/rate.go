package main

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/biernic/biernic/internal/sim/netsim"
)

// A rate is the value of --rate.
type rate netsim.Rate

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
	value := netsim.Rate(number * rateUnits[strings.ToUpper(match[2])])
	if err != nil || value < netsim.LeastRate || value > netsim.LineRate {
		return fmt.Errorf("it must be from 1K to 100G, the speed of the wires")
	}
	*r = rate(value)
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
