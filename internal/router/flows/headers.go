package flows

import (
	"errors"
	"fmt"
	"slices"

	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/host/edge"
	"github.com/biernic/biernic/internal/router/fault"
)

var (
	errNoTE    = fault.Precondition.Errorf("the intent has no BIER-TE")
	errNoNames = errors.New("an intent of tables has no names, so give the BFR-id")
)

// A receiver is a node of the topology, a BFR-id, or both.
type receiver struct {
	node int    // -1 under an intent of tables
	id   uint32 // 0 if it has none
}

func (d *Domain) byName(name string) (receiver, error) {
	if d.root == nil {
		return receiver{}, fmt.Errorf("%q: %w", name, errNoNames)
	}
	node, err := d.root.Find(name)
	if err != nil {
		return receiver{}, err
	}
	return receiver{node, uint32(d.root.Network.Nodes[node].BFRID)}, nil
}

func (d *Domain) byID(id uint32) receiver {
	if node, known := d.nodes[id]; known {
		return receiver{node, id}
	}
	return receiver{-1, id}
}

func (d *Domain) name(r receiver) string {
	if r.node < 0 {
		return fmt.Sprintf("BFR-id %d", r.id)
	}
	return fmt.Sprintf("%q", d.root.Network.Nodes[r.node].Name)
}

// receivers returns those of a flow that the intent knows.
func (d *Domain) receivers(f Flow, found *findings) (list []receiver) {
	for _, name := range f.Receivers {
		if r, err := d.byName(name); err != nil {
			found.fault(err)
		} else {
			list = append(list, r)
		}
	}
	for _, id := range f.BFRIDs {
		if r := d.byID(id); r.node < 0 && d.root != nil {
			found.fault(fmt.Errorf("no node has BFR-id %d", id))
		} else {
			list = append(list, r)
		}
	}
	return list
}

// headers serves as many of a flow's receivers as it can.
func (d *Domain) headers(f Flow, found *findings) []edge.Header {
	d.mu.Lock()
	defer d.mu.Unlock()
	var tree []int
	switch receivers := d.receivers(f, found); {
	case !f.TE:
		return d.plainHeaders(receivers, found)
	case d.te == nil:
		found.fault(fmt.Errorf("%w; apply the topology with --te", errNoTE))
	case len(f.TEBits) > 0:
		tree = d.givenTree(f.TEBits, receivers, found)
	case d.root == nil:
		found.fault(fmt.Errorf("%w topology to compute a tree in, so give the tree's bits", errNoTE))
	default:
		tree = d.shortestTree(receivers, found)
	}
	if len(tree) == 0 {
		return nil
	}
	return []edge.Header{{BIFT: *d.te, Bits: tree}}
}

// plainHeaders keeps the bit of a receiver that the tables do not reach. The NIC drops that bit alone, and
// reconvergence then needs no change of the edge.
func (d *Domain) plainHeaders(receivers []receiver, found *findings) (headers []edge.Header) {
	var ids []uint32
	for _, r := range receivers {
		if r.id == 0 {
			found.fault(fmt.Errorf("%s is no BFER: it has no bfr-id", d.name(r)))
		} else {
			ids = append(ids, r.id)
		}
	}
	ids = union(ids)
	for _, id := range ids {
		bift, has := d.sets[uint32(bier.BFRID(id).Set(max(int(d.bsl), 1)))]
		if !has {
			found.fault(fmt.Errorf("this router has no BIFT for the set of %s", d.name(d.byID(id))))
			continue
		}
		if !d.reaches[id] {
			found.trouble(fmt.Errorf("no path leads to %s", d.name(d.byID(id))))
		}
		if backup := d.switches[id]; found.advice == "" && backup != 0 && slices.Contains(ids, backup) {
			found.advice = fmt.Sprintf("it is for both %[1]s and its backup egress %[2]s, which can get each packet twice if %[1]s dies; "+
				"name only one of them, or use the mode proxy", d.name(d.byID(id)), d.name(d.byID(backup)))
		}
		if len(headers) == 0 || headers[len(headers)-1].BIFT != bift {
			headers = append(headers, edge.Header{BIFT: bift})
		}
		last := &headers[len(headers)-1]
		last.Bits = append(last.Bits, bier.BFRID(id).Bit(bift.BSL))
	}
	return headers
}

func (d *Domain) shortestTree(receivers []receiver, found *findings) (tree []int) {
	for _, r := range receivers {
		var err error
		if tree, err = d.root.Graft(tree, r.node); err != nil && d.root.TE.Decap(r.node) == 0 {
			found.fault(err)
		} else if err != nil {
			found.trouble(err)
		}
	}
	return tree
}

// givenTree leaves out only the bits that no BitString has. Without a topology, nothing says where the others lead.
func (d *Domain) givenTree(bits []uint32, receivers []receiver, found *findings) (tree []int) {
	for _, bit := range bits {
		if bit == 0 || int(bit) > d.te.BSL {
			found.fault(fmt.Errorf("there is no bit %d: they run from 1 to %d, the BSL", bit, d.te.BSL))
		} else {
			tree = append(tree, int(bit))
		}
	}
	if d.root == nil {
		return tree
	}
	reached, err := d.root.TE.Receivers(d.root.Node, tree)
	if err == nil && len(reached) == 0 {
		err = errors.New("nobody can receive: the tree has no node's te-bit")
	}
	if err != nil {
		found.fault(err)
		return tree
	}
	for _, r := range receivers {
		if !slices.Contains(reached, r.node) {
			found.fault(fmt.Errorf("the tree does not deliver to %s", d.name(r)))
		}
	}
	return tree
}
