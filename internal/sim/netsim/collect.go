package netsim

import (
	"fmt"
	"slices"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/bier"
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
		if r.traces != nil && d.Port != driver.HostPort {
			r.trace(&d)
		}
		switch {
		case d.Port == driver.HostPort:
			if err := r.deliver(r.nodeOf[d.Router], &d); err != nil {
				return err
			}
		case onWire:
			r.frames[wire]++
			if r.Record {
				r.snap(wire, d.Bytes)
			}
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
	f, bit, err := r.stream.identify(d.Bytes)
	if err != nil {
		return r.blame(node, fmt.Errorf("its host got %w", err))
	}
	owner, ok := r.owner(node, &f, bit)
	if !ok {
		return r.blame(node, fmt.Errorf("its host got a frame with bit %d, which is neither its own nor one that it is the proxy for", bit))
	}
	t, copies := r.tallies[owner], r.copies[node]
	if t != nil {
		t.arrive(f.number, d.FirstBeat, owner != node)
	}
	switch {
	case owner == node && copies != nil:
		copies[f.number] = append(copies[f.number], d.FirstBeat)
	case t == nil && !slices.Contains(r.Tree, bit): // an explicit tree may have receivers that nobody asks about
		return r.blame(node, fmt.Errorf("its host got a frame for %q, which is no receiver", r.network.Nodes[owner].Name))
	}
	return nil
}

// owner returns the BFER whose bit a node's host got: the node itself, or an egress for which it is the proxy.
func (r *run) owner(node int, f *bierFrame, bit int) (owner int, ok bool) {
	if r.TE != nil {
		return node, bit == r.TE.Decap(node)
	}
	tables := r.routers[node].Healthy.Router
	table := findBIFT(tables, f)
	if table < 0 {
		return 0, false
	}
	id := int(bier.At(tables.Keys[table].Set, bit, r.network.BSL))
	if r.network.Nodes[node].BFRID == id {
		return node, true
	}
	owner = slices.IndexFunc(r.network.Nodes, func(n topology.Node) bool {
		return n.BFRID == id && n.BackupEgress != nil && *n.BackupEgress == topology.BackupEgress{Node: node, Proxy: true}
	})
	return owner, owner >= 0
}

// trace shows the switchTraces a frame that left a router by a network port.
func (r *run) trace(d *cosim.Departure) {
	f, ok := sniffBIER(d.Bytes, r.network.BSL)
	if !ok {
		return
	}
	r.leave(r.nodeOf[d.Router], &f)
	wire, onWire := r.wireOf[d.Wire]
	if !onWire {
		return
	}
	// A frame that is on its wire when that is cut does not arrive.
	if _, to := r.ends(wire); !r.severs(r.Failure, wire) {
		r.enter(to.Node, &f, d.End+cosim.FromDuration(r.network.Links[wire/2].Delay))
	}
}

// isStray reports whether a frame was in a tunnel when reconvergence withdrew the label of the tunnel's end.
// The core passes a label that it does not know to the host.
func (r *run) isStray(node int, frame []byte) bool {
	tables, labels := r.routers[node].Reconverged, labelsOf(frame)
	return tables != nil && len(labels) > 1 &&
		slices.ContainsFunc(r.network.Nodes, func(n topology.Node) bool { return n.Label == labels[0] }) &&
		!slices.ContainsFunc(tables.Router.Config.Labels, func(l driver.Label) bool { return l.In == labels[0] })
}
