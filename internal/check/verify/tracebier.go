package verify

import (
	"cmp"
	"slices"

	"github.com/biernic/biernic/driver"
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
	set   int
	path  []visited
	hosts map[place]int // the copies that each host gets with each bit

	last     *step // neighbouring bits mostly share theirs
	lastHits []hit
}

type visited struct {
	node   int
	proxy  bool
	riders []rider
}

// An outgoing is the copy that a run of rows makes.
type outgoing struct {
	run      int // its first row
	key      transitKey
	riders   []rider
	repaired []int // the owners whose rows are backups
}

func (s *Scene) sendPlain(from int, to []int) *Trace {
	sets := make([][]rider, (s.receivers[len(s.receivers)-1].bfrID-1)/s.net.BSL+1)
	trace := s.newTrace()
	for _, n := range to {
		r := s.receiverOf(s.net.Nodes[n].BFRID)
		set := (r.bfrID - 1) / s.net.BSL
		sets[set], trace.Receipts[n].Result = append(sets[set], rider{r, r}), Lost
	}
	worst := slices.Clone(trace.Wires)
	for set, riders := range sets {
		if riders == nil {
			continue
		}
		t := &tracing{Scene: s, trace: trace, set: set, hosts: map[place]int{}}
		t.forward(from, false, riders)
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
			s.explain(r, from, s.receiverOf(s.net.Nodes[n].BFRID))
		}
	}
	return trace
}

func (t *tracing) forward(node int, proxy bool, riders []rider) {
	var earlier []rider
	for _, v := range t.path {
		if v.node == node && v.proxy == proxy {
			earlier = append(earlier, v.riders...)
		}
	}
	var copies []outgoing
	for i, r := range riders {
		if slices.Contains(earlier, r) {
			t.fail(r, bierLoop, node)
		} else {
			copies = t.lookUp(node, proxy, r, copies, len(riders)-i)
		}
	}
	t.path = append(t.path, visited{node, proxy, riders})
	for _, c := range copies {
		journey, served := t.carried[c.key], c.repaired
		if journey == nil {
			journey = t.carry(c.key)
			t.carried[c.key] = journey
		}
		if served == nil && len(journey.links) > 1 {
			for _, r := range c.riders {
				served = append(served, r.owner.node)
			}
		}
		t.note(t.trace, c.key, journey, c.repaired != nil, served)
		switch journey.fate {
		case atBIFT, atProxy:
			t.forward(journey.end, journey.fate == atProxy, c.riders)
		case atHost:
			t.deliver(node, c.riders)
		default:
			for _, r := range c.riders {
				t.fail(r, journey.fate, journey.end)
			}
		}
	}
	t.path = t.path[:len(t.path)-1]
}

// lookUp adds a bit to the copies of the rows that it hits. A new copy has room for that many riders.
func (t *tracing) lookUp(node int, proxy bool, r rider, copies []outgoing, room int) []outgoing {
	s := r.bit.steps[node]
	if proxy {
		s = t.proxyStep(node, r.bit)
	}
	if s != t.last {
		t.last, t.lastHits = s, t.hitsOf(s, node)
	}
	for _, h := range t.lastHits {
		at := 0
		for at < len(copies) && copies[at].run != h.run {
			at++
		}
		if at == len(copies) {
			copies = append(copies, outgoing{h.run, transitKey{node, t.set, h.row.Adjacency, h.row.BIFTID}, make([]rider, 0, room), nil})
		}
		c := &copies[at]
		if c.riders = append(c.riders, rider{r.owner, cmp.Or(h.switchTo, r.bit)}); h.row.Backup {
			c.repaired = append(c.repaired, r.owner.node)
		}
	}
	if len(t.lastHits) == 0 {
		t.fail(r, noRow, node)
	}
	return copies
}

// A hit is a row that takes a bit, and what it makes of it.
type hit struct {
	row      *driver.Row
	run      int       // the first row of its run
	switchTo *receiver // nil if the bit stays
}

func (s *Scene) hitsOf(st *step, node int) []hit {
	hits, known := s.stepHits[st]
	if known {
		return hits
	}
	for _, i := range st.rows {
		row, run := &st.table.Rows[i], i
		if row.Buckets&1 == 0 || !row.Holds(s.down[node]) {
			continue
		}
		for run > 0 && st.table.Rows[run-1].Adjacency == row.Adjacency {
			run--
		}
		if row.Kind != driver.SwitchRow {
			hits = append(hits, hit{row, run, nil})
			continue
		}
		for _, c := range st.switched(row, &transit{}) {
			if r := s.receiverOf(c.switchTo); r != nil {
				hits = append(hits, hit{row, run, r})
			}
		}
	}
	s.stepHits[st] = hits
	return hits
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
		p := s.devices[node].planned(r.bfrID, healthy)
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
