package router

import (
	"testing"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

func TestSlowWatcherHoldsUpNobody(t *testing.T) {
	h := newHub()
	h.setNeighbors([]*pb.NeighborStatus{{Name: "A"}})
	_, slow, stopSlow := h.watch(watchBacklog)
	defer stopSlow()
	snapshot, quick, stopQuick := h.watch(watchBacklog)
	defer stopQuick()
	if len(snapshot) != 3 || snapshot[0].GetStatus() == nil || snapshot[1].GetNeighbor().GetName() != "A" || !snapshot[2].GetSynced() {
		t.Errorf("the snapshot is %v", snapshot)
	}
	for i := range uint64(2 * watchBacklog) {
		h.setNeighbors([]*pb.NeighborStatus{{Name: "A", Switchovers: i + 1}})
		if got := (<-quick).GetNeighbor().GetSwitchovers(); got != i+1 {
			t.Fatalf("change %d arrives as %d", i+1, got)
		}
	}
	got := 0
	for range slow {
		got++
	}
	if got != watchBacklog {
		t.Errorf("the slow watcher was cut off after %d", got)
	}
}
