package intent

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/topology"
)

// ErrNoTE means that there is no BIER-TE domain to build a tree in.
var ErrNoTE = errors.New("a tree needs an intent that is a topology, and whose policy asks for BIER-TE")

// A Root is a topology as one sender sees it. It remembers its answers, since thousands of flows ask the same
// questions, and so is for one goroutine at a time.
type Root struct {
	Network *topology.Network
	Node    int
	TE      *frr.TE // nil unless the policy asks for BIER-TE

	nodes    map[string]answer[int]
	branches map[int]answer[[]int]
}

type answer[T any] struct {
	value T
	err   error
}

func remembered[K comparable, V any](answers map[K]answer[V], key K, ask func(K) (V, error)) (V, error) {
	a, known := answers[key]
	if !known {
		a.value, a.err = ask(key)
		answers[key] = a
	}
	return a.value, a.err
}

// Root returns a new Root for the sender of that name, which if empty is this router. It is nil without a topology.
func (in *Intent) Root(from string) (*Root, error) {
	t := in.Message().GetTopology()
	if t == nil {
		return nil, nil
	}
	te, err := in.domain()
	if err != nil {
		return nil, err
	}
	r := &Root{Network: in.network, TE: te, nodes: map[string]answer[int]{}, branches: map[int]answer[[]int]{}}
	if r.Node, err = r.Find(cmp.Or(from, t.Router)); err != nil {
		return nil, fmt.Errorf("root: %w", err)
	}
	return r, nil
}

// Find returns the node of that name.
func (r *Root) Find(name string) (int, error) { return remembered(r.nodes, name, r.Network.Find) }

// Graft adds the path to a receiver to the ascending bits of a BIER-TE tree. It avoids the failed links and nodes.
// Shortest paths from one root are those of one tree.
func (r *Root) Graft(tree []int, receiver int) ([]int, error) {
	branch, err := remembered(r.branches, receiver, func(node int) ([]int, error) { return r.TE.Tree(r.Node, []int{node}) })
	for _, bit := range branch {
		if i, has := slices.BinarySearch(tree, bit); !has {
			tree = slices.Insert(tree, i, bit)
		}
	}
	return tree, err
}

// Tree returns a BIER-TE tree. It avoids the failed links and nodes.
func (in *Intent) Tree(from string, to []string) (*pb.GetTreeResponse, error) {
	policy := in.Message().GetTopology().GetPolicy()
	if !policy.GetTe() {
		return nil, ErrNoTE
	}
	if len(to) == 0 {
		return nil, errors.New("name a receiver")
	}
	r, err := in.Root(from)
	if err != nil {
		return nil, err
	}
	var bits []int
	for _, name := range to {
		node, err := r.Find(name)
		if err != nil {
			return nil, fmt.Errorf("receiver: %w", err)
		}
		if bits, err = r.Graft(bits, node); err != nil {
			return nil, err
		}
	}
	tree := &pb.GetTreeResponse{
		Key:  &pb.BiftKey{SubDomain: uint32(netplan.TESubDomain(r.Network)), Bsl: uint32(r.Network.BSL), Kind: pb.BiftKind_BIFT_KIND_TE},
		Bits: tables.Unsigned(bits), BitString: bier.Pack(r.Network.BSL, bits), Label: netplan.TELabel(r.Network, r.Node),
	}
	if policy.NonMpls {
		tree.BiftId = netplan.TEBIFTID(r.Network)
	}
	return tree, nil
}
