package netsim

import (
	"cmp"
	"testing"
	"time"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/topology"
)

var quiet = Hooks{Log: func(string) {}, Loading: func(int, int) {}, Starting: func(int, int) {}, Sending: func(int, int) {}}

// A rig is a network that is loaded once, and healed after each scenario.
type rig struct {
	*fabric
	t       *testing.T
	opts    netplan.Options
	builder *netplan.Builder
	nodes   []Node
}

// planRig compiles and sizes a network's nodes.
func planRig(t *testing.T, network *topology.Network, opts netplan.Options) (*netplan.Builder, []Node) {
	t.Helper()
	testkit.NeedsModel(t)
	b, nodes := netplan.NewBuilder(network, opts), make([]Node, len(network.Nodes))
	for i := range nodes {
		r := b.Router(i)
		image, err := tablemgr.Compile(r.Config)
		must(t, err)
		nodes[i].Healthy = Tables{r, image}
	}
	must(t, Size(network, nodes))
	return b, nodes
}

func newRig(t *testing.T, network *topology.Network, opts netplan.Options) *rig {
	t.Helper()
	b, nodes := planRig(t, network, opts)
	f, err := load(t.Context(), network, nodes, quiet)
	must(t, err)
	t.Cleanup(f.sim.Close)
	return &rig{f, t, opts, b, nodes}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// play runs a scenario with link signals, and heals the network. Each packet has left it before the next is sent, and
// the failure finds none in flight. Unless adjust, which may be nil, changes a session, it fails before the third
// packet after the failure.
func (g *rig) play(s Scenario, adjust func(node int, s *netplan.Session)) *Result {
	g.t.Helper()
	s.FrameSize, s.Flows, s.Interval = MinFrameSize(g.network.BSL), cmp.Or(s.Flows, s.Packets), 20*cosim.Microsecond
	s.Encap, s.TE = g.opts.Encap, g.opts.TE
	sessionsOf := func(node int) []netplan.Session { return g.builder.Sessions(g.nodes[node].Healthy.Router) }
	for node, sessions := range witnesses(g.network, g.nodes, s.Failure, sessionsOf) {
		g.nodes[node].Sessions, g.routers[node].Sessions = sessions, sessions
		for i := range sessions {
			if s.BFD = (&Timers{Interval: 12 * time.Microsecond, Multiplier: 3}); adjust != nil {
				adjust(node, &sessions[i])
			}
		}
	}
	var err error
	if s.TTL == 0 {
		s.TTL, err = EnoughTTL(g.t.Context(), g.network, g.nodes, &s, nil)
		must(g.t, err)
	}
	result, err := g.run(g.nodes, &s, quiet)
	if err != nil {
		g.t.Fatalf("from node %d to %v with the failure %+v: %v", s.From, s.To, s.Failure, err)
	}
	g.heal()
	return result
}

func (g *rig) heal() {
	g.t.Helper()
	for w, wire := range g.wires {
		from, _ := g.ends(w)
		wire.Set(true)
		g.routers[from.Node].core.SetLink(from.Port, true)
	}
	for _, r := range g.routers {
		if r.dead {
			r.core.Reset()
			must(g.t, r.manager.Apply(g.t.Context(), r.Healthy.Image))
		}
		r.dead, r.bfd = false, nil
	}
	must(g.t, g.sim.RunUntil(g.sim.Now()+cosim.Microsecond))
	for _, r := range g.routers {
		var all driver.Bits
		for bit := range r.Healthy.Router.Watches {
			all.Add(bit)
		}
		must(g.t, r.device.ClearDown(all))
	}
	_, err := g.sim.RunUntilIdle(Forever)
	must(g.t, err)
	g.sim.Departures() // the last BFD packets
}
