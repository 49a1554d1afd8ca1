package tables

import (
	"fmt"
	"slices"
	"strings"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/topology"
)

// A namer writes a planned router as Tables. Names follow from what a thing is, not from its index, so that
// it keeps its name, and with that its place in the device, from one plan to the next.
type namer struct {
	*netplan.Router
	network                *topology.Network
	links                  map[int]string // the router's, by number
	neighbors, adjacencies []string
}

func newNamer(network *topology.Network, r *netplan.Router) *namer {
	n := &namer{Router: r, network: network, links: map[int]string{}}
	n.nameLinks()
	n.nameNeighbors()
	n.nameAdjacencies()
	return n
}

func (n *namer) ends(link int) (near, far *topology.End) { return n.network.Links[link].Ends(n.Node) }

// nameLinks calls a link "B", or "B@2" or "B@2.100", by port and VLAN, if several lead there.
func (n *namer) nameLinks() {
	to := map[int][]int{}
	for i := range n.network.Links {
		if l := &n.network.Links[i]; l.A.Node == n.Node || l.B.Node == n.Node {
			_, far := n.ends(i)
			to[far.Node] = append(to[far.Node], i)
		}
	}
	for node, links := range to {
		for _, link := range links {
			name := n.network.Nodes[node].Name
			if near, _ := n.ends(link); len(links) > 1 {
				name = strings.TrimSuffix(fmt.Sprintf("%s@%d.%d", name, near.Port, n.network.Links[link].VLAN), ".0")
			}
			n.links[link] = name
		}
	}
}

// nameNeighbors calls a neighbour after its link, or "C via B" if it is tunnelled. Its second bit is "B/node", and
// a backup egress's watches of its egress are "D/standby via B".
func (n *namer) nameNeighbors() {
	taken := map[string]bool{}
	for _, w := range n.Watches {
		name, nbr := n.links[w.Link], n.network.Nodes[w.Nbr].Name
		switch _, far := n.ends(w.Link); {
		case w.Kind == netplan.Standby:
			name = nbr + "/standby via " + name
		case far.Node != w.Nbr:
			name = nbr + " via " + name
		}
		if w.Kind == netplan.Alive {
			name += "/node"
		}
		n.neighbors = append(n.neighbors, unique(name, taken))
	}
}

// firstBits returns the neighbours without which a down bit moves no traffic.
func (n *namer) firstBits(w netplan.Watch) (names []string) {
	for bit, other := range n.Watches {
		sameWay := w.Kind == netplan.Alive && other.Kind == netplan.Way && other.Link == w.Link
		partner := w.Kind == netplan.Standby && other.Kind == netplan.Standby && other != w
		if other.Nbr == w.Nbr && (sameWay || partner) {
			names = append(names, n.neighbors[bit])
		}
	}
	return names
}

// nameAdjacencies calls an adjacency "host", "host for D" or "drop", or after its first hop and what it pushes, as in
// "B", "B non-mpls", "B +16003 +16004" and "B to proxy".
func (n *namer) nameAdjacencies() {
	taken, toProxies := map[string]bool{}, n.toProxies()
	for i, a := range n.Config.Adjacencies {
		name := "drop"
		switch {
		case a.Port == driver.HostPort:
			name = "host" + n.standsInFor(i)
		case a.Port != driver.NoPort:
			if name = n.links[n.linkOf(&a)]; a.NonMPLS {
				name += " non-mpls"
			}
		}
		for _, label := range a.Push {
			name += fmt.Sprintf(" +%d", label)
		}
		if toProxies.Has(i) {
			name += " to proxy"
		}
		n.adjacencies = append(n.adjacencies, unique(name, taken))
	}
}

// linkOf relies on the planner, which gives each link a down bit and makes adjacencies only on links.
func (n *namer) linkOf(a *driver.Adjacency) int {
	return n.Watches[slices.IndexFunc(n.Watches, func(w netplan.Watch) bool {
		near, far := n.ends(w.Link)
		return near.Port == a.Port && far.MAC == a.Dst && n.network.Links[w.Link].VLAN == a.VLAN
	})].Link
}

// standsInFor returns " for D" if an adjacency to the host delivers for D.
func (n *namer) standsInFor(adjacency int) string {
	for egress, standIn := range n.StandIns {
		if standIn == adjacency {
			return " for " + n.network.Nodes[egress].Name
		}
	}
	return ""
}

// toProxies returns the adjacencies whose copies are for a proxy BIFT. Each may have a twin whose copies are not.
func (n *namer) toProxies() (adjacencies driver.Bits) {
	proxies := map[int]*topology.Node{} // by the BFR-id that they stand in for
	for i := range n.network.Nodes {
		if e := n.network.Nodes[i].BackupEgress; e != nil && e.Proxy {
			proxies[n.network.Nodes[i].BFRID] = &n.network.Nodes[e.Node]
		}
	}
	for i, key := range n.Keys {
		bift, set := &n.Config.BIFTs[i], topology.ProxySets+key.Set
		for _, e := range bift.Entries {
			proxy := proxies[key.Set*bift.BSL+e.Bit]
			if proxy == nil {
				continue
			}
			for _, h := range slices.Concat(e.Paths...) {
				id := proxy.BIERLabel + uint32(set)
				if n.Config.Adjacencies[h.Adjacency].NonMPLS {
					id = netplan.BIFTID(bift.BSL, key.SubDomain, set)
				}
				if h.BIFTID == id {
					adjacencies.Add(h.Adjacency)
				}
			}
		}
	}
	return adjacencies
}

// unique guards against nodes whose own names look like those that we make.
func unique(name string, taken map[string]bool) string {
	for taken[name] {
		name += "'"
	}
	taken[name] = true
	return name
}
