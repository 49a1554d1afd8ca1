// Package intent turns what a client of the daemon asks for into an image for the device, and back into names.
// It does no I/O, and changes none of the messages that it is given.
package intent

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/topology"
)

var (
	// Strategies gives the planner's strategy for each of the API's.
	Strategies = map[pb.Strategy]frr.Strategy{
		pb.Strategy_STRATEGY_UNSPECIFIED: frr.TILFA,
		pb.Strategy_STRATEGY_NONE:        frr.NoBackup,
		pb.Strategy_STRATEGY_TUNNEL:      frr.TunnelBased,
		pb.Strategy_STRATEGY_LFA:         frr.LFA,
		pb.Strategy_STRATEGY_REMOTE_LFA:  frr.RemoteLFA,
		pb.Strategy_STRATEGY_TI_LFA:      frr.TILFA,
	}
	// Protections gives the planner's level for each of the API's.
	Protections = map[pb.Protection]frr.Level{
		pb.Protection_PROTECTION_UNSPECIFIED: frr.ProtectNode,
		pb.Protection_PROTECTION_LINK:        frr.ProtectLink,
		pb.Protection_PROTECTION_NODE:        frr.ProtectNode,
	}
)

// Tables returns the tables that an intent gives, or that follow from its topology.
func Tables(intent *pb.Intent) (tables *pb.Tables, warnings []string, err error) {
	if tables := intent.GetTables(); tables != nil {
		return tables, nil, CheckLatches(tables)
	}
	t := intent.GetTopology()
	if t == nil {
		return nil, nil, errors.New("the intent has neither a topology nor tables")
	}
	data := t.GetData()
	if data == nil {
		data = []byte(t.GetText())
	}
	network, err := topology.Parse(cmp.Or(t.FileName, "topology"), data, topology.Options{
		CostAttr: t.CostAttribute, Warn: func(text string) { warnings = append(warnings, text) },
	})
	if err != nil {
		return nil, nil, err
	}
	node, err := network.Find(t.Router)
	if err != nil {
		return nil, nil, fmt.Errorf("router: %w", err)
	}
	opts, err := planOptions(t, network)
	if err != nil {
		return nil, nil, err
	}
	if slices.Contains(opts.FRR.Without.Nodes, node) {
		return nil, nil, fmt.Errorf("router %q is itself among the failed nodes", t.Router)
	}
	builder := netplan.NewBuilder(network, opts)
	router := builder.Router(node)
	namer := newNamer(network, router)
	if tables = namer.tables(); t.Policy.GetBfd() != nil {
		tables.BfdSessions = namer.sessions(builder.Sessions(router), t.Policy.Bfd)
		warnings = append(warnings, builder.SessionWarnings(router)...)
	}
	return tables, warnings, nil
}

func planOptions(t *pb.Topology, network *topology.Network) (opts netplan.Options, err error) {
	strategy, knownStrategy := Strategies[t.Policy.GetStrategy()]
	level, knownLevel := Protections[t.Policy.GetProtection()]
	if !knownStrategy || !knownLevel {
		return opts, fmt.Errorf("the policy %v has a strategy or protection that this daemon does not know", t.Policy)
	}
	if p := t.Policy.GetBfd(); p != nil {
		if err := checkBFDPolicy(p); err != nil {
			return opts, err
		}
	}
	opts.NonMPLS = t.Policy.GetNonMpls()
	opts.FRR = frr.Options{Strategy: strategy, Protect: level, MinCopies: t.Policy.GetMinCopies()}
	for _, link := range t.FailedLinks {
		if int(link) >= len(network.Links) {
			return opts, fmt.Errorf("failed link %d is not among the %d links, which are numbered from 0", link, len(network.Links))
		}
		opts.FRR.Without.Links = append(opts.FRR.Without.Links, int(link))
	}
	for _, name := range t.FailedNodes {
		node, err := network.Find(name)
		if err != nil {
			return opts, fmt.Errorf("failed node: %w", err)
		}
		opts.FRR.Without.Nodes = append(opts.FRR.Without.Nodes, node)
	}
	return opts, nil
}

// A namer writes a planned router as Tables. Names follow from what a thing is, not from its index, so that
// it keeps its name, and with that its place in the device, from one plan to the next.
type namer struct {
	*netplan.Router
	network                *topology.Network
	neighbors, adjacencies []string
}

