package topology

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strconv"
	"testing"
)

func link(a, b int) Link { return Link{A: End{Node: a}, B: End{Node: b}} }

func network(nodes int, links ...Link) *Network {
	n := &Network{Nodes: make([]Node, nodes), Links: links}
	for i := range n.Nodes {
		n.Nodes[i].Name = "n" + strconv.Itoa(i)
	}
	return n
}

func mustComplete(t testing.TB, n *Network) {
	t.Helper()
	if err := n.Complete(); err != nil {
		t.Fatal(err)
	}
}

func portsAt(n *Network, node int) (ports []int) {
	for _, e := range n.allEnds {
		if e.Node == node {
			ports = append(ports, e.Port)
		}
	}
	return ports
}

func TestUnsetPorts(t *testing.T) {
	for name, c := range map[string]struct {
		change func(l []Link)
		want   []int
	}{
		"all zero":              {func([]Link) {}, []int{0, 1, 2}},
		"one given":             {func(l []Link) { l[2].A.Port = 1 }, []int{0, 2, 1}},
		"shared":                {func(l []Link) { l[0].A.Port, l[2].A.Port = 3, 3 }, []int{3, 0, 3}},
		"a VLAN makes 0 a port": {func(l []Link) { l[1].VLAN, l[2].VLAN = 1, 2 }, []int{1, 0, 0}},
		"a MAC makes 0 a port":  {func(l []Link) { l[2].A.MAC[5] = 1 }, []int{1, 2, 0}},
		"-1 with a VLAN":        {func(l []Link) { l[1].VLAN, l[1].A.Port = 1, -1 }, []int{0, 1, 2}},
	} {
		n := network(4, link(0, 1), link(0, 2), link(0, 3))
		c.change(n.Links)
		mustComplete(t, n)
		wantEqual(t, name, portsAt(n, 0), c.want)
	}
}

func TestCompleteAfterGrowth(t *testing.T) {
	grown, whole := network(2, link(0, 1)), network(3, link(0, 1), link(0, 2))
	mustComplete(t, grown)
	grown.Nodes = append(grown.Nodes, Node{Name: "n2"})
	grown.Links = append(grown.Links, link(0, 2))
	mustComplete(t, grown)
	mustComplete(t, whole)
	wantEqual(t, "links", grown.Links, whole.Links)
	wantEqual(t, "node label", grown.Nodes[2].Label, 16002)
	checkComplete(t, grown)
}

func TestCompleteRefuses(t *testing.T) {
	for want, change := range map[string]func(*Network){
		"the network has no nodes":                                 func(n *Network) { n.Nodes = nil },
		"bsl must be " + validBSLs + ", not 32":                    func(n *Network) { n.BSL = 32 },
		"sub-domain -1 is outside 0 to 255":                        func(n *Network) { n.SubDomain = -1 },
		"node 1 has no name":                                       func(n *Network) { n.Nodes[1].Name = "" },
		`node "\xff": the name is not UTF-8`:                       func(n *Network) { n.Nodes[1].Name = "\xff" },
		`node "n0": bfr-id -1 is outside 1 to 65535`:               func(n *Network) { n.Nodes[0].BFRID = -1 },
		`node "n0": BIER-TE bit 257 is outside 1 to 256`:           func(n *Network) { n.Nodes[0].TEBit = 257 },
		`node "n0": label 4294967295 is outside 16 to 1048575`:     func(n *Network) { n.Nodes[0].Label = 1<<32 - 1 },
		`node "n0": backup-egress is node 2, which does not exist`: func(n *Network) { n.Nodes[0].BackupEgress = &BackupEgress{Node: 2} },
		"link 0: node 2 does not exist":                            func(n *Network) { n.Links[0].B.Node = 2 },
		"link 0: cost 16777216 is outside 1 to 16777215":           func(n *Network) { n.Links[0].B.Cost = 1 << 24 },
		"link 0: port -2 is outside 0 to 65535":                    func(n *Network) { n.Links[0].B.Port = -2 },
		"link 0: vlan 4095 is outside 1 to 4094":                   func(n *Network) { n.Links[0].VLAN = 4095 },
		"link 0: adjacency label 3 is outside 16 to 1048575":       func(n *Network) { n.Links[0].A.Label = 3 },
	} {
		n := network(2, link(0, 1))
		change(n)
		wantError(t, n.Complete(), want)
	}
}

