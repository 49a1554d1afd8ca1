package verify

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/netplan"
)

// A flight takes one whole packet of set 0 through the rows, as the hardware does and the walks do not.
type flight struct {
	*state
	t      testing.TB
	bucket int
	got    map[[2]int]int // copies, by the node whose host gets them and the BFR-id that they are marked with
	sent   func(node int, t *transit, bits driver.Bits)
}

// whole returns the network under a failure. It works out every router's down bits, where a walker takes short cuts.
func (b *bench) whole(v *Verifier, f Case) *state {
	s := v.newState(f)
	for n, r := range b.routers {
		s.down[n] = r.Down(b.net, f.Failure)
	}
	return s
}

func (b *bench) load() *Verifier {
	return New(b.net, b.routers, b.images)
}

func (f *flight) send(from int, ids ...int) map[[2]int]int {
	var bits driver.Bits
	for _, id := range ids {
		bits.Add(id - 1)
	}
	f.got = map[[2]int]int{}
	f.forward(from, netplan.BIER, bits, maxTestHops)
	return f.got
}

const maxTestHops = 100

func (f *flight) forward(node int, kind netplan.BIFTKind, bits driver.Bits, ttl int) {
	if ttl == 0 {
		f.t.Fatalf("with %+v, %v circles", f.Failure, slices.Collect(bits.All()))
	}
	table := f.bift(node, kind, 0)
	rows := table.Rows
	var kept driver.Bits
	var id uint32
	for i := range rows {
		row := &rows[i]
		if row.Buckets>>f.bucket&1 != 0 && row.Holds(f.down[node]) {
			for member := range row.Mask.All() {
				if row.Kind == driver.ForwardRow && bits.Has(member) || row.Kind == driver.SwitchRow && bits.Has(row.Bit) {
					kept.Add(member)
					id = row.BIFTID
				}
			}
		}
		if kept == nil || i+1 < len(rows) && rows[i+1].Adjacency == row.Adjacency {
			continue
		}
		t := f.carry(transitKey{node, table.index, row.Adjacency, id})
		if f.sent != nil {
			f.sent(node, t, kept)
		}
		switch t.fate {
		case atBIFT:
			f.forward(t.end, netplan.BIER, kept, ttl-1)
		case atProxy:
			f.forward(t.end, netplan.Proxy, kept, ttl-1)
		case atHost:
			marks := slices.Collect(kept.All())
			if len(marks) != 1 {
				f.t.Fatalf("with %+v, node %d's host gets one copy for the members %v", f.Failure, node, marks)
			}
			f.got[[2]int{node, marks[0] + 1}]++
		}
		kept = nil
	}
}

// checkPackets sends packets for all BFERs and for some, under each single failure, and counts what the hosts get.
// It returns how many deliveries stood in for another, and how many were the duplicate of switching.
func (b *bench) checkPackets(report *Report, seed uint64) (stoodIn, doubled int) {
	v, r := b.load(), rand.New(rand.NewPCG(seed, 3))
	for _, f := range v.Cases() {
		if f.kind == groupFailure {
			continue
		}
		s := b.whole(v, f)
		for round := range 4 {
			from := r.IntN(len(b.net.Nodes))
			if slices.Contains(f.Nodes, from) {
				continue
			}
			dist := s.distances(from)
			var ids []int
			own, switched := map[[2]int]int{}, map[[2]int][]int{}
			for n := range b.net.Nodes {
				node := &b.net.Nodes[n]
				if round > 0 && r.IntN(2) == 0 {
					continue
				}
				ids = append(ids, node.BFRID)
				switch e := node.BackupEgress; {
				case dist[n] != cutOff:
					own[[2]int{n, node.BFRID}] = 1
				case e == nil || dist[e.Node] == cutOff:
				case e.Proxy:
					own[[2]int{e.Node, node.BFRID}] = 1
					stoodIn++
				default:
					key := [2]int{e.Node, b.net.Nodes[e.Node].BFRID}
					switched[key] = append(switched[key], n)
					stoodIn++
				}
			}

			got := (&flight{state: s, t: b.t, bucket: r.IntN(driver.Buckets)}).send(from, ids...)
			for key, egresses := range switched {
				if got[key] < 1 || got[key] > own[key]+len(egresses) {
					b.t.Fatalf("with %v, from %d: %v gets %d copies for itself and %v", s.Name, from, key, got[key], egresses)
				}
				if got[key] > 1 && slices.Equal(egresses, f.Nodes) {
					doubled++
					if !slices.ContainsFunc(report.SwitchDuplicates, func(d SwitchDuplicate) bool { return d.Egress == s.Name.Node }) {
						b.t.Errorf("with %v, from %d: a duplicate is not reported", s.Name, from)
					}
				}
				delete(got, key)
				delete(own, key)
			}
			if !maps.Equal(got, own) {
				b.t.Fatalf("with %v, from %d: the hosts get %v, want %v", s.Name, from, got, own)
			}
		}
	}
	return stoodIn, doubled
}
