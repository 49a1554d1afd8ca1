package netsim

import (
	"strings"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/topology"
)

func TestTally(t *testing.T) {
	const interval = 10 * cosim.Nanosecond
	for _, c := range []struct {
		arrivals []int
		want     Receiver
	}{
		{[]int{0, 1, 1, 4, 5}, Receiver{Received: 4, Lost: 2, Duplicates: 1, Outage: 20, GotLast: true}},
		{[]int{0, 2}, Receiver{Received: 2, Lost: 4, Outage: 30}},
		{nil, Receiver{Lost: 6, Outage: 60}},
	} {
		var x tally
		for _, number := range c.arrivals {
			x.arrive(number, cosim.Microsecond+cosim.Time(number)*interval, false)
		}
		if got := x.receiver("", 6, interval); got != c.want {
			t.Errorf("%v: got %+v, want %+v", c.arrivals, got, c.want)
		}
	}
}

func TestIdentifyChecksThePacket(t *testing.T) {
	network := nettest.Draw(t, "A-B")
	st := newStream(network, &Scenario{To: []int{1}, FrameSize: 100, Flows: 1})
	frames, err := st.frames(MaxPackets - 1)
	if err != nil {
		t.Fatal(err)
	}
	frame := frames[0]
	if f, bit, err := st.identify(frame); f.number != MaxPackets-1 || bit != 2 || err != nil {
		t.Errorf("got packet %d with bit %d, %v", f.number, bit, err)
	}
	for i := ethernetSize + bier.HeaderSize; i < len(frame); i++ {
		frame[i] ^= 0x10
		if _, _, err := st.identify(frame); err == nil {
			t.Errorf("damage to byte %d goes unnoticed", i)
		}
		frame[i] ^= 0x10
	}
	if _, _, err := st.identify(frame[:len(frame)-1]); err == nil {
		t.Error("a short frame goes unnoticed")
	}
}

func compile(t *testing.T, network *topology.Network) (nodes []Node, routers []*netplan.Router, images []*driver.Image) {
	t.Helper()
	routers, err := netplan.Build(network, netplan.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, r := range routers {
		image, err := tablemgr.Compile(r.Config)
		if err != nil {
			t.Fatal(err)
		}
		nodes, images = append(nodes, Node{Healthy: Tables{r, image}}), append(images, image)
	}
	return nodes, routers, images
}

func TestCrowdedRoutersSharePortsAndGrow(t *testing.T) {
	network := nettest.Draw(t, strings.Repeat("A-B ", 40)+"B-C")
	if changed := SharePorts(network); len(changed) != 2 {
		t.Errorf("changed nodes %v, want A and B", changed)
	}
	nodes, routers, images := compile(t, network)
	if report, err := verify.Run(t.Context(), network, routers, images, nil); err != nil || len(report.Faults) > 0 {
		t.Errorf("with shared ports: %v, %+v", err, report)
	}
	if err := Size(network, nodes); err != nil {
		t.Fatal(err)
	}
	if a := nodes[0].Sizes; a.Ports != 16 || a.DownBits != 64 || nodes[1].Sizes != a || nodes[2].Sizes != driver.DefaultSizes() {
		t.Errorf("builds: %v, %v and %v", a, nodes[1].Sizes, nodes[2].Sizes)
	}
}

func TestEveryFailureOfSevenIsRepaired(t *testing.T) {
	network := nettest.Example(t, "seven.yaml")
	var failures []topology.Failure
	for link := range network.Links {
		failures = append(failures, topology.Failure{Links: []int{link}})
	}
	for node := 1; node < len(network.Nodes); node++ {
		failures = append(failures, topology.Failure{Nodes: []int{node}})
	}
	for _, opts := range []netplan.Options{{}, {FRR: frr.Options{Strategy: frr.TunnelBased}, Encap: bier.NonMPLS}, {FRR: frr.Options{MinCopies: true}}} {
		g := newRig(t, network, opts)
		for _, failure := range failures {
			for _, x := range g.play(Scenario{To: []int{1, 2, 3, 4, 5, 6}, Packets: 6, Failure: failure}, nil).Receivers {
				if x.Duplicates != 0 || !x.Dead && x.Lost != 0 {
					t.Errorf("with %+v and the failure %+v: %+v", opts, failure, x)
				}
			}
		}
	}
}