func TestNoRoomForLabels(t *testing.T) {
	n := network(maxLabel / 250)
	for i := range n.Nodes {
		n.Nodes[i].Label = uint32(maxLabel - 250*i)
	}
	wantError(t, n.Complete(), `node "n0": the labels that are given leave no room to derive its bier-label`)
}

func TestLargestNetworkHasDistinctBIERLabels(t *testing.T) {
	n := network(maxNodes, link(0, maxNodes-1))
	mustComplete(t, n)
	checkComplete(t, n)
	checkDerivedLabels(t, network(maxNodes, link(0, maxNodes-1)), n)
}

// TestDerivedValuesAvoidGivenOnes gives values out of the very ranges from which others are derived.
func TestDerivedValuesAvoidGivenOnes(t *testing.T) {
	for seed := range uint64(500) {
		given, n := crowdedNetwork(seed), crowdedNetwork(seed)
		if err := n.Complete(); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		checkComplete(t, n)
		checkDerivedLabels(t, given, n)
		checkKept(t, given, n)
		if t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
}

// crowdedNetwork returns a valid network with a third of its optional values given.
func crowdedNetwork(seed uint64) *Network {
	r := rand.New(rand.NewPCG(seed, 0))
	n := network(2 + r.IntN(6))
	for range r.IntN(12) {
		ends := r.Perm(len(n.Nodes))
		n.Links = append(n.Links, link(ends[0], ends[1]))
	}
	var labels []uint32
	var addresses []netip.Addr
	for i := range 16 {
		labels = append(labels, firstNodeLabel+uint32(i), firstAdjacencyLabel+uint32(i), firstBIERLabel+uint32(99*i))
		addresses = append(addresses, ipv4(firstLoopback+i), ipv4(firstLinkNet+i), ipv4(firstSpare+i))
	}
	order, macs := r.Perm(len(labels)), r.Perm(32)
	sometimes := func() bool { return r.IntN(3) == 0 }
	for i := range n.Nodes {
		if sometimes() {
			n.Nodes[i].Label = labels[order[i]]
		}
		if sometimes() {
			n.Nodes[i].Address = addresses[order[i]]
		}
		if sometimes() {
			n.Nodes[i].BIERLabel = firstBIERLabel + numSets*uint32(6+r.IntN(3))
		}
	}
	for i := range n.Links {
		addressed := sometimes()
		for j, e := range n.Links[i].ends() {
			k := 2*i + j
			if addressed {
				e.Address = addresses[order[8+k]]
			}
			if sometimes() {
				e.Label = labels[order[8+k]]
			}
			if sometimes() {
				e.Port = 1 + k
			}
			if sometimes() {
				e.MAC = [6]byte{2, 0, 0, byte(1 + macs[k]/4), 0, byte(macs[k] % 4)}
				e.Port = 1 + k
			}
		}
	}
	return n
}

func checkKept(t testing.TB, given, n *Network) {
	t.Helper()
	kept := func(given, got, zero any) {
		if given != zero && given != got {
			t.Errorf("%v became %v", given, got)
		}
	}
	for i, g := range given.Nodes {
		kept(g.Label, n.Nodes[i].Label, uint32(0))
		kept(g.BIERLabel, n.Nodes[i].BIERLabel, uint32(0))
		kept(g.Address, n.Nodes[i].Address, netip.Addr{})
	}
	for i := range given.Links {
		for j, g := range given.Links[i].ends() {
			e := n.Links[i].ends()[j]
			kept(g.Label, e.Label, uint32(0))
			kept(g.Port, e.Port, 0)
			kept(g.MAC, e.MAC, [6]byte{})
			kept(g.Address, e.Address, netip.Addr{})
		}
	}
}

// checkDerivedLabels checks that derived labels are contiguous, and that no derived BIER label recurs.
func checkDerivedLabels(t testing.TB, given, n *Network) {
	t.Helper()
	bases, bier := map[uint32]bool{}, map[uint32]int{}
	for i, node := range n.Nodes {
		bier[node.BIERLabel]++
		if given.Nodes[i].Label == 0 {
			bases[node.Label-uint32(i)] = true
		}
	}
	if len(bases) > 1 {
		t.Errorf("node labels have bases %v", bases)
	}
	for i, node := range n.Nodes {
		if given.Nodes[i].BIERLabel == 0 && bier[node.BIERLabel] > 1 {
			t.Fatalf("BIER label %d of node %d recurs", node.BIERLabel, i)
		}
	}
	last := map[int]uint32{}
	for i := range n.Links {
		for j, e := range n.Links[i].ends() {
			if given.Links[i].ends()[j].Label != 0 {
				continue
			}
			if prev, ok := last[e.Node]; ok && e.Label != prev+1 {
				t.Errorf("adjacency label %d follows %d at node %d", e.Label, prev, e.Node)
			}
			last[e.Node] = e.Label
		}
	}
}

// checkComplete checks what the users of a network rely on, by other means than Complete does.
func checkComplete(t testing.TB, n *Network) {
	t.Helper()
	owners := map[any]int{}
	own := func(node int, value any) {
		if first, ok := owners[value]; ok && first != node {
			t.Errorf("nodes %d and %d both have %v", first, node, value)
		}
		owners[value] = node
	}
	var nodeLabels []uint32
	isNodeLabel := func(low, count uint32) bool {
		i, _ := slices.BinarySearch(nodeLabels, low)
		return i < len(nodeLabels) && nodeLabels[i] < low+count
	}
	for i, node := range n.Nodes {
		own(i, node.Name)
		own(i, node.Address)
		own(i, node.Label)
		nodeLabels = append(nodeLabels, node.Label)
		if node.Label < minLabel || node.Label > maxLabel || !node.Address.IsValid() {
			t.Errorf("node %d is %+v", i, node)
		}
	}
	slices.Sort(nodeLabels)
	for i, node := range n.Nodes {
		if l := node.BIERLabel; !node.NoBIER && (l < minLabel || l+numSets-1 > maxLabel || isNodeLabel(l, numSets)) {
			t.Errorf("node %d has BIER label %d", i, l)
		}
	}
	macs, labels := map[nodePort][6]byte{}, map[[2]int]bool{}
	for i, e := range n.allEnds {
		own(e.Node, e.MAC)
		if !e.Address.IsLinkLocalUnicast() {
			own(e.Node, e.Address)
		}
		if mac, ok := macs[e.nodePort()]; ok && mac != e.MAC || e.MAC[0]&1 != 0 || e.Port < 0 || e.Cost == 0 {
			t.Errorf("link %d has end %+v", i, e)
		}
		key, node := [2]int{e.Node, int(e.Label)}, n.Nodes[e.Node]
		if e.Label < minLabel || isNodeLabel(e.Label, 1) || labels[key] || !node.NoBIER && e.Label-node.BIERLabel < numSets {
			t.Errorf("link %d has label %d", i, e.Label)
		}
		macs[e.nodePort()], labels[key] = e.MAC, true
	}

	again := *n
	again.Nodes, again.Links = slices.Clone(n.Nodes), slices.Clone(n.Links)
	mustComplete(t, &again)
	wantEqual(t, "completed again", &again, n)
}

func ExampleNetwork_Complete() {
	n := Network{
		Nodes: []Node{{Name: "A", BFRID: 1}, {Name: "B"}, {Name: "C", BFRID: 2}},
		Links: []Link{{A: End{Node: 0}, B: End{Node: 1}}, {A: End{Node: 1, Cost: 5}, B: End{Node: 2}}},
	}
	if err := n.Complete(); err != nil {
		fmt.Println(err)
	}
	near, far := n.Links[1].Ends(1)
	fmt.Println(n.Nodes[1].Label, near.Port, near.Address, far.Cost)
	// Output: 16001 1 10.128.0.2 5
}
