package netsim

import (
	"context"
	"fmt"
	"slices"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/topology"
)

// Tables are what one node is loaded with.
type Tables struct {
	Router *netplan.Router
	Image  *driver.Image
}

// A Node says how to build and load one router.
type Node struct {
	Sizes       driver.Sizes
	Healthy     Tables
	Reconverged *Tables           // nil if it never gets new tables
	Sessions    []netplan.Session // of the healthy network; they run with Scenario.BFD
	NewSessions []netplan.Session // take their place with the Reconverged tables, if the failure is Silent

	traced bool
}

// HealthyTables returns the nodes' tables as package verify takes them.
func HealthyTables(nodes []Node) (routers []*netplan.Router, images []*driver.Image) {
	for _, n := range nodes {
		routers, images = append(routers, n.Healthy.Router), append(images, n.Healthy.Image)
	}
	return routers, images
}

type router struct {
	Node
	core    *cosim.Router
	device  *driver.Device
	manager *tablemgr.Manager
	dead    bool
	strays  uint64 // see isStray

	bfd      *bfd.Manager // nil without Sessions
	sessions map[bfd.Key]*session
}

// A fabric is a topology made of simulated NICs and wires.
type fabric struct {
	network *topology.Network
	sim     *cosim.Sim
	routers []*router
	nodeOf  map[*cosim.Router]int
	wires   []*cosim.Wire // link n's are 2n, from its end A, and 2n+1
	wireOf  map[*cosim.Wire]int
	linksAt map[place][]int
}

// load builds a network's routers and wires. Its caller closes the sim.
func load(ctx context.Context, network *topology.Network, nodes []Node, hooks Hooks) (*fabric, error) {
	sim, err := cosim.Start(ctx, cosim.Options{Log: hooks.Log})
	if err != nil {
		return nil, err
	}
	f := &fabric{network: network, sim: sim, nodeOf: map[*cosim.Router]int{}, wireOf: map[*cosim.Wire]int{}, linksAt: map[place][]int{}}
	for i, n := range nodes {
		if err := f.add(ctx, n); err != nil {
			sim.Close()
			return nil, f.blame(i, err)
		}
		hooks.Loading(i+1, len(nodes))
	}
	f.connect()
	return f, nil
}

// add builds a router, and loads it through its registers. Its reconverged tables wait in the spare bank.
func (f *fabric) add(ctx context.Context, n Node) (err error) {
	r := &router{Node: n}
	add := f.sim.AddRouter
	if n.traced {
		add = f.sim.AddTracedRouter
	}
	if r.core, err = add(n.Sizes); err != nil {
		return err
	}
	if r.device, err = driver.Open(r.core); err != nil {
		return err
	}
	f.nodeOf[r.core], f.routers = len(f.routers), append(f.routers, r)
	r.core.SetPort(driver.HostPort, cosim.PortMode{Capture: cosim.Whole})
	r.manager = tablemgr.NewManager(r.device)
	if err := r.manager.Apply(ctx, n.Healthy.Image); err != nil || n.Reconverged == nil {
		return err
	}
	return r.manager.Stage(ctx, n.Reconverged.Image)
}

// ends returns where a wire starts and ends.
func (f *fabric) ends(wire int) (from, to *topology.End) {
	link := &f.network.Links[wire/2]
	if wire%2 == 0 {
		return &link.A, &link.B
	}
	return &link.B, &link.A
}

// connect lays the wires.
func (f *fabric) connect() {
	for w := range 2 * len(f.network.Links) {
		from, _ := f.ends(w)
		f.linksAt[placeOf(from)] = append(f.linksAt[placeOf(from)], w/2)
	}
	for w := range 2 * len(f.network.Links) {
		link := &f.network.Links[w/2]
		from, to := f.ends(w)
		opts := cosim.WireOptions{Delay: cosim.FromDuration(link.Delay)}
		if len(f.linksAt[placeOf(from)]) > 1 || link.LAN != 0 {
			opts.OnlyTo, opts.VLAN = to.MAC, link.VLAN
		}
		wire := f.routers[from.Node].core.Connect(from.Port, f.routers[to.Node].core, to.Port, opts)
		f.wireOf[wire], f.wires = w, append(f.wires, wire)
	}
}

// capture keeps that many bytes of each frame that is sent to a wire.
func (f *fabric) capture(length int) {
	for w := range f.wires {
		from, _ := f.ends(w)
		f.routers[from.Node].core.SetPort(from.Port, cosim.PortMode{Paced: true, Capture: length})
	}
}

