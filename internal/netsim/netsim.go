// Package netsim sends a multicast stream through a network of simulated NICs, breaks part of the network,
// and counts what each receiver got.
package netsim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/topology"
)

// A Scenario is a stream, and what befalls it.
type Scenario struct {
	From      int
	To        []int // BFERs, each once
	NonMPLS   bool
	Packets   int
	FrameSize int // FCS included
	Interval  cosim.Time
	Flows     int // packet n has entropy n modulo this
	TTL       int

	Failure    topology.Failure // strikes once half of the packets are sent
	Reconverge cosim.Time       // this long after it, if the nodes have Reconverged tables

	PcapDir string // an existing folder, or ""
}

// Hooks let a caller follow a run. None may be nil.
type Hooks struct {
	Log              func(string)
	Loading, Sending func(done, total int)
}

// batch is how many packets are simulated between looks at what arrived.
const batch = 32

// Forever is longer than any run may be.
const Forever = cosim.Time(1) << 61

type run struct {
	*fabric
	*Scenario
	hooks    Hooks
	stream   *stream
	recorder *recorder // nil without PcapDir
	start    cosim.Time
	injected int
	tallies  map[int]*tally // by node
	frames   []int          // by wire
}

// Run simulates a scenario on one NIC for each of the network's nodes.
func Run(ctx context.Context, network *topology.Network, nodes []Node, s *Scenario, hooks Hooks) (result *Result, err error) {
	sim, err := cosim.Start(ctx, cosim.Options{Log: hooks.Log})
	if err != nil {
		return nil, err
	}
	defer sim.Close()
	r := &run{
		fabric: &fabric{
			network: network, sim: sim,
			nodeOf: map[*cosim.Router]int{}, wireOf: map[*cosim.Wire]int{}, linksAt: map[place][]int{},
		},
		Scenario: s, hooks: hooks, stream: newStream(network, s),
		tallies: map[int]*tally{}, frames: make([]int, 2*len(network.Links)),
	}
	for _, node := range s.To {
		r.tallies[node] = &tally{}
	}
	for i, n := range nodes {
		if err := r.add(ctx, n); err != nil {
			return nil, r.blame(i, err)
		}
		hooks.Loading(i+1, len(nodes))
	}

	if s.PcapDir == "" {
		r.connect(1)
	} else {
		r.connect(cosim.Whole)
		if r.recorder, err = newRecorder(s.PcapDir, r.fabric); err != nil {
			return nil, err
		}
		defer func() { err = cmp.Or(err, r.recorder.close()) }()
	}
	if err := r.play(); err != nil {
		return nil, err
	}
	return r.result()
}

func (r *run) play() error {
	r.start = r.sim.Now()
	failsAt := r.sendTime(r.Packets / 2)
	if err := r.sendUntil(failsAt); err != nil {
		return err
	}
	told, err := r.fail(r.Failure)
	if err != nil {
		return err
	}
	if told > 0 {
		r.hooks.Log(fmt.Sprintf("no link signal shows the failure at %d of the routers; a register write tells them at once", told))
	}

	if slices.ContainsFunc(r.routers, func(x *router) bool { return x.Reconverged != nil }) {
		// Confirming the commits takes simulated time, in which the stream must go on.
		at, confirming := failsAt+r.Reconverge, cosim.Time(len(r.routers))*100*cosim.Cycle
		if err := cmp.Or(r.sendUntil(at), r.injectBefore(at+confirming), r.reconverge(r.Failure)); err != nil {
			return err
		}
	}

	if err := r.sendUntil(r.sendTime(r.Packets)); err != nil {
		return err
	}
	if idle, err := r.sim.RunUntilIdle(2 * Forever); err != nil || !idle {
		return cmp.Or(err, errors.New("the network never fell idle"))
	}
	return r.collect()
}

func (r *run) sendTime(number int) cosim.Time { return r.start + cosim.Time(number)*r.Interval }

func (r *run) sendUntil(end cosim.Time) error {
	for r.sim.Now() < end {
		until := end
		if r.injected+batch < r.Packets && !r.routers[r.From].dead {
			until = min(end, r.sendTime(r.injected+batch))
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
		frames, err := r.stream.frames(r.injected)
		if err != nil {
			return err
		}
		for _, frame := range frames {
			sender.core.Inject(cosim.Arrival{Port: driver.HostPort, At: r.sendTime(r.injected), Bytes: frame})
		}
	}
	return nil
}

func (r *run) collect() error {
	for _, d := range r.sim.Departures() {
		var err error
		switch {
		case d.Port == driver.HostPort:
			err = r.deliver(r.nodeOf[d.Router], &d)
		case d.Wire != nil:
			r.frames[r.wireOf[d.Wire]]++
			if r.recorder != nil {
				err = r.recorder.record(r.wireOf[d.Wire], d.Start-r.start, d.Bytes)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *run) deliver(node int, d *cosim.Departure) error {
	t := r.tallies[node]
	if t == nil {
		return r.blame(node, errors.New("its host got a frame, and is no receiver"))
	}
	number, err := r.stream.identify(d.Bytes, r.network.Nodes[node].BFRID)
	if err != nil {
		return r.blame(node, fmt.Errorf("its host got %w", err))
	}
	t.arrive(number, d.FirstBeat)
	return nil
}

func (r *run) result() (result *Result, err error) {
	result = &Result{
		Sent: r.injected, TTL: r.TTL, Interval: float64(r.Interval) / float64(cosim.Nanosecond), Links: []Traffic{},
	}
	for _, node := range r.To {
		receiver := r.tallies[node].receiver(r.network.Nodes[node].Name, r.injected, r.Interval)
		receiver.Dead = r.routers[node].dead
		result.Receivers = append(result.Receivers, receiver)
	}
	for w, n := range r.frames {
		if from, to := r.ends(w); n > 0 {
			result.Links = append(result.Links, Traffic{w / 2, r.network.Nodes[from.Node].Name, r.network.Nodes[to.Node].Name, n})
		}
	}
	result.Drops, err = r.drops()
	return result, err
}
