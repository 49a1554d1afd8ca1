package testbench

import (
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
)

func TestBitProtectionSwitching(t *testing.T) {
	t.Parallel()
	r, p := newRig(t, standard), newPlan(standard)
	shared := p.hop(2)
	p.route(1, watching(p.hop(1), 8), tablemgr.Hop{SwitchTo: 200})
	p.route(200, watching(shared, 9), watching(p.hop(3), 10), tablemgr.Hop{SwitchTo: ownBit})
	p.route(3, shared)
	p.route(ownBit, p.hop(host))
	r.load(&p.Config)
	frame := func(bits ...int) cosim.Arrival { return r.bier(0, 100, bits...) }
	r.wantCopies("healthy", frame(1, 200), driver.CountForwarded, copies{1: {1}, 2: {200}})

	r.setDown(8)
	r.wantCopies("switched", frame(1), driver.CountForwarded, copies{2: {200}})
	r.wantCopies("the backup is addressed too", frame(1, 3, 200), driver.CountForwarded, copies{2: {3, 200}})
	r.wantCopies("the dead egress is not addressed", frame(3), driver.CountForwarded, copies{2: {3}})

	r.setDown(8, 9)
	r.wantCopies("by the backup's backup path", frame(1, 3), driver.CountForwarded, copies{2: {3}, 3: {200}})

	r.setDown(8, 9, 10)
	r.wantCopies("switched to ourselves", frame(200), driver.CountForwarded, copies{host: {ownBit}})
	r.wantCopies("switched only once", frame(1, 3), driver.CountNoRoute, copies{2: {3}})
}

func TestTakeoverNeedsAllItsDownBits(t *testing.T) {
	t.Parallel()
	r, p := newRig(t, standard), newPlan(standard)
	p.route(1, watching(p.hop(1), 8), p.hop(2))
	p.BIFTs[0].Entries[0].Takeover = &tablemgr.Takeover{Watches: []int{8, 9}, Hop: p.hop(host)}
	r.load(&p.Config)
	for _, c := range []struct {
		name string
		down []int
		port int
	}{{"healthy", nil, 1}, {"the link alone", []int{8}, 2}, {"the node alone", []int{9}, 1}, {"both", []int{8, 9}, host}} {
		r.setDown(c.down...)
		r.wantCopies(c.name, r.bier(0, 100, 1), driver.CountForwarded, copies{c.port: {1}})
	}
}
