package underlay

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/biernic/biernic/topology"
)

// A Scope is one router in one area of one IGP. What is learnt in one scope says nothing in another.
type Scope struct{ IGP, Router, Area string }

// A Config is what an intent says without its IGP.
type Config struct {
	Scope     Scope
	Network   *topology.Network
	Without   topology.Failure
	Node      int  // this router
	Protected bool // the policy has backups
	TE        bool // the policy has BIER-TE
}

// A View is a Config whose Network and Without are the IGP's. The file's nodes and links keep their numbers.
// It follows from the file and from what is learnt alone, so routers agree on it whatever they have seen before.
// It never changes.
type View struct {
	Config
	Learnt  Learnt
	Merged  bool     // the links are the IGP's, and no longer the file's
	Listed  int      // how many of the links are the file's
	LeftOut []string // what is learnt and not used, each with the reason

	file  *View                // the one that has learnt nothing
	nodes map[netip.Addr]int   // by address
	lans  map[int]netip.Prefix // the subnets of the links that the IGP has as a LAN's
}

// New returns the view of a router that has learnt nothing.
func New(c Config) *View {
	c.Without = c.Without.Union(topology.Failure{})
	v := &View{Config: c, Listed: len(c.Network.Links), nodes: map[netip.Addr]int{}}
	for i := range c.Network.Nodes {
		v.nodes[c.Network.Nodes[i].Address] = i
	}
	v.file = v
	return v
}

// With returns the view of the same file with what has been learnt, in place of anything that v has learnt.
func (v *View) With(learnt Learnt) (*View, error) {
	next, network := *v.file, *v.file.Network
	network.Nodes, network.Links, network.LANs = slices.Clone(network.Nodes), slices.Clone(network.Links), slices.Clone(network.LANs)
	for i := range network.LANs {
		network.LANs[i].Members = slices.Clone(network.LANs[i].Members)
	}
	next.Network, next.Learnt, next.nodes, next.lans = &network, learnt, maps.Clone(next.nodes), map[int]netip.Prefix{}
	if err := next.addNodes(learnt.Nodes); err != nil {
		return nil, err
	}
	links, err := next.place(learnt.Links)
	if err != nil {
		return nil, err
	}
	if next.Merged = len(links) > 0; next.Merged {
		next.merge(links)
	}
	return &next, nil
}

// Inherit returns what the view of an earlier file has learnt, if that holds for v's too. Old may be nil.
func (v *View) Inherit(old *View) (_ Learnt, ok bool) {
	if old == nil || old.Scope != v.Scope || old.Self() != v.Self() {
		return Learnt{}, false
	}
	links := slices.Clone(old.Learnt.Links)
	// One of the router's own links that leaves the file would be lost until the kernel had been asked for it.
	listed := v.match(links)
	for i, number := range old.match(links) {
		if number >= 0 && listed[i] < 0 && old.own(&old.Network.Links[number]) {
			l := &old.Network.Links[number]
			near, far := l.Ends(old.Node)
			links[i].Way = Way{true, near.Port, l.VLAN, near.MAC, far.MAC}
		}
	}
	return Learnt{old.Learnt.Nodes, links}, true
}

// Self returns this router's address.
func (v *View) Self() netip.Addr { return v.Network.Nodes[v.Node].Address }

// Name returns that of the node with an address, or "" if there is none.
func (v *View) Name(router netip.Addr) string {
	if node, known := v.nodes[router]; known {
		return v.name(node)
	}
	return ""
}

func (v *View) name(node int) string { return v.Network.Nodes[node].Name }

func (v *View) own(l *topology.Link) bool { return l.A.Node == v.Node || l.B.Node == v.Node }

// InUse reports whether planning has a link. It relies on Without being in order.
func (v *View) InUse(link int) bool {
	l := &v.Network.Links[link]
	_, failed := slices.BinarySearch(v.Without.Links, link)
	return !failed && v.Lives(l.A.Node) && v.Lives(l.B.Node)
}

// Lives reports whether planning has a node.
func (v *View) Lives(node int) bool {
	_, failed := slices.BinarySearch(v.Without.Nodes, node)
	return !failed
}

// LAN returns the subnet of the LAN that a link crosses, as the IGP has it or else the file.
func (v *View) LAN(link int) netip.Prefix {
	if lan := v.Network.LANOf(link); lan != nil && !v.lans[link].IsValid() {
		return lan.Subnet
	}
	return v.lans[link]
}

// degree returns how many of this router's links are in use.
func (v *View) degree() (n int) {
	for i := range v.Network.Links {
		if v.own(&v.Network.Links[i]) && v.InUse(i) {
			n++
		}
	}
	return n
}

// Warnings are for whoever applies the intent.
func (v *View) Warnings() (warnings []string) {
	if !v.Merged && v.Listed == 0 {
		warnings = append(warnings, fmt.Sprintf("the file has no links and none have been learnt from %s, so nothing is forwarded yet", v.Scope.IGP))
	}
	for _, text := range v.LeftOut {
		warnings = append(warnings, fmt.Sprintf("left out of %s's topology: %s", v.Scope.IGP, text))
	}
	return warnings
}
