package main

import (
	"math"
	"testing"
	"time"

	"github.com/spf13/pflag"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/sim/netsim"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// FuzzFlagValue gives a text to each of our own kinds of flag. One that takes it must print what it takes as the same.
func FuzzFlagValue(f *testing.F) {
	for _, text := range []string{
		"100G", "2.5 Gbit/s", ".001M", "99999.99999k", "default", "ports=2, rows=32,bfd-sessions=0", "3.3ms", "0", "forever", "16,17", "0.0.0.1",
		"0=wire0", "unix:///run/bfdd", "localhost:50700", "[::1]:1",
	} {
		f.Add(text)
	}
	values := func() []pflag.Value {
		return []pflag.Value{
			new(rate), sizesValue{new(*driver.Sizes)}, microsValue{new(uint32)}, labelsValue{new([]uint32)}, lingerValue{new(time.Duration)},
			tapsValue{}, new(areaValue), new(bfddAddress),
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		fresh := values()
		for i, v := range values() {
			if err := v.Set(text); err != nil {
				testkit.OneLine(t, err)
				continue
			}
			shown, again := v.String(), fresh[i]
			if shown == "" {
				continue // as if it were not given
			}
			testkit.Check(t, again.Set(shown))
			same := again.String() == shown
			switch v := v.(type) {
			case *rate:
				same = math.Abs(float64(*again.(*rate) / *v)-1) < 1e-12 && netsim.Rate(*v).Interval(64) > 0
			case sizesValue:
				same = same && **v.sizes == (driver.Sizes{}).Grow(**v.sizes)
			}
			if !same {
				t.Errorf("the %s %q prints as %q, and then as %q", v.Type(), text, shown, again)
			}
		}
	})
}
