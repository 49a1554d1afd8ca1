package progress

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func TestMeter(t *testing.T) {
	for _, c := range []struct {
		name     string
		terminal bool
		step     time.Duration
		want     string
	}{
		{"quick work shows nothing", true, 200 * time.Millisecond, ""},
		{"a terminal is redrawn and wiped", true, 400 * time.Millisecond, "\r\x1b[Kwork: 3 of 4 (75%)\r\x1b[Kwork: 4 of 4 (100%)\r\x1b[K"},
		{"a file gets a line now and then", false, 2 * time.Second, "work: 1 of 4 (25%)\nwork: 4 of 4 (100%)\n"},
	} {
		var out strings.Builder
		var now time.Time
		m := newMeter(&out, "work", c.terminal, func() time.Time { return now })
		for done := range 4 {
			now = now.Add(c.step)
			m.Update(done+1, 4)
		}
		if m.Done(); out.String() != c.want {
			t.Errorf("%s: got %q, want %q", c.name, out.String(), c.want)
		}
	}
}

func TestInOrderHoldsFewResults(t *testing.T) {
	var started atomic.Int64
	used, reported := 0, 0
	err := InOrder(t.Context(), 1000, func(done, _ int) { reported = done },
		func(i int) (int, error) {
			started.Add(1)
			return i * i, nil
		},
		func(i, square int) error {
			if ahead := int(started.Load()) - i; i != used || square != i*i || ahead > 4*runtime.GOMAXPROCS(0) {
				return fmt.Errorf("result %d is %d for step %d, with %d held", used, square, i, ahead)
			}
			used++
			return nil
		})
	if err != nil || used != 1000 || reported != 1000 {
		t.Errorf("%v, after %d results and %d reports", err, used, reported)
	}
}

func TestInOrderStops(t *testing.T) {
	var running atomic.Int64
	work := func(i int) (int, error) {
		defer running.Add(-1)
		running.Add(1)
		runtime.Gosched()
		if i >= 5 {
			return 0, fmt.Errorf("step %d", i)
		}
		return i, nil
	}
	ignore := func(int, int) error { return nil }
	if err := InOrder(t.Context(), 100, nil, work, ignore); err == nil || err.Error() != "step 5" || running.Load() != 0 {
		t.Errorf("got %v, with %d steps running", err, running.Load())
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if err := InOrder(ctx, 100, func(int, int) { cancel() }, work, ignore); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
