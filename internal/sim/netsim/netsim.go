// Package netsim sends a multicast stream through a network of simulated NICs, breaks part of the network,
// and counts what each receiver got.
package netsim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/topology"
)

// A Scenario is a stream, and what befalls it.
type Scenario struct {
	From      int
	To        []int // BFERs, each once
	Encap     bier.Encap
	Packets   int
	FrameSize int // FCS included
	Interval  cosim.Time
	Flows     int // packet n has entropy n modulo this
	TTL       int

	TE      *frr.TE // nil for plain BIER
	Tree    []int   // with TE, the bits of the BitString
	NewTree []int   // replaces Tree when the network reconverges; may be nil

	Failure    topology.Failure // strikes once half of the packets are sent
	Reconverge cosim.Time       // this long after it, if the nodes have Reconverged tables
	Silent     bool             // no link signal drops
	BFD        *Timers          // of the nodes' Sessions; nil if none run

	PcapDir string // an existing folder, or ""
	Record  bool   // the Result gets a Record
	Waves   *Waves // may be nil
}

// Hooks let a caller follow a run. None may be nil.
type Hooks struct {
	Log                        func(string)
	Loading, Starting, Sending func(done, total int)
}

// batch is how many packets are simulated between looks at what arrived.
const batch = 32

// longestStay is far longer than a router holds frames while none leaves it.
const longestStay = 20 * cosim.Microsecond

// Forever is longer than any run may be.
const Forever = cosim.Time(1) << 61

type run struct {
	*fabric
	*Scenario
	hooks    Hooks
	stream   *stream
	recorder *recorder  // nil without PcapDir
	epoch    cosim.Time // 0 in the pcap files
	start    cosim.Time // of the stream
	lastMove cosim.Time // the latest at which a frame of the stream is known to enter or leave a router
	injected int
	tallies  map[int]*tally // by node
	frames   []int          // by wire

	snapshots []*Snapshot // with Record only

	// With Bit Protection Switching only.
	traces      []*switchTrace
	copies      map[int]map[int][]cosim.Time // when a backup egress's host got its own bit, by node and packet
	committedAt cosim.Time                   // 0 before reconvergence

	// With BFD only.
	sessions []*session
	speakers map[speaker]*session
	renewed  *Reconverged // nil unless the routers have got NewSessions
	notice   cosim.Time   // see Timers.Notice
	patience cosim.Time   // with sessions that have no news
}

// Run simulates a scenario on one NIC for each of the network's nodes.
func Run(ctx context.Context, network *topology.Network, nodes []Node, s *Scenario, hooks Hooks) (*Result, error) {
	if s.Waves != nil {
		nodes = slices.Clone(nodes)
		nodes[s.Waves.Node].traced = true
	}
	f, err := load(ctx, network, nodes, hooks)
	if err != nil {
		return nil, err
	}
	defer f.sim.Close()
	result, err := f.run(nodes, s, hooks)
	if err == nil {
		err = f.readDrops(result)
	}
	return result, err
}

// run plays a scenario on a healthy fabric. Its result lacks the drops.
func (f *fabric) run(nodes []Node, s *Scenario, hooks Hooks) (result *Result, err error) {
	r := &run{
		fabric: f, Scenario: s, hooks: hooks, stream: newStream(f.network, s),
		tallies: map[int]*tally{}, frames: make([]int, len(f.wires)), copies: map[int]map[int][]cosim.Time{},
	}
	for _, node := range s.To {
		r.tallies[node] = &tally{logs: s.Record}
	}
	r.traceSwitching()
	if s.Record {
		r.chooseSnapshots()
	}

	switch {
	case s.PcapDir != "":
		r.capture(cosim.Whole)
		if r.recorder, err = newRecorder(s.PcapDir, f); err != nil {
			return nil, err
		}
		defer func() { err = cmp.Or(err, r.recorder.close()) }()
	case s.BFD != nil || r.traces != nil || s.Record:
		r.capture(max(longestBFDFrame, headLength(f.network.BSL)))
	default:
		r.capture(1)
	}
	if r.epoch = r.sim.Now(); s.BFD != nil {
		r.notice = cosim.FromDuration(s.BFD.Notice(f.network, nodes))
		// No packet is lost, so each step follows the one before within a round trip and an interval.
		r.patience = cosim.FromDuration(3*longestDelay(f.network, nodes, false) + 3*s.BFD.Interval + time.Millisecond)
		if err := r.bringUp(); err != nil {
			return nil, err
		}
	}
	if err := r.play(); err != nil {
		return nil, err
	}
	return r.result()
}

