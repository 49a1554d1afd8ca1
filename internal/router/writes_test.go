package router_test

import (
	"fmt"
	"testing"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func neighborName(i int) string { return fmt.Sprint("N", i) }

func plainAdjacency(i int, mac byte) *pb.Adjacency {
	return &pb.Adjacency{
		Name: neighborName(i), To: &pb.Adjacency_Port{Port: uint32(i % 4)},
		DestinationMac: fmt.Sprintf("02:00:00:00:%02x:%02x", mac, i), SourceMac: "02:00:00:00:00:ff",
	}
}

func protectedEntry(bfrID, primary, backup int) *pb.Entry {
	return &pb.Entry{BfrId: uint32(bfrID), Paths: []*pb.Path{{Hops: []*pb.Hop{
		{Adjacency: neighborName(primary), BiftId: 100, Neighbor: neighborName(primary)}, {Adjacency: neighborName(backup), BiftId: 100},
	}}}}
}

// manyTables has neighbours from 1 up, each the backup of the one before. Neighbour 0 carries only BFR-id 1.
func manyTables(bifts, neighbors int) *pb.Tables {
	t := &pb.Tables{}
	for i := range neighbors + 1 {
		t.Neighbors = append(t.Neighbors, &pb.Neighbor{Name: neighborName(i), Port: new(uint32(i % 4))})
		t.Adjacencies = append(t.Adjacencies, plainAdjacency(i, 0))
	}
	for set := range bifts {
		bift := &pb.Bift{Key: &pb.BiftKey{Set: uint32(set), Bsl: 256}, Label: uint32(1000 + set)}
		for bit := 2; bit <= 256; bit++ {
			bift.Entries = append(bift.Entries, protectedEntry(256*set+bit, 1+bit%neighbors, 1+(bit+1)%neighbors))
		}
		t.Bifts = append(t.Bifts, bift)
	}
	t.Bifts[0].Entries = append(t.Bifts[0].Entries, protectedEntry(1, 0, 1))
	return t
}

var firstBIFT = &pb.BiftKey{Bsl: 256}

// neighborChanges are applied in turn. Neighbour 0's rows are the first in its table, so that if rows were kept
// packed, all the others would move.
var neighborChanges = []struct {
	name    string
	updates []*pb.Update
	most    int // writes
}{
	{"new-mac", []*pb.Update{{Change: &pb.Update_SetAdjacency{SetAdjacency: plainAdjacency(0, 1)}}}, 8},
	{"removed", []*pb.Update{
		{Change: &pb.Update_DeleteNeighbor{DeleteNeighbor: neighborName(0)}},
		{Change: &pb.Update_DeleteAdjacency{DeleteAdjacency: neighborName(0)}},
		{Change: &pb.Update_SetEntry{SetEntry: &pb.SetEntry{Bift: firstBIFT, Entry: protectedEntry(1, 1, 2)}}},
	}, 48},
	{"added", []*pb.Update{
		{Change: &pb.Update_SetNeighbor{SetNeighbor: &pb.Neighbor{Name: neighborName(0), Port: new(uint32(0))}}},
		{Change: &pb.Update_SetAdjacency{SetAdjacency: plainAdjacency(0, 0)}},
		{Change: &pb.Update_SetEntry{SetEntry: &pb.SetEntry{Bift: firstBIFT, Entry: protectedEntry(1, 0, 1)}}},
	}, 64},
}

// barWrites reports the writes of a first load, and of each change. A change is written to each bank in turn;
// the second time is part of the next update, and is counted here by an empty one.
func barWrites(tb testing.TB, bifts, neighbors int, report func(name string, writes int)) {
	r := newRig(tb)
	write := func(updates []*pb.Update) int {
		return len(r.writes(func() { testkit.Must(r.Write(tb.Context(), &pb.WriteRequest{Updates: updates})) }))
	}
	report("load", len(r.writes(func() { r.apply(tablesIntent(manyTables(bifts, neighbors))) })))
	write(nil)
	for _, c := range neighborChanges {
		first, second := write(c.updates), write(nil)
		if report(c.name, first); max(first, second) > c.most {
			tb.Errorf("%s, with %d BIFTs and %d neighbours: %d and %d writes, want at most %d", c.name, bifts, neighbors, first, second, c.most)
		}
	}
	if r.router.Maintain(tb.Context(), true); r.router.Status().Repairs != 0 {
		tb.Error("the writes left the device different from the intent")
	}
}

func TestWritesFollowTheChange(t *testing.T) { barWrites(t, 4, 28, func(string, int) {}) }

func BenchmarkBARWrites(b *testing.B) {
	for _, size := range [][2]int{{1, 4}, {4, 12}, {16, 28}} {
		b.Run(fmt.Sprintf("bifts=%d/neighbors=%d", size[0], size[1]), func(b *testing.B) {
			for b.Loop() {
				barWrites(b, size[0], size[1], func(name string, writes int) { b.ReportMetric(float64(writes), "writes/"+name) })
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}