func newNamer(network *topology.Network, r *netplan.Router) *namer {
	n := &namer{Router: r, network: network}
	type way struct {
		port int
		dst  [6]byte
		vlan uint16
	}
	direct, links := map[way]string{}, map[int]int{}
	ends := func(w netplan.Watch) (near, far *topology.End) { return network.Links[w.Link].Ends(r.Node) }
	for _, w := range r.Watches {
		if _, far := ends(w); far.Node == w.Nbr {
			links[far.Node]++
		}
	}

	// A neighbour is "B"; "B@2" or "B@2.100", by port and VLAN, if several links lead to it; and "C via B" if tunnelled.
	taken := map[string]bool{}
	for _, w := range r.Watches {
		near, far := ends(w)
		name, vlan := network.Nodes[far.Node].Name, network.Links[w.Link].VLAN
		if links[far.Node] > 1 {
			name = strings.TrimSuffix(fmt.Sprintf("%s@%d.%d", name, near.Port, vlan), ".0")
		}
		if far.Node == w.Nbr {
			direct[way{near.Port, far.MAC, vlan}] = name
		} else {
			name = network.Nodes[w.Nbr].Name + " via " + name
		}
		n.neighbors = append(n.neighbors, unique(name, taken))
	}

	// An adjacency is "host", or its first hop and what it pushes, as in "B", "B non-mpls" and "B +16003 +16004".
	clear(taken)
	for _, a := range r.Config.Adjacencies {
		name := "host"
		if a.Port != driver.HostPort {
			name = direct[way{a.Port, a.Dst, a.VLAN}]
			if a.NonMPLS {
				name += " non-mpls"
			}
		}
		for _, label := range a.Push {
			name += fmt.Sprintf(" +%d", label)
		}
		n.adjacencies = append(n.adjacencies, unique(name, taken))
	}
	return n
}

// unique guards against nodes whose own names look like those that we make.
func unique(name string, taken map[string]bool) string {
	for taken[name] {
		name += "'"
	}
	taken[name] = true
	return name
}

func (n *namer) tables() *pb.Tables {
	c := n.Config
	t := &pb.Tables{Settings: &pb.Settings{NodeLabel: c.NodeLabel, EcmpSpread: uint32(c.Spread)}, Ports: describePorts(c.Ports)}
	for bit, w := range n.Watches {
		near, _ := n.network.Links[w.Link].Ends(n.Node)
		t.Neighbors = append(t.Neighbors, &pb.Neighbor{Name: n.neighbors[bit], Port: new(uint32(near.Port))})
	}
	for i := range c.Adjacencies {
		t.Adjacencies = append(t.Adjacencies, describeAdjacency(n.adjacencies[i], &c.Adjacencies[i]))
	}
	for i := range c.BIFTs {
		t.Bifts = append(t.Bifts, n.bift(&c.BIFTs[i]))
	}
	for i := range c.Labels {
		t.Labels = append(t.Labels, describeLabel(&c.Labels[i], n.adjacencies, n.neighbors))
	}
	return t
}

func (n *namer) bift(b *tablemgr.BIFT) *pb.Bift {
	set := b.Label - n.network.Nodes[n.Node].BIERLabel
	bift := &pb.Bift{
		Key:   &pb.BiftKey{SubDomain: uint32(n.network.SubDomain), Set: set, Bsl: uint32(b.BSL)},
		Label: b.Label, BiftId: b.BIFTID,
	}
	for _, e := range b.Entries {
		entry := &pb.Entry{BfrId: set*uint32(b.BSL) + uint32(e.Bit)}
		for _, hops := range e.Paths {
			path := &pb.Path{}
			for i, h := range hops {
				path.Hops = append(path.Hops, &pb.Hop{Adjacency: n.adjacencies[h.Adjacency], BiftId: h.BIFTID})
				if i < len(hops)-1 {
					path.Hops[i].Neighbor = n.neighbors[h.Watch]
				}
			}
			entry.Paths = append(entry.Paths, path)
		}
		bift.Entries = append(bift.Entries, entry)
	}
	return bift
}

func formatMAC(mac [6]byte) string {
	if mac == [6]byte{} {
		return ""
	}
	return net.HardwareAddr(mac[:]).String()
}
