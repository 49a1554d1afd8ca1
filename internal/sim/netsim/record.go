package netsim

import (
	"cmp"
	"slices"

	"github.com/biernic/biernic/cosim"
)

// A Record is what a Scenario with Record set keeps of the wires and the hosts. Its times count from the failure,
// or without one from the middle of the stream.
type Record struct {
	Snapshots  []*Snapshot       // the stream's first packet, and then some that follow the failure
	Arrivals   map[int][]Arrival // by receiver, in order of time
	Start, End cosim.Time        // of the sending
	Commit     cosim.Time        // of reconvergence; 0 if there was none
}

// A Snapshot is the course of one packet.
type Snapshot struct {
	Packet      int
	Moment      string
	Sent        cosim.Time
	Reconverged bool // before it was sent

	frames map[int]map[int]int // by wire and set
}

// Copies counts the packet's frames on a wire, in the set that has most. Link n's wires are 2n, from its end A, and 2n+1.
func (s *Snapshot) Copies(wire int) (most int) {
	for _, n := range s.frames[wire] {
		most = max(most, n)
	}
	return most
}

// An Arrival is one copy at a receiver's host, or at that of its backup egress.
type Arrival struct {
	Packet              int
	At                  cosim.Time
	ByBackup, Duplicate bool
}

// chooseSnapshots picks packets of the first flow, so that they differ only by what has befallen the network.
func (r *run) chooseSnapshots() {
	add := func(packet int, moment string) {
		packet -= packet % r.Flows
		if n := len(r.snapshots); n == 0 || packet > r.snapshots[n-1].Packet && packet >= r.Packets/2 && packet < r.Packets {
			r.snapshots = append(r.snapshots, &Snapshot{Packet: packet, Moment: moment, frames: map[int]map[int]int{}})
		}
	}
	add(0, "First packet")
	if len(r.Failure.Links)+len(r.Failure.Nodes) == 0 {
		return
	}
	add(r.Packets/2+r.Flows-1, "First after the failure")
	// The very last packets before the commit are overtaken by it, so one is taken from three quarters of the way there.
	if before := int(r.Reconverge / r.Interval); r.routers[r.From].Reconverged != nil && r.Packets/2+before < r.Packets {
		add(r.Packets/2+before*3/4, "Before reconvergence")
	}
	add(r.Packets-1, "Last packet")
}

// snap notes a frame of the stream that a wire takes.
func (r *run) snap(wire int, frame []byte) {
	f, ok := sniffBIER(frame, r.network.BSL)
	for _, s := range r.snapshots {
		if !ok || s.Packet != f.number {
			continue
		}
		if s.frames[wire] == nil {
			s.frames[wire] = map[int]int{}
		}
		s.frames[wire][r.setOf(wire, &f)]++
	}
}

// setOf returns the set of a frame on a wire. Its BIER label is the next router's, unless it is in a tunnel.
func (r *run) setOf(wire int, f *bierFrame) int {
	_, to := r.ends(wire)
	for _, x := range append([]*router{r.routers[to.Node]}, r.routers...) {
		if table := findBIFT(x.Healthy.Router, f); table >= 0 {
			return x.Healthy.Router.Keys[table].Set
		}
	}
	return 0
}

func (r *run) record() *Record {
	record := &Record{Snapshots: r.snapshots, Arrivals: map[int][]Arrival{}}
	record.Start, record.End = r.Span()
	if r.committedAt != 0 {
		record.Commit = r.committedAt - r.failsAt()
	}
	for _, s := range r.snapshots {
		s.Sent, s.Reconverged = r.sendTime(s.Packet)-r.failsAt(), r.committedAt != 0 && r.sendTime(s.Packet) >= r.committedAt
	}
	for node, t := range r.tallies {
		for i := range t.log {
			t.log[i].At -= r.failsAt()
		}
		slices.SortStableFunc(t.log, func(a, b Arrival) int { return cmp.Compare(a.At, b.At) })
		record.Arrivals[node] = t.log
	}
	return record
}
