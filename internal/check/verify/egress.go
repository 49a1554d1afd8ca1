package verify

import (
	"maps"
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
)

// walkLost checks what a router does with the bit of a receiver that is dead or cut off from it. It is given
// the router's distances.
func (w *walker) walkLost(node int, shortest []int64) {
	if w.kind == groupFailure {
		return // with several links gone, the down bits may mean anything
	}
	w.lost = true
	defer func() { w.lost = false }()
	router := w.devices[node].router
	if bits := router.TakeoverBits(w.receiver.node); bits != nil {
		down := router.Down(w.net, w.Failure)
		if !slices.ContainsFunc(bits, func(bit int) bool { return !down.Has(bit) }) {
			w.judgeStandIn(node, w.from(node))
			return
		}
	}
	for _, now := range w.choicesAt(node) {
		for _, before := range w.receiver.steps[node].healthy {
			if now.buckets&before.buckets == 0 {
				continue
			}
			p := w.devices[node].planned(w.receiver.id, before)
			if p == nil || !p.Behind || !slices.Contains(w.Nodes, p.Nbr) && !slices.Contains(w.Links, p.Link) {
				continue
			}
			_, tells := router.AliveBit(p.Link, p.Nbr)
			switch {
			case w.claimsStandIn(p, shortest):
				w.judgeStandIn(node, w.by(place{w.receiver, node, false}, now))
			case tells && p.Backup != nil && p.Egress == nil && w.kind == nodeFailure:
				// The bit must end here, and be counted.
				if o := w.by(place{w.receiver, node, false}, now); o.blame != (blame{nullHop, int32(node)}) || o.most > 0 {
					w.judge(node, o)
				}
			}
		}
	}
}

func (w *walker) judgeStandIn(node int, o outcome) {
	if w.judge(node, o) && w.when == AllHaveNoticed {
		w.found.EgressRepairs++
		w.found.MaxHops = max(w.found.MaxHops, int(w.receiver.depth[node]+o.hops))
	}
}

// claimsStandIn reports whether the backup egress must deliver what a path has lost. That needs only that it can be
// reached, unless the path is a tunnel: no repair uses its primary's link, though another tunnel on it might serve.
func (w *walker) claimsStandIn(p *frr.Path, shortest []int64) bool {
	b := w.net.Nodes[w.receiver.node].BackupEgress
	if b == nil || shortest[b.Node] == cutOff || p.Egress == nil && p.Action == frr.Tunnel {
		return false
	}
	return b.Proxy || !w.losesSwitched()
}

// losesSwitched reports whether the failure meets a tunnel or a LAN on a path for the backup egress's bit for which nothing is claimed.
func (w *walker) losesSwitched() bool {
	backup := w.net.Nodes[w.receiver.node].BackupEgress.Node
	return w.anyHitPath(w.receiverAt(backup), func(node int, p *frr.Path) bool {
		return (p.Action == frr.Tunnel || w.kind == lanFailure) && !w.repairs(node, p)
	})
}

// mayStandIn reports whether the failure gives the backup egress a right to deliver for the receiver.
func (w *walker) mayStandIn() bool {
	return w.lost || w.kind == groupFailure || w.anyHitPath(w.receiver, func(node int, p *frr.Path) bool {
		return p.Egress != nil && !w.devices[node].router.TakesBackup(p)
	})
}

// anyHitPath reports whether a test holds for any router's path to a BFER whose link or BFR-NBR has failed.
func (w *walker) anyHitPath(r *receiver, test func(node int, p *frr.Path) bool) bool {
	for _, n := range w.affected {
		paths := w.devices[n].paths(r.id)
		for i := range paths {
			if w.hits(&paths[i]) && test(n, &paths[i]) {
				return true
			}
		}
	}
	return false
}

// walkDeadEgress adds what matters only for a dead receiver with a backup egress. It changes the walker's state.
func (w *walker) walkDeadEgress(r *receiver, shortest [][]int64) {
	backup := w.net.Nodes[r.node].BackupEgress
	if !backup.Proxy {
		w.begin(r)
		w.findParting(w.receiverAt(backup.Node))
	}
	others := maps.Clone(w.down)
	delete(others, backup.Node)
	for _, moment := range []struct {
		when Moment
		down map[int]driver.Bits
	}{{RepairerFirst, others}, {BackupFirst, map[int]driver.Bits{backup.Node: w.down[backup.Node]}}} {
		w.when, w.down = moment.when, moment.down
		clear(w.choices)
		clear(w.transits)
		w.begin(r)
		for i, n := range w.affected {
			if _, noticed := w.down[n]; noticed {
				w.walkLost(n, shortest[i])
			} else if o := w.from(n); o.fate >= labelLoop || o.most > 1 {
				w.judge(n, o) // a router that has yet to notice may lose the bit, and no more
			}
		}
	}
}

// findParting notes a router that sends the dead receiver's bit and its backup egress's in different copies, before
// the one is switched to the other. A packet for both that passes it is delivered twice.
func (w *walker) findParting(backup *receiver) {
	var found *SwitchDuplicate
	for n, s := range w.receiver.steps {
		if s == nil || n == w.receiver.node || !w.parts(n, backup) {
			continue
		}
		if found == nil {
			found = &SwitchDuplicate{Egress: w.net.Nodes[w.receiver.node].Name, BackupEgress: w.net.Nodes[backup.node].Name}
		}
		found.PartedAt = append(found.PartedAt, w.net.Nodes[n].Name)
	}
	if found != nil {
		w.found.SwitchDuplicates = append(w.found.SwitchDuplicates, *found)
	}
}

func (w *walker) parts(node int, backup *receiver) bool {
	for _, own := range w.choicesAt(node) {
		for _, other := range w.choicesOf(backup.steps[node]) {
			if own.buckets&other.buckets != 0 && len(own.copies) == 1 && own.copies[0].switchTo == 0 &&
				!sameWays(own, other) &&
				w.by(place{w.receiver, node, false}, own).most > 0 && w.by(place{backup, node, false}, other).most > 0 {
				return true
			}
		}
	}
	return false
}
