package intent

import (
	"cmp"
	"errors"
	"fmt"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/netplan"
)

// ErrNoTE means that there is no BIER-TE domain to build a tree in.
var ErrNoTE = errors.New("a tree needs an intent that is a topology, and whose policy asks for BIER-TE")

// Tree returns a BIER-TE tree in a topology, which may be nil. It avoids the failed links and nodes.
func Tree(t *pb.Topology, from string, to []string) (*pb.GetTreeResponse, error) {
	if !t.GetPolicy().GetTe() {
		return nil, ErrNoTE
	}
	if len(to) == 0 {
		return nil, errors.New("name a receiver")
	}
	p, err := readTopology(t)
	if err != nil {
		return nil, err
	}
	root, err := p.network.Find(cmp.Or(from, t.Router))
	if err != nil {
		return nil, fmt.Errorf("root: %w", err)
	}
	receivers := make([]int, len(to))
	for i, name := range to {
		if receivers[i], err = p.network.Find(name); err != nil {
			return nil, fmt.Errorf("receiver: %w", err)
		}
	}
	bits, err := p.opts.TE.Tree(root, receivers)
	if err != nil {
		return nil, err
	}
	tree := &pb.GetTreeResponse{
		Key:  &pb.BiftKey{SubDomain: uint32(netplan.TESubDomain(p.network)), Bsl: uint32(p.network.BSL), Kind: pb.BiftKind_BIFT_KIND_TE},
		Bits: unsigned(bits), BitString: make([]byte, p.network.BSL/8), Label: netplan.TELabel(p.network, root),
	}
	if p.opts.NonMPLS {
		tree.BiftId = netplan.TEBIFTID(p.network)
	}
	for _, bit := range bits {
		tree.BitString[len(tree.BitString)-1-(bit-1)/8] |= 1 << ((bit - 1) % 8)
	}
	return tree, nil
}
