package verify

import (
	"cmp"
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/netplan"
)

// A transitKey is a copy as a row sends it.
type transitKey struct {
	node, table int
	adjacency   int
	biftID      uint32
}

// A transit is the journey of one copy, as far as the next BIFT.
type transit struct {
	fate  fate
	end   int   // the node where it meets its fate
	links []int // those that it crosses, or dies on
	nodes []int // the node before each of them
	cost  int64

	repaired int // unless 0, the first of links that is the backup of a label
}

// A fate is how a transit or a walk ends.
type fate uint8

const (
	atBIFT fate = iota
	atHost
	atProxy
	stoodIn
	noRow
	nullHop
	noWire
	onDeadLink
	noLabel
	noBIFT
	wrongHost
	copied
	labelLoop
	bierLoop
)

var fateWords = map[fate]string{
	stoodIn:    "the backup egress delivers for an egress that can be reached",
	noRow:      "no row takes the bit",
	nullHop:    "the bit goes to the null next hop",
	noWire:     "no neighbour accepts the frame's port, VLAN and MAC",
	onDeadLink: "the copy is sent into the failure",
	noLabel:    "the label is unknown",
	noBIFT:     "the label or BIFT-id does not find the set's BIFT",
	wrongHost:  "the bit is delivered to the wrong host",
	copied:     "the bit goes into several copies",
	labelLoop:  "a tunnel circles",
	bierLoop:   "the bit comes back",
}

// spares reports whether a journey of the healthy network meets neither the failure nor a label table that may heed it.
func (s *state) spares(t *transit) bool {
	return len(t.links) == 0 || t.fate == atBIFT && !slices.ContainsFunc(t.links, s.isDead) &&
		!slices.ContainsFunc(t.nodes[1:], func(n int) bool { return s.down[n] != nil })
}

// journey is carry with a memory. A copy whose journey the failure does not change is the very transit of the healthy network.
func (s *state) journey(k transitKey) *transit {
	old := s.devices[k.node].transits[k]
	if old != nil && s.spares(old) {
		return old
	}
	t := s.transits[k]
	if t == nil {
		if t = s.carry(k); old != nil && old.fate == t.fate && slices.Equal(old.links, t.links) {
			t = old
		}
		s.transits[k] = t
	}
	return t
}

// carry follows a copy across wires and through label tables.
func (s *state) carry(k transitKey) *transit {
	t, adjacency := &transit{end: k.node}, k.adjacency
	stack := []uint32{k.biftID} // outermost last

	// A sound tunnel may pass a node once for each of its segments.
	for range 2 * driver.MaxPush * len(s.devices) {
		d := s.devices[t.end]
		if adjacency < 0 || adjacency >= len(d.Adjacencies) {
			return t.ends(nullHop)
		}
		a, link := &d.Adjacencies[adjacency], d.wires[adjacency]
		switch {
		case a.Port == driver.HostPort && len(t.links) == 0:
			return t.ends(atHost)
		case a.Port == driver.HostPort:
			return t.ends(wrongHost)
		case a.Port == driver.NoPort:
			return t.ends(nullHop)
		case link == none:
			return t.ends(noWire)
		}
		for _, label := range slices.Backward(a.Push) {
			stack = append(stack, label)
		}
		t.links, t.nodes = append(t.links, link), append(t.nodes, t.end)
		if s.isDead(link) {
			return t.ends(onDeadLink)
		}
		near, far := s.net.Links[link].Ends(t.end)
		t.end, t.cost, d = far.Node, t.cost+int64(near.Cost), s.devices[far.Node]

		if len(stack) > 1 && stack[len(stack)-1] == d.NodeLabel {
			stack = stack[:len(stack)-1]
		}
		if len(stack) == 1 {
			return t.ends(s.arrive(d, k, stack[0], bier.EncapOf(a.NonMPLS && len(t.links) == 1)))
		}
		label := d.label(stack[len(stack)-1])
		if label == nil {
			return t.ends(noLabel)
		}
		hop := &label.Primary
		if label.Backup != nil && s.down[d.node].Has(label.Watch) {
			hop, t.repaired = label.Backup, cmp.Or(t.repaired, len(t.links))
		}
		if stack, adjacency = stack[:len(stack)-1], hop.Adjacency; !hop.Pop {
			stack = append(stack, hop.Out)
		}
	}
	return t.ends(labelLoop)
}

func (t *transit) ends(f fate) *transit {
	t.fate = f
	return t
}

// arrive looks up a copy's BIFT-id, which must find a table for the sub-domain and set of the one that it comes from.
func (s *state) arrive(d *device, k transitKey, id uint32, encap bier.Encap) fate {
	from := s.devices[k.node].router.Keys[k.table]
	for i, to := range d.router.Keys[:min(len(d.router.Keys), len(d.Tables))] {
		switch t := &d.Tables[i]; {
		case id == 0 || encap.Pick(t.Label, t.BIFTID) != id:
		case t.BSL != s.net.BSL || to.SubDomain != from.SubDomain || to.Set != from.Set:
			return noBIFT
		case to.Kind == netplan.Proxy:
			return atProxy
		default:
			return atBIFT
		}
	}
	return noBIFT
}
