package verify

import (
	"cmp"
	"slices"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/topology"
)

// A Scene is the network once every router has noticed a failure, and before any has reconverged.
// It shows where whole packets go.
type Scene struct {
	*walker
	te *state // made on first use
}

// Under returns the scene of any failure, which may be empty.
func (v *Verifier) Under(f topology.Failure) *Scene {
	return &Scene{walker: v.walker(Case{Failure: f})}
}

// A Trace is the course of one packet, in the first ECMP bucket. A copy that circles is followed once round.
type Trace struct {
	Wires    []Wire    // link n's are 2n, from its end A, and 2n+1
	Receipts []Receipt // by node
	Repairs  []Repair
}

// A Wire counts the copies in one direction of a link, for the set that has most.
type Wire struct {
	Copies  int
	Backups int // those of them that are on a backup path
}

// A Result is what a packet comes to for one node.
type Result uint8

// The results.
const (
	NotAddressed Result = iota
	Delivered
	StoodIn // by its backup egress
	Doubled
	Lost
	Looped
	CutOff
	Dead
)

// A Receipt is a Result with its reason.
type Receipt struct {
	Result Result
	At     int        // the node that Cause is about, or the backup egress
	Cause  string     // may be empty, and then At means nothing unless the result is StoodIn
	Reason frr.Reason // unless frr.AsAsked, why the plan has the gap that Cause names
}

// A Repair is one copy on a backup path, as far as the next BIFT.
type Repair struct {
	Router int
	Wires  []int
	For    []int // the receivers whose bits it repairs; nil in BIER-TE
}

func (s *state) newTrace() *Trace {
	return &Trace{Wires: make([]Wire, 2*len(s.net.Links)), Receipts: make([]Receipt, len(s.devices))}
}

// wiresOf returns those that a copy crosses to their far end.
func (s *state) wiresOf(t *transit) (wires []int) {
	for i, l := range t.links {
		switch {
		case s.isDead(l):
		case s.net.Links[l].A.Node == t.nodes[i]:
			wires = append(wires, 2*l)
		default:
			wires = append(wires, 2*l+1)
		}
	}
	return wires
}

// note adds a copy's journey to a trace. A tunnel that a node on its way has repaired is a repair too.
func (s *state) note(trace *Trace, t *transit, backup bool, served []int) {
	wires, start := s.wiresOf(t), 0
	if !backup {
		start = cmp.Or(t.repaired, len(wires))
	}
	trace.count(wires, start)
	if start < len(wires) {
		trace.Repairs = append(trace.Repairs, Repair{t.nodes[start], wires[start:], served})
	}
}

// count adds a copy to some wires, from one of which on it is on a backup path.
func (t *Trace) count(wires []int, backupFrom int) {
	for i, w := range wires {
		if t.Wires[w].Copies++; i >= backupFrom {
			t.Wires[w].Backups++
		}
	}
}

// excuse marks the receivers that got nothing and that no repair could have reached.
func (s *state) excuse(trace *Trace, from int) {
	var dist []int64
	for n := range trace.Receipts {
		r := &trace.Receipts[n]
		if r.Result != Lost && r.Result != Looped {
			continue
		}
		if dist == nil {
			dist = s.distances(from)
		}
		if dist[n] != cutOff {
			continue
		}
		if r.Result == Lost {
			*r = Receipt{}
		}
		if r.Result = CutOff; slices.Contains(s.Nodes, n) {
			r.Result = Dead
		}
	}
}

// A Packet is what a router sends.
type Packet struct {
	From int
	To   []int // BFERs
	TE   bool
	Tree []int // with TE, its bits, counted from 1
}

// Send traces a packet. It returns nil if the sender is dead.
func (s *Scene) Send(p Packet) *Trace {
	switch {
	case slices.Contains(s.Nodes, p.From):
		return nil
	case p.TE:
		return s.sendTree(p.From, p.Tree, p.To)
	}
	return s.sendPlain(p.From, p.To)
}
