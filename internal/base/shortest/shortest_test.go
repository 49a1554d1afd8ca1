package shortest

import (
	"slices"
	"testing"
)

func TestTheWayRoundIsShorterAndArcsHaveADirection(t *testing.T) {
	graph := []map[int]int64{{1: 9, 2: 1}, {3: 1}, {1: 2}, {}, {0: 1}}
	got := Distances(len(graph), 0, func(from int, arc func(int, int64)) {
		for to, cost := range graph[from] {
			arc(to, cost)
		}
	})
	if want := []int64{0, 3, 1, 4, Far}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
