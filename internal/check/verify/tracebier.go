package verify

import (
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/check/rows"
	"github.com/biernic/biernic/internal/netplan"
)

// A rider is a bit in a packet, and the receiver that it travels for. They differ once the bit is switched.
type rider struct {
	owner, bit *receiver
}

// A tracing follows the packet of one set.
type tracing struct {
	*Scene
	trace *Trace
	set   int
	path  []visit
	hosts map[place]int // the copies that each host gets with each bit
}

// A visit is a table on a copy's way.
type visit struct {
	table  *driver.Table
	riders []rider
}

// An outgoing is a copy with its riders.
type outgoing struct {
	rows.Copy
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
	for set, riders := range sets {
		if riders == nil {
			continue
		}
		t := &tracing{s, trace, set, nil, map[place]int{}}
		t.forward(s.bift(from, netplan.BIER, set), riders)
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

func (t *tracing) forward(b bift, riders []rider) {
	for _, earlier := range t.path {
		if earlier.table != b.Table {
			continue
		}
		riders = slices.DeleteFunc(riders, func(r rider) bool {
			circles := slices.Contains(earlier.riders, r)
			if circles {
				t.fail(r, bierLoop, b.node)
			}
			return circles
		})
	}
	t.path = append(t.path, visit{b.Table, riders})
	defer func() { t.path = t.path[:len(t.path)-1] }()
	for _, c := range t.lookUp(b, riders) {
		k := b.sends(c.Copy[0])
		journey, served := t.journey(k), c.repaired
		if served == nil && len(journey.links) > 1 {
			for _, r := range c.riders {
				served = append(served, r.owner.node)
			}
		}
		t.note(t.trace, k, journey, c.repaired != nil, served)
		switch journey.fate {
		case atBIFT:
			t.forward(t.bift(journey.end, netplan.BIER, t.set), c.riders)
		case atProxy:
			t.forward(t.bift(journey.end, netplan.Proxy, t.set), c.riders)
		case atHost:
			t.deliver(b.node, c.riders)
		default:
			for _, r := range c.riders {
				t.fail(r, journey.fate, journey.end)
			}
		}
	}
}

// lookUp returns the copies that a table makes of a packet, in the order of their first riders.
func (t *tracing) lookUp(b bift, riders []rider) (sent []*outgoing) {
	packet := make(driver.Bits, t.net.BSL/32)
	for _, r := range riders {
		packet.Add(r.bit.member)
	}
	copies := rows.Select(b.Table, packet).In(0, t.down[b.node]).Copies
	out := make([]outgoing, len(copies))
	for n, r := range riders {
		taken := false
		for i := range out {
			for member, row := range copies[i].Carries(r.bit.member) {
				c, next := &out[i], r
				if member != r.bit.member {
					if next.bit = t.receiverOf(bier.At(t.set, member+1, b.BSL)); next.bit == nil {
						continue
					}
				}
				if c.Copy == nil {
					c.Copy, c.riders, sent = copies[i], make([]rider, 0, len(riders)-n), append(sent, c)
				}
				if c.riders, taken = append(c.riders, next), true; row.Backup {
					c.repaired = append(c.repaired, r.owner.node)
				}
			}
		}
		if !taken {
			t.fail(r, noRow, b.node)
		}
	}
	return sent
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