func (r *run) play() error {
	r.start = r.sim.Now()
	if err := r.startWaves(); err != nil {
		return err
	}
	if err := cmp.Or(r.sendUntil(r.failsAt()), r.strike()); err != nil {
		return err
	}
	end := r.sendTime(r.Packets)
	if slices.ContainsFunc(r.routers, func(x *router) bool { return x.Reconverged != nil }) {
		at := r.failsAt() + r.Reconverge
		if err := r.sendUntil(min(at, end)); err != nil {
			return err
		}
		// New tables change nothing once the stream is over, and waiting for them is slow while BFD runs.
		if r.BFD != nil && at > end {
			if over, err := r.drain(at); over || err != nil {
				return err
			}
		}
		if err := r.sendUntil(at); err != nil {
			return err
		}
		if err := r.commit(); err != nil {
			return err
		}
	}

	if err := r.sendUntil(end); err != nil {
		return err
	}
	if over, err := r.drain(2 * Forever); err != nil || !over {
		return cmp.Or(err, errors.New("the network never fell idle"))
	}
	return nil
}

// strike applies the failure.
func (r *run) strike() error {
	cut := r.cut(r.Failure)
	if r.Silent {
		return nil
	}
	told, err := r.signal(r.Failure, cut)
	if told > 0 && err == nil {
		r.hooks.Log(fmt.Sprintf("no link signal shows a broken link or tunnel at %d of the routers; a register write tells them at once", told))
	}
	return err
}

// commit reconverges the network now.
func (r *run) commit() error {
	// Confirming the commits takes simulated time, in which the stream must go on.
	r.committedAt = r.sim.Now()
	confirming := cosim.Time(len(r.routers)) * 100 * cosim.Cycle
	if err := cmp.Or(r.injectBefore(r.sim.Now()+confirming), r.reconverge(r.Failure)); err != nil || r.BFD == nil {
		return err
	}
	return r.renewSessions()
}

// drain runs until the stream, which is all sent, has left the network, or else until limit. It reports which.
// BFD never lets the network fall idle, so then it waits until the stream's frames have stopped moving, and the
// sessions have had time to fail.
func (r *run) drain(limit cosim.Time) (over bool, err error) {
	if r.BFD == nil {
		over, err = r.sim.RunUntilIdle(limit)
		return over, cmp.Or(err, r.collect())
	}
	for err = r.collect(); err == nil; {
		end := max(r.lastMove, r.failsAt()+r.notice) + longestStay
		if over = r.sim.Now() >= end; over || r.sim.Now() >= limit {
			break
		}
		err = r.idleUntil(min(end, limit))
	}
	return over, err
}

func (r *run) failsAt() cosim.Time { return r.sendTime(r.Packets / 2) }

func (r *run) sendTime(number int) cosim.Time { return r.start + cosim.Time(number)*r.Interval }

func (r *run) sendUntil(end cosim.Time) error {
	for r.sim.Now() < end {
		until := r.stride(end)
		if r.injected+batch < r.Packets && !r.routers[r.From].dead {
			until = min(until, r.sendTime(r.injected+batch))
		}
		if err := cmp.Or(r.injectBefore(until), r.sim.RunUntil(until), r.collect()); err != nil {
			return err
		}
		r.hooks.Sending(r.injected, r.Packets)
	}
	return nil
}

func (r *run) injectBefore(end cosim.Time) error {
	sender := r.routers[r.From]
	for ; r.injected < r.Packets && r.sendTime(r.injected) < end && !sender.dead; r.injected++ {
		if r.NewTree != nil && r.sendTime(r.injected) >= r.failsAt()+r.Reconverge {
			r.stream.reroute(r.NewTree)
		}
		frames, err := r.stream.frames(r.injected)
		if err != nil {
			return err
		}
		for _, frame := range frames {
			sender.core.Inject(cosim.Arrival{Port: driver.HostPort, At: r.sendTime(r.injected), Bytes: frame})
			if f, ok := sniffBIER(frame, r.network.BSL); ok && r.traces != nil {
				r.enter(r.From, &f, r.sendTime(r.injected))
			}
			// With several sets, frames may queue before the host port, which is faster than a wire.
			r.lastMove = max(r.lastMove, r.sendTime(r.injected)) + cosim.WireTime(len(frame))
		}
	}
	return nil
}

func (r *run) result() (result *Result, err error) {
	result = &Result{
		Sent: r.injected, TTL: r.TTL, Interval: float64(r.Interval) / float64(cosim.Nanosecond), Tree: r.Tree, Links: []Traffic{},
	}
	r.creditSwitched()
	for _, node := range r.To {
		receiver := r.tallies[node].receiver(r.network.Nodes[node].Name, r.injected, r.Interval)
		receiver.Dead = r.routers[node].dead
		if receiver.ByBackup > 0 {
			receiver.Backup = r.network.Nodes[r.network.Nodes[node].BackupEgress.Node].Name
		}
		result.Receivers = append(result.Receivers, receiver)
	}
	for w, n := range r.frames {
		if from, to := r.ends(w); n > 0 {
			result.Links = append(result.Links, Traffic{w / 2, r.network.Nodes[from.Node].Name, r.network.Nodes[to.Node].Name, n})
		}
	}
	if r.Waves != nil {
		result.Waves = &WavesResult{r.network.Nodes[r.Waves.Node].Name, int64(r.failsAt() / cosim.Nanosecond)}
	}
	if r.Record {
		result.Record = r.record()
	}
	if r.BFD != nil {
		result.BFD, err = r.endBFD()
	}
	return result, err
}
