package tables

import (
	"fmt"
	"strings"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/topology"
)

// A namer writes a planned router as Tables. Names and keys follow from what a thing is, not from its index. A name is
// as short as the router's other links allow, and so may change with them; a key does not.
type namer struct {
	*netplan.Router
	network                *topology.Network
	links                  map[int]string // the router's, by number
	linkKeys               map[int]Key    // likewise
	neighbors, adjacencies []string
	neighborKeys           []Key
}

func newNamer(network *topology.Network, r *netplan.Router) *namer {
	n := &namer{Router: r, network: network, links: map[int]string{}, linkKeys: map[int]Key{}}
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
		name, alike := n.network.Nodes[node].Name, ordinals{}
		for _, link := range links {
			near, _ := n.ends(link)
			key := Key{Kind: pb.NeighborKind_NEIGHBOR_KIND_LINK, Node: name, Port: uint32(near.Port), VLAN: uint32(n.network.Links[link].VLAN)}
			if n.links[link], n.linkKeys[link] = name, alike.next(key); len(links) > 1 {
				n.links[link] = strings.TrimSuffix(fmt.Sprintf("%s@%d.%d", name, key.Port, key.VLAN), ".0")
			}
		}
	}
}

// nameNeighbors calls a neighbour after its link, or "C via B" if it is tunnelled. Its second bit is "B/node", and
// a backup egress's watches of its egress are "D/standby via B".
func (n *namer) nameNeighbors() {
	taken, standbys := map[string]bool{}, ordinals{}
	for _, w := range n.Watches {
		name, key, nbr := n.links[w.Link], n.linkKeys[w.Link], n.network.Nodes[w.Nbr].Name
		switch _, far := n.ends(w.Link); {
		case w.Kind == netplan.Standby:
			name, key = nbr+"/standby via "+name, standbys.next(Key{Kind: pb.NeighborKind_NEIGHBOR_KIND_STANDBY, Node: nbr})
		case far.Node != w.Nbr:
			name = nbr + " via " + name
			key.Kind, key.Node, key.Via = pb.NeighborKind_NEIGHBOR_KIND_TUNNEL, nbr, key.Node
		}
		if w.Kind == netplan.Alive {
			name, key.Kind = name+"/node", pb.NeighborKind_NEIGHBOR_KIND_NODE
		}
		n.neighbors, n.neighborKeys = append(n.neighbors, unique(name, taken)), append(n.neighborKeys, key)
	}
}

// ordinals count the keys that are otherwise alike.
type ordinals map[Key]uint32

func (o ordinals) next(key Key) Key {
	o[key]++
	key.Ordinal = o[key] - 1
	return key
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
	taken := map[string]bool{}
	for i, a := range n.Adjacencies {
		name := "drop"
		switch a.Kind {
		case netplan.ToHost:
			name = "host"
		case netplan.StandIn:
			name = "host for " + n.network.Nodes[a.Egress].Name
		case netplan.ToLink, netplan.ToProxy:
			if name = n.links[a.Link]; n.Config.Adjacencies[i].NonMPLS {
				name += " non-mpls"
			}
		}
		for _, label := range n.Config.Adjacencies[i].Push {
			name += fmt.Sprintf(" +%d", label)
		}
		if a.Kind == netplan.ToProxy {
			name += " to proxy"
		}
		n.adjacencies = append(n.adjacencies, unique(name, taken))
	}
}

// unique guards against nodes whose own names look like those that we make.
func unique(name string, taken map[string]bool) string {
	for taken[name] {
		name += "'"
	}
	taken[name] = true
	return name
}