// severs reports whether a failure cuts a wire.
func (f *fabric) severs(failure topology.Failure, wire int) bool {
	return failure.Breaks(f.network, wire/2)
}

// cut breaks links and nodes, and tells nobody. It returns the wires that it cut.
func (f *fabric) cut(failure topology.Failure) (wires []int) {
	for _, node := range failure.Nodes {
		f.routers[node].dead = true
		f.routers[node].core.Halt()
	}
	for w, wire := range f.wires {
		if f.severs(failure, w) {
			wire.Set(false)
			wires = append(wires, w)
		}
	}
	return wires
}

// signal turns off the link signals of the wires that a failure cut. A broken way that no link signal shows, on a shared
// port, across a LAN or through a tunnel, is told to the router by the register write. Whether a node is dead is left to BFD.
// It returns how many routers were told.
func (f *fabric) signal(failure topology.Failure, wires []int) (told int, err error) {
	signalled := make([]driver.Bits, len(f.routers))
	for _, w := range wires {
		from, _ := f.ends(w)
		if r := f.routers[from.Node]; f.darkens(failure, w/2, from) {
			r.core.SetLink(from.Port, false)
			for bit := range r.Healthy.Image.Ports[from.Port].Watches.All() {
				signalled[from.Node].Add(bit)
			}
		}
	}
	for node, r := range f.routers {
		var silent driver.Bits
		for bit := range without(r.Healthy.Router.Down(f.network, failure), signalled[node]).All() {
			if r.Healthy.Router.Watches[bit].Kind == netplan.Way {
				silent.Add(bit)
			}
		}
		if r.dead || silent == nil {
			continue
		}
		told++
		if err := r.device.SetDown(silent); err != nil {
			return told, f.blame(node, err)
		}
	}
	return told, nil
}

// darkens reports whether a failure that cuts a link takes the signal from the port at one of its ends.
// A port on a LAN has it from the switch, and so keeps it when another member fails.
func (f *fabric) darkens(failure topology.Failure, link int, end *topology.End) bool {
	lan, onPort := f.network.Links[link].LAN, f.linksAt[placeOf(end)]
	if lan == 0 {
		return len(onPort) == 1
	}
	return slices.Contains(failure.Detached, topology.Attachment{LAN: lan - 1, Node: end.Node}) &&
		!slices.ContainsFunc(onPort, func(l int) bool { return f.network.Links[l].LAN != lan })
}

// reconverge commits the staged tables everywhere in the same cycle.
func (f *fabric) reconverge(failure topology.Failure) error {
	var managers []*tablemgr.Manager
	for _, r := range f.routers {
		if !r.dead {
			managers = append(managers, r.manager)
		}
	}
	if err := tablemgr.CommitAll(managers...); err != nil {
		return err
	}
	for node, r := range f.routers {
		if r.dead {
			continue
		}
		// The new tables may use the bit of a dead tunnelled neighbour for another. The old ones needed it to the last.
		stale := without(r.Healthy.Router.Down(f.network, failure), r.Reconverged.Router.Down(f.network, failure))
		if err := r.device.ClearDown(stale); err != nil {
			return f.blame(node, err)
		}
	}
	return nil
}

func without(bits, gone driver.Bits) (left driver.Bits) {
	for bit := range bits.All() {
		if !gone.Has(bit) {
			left.Add(bit)
		}
	}
	return left
}

// readDrops gives a result the drop counters of the routers that still run.
func (f *fabric) readDrops(result *Result) error {
	result.Drops = []Drop{}
	for node, r := range f.routers {
		if r.dead {
			continue
		}
		sums := map[driver.Counter]uint64{}
		for port := driver.HostPort; port < len(r.Healthy.Image.Ports); port++ {
			counters, err := r.device.Counters(port)
			if err != nil {
				return f.blame(node, err)
			}
			for c, n := range counters {
				sums[c] += n
			}
		}
		for c := range driver.Counter(len(sums)) {
			if c.IsDrop() && sums[c] > 0 {
				result.Drops = append(result.Drops, Drop{f.network.Nodes[node].Name, c.String(), sums[c]})
			}
		}
		result.Overflowed = result.Overflowed || sums[driver.CountQueueFull] > 0
		if r.strays > 0 {
			result.Drops = append(result.Drops, Drop{f.network.Nodes[node].Name, "withdrawn_label", r.strays})
		}
	}
	return nil
}

func (f *fabric) blame(node int, err error) error {
	return fmt.Errorf("router %q: %w", f.network.Nodes[node].Name, err)
}
