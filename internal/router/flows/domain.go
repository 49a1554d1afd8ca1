package flows

import (
	"errors"
	"maps"
	"slices"
	"sync"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/host/edge"
	"github.com/biernic/biernic/internal/router/intent"
)

// A Domain is what flows need to know of an intent.
type Domain struct {
	idle error

	// From the tables, and so under either form of intent.
	bfirID   uint32
	bsl      uint32
	sets     map[uint32]edge.BIFT // of the first plain BIFT's sub-domain and BSL
	setOf    map[edge.BIFT]uint32
	te       *edge.BIFT      // the first BIER-TE BIFT
	reaches  map[uint32]bool // the BFR-ids that those sets send somewhere
	proxied  map[uint32]bool
	switches map[uint32]uint32 // from an egress to its backup under Bit Protection Switching
	arriving []edge.Table

	mu    sync.Mutex     // for the answers that root remembers
	root  *intent.Root   // nil under an intent of tables
	nodes map[uint32]int // by BFR-id
}

// Idle returns the Domain of a router whose edge has been given nothing, and why.
func Idle(why string) *Domain { return &Domain{idle: errors.New(why)} }

// NewDomain reads an intent, and the tables that follow from it.
func NewDomain(in *intent.Intent, tables *pb.Tables) (d *Domain, err error) {
	d = &Domain{
		sets: map[uint32]edge.BIFT{}, setOf: map[edge.BIFT]uint32{}, reaches: map[uint32]bool{}, proxied: map[uint32]bool{}, switches: map[uint32]uint32{},
	}
	if slices.ContainsFunc(tables.GetBifts(), incomplete) {
		return nil, errors.New("a BIFT has no BSL, or an entry without a hop")
	}
	newTableReader(d, tables).read()
	if d.root, err = in.Root(""); err != nil {
		return nil, err
	} else if d.root == nil {
		return d, nil
	}
	if d.te != nil && (d.root.TE == nil || d.te.BSL != d.root.Network.BSL) {
		return nil, errors.New("the tables' BIER-TE is not the topology's")
	}
	d.nodes = map[uint32]int{}
	nodes := d.root.Network.Nodes
	for i := range nodes {
		n := &nodes[i]
		if n.BFRID != 0 {
			d.nodes[uint32(n.BFRID)] = i
		}
		// The tables show only those switches that this router would make itself.
		if b := n.BackupEgress; b != nil && !b.Proxy {
			d.switches[uint32(n.BFRID)] = uint32(nodes[b.Node].BFRID)
		}
	}
	return d, nil
}

// incomplete finds what the compiler would refuse. A daemon that starts runs its flows even if the tables do not compile.
func incomplete(b *pb.Bift) bool {
	return b.Key.GetBsl() == 0 || slices.ContainsFunc(b.Entries, func(e *pb.Entry) bool { return len(e.Paths) == 0 || len(e.Paths[0].Hops) == 0 })
}

// A tableReader fills a Domain from tables.
type tableReader struct {
	*Domain
	bifts       []*pb.Bift
	adjacencies map[string]*pb.Adjacency
	own         map[uint32]uint32 // the router's BFR-id, by sub-domain
}

func newTableReader(d *Domain, tables *pb.Tables) *tableReader {
	r := &tableReader{Domain: d, bifts: tables.GetBifts(), adjacencies: map[string]*pb.Adjacency{}, own: map[uint32]uint32{}}
	for _, a := range tables.GetAdjacencies() {
		r.adjacencies[a.Name] = a
	}
	return r
}

func (r *tableReader) toHost(h *pb.Hop) bool { return h != nil && r.adjacencies[h.Adjacency].GetHost() }

func hopsOf(paths []*pb.Path) (hops []*pb.Hop) {
	for _, p := range paths {
		hops = append(hops, p.Hops...)
	}
	return hops
}

