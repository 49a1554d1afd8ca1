package netsim

import (
	"strings"
	"testing"
	"time"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/topology"
)

func compileWithSessions(t *testing.T, network *topology.Network) []Node {
	t.Helper()
	nodes, routers, _ := compile(t, network)
	b := netplan.NewBuilder(network, netplan.Options{})
	for i, r := range routers {
		nodes[i].Sessions = b.Sessions(r)
	}
	if err := Size(network, nodes); err != nil {
		t.Fatal(err)
	}
	return nodes
}

func TestSessionThatStaysDownIsNamed(t *testing.T) {
	testkit.NeedsModel(t)
	network := nettest.Draw(t, "A-B B-C")
	nodes := compileWithSessions(t, network)
	nodes[2].Sessions = nil
	_, err := Run(t.Context(), network, nodes, &Scenario{
		To: []int{1}, Packets: 1, FrameSize: 100, Flows: 1, TTL: 2, Interval: cosim.Microsecond,
		BFD: &Timers{Interval: 100 * time.Microsecond, Multiplier: 3},
	}, quiet)
	if want := `router "B": its BFD session with "C" on link 1 does not come Up`; err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %s", err, want)
	}
}

func TestBuildGrowsForSessions(t *testing.T) {
	// A watches each of 17 neighbours by each of 14 links.
	network := nettest.Draw(t, strings.Repeat("A-p ", 14)+"p-q q-B q-C q-D q-E q-F q-G q-H q-I q-J q-K p-r r-L r-M r-N r-O r-P r-Q r-R")
	nodes := compileWithSessions(t, network)
	timers := Timers{Interval: time.Millisecond, Multiplier: 3}
	if err := timers.Check(network, nodes); err != nil || len(nodes[0].Sessions) <= 256 || nodes[0].Sizes.BFDSessions != 512 {
		t.Errorf("%d sessions in a build of %v: %v", len(nodes[0].Sessions), nodes[0].Sizes, err)
	}
}

func TestNoticeAllowsForTunnelsOnly(t *testing.T) {
	network := nettest.Draw(t, "A-p p-B B-C")
	network.Links[0].Delay, network.Links[1].Delay, network.Links[2].Delay = time.Millisecond, 2*time.Millisecond, time.Second
	timers := Timers{Interval: time.Millisecond, Multiplier: 4}
	if got := timers.Notice(network, compileWithSessions(t, network)); got != 10*time.Millisecond {
		t.Errorf("got %v, want the detection time and the tunnel's round trip", got)
	}
}
