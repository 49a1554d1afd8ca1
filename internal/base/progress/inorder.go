package progress

import (
	"context"
	"runtime"
)

// InOrder runs work(0) to work(n-1) on all cores, and hands the results to use in that order, on the caller's
// goroutine. Only a few results are held at once. It stops at the first error in that order, or when ctx ends,
// and leaves no work running. After each result it calls report, unless that is nil.
func InOrder[T any](ctx context.Context, n int, report func(done, total int), work func(int) (T, error), use func(int, T) error) error {
	type result struct {
		value T
		err   error
	}
	var running []chan result
	defer func() {
		for _, c := range running {
			<-c
		}
	}()

	// Running ahead of the cores keeps them busy while one slow step holds up the order.
	window := 4 * runtime.GOMAXPROCS(0)
	for i := range n {
		if err := ctx.Err(); err != nil {
			return err
		}
		for next := i + len(running); next < min(n, i+window); next++ {
			c := make(chan result, 1)
			running = append(running, c)
			go func() {
				value, err := work(next)
				c <- result{value, err}
			}()
		}
		r := <-running[0]
		running = running[1:]
		if r.err != nil {
			return r.err
		}
		if err := use(i, r.value); err != nil {
			return err
		}
		if report != nil {
			report(i+1, n)
		}
	}
	return nil
}
