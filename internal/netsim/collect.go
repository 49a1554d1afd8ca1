package netsim

import (
	"errors"
	"fmt"
	"slices"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/topology"
)

// collect accounts for the frames that have left the routers.
func (r *run) collect() error {
	for _, d := range r.sim.Departures() {
		wire, onWire := r.wireOf[d.Wire]
		if onWire && r.recorder != nil {
			if err := r.recorder.record(wire, d.Start-r.epoch, d.Bytes); err != nil {
				return err
			}
		}
		if p, isBFD := sniffBFD(&d); isBFD && r.BFD != nil {
			r.overhear(&d, &p)
			continue
		}
		r.lastMove = max(r.lastMove, d.End)
		switch {
		case d.Port == driver.HostPort:
			if err := r.deliver(r.nodeOf[d.Router], &d); err != nil {
				return err
			}
		case onWire:
			r.frames[wire]++
			r.lastMove = max(r.lastMove, d.End+cosim.FromDuration(r.network.Links[wire/2].Delay))
		}
	}
	return nil
}

func (r *run) deliver(node int, d *cosim.Departure) error {
	if r.isStray(node, d.Bytes) {
		r.routers[node].strays++
		return nil
	}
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

// isStray reports whether a frame was in a tunnel when reconvergence withdrew the label of the tunnel's end.
// The core passes a label that it does not know to the host.
func (r *run) isStray(node int, frame []byte) bool {
	tables, labels := r.routers[node].Reconverged, labelsOf(frame)
	return tables != nil && len(labels) > 1 &&
		slices.ContainsFunc(r.network.Nodes, func(n topology.Node) bool { return n.Label == labels[0] }) &&
		!slices.ContainsFunc(tables.Router.Config.Labels, func(l driver.Label) bool { return l.In == labels[0] })
}
