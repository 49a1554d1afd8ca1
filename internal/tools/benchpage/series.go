package main

import (
	"fmt"
	"math"
	"slices"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// A series is the values of one figure, over some runs or some cases. Only that of a missing figure is empty.
type series []float64

// reduced applies a function to a series that is there.
func reduced(to func(series) float64) func(series) series {
	return func(s series) series {
		if len(s) == 0 {
			return nil
		}
		return series{to(s)}
	}
}

func median(s series) float64 {
	sorted := slices.Sorted(slices.Values(s))
	return (sorted[(len(s)-1)/2] + sorted[len(s)/2]) / 2
}

func count(s series) float64 { return float64(len(s)) }

func scaled(factor float64, s series) series {
	s = slices.Clone(s)
	for i := range s {
		s[i] *= factor
	}
	return s
}

// paired combines two series value by value. The right operand comes first, as a pipeline supplies the last.
func paired(combine func(left, right float64) float64) func(right, left series) (series, error) {
	return func(right, left series) (s series, err error) {
		if len(left) == 0 || len(right) == 0 {
			return nil, nil
		}
		if len(left) != len(right) {
			return nil, fmt.Errorf("%d values cannot be paired with %d", len(left), len(right))
		}
		for i := range left {
			v := combine(left[i], right[i])
			if math.IsNaN(v) || math.IsInf(v, 0) {
				return nil, fmt.Errorf("%v and %v give %v", left[i], right[i], v)
			}
			s = append(s, v)
		}
		return s, nil
	}
}

// show gives the range of a series, or one number if its ends look alike.
func show(decimals int, s series) string {
	if len(s) == 0 {
		return ""
	}
	english, format := message.NewPrinter(language.English), fmt.Sprintf("%%.%df", decimals)
	least, most := english.Sprintf(format, slices.Min(s)), english.Sprintf(format, slices.Max(s))
	if least == most {
		return least
	}
	return least + " to " + most
}
