package pci

import (
	"bytes"
	"path/filepath"
	"slices"
	"testing"

	"github.com/biernic/biernic/internal/tests/shells"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/topology"
)

const (
	slot    = "05.0"
	address = "0000:00:" + slot
	sysfs   = "/sys/bus/pci/devices/" + address // the guest's
	server  = " --server unix:/run/nicmgr.sock"

	sevenRouters = "../../../examples/seven.yaml"
	regDownSet   = 0x120 // from docs/reference/registers.md
)

func TestGuestDrivesTheCard(t *testing.T) {
	dir := guestFolder(t)
	bench := shells.Start(t, shells.Design{Shell: shells.OpenNIC, Ports: 2}, shells.Clock{Period: 8000}, 1)
	card := newCard(bench)
	m := boot(t, dir, card, map[string]string{
		"init": filepath.Join(dir, "init"), "nicmgr": "../../../bin/nicmgr", "seven.yaml": sevenRouters,
	})
	writes := func(do func()) []access {
		start := len(card.log)
		do()
		return slices.DeleteFunc(slices.Clone(card.log[start:]), func(a access) bool { return !a.write })
	}

	if got := writes(func() {
		m.do(Request{File: sysfs + "/config", Offset: configCommand, Data: []byte{0}})
		testkit.Contains(t, m.run("devices"), "memory decoding is off")
		m.do(Request{File: sysfs + "/config", Offset: configCommand, Data: []byte{2}})
		testkit.Contains(t, m.run("devices"), "pci:"+address+"  OpenNIC, no tables loaded")
	}); len(got) > 0 {
		t.Errorf("listing the card wrote to it: %v", got)
	}

	m.do(Request{Start: nicmgr("serve --device pci:" + address + " --state-dir /run/state --listen unix:/run/nicmgr.sock")})
	loaded := writes(func() {
		m.runWhenServed("apply /seven.yaml --router B1" + server)
	})
	t.Logf("loading took %d writes", len(loaded))
	testkit.Contains(t, m.run("devices"), "OpenNIC, tables loaded")

	second := m.ask(Request{Run: nicmgr("serve --device pci:00:" + slot + " --state-dir /run/other --listen unix:/run/other.sock")})
	testkit.Contains(t, second.Output, "in use by another process")

	// The copies are those of draft-ietf-bier-frr-05 for B1, with TI-LFA and node protection.
	b1 := newRouter(t, bench)
	b1.forwards([]int{1, 2, 4, 6}, b1.copy("B6", "B6", 4, 6), b1.copy("B2", "B2", 2))

	switched := writes(func() {
		m.run("switchover B6" + server)
		m.run("devices") // gives the daemon time for any write that trails its answer
	})
	t.Logf("the switchover's writes: %v", switched)
	if len(switched) != 1 || switched[0].address != regDownSet {
		t.Errorf("want one write, to DOWN_SET")
	}
	b1.forwards([]int{1, 2, 4, 6}, b1.copy("B2", "B2", 2, 6), b1.copy("B2", "B3", 4))

	// The daemon's mapping outlives the device, and must not be written to again.
	m.do(Request{File: sysfs + "/remove", Data: []byte("1")})
	if got := writes(func() {
		for _, args := range []string{"apply /seven.yaml --router B1 --strategy lfa", "switchover B2"} {
			testkit.Contains(t, m.ask(Request{Run: nicmgr(args + server)}).Output, "removed from the PCI bus")
		}
	}); len(got) > 0 {
		t.Errorf("the removed card was written to: %v", got)
	}
}

// A router is B1, seen from its wires.
type router struct {
	t     *testing.T
	bench *shells.Bench
	net   *topology.Network
}

// A departure is a packet on a port.
type departure struct {
	port   int
	packet shells.Packet
}

func newRouter(t *testing.T, bench *shells.Bench) router {
	net, err := topology.ReadFile(sevenRouters, topology.Options{})
	testkit.Check(t, err)
	return router{t, bench, net}
}

func (r router) node(name string) int {
	return slices.IndexFunc(r.net.Nodes, func(n topology.Node) bool { return n.Name == name })
}

// link returns the ends of B1's link to a neighbour.
func (r router) link(neighbour string) (near, far *topology.End) {
	for i := range r.net.Links {
		if near, far := r.net.Links[i].Ends(r.node("B1")); near.Node == r.node("B1") && far.Node == r.node(neighbour) {
			return near, far
		}
	}
	r.t.Fatalf("B1 has no link to %s", neighbour)
	return nil, nil
}

// copy returns what B1 sends to a BFR by way of a neighbour: through a tunnel if they differ.
func (r router) copy(neighbour, bfr string, bits ...int) departure {
	near, far := r.link(neighbour)
	to := r.net.Nodes[r.node(bfr)]
	labels := []uint32{to.BIERLabel}
	if bfr != neighbour {
		labels = []uint32{to.Label, to.BIERLabel}
	}
	return departure{near.Port, shells.Packet{Dst: far.MAC, Src: near.MAC, Labels: labels, TTL: 63, Bits: bits}}
}

// forwards sends packets from B2 that have B1's own bit among others, and checks every frame that leaves.
func (r router) forwards(bits []int, copies ...departure) {
	r.t.Helper()
	const packets = 20
	near, far := r.link("B2")
	in := shells.Packet{Dst: near.MAC, Src: far.MAC, Labels: []uint32{r.net.Nodes[near.Node].BIERLabel}, TTL: 64, Bits: bits}
	own := shells.Packet{Labels: in.Labels, TTL: in.TTL, Bits: []int{1}}

	want := map[shells.Stream][][]byte{}
	expect := func(s shells.Stream, p shells.Packet) {
		p.Payload = in.Payload
		want[s] = append(want[s], p.Bytes())
	}
	r.bench.Drain()
	for i := range packets {
		in.Payload = bytes.Repeat([]byte{byte(i)}, 20+70*i)
		r.bench.Send(r.bench.Wire(near.Port), shells.Frame{Data: in.Bytes()})
		expect(r.bench.Host(near.Port), own)
		for _, c := range copies {
			expect(r.bench.Wire(c.port), c.packet)
		}
	}
	r.bench.Run(3000)

	for s := range shells.Stream(2 * r.bench.Ports) {
		var got [][]byte
		for _, f := range r.bench.Take(s) {
			got = append(got, f.Data)
		}
		slices.SortFunc(got, bytes.Compare)
		slices.SortFunc(want[s], bytes.Compare)
		if !slices.EqualFunc(got, want[s], bytes.Equal) {
			r.t.Fatalf("stream %d sent %d frames, want %d; they start\n%.70x, want\n%.70x", s, len(got), len(want[s]), got, want[s])
		}
	}
	r.t.Logf("%d packets for BFERs %v: the host got each once, and the wires %d copies of each", packets, bits, len(copies))
}
