package verify

import (
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/topology"
)

// A Tracer shows where whole packets go. It is safe for concurrent use, and its Scenes are not.
type Tracer struct {
	v     *verifier
	cases []failure
}

// NewTracer takes what Run does.
func NewTracer(net *topology.Network, routers []*netplan.Router, images []*driver.Image) *Tracer {
	v := load(net, routers, images)
	return &Tracer{v, v.failures()}
}

// A Case is one of the failures that Run walks.
type Case struct {
	Name *Failure
	topology.Failure
}

// Cases returns them all.
func (t *Tracer) Cases() (all []Case) {
	for _, f := range t.cases {
		all = append(all, Case{(&state{verifier: t.v, failure: f}).describe(), f.Failure})
	}
	return all
}

// A Scene is the network once every router has noticed a failure, and before any has reconverged.
type Scene struct {
	*state
	te      *state // made on first use
	carried map[transitKey]*transit
}

// Under returns the scene of a failure, which may be empty.
func (t *Tracer) Under(f topology.Failure) *Scene {
	return &Scene{state: t.v.newState(failure{Failure: f}), carried: map[transitKey]*transit{}}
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
	At     int    // the node that Cause is about, or the backup egress
	Cause  string // may be empty, and then At means nothing unless the result is StoodIn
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
func (s *state) note(trace *Trace, k transitKey, t *transit, backup bool, served []int) {
	wires, start := s.wiresOf(t), 0
	if !backup {
		start = len(wires)
		if len(t.links) > 1 {
			healthy := (&state{verifier: s.verifier}).carry(k)
			if i := slices.IndexFunc(healthy.links, s.isDead); i >= 0 {
				start = min(i, start)
			}
		}
	}
	for i, w := range wires {
		if trace.Wires[w].Copies++; i >= start {
			trace.Wires[w].Backups++
		}
	}
	if start < len(wires) {
		trace.Repairs = append(trace.Repairs, Repair{t.nodes[start], wires[start:], served})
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

// SendTree traces a BIER-TE packet, whose bits count from 1 and address the receivers to, from a living router.
func (s *Scene) SendTree(from int, bits, to []int) *Trace {
	if s.te == nil {
		s.te = s.teState(s.Failure, true)
	}
	trace := s.newTrace()
	w := s.te.newTreeWalk()
	w.sent = func(k transitKey, t *transit, bit int) { s.te.note(trace, k, t, !slices.Contains(bits, bit), nil) }
	w.send(from, bits)
	trace.Repairs = joinGrafts(s.net, trace.Repairs)
	for _, n := range to {
		trace.Receipts[n] = Receipt{Result: [...]Result{Lost, Delivered, Doubled}[min(2, w.delivered[n])]}
		if w.delivered[n] == 0 {
			trace.Receipts[n].At, trace.Receipts[n].Cause = n, "no graft leads here"
		}
	}
	s.excuse(trace, from)
	return trace
}

// joinGrafts makes paths of grafted adjacencies, which come in the order of a depth-first walk.
func joinGrafts(net *topology.Network, hops []Repair) (paths []Repair) {
	end := none
	for _, hop := range hops {
		if hop.Router != end {
			paths = append(paths, Repair{Router: hop.Router})
		}
		p, last := &paths[len(paths)-1], hop.Wires[len(hop.Wires)-1]
		if p.Wires, end = append(p.Wires, hop.Wires...), net.Links[last/2].B.Node; last%2 == 1 {
			end = net.Links[last/2].A.Node
		}
	}
	return paths
}
