// Package tables gives names to a router's planned tables, compiles named tables into an image for the device, and
// describes an image by those names. It does no I/O, and changes none of the messages that it is given.
package tables

import (
	"maps"
	"slices"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/topology"
)

var biftKinds = map[netplan.BIFTKind]pb.BiftKind{
	netplan.BIER: pb.BiftKind_BIFT_KIND_UNSPECIFIED, netplan.Proxy: pb.BiftKind_BIFT_KIND_PROXY, netplan.TE: pb.BiftKind_BIFT_KIND_TE,
}

// Derive plans the tables of one router of a network, and with a policy its BFD sessions.
func Derive(network *topology.Network, node int, opts netplan.Options, policy *pb.BfdPolicy) (*pb.Tables, []string) {
	builder := netplan.NewBuilder(network, opts)
	router := builder.Router(node)
	namer := newNamer(network, router)
	tables := namer.tables()
	if policy == nil {
		return tables, append(router.Warnings, namer.warningsWithoutBFD()...)
	}
	tables.BfdSessions = namer.sessions(builder.Sessions(router), policy)
	return tables, append(router.Warnings, builder.SessionWarnings(router)...)
}

func (n *namer) tables() *pb.Tables {
	c := n.Config
	t := &pb.Tables{Settings: &pb.Settings{NodeLabel: c.NodeLabel, EcmpSpread: uint32(c.Spread)}, Ports: describePorts(c.Ports)}
	for bit, w := range n.Watches {
		t.Neighbors = append(t.Neighbors, &pb.Neighbor{Name: n.neighbors[bit], SecondBitOf: n.firstBits(w), Key: n.neighborKeys[bit].Proto()})
	}
	for port, p := range c.Ports {
		for bit := range p.Watches.All() {
			t.Neighbors[bit].Port = new(uint32(port))
		}
	}
	for i, purpose := range n.Adjacencies {
		a := describeAdjacency(n.adjacencies[i], &c.Adjacencies[i])
		if a.ToProxy = purpose.Kind == netplan.ToProxy; a.ToProxy || purpose.Kind == netplan.ToLink {
			a.Link = n.linkKeys[purpose.Link].Proto()
		}
		t.Adjacencies = append(t.Adjacencies, a)
	}
	for i := range c.BIFTs {
		t.Bifts = append(t.Bifts, n.bift(&c.BIFTs[i], n.Keys[i]))
	}
	for i := range c.Labels {
		t.Labels = append(t.Labels, describeLabel(&c.Labels[i], n.adjacencies, n.neighbors))
	}
	return t
}

func (n *namer) bift(b *tablemgr.BIFT, key netplan.BIFTKey) *pb.Bift {
	bift := &pb.Bift{
		Key:   &pb.BiftKey{SubDomain: uint32(key.SubDomain), Set: uint32(key.Set), Bsl: uint32(b.BSL), Kind: biftKinds[key.Kind]},
		Label: b.Label, BiftId: b.BIFTID,
	}
	id := func(bit int) uint32 { return uint32(bier.At(key.Set, bit, b.BSL)) }
	for _, e := range b.Entries {
		entry := &pb.Entry{BfrId: id(e.Bit), Paths: n.paths(e.Paths, id)}
		if t := e.Takeover; t != nil {
			entry.Takeover = &pb.Takeover{Neighbors: n.watched(t.Watches), Hop: n.hop(t.Hop, id)}
		}
		bift.Entries = append(bift.Entries, entry)
	}
	if b.TE == nil {
		return bift
	}
	for i := range b.TE.Entries {
		bift.TeEntries = append(bift.TeEntries, n.teEntry(&b.TE.Entries[i]))
	}
	for _, bit := range slices.Sorted(maps.Keys(b.TE.Next)) {
		bift.TeNext = append(bift.TeNext, &pb.TeNext{Bit: uint32(bit), NextBits: Unsigned(b.TE.Next[bit])})
	}
	return bift
}

// paths takes the function that gives the BFR-id of a bit. BIER-TE, which switches no bits, needs none.
func (n *namer) paths(planned []tablemgr.Path, id func(bit int) uint32) (paths []*pb.Path) {
	for _, hops := range planned {
		path := &pb.Path{}
		for i, h := range hops {
			if path.Hops = append(path.Hops, n.hop(h, id)); i < len(hops)-1 {
				path.Hops[i].Neighbor = n.neighbors[h.Watch]
			}
		}
		paths = append(paths, path)
	}
	return paths
}

func (n *namer) hop(h tablemgr.Hop, id func(bit int) uint32) *pb.Hop {
	if h.SwitchTo != 0 {
		return &pb.Hop{SwitchTo: id(h.SwitchTo)}
	}
	return &pb.Hop{Adjacency: n.adjacencies[h.Adjacency], BiftId: h.BIFTID}
}

func (n *namer) teEntry(e *tablemgr.TEEntry) *pb.TeEntry {
	entry := &pb.TeEntry{Bit: uint32(e.Bit)}
	for _, a := range e.Adjacencies {
		entry.Adjacencies = append(entry.Adjacencies, &pb.TeAdjacency{Paths: n.paths(a.Paths, nil), DoNotClear: a.DoNotClear})
	}
	if e.FRR == nil {
		return entry
	}
	entry.Frr = &pb.TeFrr{Neighbor: n.neighbors[e.FRR.Watch], Always: e.FRR.Always}
	for _, g := range e.FRR.Grafts {
		entry.Frr.Grafts = append(entry.Frr.Grafts,
			&pb.Graft{Trigger: uint32(g.Trigger), ClearBits: Unsigned(g.Clear), SetBits: Unsigned(g.Set), UnlessDown: n.watched(g.Unless)})
	}
	return entry
}

func (n *namer) watched(bits []int) (names []string) {
	for _, bit := range bits {
		names = append(names, n.neighbors[bit])
	}
	return names
}

// Unsigned returns bit positions as the API has them.
func Unsigned(bits []int) (list []uint32) {
	for _, bit := range bits {
		list = append(list, uint32(bit))
	}
	return list
}
