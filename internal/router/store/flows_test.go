package store

import (
	"cmp"
	"net/netip"
	"reflect"
	"slices"
	"testing"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/host/edge"
	"github.com/biernic/biernic/internal/router/flows"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func written(s *flows.Set, owner string, updates ...flows.Update) *flows.Set {
	return testkit.Must(s.Write(flows.Write{Owner: owner, Updates: updates})).New
}

func setOf(file *pb.FlowSet) *flows.Set {
	return written(flows.NewSet(), "", testkit.Must(flows.ParseUpdates(testkit.Must(flows.Updates(file))))...)
}

func sameFlows(a, b *flows.Set) bool {
	a, b = cmp.Or(a, flows.NewSet()), cmp.Or(b, flows.NewSet())
	return a.Revision == b.Revision && reflect.DeepEqual(a.Owners, b.Owners) && reflect.DeepEqual(slices.Collect(a.All()), slices.Collect(b.All()))
}

func nthFlow(op flows.Op, n int, receivers ...string) flows.Update {
	group := netip.AddrFrom4([4]byte{239, 2, byte(n >> 8), byte(n)})
	return flows.Update{Op: op, Key: flows.Key{Channel: edge.Channel{Group: group}}, Flow: flows.Flow{Receivers: receivers}}
}

// A revision that came again after a restart would let a stale conditional write pass.
func TestOwnersAndRevisionsComeBack(t *testing.T) {
	dir, s := folder(t, nil), withFlows()
	for _, step := range []struct {
		owner string
		flows.Update
	}{
		{"a", nthFlow(flows.Put, 1, "A")}, {"a", nthFlow(flows.Put, 2, "A")}, {"b", nthFlow(flows.Put, 1, "B")},
		{"a", nthFlow(flows.Delete, 2)}, {"b", nthFlow(flows.Delete, 1)},
	} {
		s.Flows = written(s.Flows, step.owner, step.Update)
		save(t, dir, s)
		wantState(t, step.owner, dir, s)
	}
}

func TestDowngradeMergesOwners(t *testing.T) {
	dir, s := folder(t, nil), sample()
	s.Flows = written(written(flows.NewSet(), "", nthFlow(flows.Put, 1, "A")), "joins", nthFlow(flows.Put, 1, "B"), nthFlow(flows.Put, 2, "B"))
	save(t, dir, s)
	testkit.Contains(t, testkit.Must(Downgrade(dir))[0], `owners ["joins"] are kept, but merged`)
	s.Flows = written(flows.NewSet(), "", nthFlow(flows.Put, 1, "A", "B"), nthFlow(flows.Put, 2, "B"))
	wantState(t, "upgraded again", dir, s)
}

func TestOneFlowWritesFewPages(t *testing.T) {
	pages := func(among int) int64 {
		s, state, err := Open(t.TempDir())
		testkit.Check(t, err)
		defer s.Close()
		var updates []flows.Update
		for n := range among {
			updates = append(updates, nthFlow(flows.Put, 2*n, "A"))
		}
		write := func(updates ...flows.Update) int64 {
			state.Flows = written(state.Flows, "", updates...)
			testkit.Check(t, s.Save(&state))
			stats := s.db.Stats()
			return stats.TxStats.GetPageCount()
		}
		before := write(updates...)
		return write(nthFlow(flows.Put, 301, "A")) - before
	}
	if few, many := pages(300), pages(32000); few == 0 || many > few+2 {
		t.Errorf("one flow among 300 writes %d pages, and among 32,000 %d", few, many)
	}
}
