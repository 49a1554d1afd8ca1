package netsim

import (
	"slices"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/tablemgr"
)

// A switchTrace follows the bit of one receiver that has Bit Protection Switching. Its backup egress's copies do not
// say whom they are for, so the wires must: a packet was switched if the bit entered a router that can switch it,
// and did not leave.
type switchTrace struct {
	egress, backup int
	set, bit       int
	held           map[int]holder // by packet
}

// A holder is a router that took in the bit, and can switch it.
type holder struct {
	node    int
	carried []uint32 // the BIFT-ids of the copies in which it could send the bit on
}

// traceSwitching starts a trace for each receiver that needs one.
func (r *run) traceSwitching() {
	for _, node := range r.To {
		n := &r.network.Nodes[node]
		if b := n.BackupEgress; b != nil && !b.Proxy && r.TE == nil {
			set, bit := bier.BFRID(n.BFRID).Set(r.network.BSL), bier.BFRID(n.BFRID).Bit(r.network.BSL)
			r.traces = append(r.traces, &switchTrace{egress: node, backup: b.Node, set: set, bit: bit, held: map[int]holder{}})
			r.copies[b.Node] = map[int][]cosim.Time{}
		}
	}
}

// enter notes a frame that reaches a router at some time.
func (r *run) enter(node int, f *bierFrame, at cosim.Time) {
	x := r.routers[node]
	tables := x.Healthy.Router
	if r.committedAt != 0 && at >= r.committedAt {
		tables = x.Reconverged.Router
	}
	// Frames that expire here, or only pass through in a tunnel, are not switched.
	if at < r.failsAt() || x.dead || f.TTL <= 1 || slices.ContainsFunc(f.tunnel, func(l uint32) bool { return l != tables.Config.NodeLabel }) {
		return
	}
	table := findBIFT(tables, f)
	for _, t := range r.traces {
		if table < 0 || tables.Keys[table].Set != t.set || !bier.Has(f.BitString, t.bit) {
			continue
		}
		if carried, ok := switches(&tables.Config.BIFTs[table], t.bit); ok {
			t.held[f.number] = holder{node, carried}
		}
	}
}

// leave notes a frame that a router sends, whether or not a wire takes it.
func (r *run) leave(node int, f *bierFrame) {
	for _, t := range r.traces {
		if h, ok := t.held[f.number]; ok && h.node == node && bier.Has(f.BitString, t.bit) && slices.Contains(h.carried, f.BIFTID) {
			delete(t.held, f.number)
		}
	}
}

// switches reports whether a BIFT can switch a bit, and returns the BIFT-ids of the bit's other hops.
func switches(bift *tablemgr.BIFT, bit int) (carried []uint32, ok bool) {
	i := slices.IndexFunc(bift.Entries, func(e tablemgr.Entry) bool { return e.Bit == bit })
	if i < 0 {
		return nil, false
	}
	hops := slices.Concat(bift.Entries[i].Paths...)
	if t := bift.Entries[i].Takeover; t != nil {
		hops = append(hops, t.Hop)
	}
	for _, hop := range hops {
		if ok = ok || hop.SwitchTo != 0; hop.SwitchTo == 0 {
			carried = append(carried, hop.BIFTID)
		}
	}
	return carried, ok
}

// findBIFT returns the index of the BIFT that a frame names, or -1.
func findBIFT(r *netplan.Router, f *bierFrame) int {
	return slices.IndexFunc(r.Config.BIFTs, func(b tablemgr.BIFT) bool { return f.Encap.Pick(b.Label, b.BIFTID) == f.BIFTID })
}

// creditSwitched gives each receiver the copies that its backup egress delivered for it. One copy serves all whom the
// backup stands in for, and the backup too. Further ones are duplicates of the backup's, if it is a receiver.
func (r *run) creditSwitched() {
	served := map[int]int{}
	for _, t := range r.traces {
		served[t.backup]++
	}
	for _, t := range r.traces {
		// Where the backup has no other reason to get a copy, there is nothing to infer.
		alone := served[t.backup] == 1 && r.tallies[t.backup] == nil
		for number, times := range r.copies[t.backup] {
			if _, switched := t.held[number]; !switched && !alone {
				continue
			}
			if !alone {
				times = times[:1]
			}
			for _, at := range times {
				r.tallies[t.egress].arrive(number, at, true)
			}
		}
	}
}
