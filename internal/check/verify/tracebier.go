package verify

import (
	"slices"

	"github.com/biernic/biernic/frr"
)

// A rider is a bit in a packet, and the receiver that it travels for. They differ once the bit is switched.
type rider struct {
	owner, bit *receiver
}

// A tracing follows the packet of one set.
type tracing struct {
	*Scene
	trace *Trace
	path  []visit
	hosts map[place]int // the copies that each host gets with each bit
}

// A visit is a table on a copy's way.
type visit struct {
	node   int
	proxy  bool
	riders []rider
}

// An outgoing is the copy that a run of rows makes.
type outgoing struct {
	leg
	riders   []rider
	repaired []int // the owners whose rows are backups
}

func (s *Scene) sendPlain(from int, to []int) *Trace {
	sets := make([][]rider, s.receivers[len(s.receivers)-1].set+1)
	trace := s.newTrace()
	for _, n := range to {
		r := s.receiverAt(n)
		sets[r.set], trace.Receipts[n].Result = append(sets[r.set], rider{r, r}), Lost
	}
	worst := slices.Clone(trace.Wires)
	for _, riders := range sets {
		if riders == nil {
			continue
		}
		t := &tracing{s, trace, nil, map[place]int{}}
		t.forward(visit{from, false, riders})
		for p, copies := range t.hosts {
			if r := &trace.Receipts[p.node]; copies > 1 && p.bit.node == p.node && r.Result == Delivered {
				*r = Receipt{Result: Doubled, At: p.node, Cause: "a lost egress's bit was switched to this one's after their branches had parted"}
			}
		}
		for i, w := range trace.Wires {
			worst[i] = Wire{max(worst[i].Copies, w.Copies), max(worst[i].Backups, w.Backups)}
		}
		clear(trace.Wires)
	}
	trace.Wires = worst
	s.excuse(trace, from)
	for _, n := range to {
		if r := &trace.Receipts[n]; r.Result == Lost || r.Result == Looped {
			s.explain(r, from, s.receiverAt(n))
		}
	}
	return trace
}

// forward takes the bits' choices from the walker, and joins those that share a copy.
func (t *tracing) forward(here visit) {
	var earlier []rider
	for _, v := range t.path {
		if v.node == here.node && v.proxy == here.proxy {
			earlier = append(earlier, v.riders...)
		}
	}
	var copies []outgoing
	for i, r := range here.riders {
		if slices.Contains(earlier, r) {
			t.fail(r, bierLoop, here.node)
		} else {
			copies = t.board(t.stepAt(place{r.bit, here.node, here.proxy}), r, copies, len(here.riders)-i)
		}
	}
	t.path = append(t.path, here)
	for _, c := range copies {
		served := c.repaired
		if served == nil && len(c.links) > 1 {
			for _, r := range c.riders {
				served = append(served, r.owner.node)
			}
		}
		t.note(t.trace, c.transit, c.repaired != nil, served)
		switch c.fate {
		case atBIFT, atProxy:
			t.forward(visit{c.end, c.fate == atProxy, c.riders})
		case atHost:
			t.deliver(here.node, c.riders)
		default:
			for _, r := range c.riders {
				t.fail(r, c.fate, c.end)
			}
		}
	}
	t.path = t.path[:len(t.path)-1]
}

// board adds a rider to the copies that its step puts it in. A new copy has room for that many.
func (t *tracing) board(s *step, r rider, copies []outgoing, room int) []outgoing {
	legs := t.choicesOf(s)[0].copies
	if len(legs) == 0 {
		t.fail(r, noRow, s.bift.node)
	}
	for _, l := range legs {
		next := r
		if l.switchTo != 0 {
			if next.bit = t.receiverOf(l.switchTo); next.bit == nil {
				t.fail(r, nullHop, l.end)
				continue
			}
		}
		at := 0
		for at < len(copies) && copies[at].run != l.run {
			at++
		}
		if at == len(copies) {
			copies = append(copies, outgoing{l, make([]rider, 0, room), nil})
		}
		c := &copies[at]
		if c.riders = append(c.riders, next); l.backup {
			c.repaired = append(c.repaired, r.owner.node)
		}
	}
	return copies
}

func (t *tracing) deliver(node int, riders []rider) {
	var bits []*receiver
	for _, r := range riders {
		if !slices.Contains(bits, r.bit) {
			bits = append(bits, r.bit)
			t.hosts[place{bit: r.bit, node: node}]++
		}
		switch o, receipt := t.arrival(r.owner, r.bit, node), &t.trace.Receipts[r.owner.node]; {
		case o.fate == wrongHost:
			t.fail(r, wrongHost, node)
		case receipt.Result != Lost && receipt.Result != Looped:
			*receipt = Receipt{Result: Doubled, At: node, Cause: "more than one copy is delivered"}
		case o.fate == stoodIn:
			*receipt = Receipt{Result: StoodIn, At: node}
		default:
			*receipt = Receipt{Result: Delivered}
		}
	}
}

func (t *tracing) fail(r rider, f fate, node int) {
	if receipt := &t.trace.Receipts[r.owner.node]; receipt.Result == Lost {
		if *receipt = (Receipt{Result: Lost, At: node, Cause: fateWords[f]}); f >= labelLoop {
			receipt.Result = Looped
		}
	}
}

// explain gives a loss the planner's reason, if the bit's healthy path meets the failure where the plan admits a gap.
func (s *Scene) explain(receipt *Receipt, node int, r *receiver) {
	for range s.devices {
		healthy := r.steps[node].healthy[0]
		p := s.devices[node].planned(r.id, healthy)
		switch {
		case p == nil:
			return
		case !s.hits(p) && healthy.copies[0].fate == atBIFT && !slices.ContainsFunc(healthy.copies[0].links, s.isDead):
			node = healthy.copies[0].end
			continue
		case !s.hits(p):
		case p.Backup == nil:
			receipt.At, receipt.Cause, receipt.Reason = node, "the path has no backup", whyNoBackup(p)
		case p.Backup.Protects == frr.ProtectLink && slices.Contains(s.Nodes, p.Nbr):
			receipt.At, receipt.Cause, receipt.Reason = node, "the backup protects only the link", p.Reason
		case len(s.Detached) > 0 && s.net.Links[p.Link].LAN != 0 && p.Backup.LAN != frr.WholeLAN:
			receipt.At, receipt.Cause = node, "the backup does not avoid all of the LAN"
		case len(s.Links) > 1 && len(s.net.Links[p.Link].SRLGs) > 0 && !p.Backup.SRLG:
			receipt.At, receipt.Cause = node, "the backup shares a risk group with the link"
		}
		return
	}
}
