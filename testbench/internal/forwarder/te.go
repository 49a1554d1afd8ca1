package forwarder

import (
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/testbench/internal/frames"
)

// receiveTE repairs first and then forwards, so that a backup bit is served wherever it lies.
func (j *job) receiveTE(te *tablemgr.TE, p *packet) driver.Counter {
	failed := j.failedBits(te, p.bits)
	j.noteIf(failed > 0 && p.first.TTL == 1, "no repair at TTL 1")
	if failed == 0 || p.first.TTL == 1 {
		return j.forwardTE(te, p)
	}

	unrepaired := job{Forwarder: j.Forwarder, in: j.in}
	unrepaired.forwardTE(te, p)
	unrepaired.Outcome, j.Overflow = driver.CountRepairOverflow, &unrepaired.Result

	repaired := *p
	repaired.bits = j.graft(te, prune(te, p.bits))
	j.noteIf(failed > 1, "two failed bits")
	j.noteIf(j.failedBits(te, repaired.bits) > 0, "failed bit outlasts the grafts")
	if outcome := j.forwardTE(te, &repaired); outcome != driver.CountForwarded {
		return outcome
	}
	return driver.CountRepaired
}

// fpa is the flag "Fast Protection Active" of draft-chen-bier-te-frr-02 section 3.1.
func (f *Forwarder) fpa(e *tablemgr.TEEntry) bool { return e.FRR != nil && f.Down.Has(e.FRR.Watch) }

func (f *Forwarder) failedBits(te *tablemgr.TE, bits frames.BitString) (n int) {
	for i := range te.Entries {
		if e := &te.Entries[i]; bits.Has(e.Bit) && f.fpa(e) {
			n++
		}
	}
	return n
}

// prune returns the bits that can be reached from this router along the packet's own bits.
func prune(te *tablemgr.TE, bits frames.BitString) frames.BitString {
	reached := make(frames.BitString, len(bits))
	var follow func(bit int)
	follow = func(bit int) {
		if bits.Has(bit) && !reached.Has(bit) {
			reached.Set(bit)
			for _, next := range te.Next[bit] {
				follow(next)
			}
		}
	}
	for _, e := range te.Entries {
		follow(e.Bit)
	}
	return reached
}

// graft takes its triggers from the pruned packet alone, so that no graft sets off or suppresses another.
func (j *job) graft(te *tablemgr.TE, pruned frames.BitString) frames.BitString {
	bits, made := slices.Clone(pruned), 0
	for i := range te.Entries {
		e := &te.Entries[i]
		if !j.fpa(e) {
			continue
		}
		for _, g := range e.FRR.Grafts {
			disabled := slices.ContainsFunc(g.Unless, j.Down.Has)
			j.noteIf(disabled && pruned.Has(g.Trigger), "graft disabled")
			if disabled || !pruned.Has(g.Trigger) {
				continue
			}
			made++
			bits.Clear(e.Bit)
			for _, bit := range g.Clear {
				bits.Clear(bit)
			}
			for _, bit := range g.Set {
				bits.Set(bit)
			}
		}
	}
	j.noteIf(made > 1, "several grafts")
	return bits
}

// forwardTE runs RFC 9262 figure 6. A packet that goes nowhere has no route.
func (j *job) forwardTE(te *tablemgr.TE, p *packet) driver.Counter {
	cleared := slices.Clone(p.bits)
	for _, e := range te.Entries {
		cleared.Clear(e.Bit)
	}
	var sent []replica
	for i := range te.Entries {
		e := &te.Entries[i]
		if !p.bits.Has(e.Bit) {
			continue
		}
		if j.fpa(e) {
			sent = append(sent, replica{neighbour: NoAdjacency})
			continue
		}
		j.noteIf(len(e.Adjacencies) > 1, "TE bit with several adjacencies")
		for _, a := range e.Adjacencies {
			sent = j.merge(sent, j.copyTE(e.Bit, a, p, cleared))
		}
	}
	if sent == nil {
		j.noteIf(true, "TE packet with no bit of ours")
		return driver.CountNoRoute
	}
	return j.replicate(sent, p)
}

func (j *job) copyTE(bit int, a tablemgr.TEAdjacency, p *packet, cleared frames.BitString) replica {
	path := j.bucket(p.header.Entropy) * len(a.Paths) / driver.Buckets
	level := firstUp(a.Paths[path], j.Down)
	hop := a.Paths[path][level]
	r, to := replica{hop.Adjacency, hop.BIFTID, slices.Clone(cleared)}, &j.Config.Adjacencies[hop.Adjacency]
	if to.Port == driver.HostPort {
		r.bits = frames.NewBitString(8*len(cleared), bit)
	} else if a.DoNotClear {
		r.bits.Set(bit)
	}
	j.noteIf(to.Port == driver.HostPort, "local_decap")
	j.noteIf(to.Port >= 0 && a.DoNotClear, "DoNotClear")
	j.noteIf(to.Port >= 0 && len(to.Push) > 0, "forward_routed")
	j.noteIf(path > 0, "TE ECMP")
	j.noteIf(level > 0, "TE backup hop")
	return r
}

// merge departs from the RFC, which leaves it to the controller that no two bits of a packet have one adjacency.
// The core never makes two copies for one.
func (j *job) merge(sent []replica, r replica) []replica {
	i := slices.IndexFunc(sent, func(s replica) bool { return s.neighbour == r.neighbour })
	if i < 0 {
		return append(sent, r)
	}
	j.noteIf(true, "TE bits share a copy")
	for k, b := range r.bits {
		sent[i].bits[k] |= b
	}
	return sent
}
