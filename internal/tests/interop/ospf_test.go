package interop

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/vishvananda/netns"
	"google.golang.org/protobuf/encoding/protojson"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// startOSPF runs ospfd on interfaces that are given with their kind of network.
func (f *frr) startOSPF(id int, interfaces map[string]string) *testkit.Process {
	text := fmt.Sprintf("router ospf\nospf router-id 10.0.0.%d\ntimers throttle spf 0 50 500\ntimers throttle lsa all 0\ntimers lsa min-arrival 0\n", id)
	for name, kind := range interfaces {
		text += fmt.Sprintf("interface %s\nip ospf network %s\nip ospf hello-interval 1\nip ospf dead-interval 4\nip ospf cost 10\nip ospf area 0\n", name, kind)
	}
	ospfd := f.daemon("ospfd")
	f.configure(text)
	return ospfd
}

// awaitOSPF waits for a state, and for links such as "A-B".
func (n *nic) awaitOSPF(what string, state pb.OspfState, links ...string) *pb.OspfStatus {
	n.t.Helper()
	s := &pb.OspfStatus{}
	await(n.t, what, func() error {
		testkit.Check(n.t, protojson.Unmarshal([]byte(n.nicmgr("show", "ospf", "--json")), s))
		var got []string
		for _, l := range s.Links {
			got = append(got, l.A+"-"+l.B)
		}
		if s.State != state || !slices.Equal(got, links) {
			return fmt.Errorf("nicmgr has %v", s)
		}
		return nil
	})
	return s
}

// The NIC's router A shares a LAN with B and C. D has a numbered link to B, and an unnumbered one to C.
func TestOSPF(t *testing.T) {
	if !enter(t) {
		return
	}
	b, c, d := newHost(t, "B", nstest.Another(t)), newHost(t, "C", nstest.Another(t)), newHost(t, "D", nstest.Another(t))
	here := testkit.Must(netns.Get())
	t.Cleanup(func() { here.Close() })
	a := newNIC(newHost(t, "A", here), []string{"--ospfd", "ospfd.vty"})
	veth := func(name string, peer *host, peerName string) string {
		return fmt.Sprintf("\nip link add %s type veth peer name %s netns %s", name, peerName, peer.namespacePath())
	}
	a.shell("ip link add lan type bridge" + veth("to-b", b, "eth0") + veth("to-c", c, "eth0") + `
		echo 1 >/proc/sys/net/ipv4/conf/all/arp_ignore
		for port in wire0 to-b to-c; do ip link set $port master lan up; done
		ip link set lan up` + up("bier0", nicMAC, "192.0.2.1/24"))
	d.shell(veth("eth0", b, "eth1") + veth("eth1", c, "eth1") +
		up("eth0", "02:00:00:00:04:00", "198.51.100.1/31") + up("eth1", "02:00:00:00:04:01", "10.0.0.4/32"))
	b.shell(up("eth0", "02:00:00:00:02:00", "192.0.2.2/24") + up("eth1", "02:00:00:00:02:01", "198.51.100.0/31"))
	c.shell(up("eth0", "02:00:00:00:03:00", "192.0.2.3/24") + up("eth1", "02:00:00:00:03:01", "10.0.0.3/32"))

	const lan, p2p = "broadcast", "point-to-point"
	frrA, frrB := newFRR(a.host, nil), newFRR(b, nil)
	ospfd := frrA.startOSPF(1, map[string]string{"bier0": lan})
	frrB.startOSPF(2, map[string]string{"eth0": lan, "eth1": p2p})
	newFRR(c, nil).startOSPF(3, map[string]string{"eth0": lan, "eth1": p2p})
	newFRR(d, nil).startOSPF(4, map[string]string{"eth0": p2p, "eth1": p2p})

	file := a.write("nodes.yaml", "nodes: [{name: A, bfr-id: 1}, {name: B}, {name: C}, {name: D, bfr-id: 4}]")
	a.nicmgr("apply", file, "--router", "A", "--ospf")
	a.awaitOSPF("all is learnt", pb.OspfState_OSPF_STATE_CONVERGED, "A-B", "A-C", "B-C", "B-D", "C-D")
	testkit.Contains(t, a.nicmgr("show", "ospf"), "192.0.2.0/24")
	testkit.Contains(t, a.nicmgr("show", "intent"), nicMAC, "02:00:00:00:02:00", "02:00:00:00:03:00")
	wantWays := func(want ...string) {
		t.Helper()
		var tables pb.ReadTablesResponse
		testkit.Check(t, protojson.Unmarshal([]byte(a.nicmgr("show", "bift", "--json")), &tables))
		var got []string
		for _, row := range tables.Bifts[0].Rows {
			if !row.Backup && slices.Contains(row.BfrIds, 4) {
				got = append(got, row.Adjacency)
			}
		}
		if slices.Sort(got); !slices.Equal(slices.Compact(got), want) {
			t.Errorf("the hardware sends to D by %q, not %q", got, want)
		}
	}
	wantWays("B", "C")

	frrB.configure("interface eth1\nip ospf passive")
	rest := strings.Fields("A-B A-C B-C C-D")
	before := a.awaitOSPF("the withdrawal is in force", pb.OspfState_OSPF_STATE_CONVERGED, rest...)
	wantWays("C")

	ospfd.Kill()
	a.awaitOSPF("the tables stay without ospfd", pb.OspfState_OSPF_STATE_HOLDING, rest...)
	a.daemon.Kill()
	a.serve()
	frrA.startOSPF(1, map[string]string{"bier0": lan})
	if s := a.awaitOSPF("both have restarted", pb.OspfState_OSPF_STATE_CONVERGED, rest...); s.Generation != before.Generation {
		t.Errorf("the generation has gone from %d to %d", before.Generation, s.Generation)
	}
	t.Log("\n" + a.nicmgr("show", "ospf"))
}
