package netsim

import (
	"fmt"
	"math"
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/topology"
)

// MaxRouters bounds the memory that a simulation takes, which is a few megabytes for each router.
const MaxRouters = 1024

// SharePorts makes the links of a node that has more ports than any build share those that there are,
// each in a VLAN of its own. It returns the nodes that it changed.
func SharePorts(network *topology.Network) (changed []int) {
	most := driver.Sizes{}.Grow(driver.Sizes{Ports: math.MaxInt}).Ports
	crowded := make([]bool, len(network.Nodes))
	for i := range network.Links {
		for _, end := range []*topology.End{&network.Links[i].A, &network.Links[i].B} {
			if end.Port >= most && !crowded[end.Node] {
				crowded[end.Node], changed = true, append(changed, end.Node)
			}
		}
	}
	macs := map[place][6]byte{}
	firstOf := map[int]int{} // the links of a LAN have the VLAN of its first
	for i := range network.Links {
		link, vlan := &network.Links[i], i
		if lan := network.LANOf(i); lan != nil {
			if _, ok := firstOf[link.LAN]; !ok {
				firstOf[link.LAN] = i
			}
			if vlan = firstOf[link.LAN]; slices.ContainsFunc(lan.Members, func(m topology.End) bool { return crowded[m.Node] }) {
				link.VLAN = uint16(1 + vlan%4094)
			}
		}
		for _, end := range []*topology.End{&link.A, &link.B} {
			if !crowded[end.Node] {
				continue
			}
			end.Port %= most
			link.VLAN = uint16(1 + vlan%4094)
			if mac, ok := macs[placeOf(end)]; ok {
				end.MAC = mac
			}
			macs[placeOf(end)] = end.MAC
		}
	}
	return changed
}

// A place is a port of a node.
type place struct{ node, port int }

func placeOf(end *topology.End) place { return place{end.Node, end.Port} }

// Size chooses each node's build, and fits its tables to it. A model takes long to compile and its speed falls with
// its ports, so there are two: one with the default number of ports, and one for the nodes that need more.
func Size(network *topology.Network, nodes []Node) error {
	small, large := driver.DefaultSizes(), driver.DefaultSizes()
	large.Rows /= 2 // unless more are needed, as rows take most of the time to compile
	builds := make([]*driver.Sizes, len(nodes))
	for i := range nodes {
		builds[i] = &small
		if len(nodes[i].Healthy.Image.Ports) > small.Ports {
			builds[i] = &large
		}
		for _, t := range nodes[i].tables() {
			needs := t.Image.Needs()
			needs.BFDSessions = max(len(nodes[i].Sessions), len(nodes[i].NewSessions))
			needs.Ports += needs.Ports % 2 // so that more networks find their model built
			*builds[i] = builds[i].Grow(needs)
		}
	}
	for i := range nodes {
		nodes[i].Sizes = *builds[i]
		for _, t := range nodes[i].tables() {
			var err error
			if t.Image, _, err = tablemgr.CompileFor(t.Router.Config, nodes[i].Sizes); err != nil {
				return fmt.Errorf("router %q: %w", network.Nodes[i].Name, err)
			}
		}
	}
	return nil
}

func (n *Node) tables() []*Tables {
	if n.Reconverged == nil {
		return []*Tables{&n.Healthy}
	}
	return []*Tables{&n.Healthy, n.Reconverged}
}
