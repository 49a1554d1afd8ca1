package testbench

import (
	"testing"

	"github.com/biernic/biernic/cosim"
)

// BenchmarkRowGroups measures a limit, and has no target. Nine backup rows share one copy, and wherever they start,
// they lie in three groups of four.
func BenchmarkRowGroups(b *testing.B) {
	const rows, firstWatch = 9, 8
	p := newPlan(standard)
	failed, merged := p.hop(0), p.hop(1)
	var bits, down []int
	for i := range rows {
		p.route(1+i, watching(failed, firstWatch+i), merged)
		bits, down = append(bits, 1+i), append(down, firstWatch+i)
	}
	l := load{p, down, []int{0}, []int{1}, func(r *rig, port, _, length int) cosim.Arrival { return r.bier(port, length, bits...) }}
	for b.Loop() {
		r := newRig(b, standard)
		r.load(&p.Config)
		r.setDown(down...)
		board := r.board()
		r.offerLoad(board, l, true, smallestSize-fcs, 4*us) // a longer burst would overflow the ingress
		b.ReportMetric(measure(board, r.finish(board), l, true).gbps, "Gb/s-at-90")
		r.checkPortCounters()
	}
}
