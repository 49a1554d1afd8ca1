package router

import (
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/biernic/biernic/api/biernic/v1"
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
	stateNew     = pb.NeighborState_NEIGHBOR_STATE_UNSPECIFIED
	stateUp      = pb.NeighborState_NEIGHBOR_STATE_UP
	stateDown    = pb.NeighborState_NEIGHBOR_STATE_DOWN
	stateWaiting = pb.NeighborState_NEIGHBOR_STATE_WAITING
	stateHeld    = pb.NeighborState_NEIGHBOR_STATE_HELD
)

// A neighbor is the life of one down bit. The bit is to be set in every state but stateUp.
type neighbor struct {
	name      string
	port      *uint32
	bit       int
	held      bool
	bfdFailed bool

	secondBitOf        []string
	idle, detourFailed bool // of a second bit

	state                    pb.NeighborState
	since, backAt, restoreAt time.Time
	flaps                    uint32
	switchovers              uint64
}

// advance moves on by whether its link or BFD session has failed, and by what the device's down bit is. With urgent
// it does not wait to restore.
func (n *neighbor) advance(now time.Time, failed, bitSet, urgent bool, d Damping) {
	next := n.state
	switch {
	case n.held:
		next = stateHeld
	case failed:
		next = stateDown
	case urgent:
		next = stateUp
	case n.state == stateWaiting:
		if !now.Before(n.restoreAt) {
			next = stateUp
		}
	case n.state == stateDown || bitSet: // the hardware also latches failures too short for us to see
		next = stateWaiting
	default:
		next = stateUp
	}
	if next == n.state {
		return
	}

	wasWorking := n.state == stateUp || n.state == stateWaiting
	if wasWorking && !n.idle && (next == stateDown || next == stateWaiting) {
		if now.Sub(n.backAt) > 2*d.MaxWait {
			n.flaps = 0
		}
		n.flaps++
	}
	if next == stateWaiting {
		n.backAt, n.restoreAt = now, now.Add(d.wait(n.flaps))
	}
	n.enter(next, now)
}

func (n *neighbor) enter(state pb.NeighborState, now time.Time) {
	if n.state == stateUp && state != stateUp {
		n.switchovers++
	}
	if n.state != state {
		n.state, n.since = state, now
	}
}

func (n *neighbor) status() *pb.NeighborStatus {
	s := &pb.NeighborStatus{
		Name: n.name, Port: n.port, DownBit: uint32(n.bit), State: n.state, OnBackup: n.state != stateUp,
		Since: timestamppb.New(n.since), Flaps: n.flaps, Switchovers: n.switchovers, BfdFailed: n.bfdFailed,
		SecondBitOf: n.secondBitOf, Idle: n.idle,
	}
	if n.state == stateWaiting {
		s.RestoreAt = timestamppb.New(n.restoreAt)
	}
	return s
}
