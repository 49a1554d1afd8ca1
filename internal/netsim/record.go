package netsim

import (
	"cmp"
	"fmt"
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
	Packet int
	Moment string
	Frames map[int][]string // by wire, numbered as in verify.Trace: each frame's labels or BIFT-id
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
			r.snapshots = append(r.snapshots, &Snapshot{packet, moment, map[int][]string{}})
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
		if ok && s.Packet == f.number {
			s.Frames[wire] = append(s.Frames[wire], fmt.Sprint(f.tunnel, f.id))
		}
	}
}

func (r *run) record() *Record {
	record := &Record{
		Snapshots: r.snapshots, Arrivals: map[int][]Arrival{}, Start: r.start - r.failsAt(), End: r.sendTime(r.Packets) - r.failsAt(),
	}
	if r.committedAt != 0 {
		record.Commit = r.committedAt - r.failsAt()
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