func (r *tableReader) read() {
	r.findOwnIDs()
	var first *pb.BiftKey
	sendsIn := map[uint32]bool{} // by sub-domain
	for _, b := range r.bifts {
		encap := bier.EncapOf(b.BiftId != 0)
		sending := edge.BIFT{Encap: encap, ID: encap.Pick(b.Label, b.BiftId), BSL: int(b.Key.Bsl)}
		switch plain := b.Key.Kind == pb.BiftKind_BIFT_KIND_UNSPECIFIED; {
		case b.Key.Kind == pb.BiftKind_BIFT_KIND_TE && r.te == nil:
			r.te, sendsIn[b.Key.SubDomain] = &sending, true
		case plain && (first == nil || first.SubDomain == b.Key.SubDomain && first.Bsl == b.Key.Bsl):
			first, r.bsl, r.bfirID, r.sets[b.Key.Set] = b.Key, b.Key.Bsl, r.own[b.Key.SubDomain], sending
			r.setOf[sending], sendsIn[b.Key.SubDomain] = b.Key.Set, true
			r.readRoutes(b)
		}
	}
	for _, b := range r.bifts {
		r.readArrivals(b, !sendsIn[b.Key.SubDomain])
	}
}

// findOwnIDs takes the first entry that goes straight to the host. That of a dead egress can too, at its proxy.
func (r *tableReader) findOwnIDs() {
	inProxyBIFT := map[[2]uint32]bool{}
	for _, b := range r.bifts {
		for _, e := range b.Entries {
			if b.Key.Kind == pb.BiftKind_BIFT_KIND_PROXY {
				inProxyBIFT[[2]uint32{b.Key.SubDomain, e.BfrId}] = true
			}
		}
	}
	for _, b := range r.bifts {
		for _, e := range b.Entries {
			if sub := b.Key.SubDomain; r.own[sub] == 0 && r.toHost(e.Paths[0].Hops[0]) && !inProxyBIFT[[2]uint32{sub, e.BfrId}] {
				r.own[sub] = e.BfrId
			}
		}
	}
}

func (r *tableReader) readRoutes(b *pb.Bift) {
	for _, e := range b.Entries {
		for _, h := range hopsOf(e.Paths) {
			if !r.adjacencies[h.Adjacency].GetDrop() {
				r.reaches[e.BfrId] = true
			}
			if h.SwitchTo != 0 {
				r.switches[e.BfrId] = h.SwitchTo
			}
		}
	}
}

// readArrivals notes each copy that a BIFT can make for the host.
func (r *tableReader) readArrivals(b *pb.Bift, foreign bool) {
	note := func(hops []*pb.Hop, bit, egress uint32) {
		for _, h := range hops {
			if !r.toHost(h) {
				continue
			}
			t := edge.Table{BIFT: edge.BIFT{Encap: bier.EncapOf(r.adjacencies[h.Adjacency].NonMpls), ID: h.BiftId, BSL: int(b.Key.Bsl)}, Foreign: foreign}
			// Tables may give a copy for the host no label, or a reserved one. The edge leaves such frames alone.
			if t.ID == 0 || edge.Check(edge.Config{Tables: []edge.Table{t}}) != nil {
				continue
			}
			if egress == uint32(edge.Own) {
				t.OwnBit = int(bit)
			} else {
				t.Proxied, r.proxied[egress] = map[int]uint16{int(bit): uint16(egress)}, true
			}
			r.arriving = Merge(r.arriving, []edge.Table{t})
		}
	}
	for _, e := range b.Entries {
		egress := e.BfrId
		if egress == r.own[b.Key.SubDomain] {
			egress = uint32(edge.Own)
		}
		note(append(hopsOf(e.Paths), e.Takeover.GetHop()), uint32(bier.BFRID(e.BfrId).Bit(int(b.Key.Bsl))), egress)
	}
	for _, e := range b.TeEntries {
		for _, a := range e.Adjacencies {
			note(hopsOf(a.Paths), e.Bit, uint32(edge.Own))
		}
	}
}

// Merge returns tables that take the copies of both lists. Where they give a copy two meanings, the first's holds.
func Merge(first, second []edge.Table) []edge.Table {
	merged := slices.Clone(first)
	for _, t := range second {
		i := slices.IndexFunc(merged, func(m edge.Table) bool { return m.Encap == t.Encap && m.ID == t.ID })
		if i < 0 {
			merged = append(merged, t)
			continue
		}
		m := &merged[i]
		if m.BSL != t.BSL {
			continue
		}
		if m.OwnBit == 0 && m.Proxied[t.OwnBit] == 0 {
			m.OwnBit = t.OwnBit
		}
		proxied := map[int]uint16{}
		maps.Copy(proxied, t.Proxied)
		maps.Copy(proxied, m.Proxied)
		if delete(proxied, m.OwnBit); len(proxied) > 0 {
			m.Proxied = proxied
		}
	}
	return merged
}
