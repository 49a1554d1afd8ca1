package intent

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/topology"
)

// An Underlay is a topology's network with the links and costs of OSPF. The file's links keep their numbers.
// It follows from the file and the links alone, so routers agree on it whatever they have seen before.
type Underlay struct {
	Network   *topology.Network
	Without   topology.Failure
	Node      int  // this router
	Protected bool // the policy has backups

	listed  int // how many of the links are the file's
	learnt  bool
	nodes   map[netip.Addr]int // by router id
	lans    map[int]string     // the subnets of the links that OSPF has as a LAN's
	leftOut []string
}

// ReadUnderlay reads a topology that asks for OSPF.
func ReadUnderlay(t *pb.Topology) (*Underlay, error) {
	p, err := readTopology(t)
	if err != nil {
		return nil, err
	}
	return p.underlay, nil
}

func (u *Underlay) routerID() netip.Addr { return u.Network.Nodes[u.Node].Address }

func (u *Underlay) name(node int) string { return u.Network.Nodes[node].Name }

// InterfaceAddress returns an interface's address as OSPF has it, or the router id if that is only an index.
func InterfaceAddress(router, address netip.Addr) netip.Addr {
	if address.As4()[0] == 0 {
		return router
	}
	return address
}

// newUnderlay changes the network. The failure is what the intent itself leaves out.
func newUnderlay(t *pb.Topology, network *topology.Network, node int, failed topology.Failure) (*Underlay, error) {
	u := &Underlay{
		Network: network, Node: node, Without: failed.Union(topology.Failure{}), Protected: t.Policy.GetStrategy() != pb.Strategy_STRATEGY_NONE,
		listed: len(network.Links), nodes: map[netip.Addr]int{}, lans: map[int]string{},
	}
	if area, err := netip.ParseAddr(t.Ospf.Area); t.Ospf.Area != "" && (err != nil || !area.Is4()) {
		return nil, fmt.Errorf("the OSPF area %q is not of the form 0.0.0.1", t.Ospf.Area)
	}
	if t.Policy.GetTe() && u.listed == 0 {
		return nil, errors.New("BIER-TE needs the links in the file, since OSPF carries no bits for them and all routers must agree on those")
	}
	for i := range network.Nodes {
		n := &network.Nodes[i]
		if !n.Address.Is4() {
			return nil, fmt.Errorf("node %q has address %v, but with OSPF that is its router id, and must be IPv4", n.Name, n.Address)
		}
		u.nodes[n.Address] = i
	}
	var links []*learntLink
	for i, m := range t.Ospf.Links {
		l, err := u.readLink(m)
		if unknown, is := errors.AsType[unknownRouter](err); is {
			u.leftOut = append(u.leftOut, unknown.Error())
		} else if err != nil {
			return nil, fmt.Errorf("OSPF link %d: %w", i, err)
		} else {
			links = append(links, l)
		}
	}
	slices.Sort(u.leftOut)
	u.leftOut = slices.Compact(u.leftOut)
	slices.SortFunc(links, compareLearnt)
	for i := 1; i < len(links); i++ {
		if compareLearnt(links[i-1], links[i]) == 0 {
			return nil, fmt.Errorf("the OSPF link between %v and %v is given twice", links[i].A.Address, links[i].B.Address)
		}
	}
	if u.learnt = len(links) > 0; u.learnt {
		u.merge(links, t.Policy.GetTe())
	}
	return u, nil
}

// A learntLink has the lower node at A.
type learntLink struct {
	topology.Link
	interfaces [2]netip.Addr // as OSPF has them
	lan        string
	located    bool // it has this router's port and both MACs
}

func compareLearnt(x, y *learntLink) int {
	if c := slices.Compare([]int{x.A.Node, x.B.Node}, []int{y.A.Node, y.B.Node}); c != 0 {
		return c
	}
	return slices.CompareFunc(x.interfaces[:], y.interfaces[:], netip.Addr.Compare)
}

type unknownRouter struct{ id netip.Addr }

func (e unknownRouter) Error() string {
	return fmt.Sprintf("router %v: no node of the file has that address", e.id)
}

func (u *Underlay) readLink(m *pb.OspfLink) (*learntLink, error) {
	l := &learntLink{lan: m.GetLan()}
	for i, e := range []*pb.OspfEnd{m.GetA(), m.GetB()} {
		router, _ := netip.ParseAddr(e.GetRouterId())
		address, _ := netip.ParseAddr(e.GetAddress())
		node, known := u.nodes[router]
		switch {
		case !router.Is4() || !address.Is4():
			return nil, fmt.Errorf("router id %q and address %q must both be IPv4", e.GetRouterId(), e.GetAddress())
		case e.Cost < 1 || e.Cost > math.MaxUint16:
			return nil, fmt.Errorf("cost %d is outside 1 to %d", e.Cost, math.MaxUint16)
		case !known:
			return nil, unknownRouter{router}
		}
		*[]*topology.End{&l.A, &l.B}[i] = topology.End{Node: node, Cost: e.Cost, Address: InterfaceAddress(router, address)}
		l.interfaces[i] = address
	}
	if _, err := netip.ParsePrefix(l.lan); l.lan != "" && err != nil {
		return nil, fmt.Errorf("the LAN %q is not a subnet", l.lan)
	}
	if l.A.Node == l.B.Node {
		return nil, fmt.Errorf("both ends are %q", u.name(l.A.Node))
	}
	if l.A.Node > l.B.Node {
		l.A, l.B, l.interfaces[0], l.interfaces[1] = l.B, l.A, l.interfaces[1], l.interfaces[0]
	}
	if m.Port == nil || !u.own(&l.Link) {
		return l, nil
	}
	return l, l.locate(u.Node, m)
}

func (u *Underlay) own(l *topology.Link) bool { return l.A.Node == u.Node || l.B.Node == u.Node }

func (u *Underlay) warnings() (warnings []string) {
	if !u.learnt && u.listed == 0 {
		warnings = append(warnings, "the file has no links and none have been learnt from OSPF, so nothing is forwarded yet")
	}
	for _, text := range u.leftOut {
		warnings = append(warnings, "left out of OSPF's topology: "+text)
	}
	return warnings
}
