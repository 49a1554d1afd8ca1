package neighbors

import (
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router/tables"
)

// Damping says how long a link must be back before traffic returns to it.
type Damping struct {
	WaitToRestore time.Duration // after a first failure; each further one doubles it
	MaxWait       time.Duration // twice this long without a failure forgets the earlier ones
}

func (d Damping) wait(flaps uint32) time.Duration {
	wait := d.WaitToRestore
	for ; flaps > 1 && wait > 0 && wait < d.MaxWait; flaps-- {
		wait *= 2
	}
	return min(wait, d.MaxWait)
}

const (
	stateUp      = pb.NeighborState_NEIGHBOR_STATE_UP
	stateDown    = pb.NeighborState_NEIGHBOR_STATE_DOWN
	stateWaiting = pb.NeighborState_NEIGHBOR_STATE_WAITING
	stateHeld    = pb.NeighborState_NEIGHBOR_STATE_HELD
)

// A Record is what follows a neighbour through a new name, an absence from the tables and a restart. It is stored.
type Record struct {
	tables.Identity
	Held        bool             `json:"held,omitempty"`
	State       pb.NeighborState `json:"state"`
	Since       time.Time        `json:"since,omitzero"`
	BackAt      time.Time        `json:"back_at,omitzero"` // when the latest wait began
	RestoreAt   time.Time        `json:"restore_at,omitzero"`
	Flaps       uint32           `json:"flaps,omitempty"`
	Switchovers uint64           `json:"switchovers,omitempty"`
}

// A neighbor is the life of one down bit. The bit is to be set in every state but stateUp.
type neighbor struct {
	Record
	given     *pb.Neighbor // nil while it is absent from the tables
	bit       int
	bfdFailed bool

	idle, detourFailed bool // of a second bit
}

func (n *neighbor) isSecondBit() bool { return len(n.given.GetSecondBitOf()) > 0 }

// onBackup reports whether its bit must be set when new tables come in force. A wait runs on during an absence.
func (n *neighbor) onBackup(now time.Time) bool {
	waitedOut := n.given == nil && n.State == stateWaiting && !now.Before(n.RestoreAt)
	return n.Held || n.State != stateUp && !waitedOut
}

// advance moves on by whether its link or BFD session has failed, and by what the device's down bit is. With urgent
// it does not wait to restore.
func (n *neighbor) advance(now time.Time, failed, bitSet, urgent bool, d Damping) {
	next := n.State
	switch {
	case n.Held:
		next = stateHeld
	case failed:
		next = stateDown
	case urgent:
		next = stateUp
	case n.State == stateWaiting:
		if !now.Before(n.RestoreAt) {
			next = stateUp
		}
	case n.State == stateDown || bitSet: // the hardware also latches failures too short for us to see
		next = stateWaiting
	default:
		next = stateUp
	}
	if next == n.State {
		return
	}

	wasWorking := n.State == stateUp || n.State == stateWaiting
	if wasWorking && !n.idle && (next == stateDown || next == stateWaiting) {
		if now.Sub(n.BackAt) > 2*d.MaxWait {
			n.Flaps = 0
		}
		n.Flaps++
	}
	if next == stateWaiting {
		n.BackAt, n.RestoreAt = now, now.Add(d.wait(n.Flaps))
	}
	n.enter(next, now)
}

func (n *neighbor) enter(state pb.NeighborState, now time.Time) {
	if n.State == stateUp && state != stateUp {
		n.Switchovers++
	}
	if n.State != state {
		n.State, n.Since = state, now
	}
}

func (n *neighbor) status() *pb.NeighborStatus {
	s := &pb.NeighborStatus{
		Name: n.Name, Key: n.Key.Proto(), State: n.State, Since: timestamppb.New(n.Since), Flaps: n.Flaps, Switchovers: n.Switchovers,
		Absent: n.given == nil,
	}
	if s.Absent {
		return s
	}
	s.Port, s.DownBit, s.OnBackup, s.BfdFailed = n.given.Port, uint32(n.bit), n.State != stateUp, n.bfdFailed
	s.SecondBitOf, s.Idle = n.given.SecondBitOf, n.idle
	if n.State == stateWaiting {
		s.RestoreAt = timestamppb.New(n.RestoreAt)
	}
	return s
}
