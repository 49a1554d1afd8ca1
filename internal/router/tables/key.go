package tables

import (
	"fmt"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/bier"
)

// A Key says which neighbour is meant, whatever it is called. It has either a Name or the fields of a pb.NeighborKey.
// It is stored as JSON.
type Key struct {
	Name    string          `json:"name,omitempty"` // of a neighbour that a client wrote without a key
	Kind    pb.NeighborKind `json:"kind,omitempty"`
	Node    string          `json:"node,omitempty"`
	Via     string          `json:"via,omitempty"`
	Port    uint32          `json:"port,omitempty"`
	VLAN    uint32          `json:"vlan,omitempty"`
	Ordinal uint32          `json:"ordinal,omitempty"`
}

// KeyOf returns a neighbour's key.
func KeyOf(n *pb.Neighbor) Key { return keyOr(n.GetKey(), n.GetName()) }

func keyOr(k *pb.NeighborKey, name string) Key {
	if k.GetKind() == pb.NeighborKind_NEIGHBOR_KIND_UNSPECIFIED {
		return Key{Name: name}
	}
	return Key{Kind: k.Kind, Node: k.Node, Via: k.Via, Port: k.Port, VLAN: k.Vlan, Ordinal: k.Ordinal}
}

// Proto returns the key as the API has it, which is nil if it is only a name.
func (k Key) Proto() *pb.NeighborKey {
	if k.Kind == pb.NeighborKind_NEIGHBOR_KIND_UNSPECIFIED {
		return nil
	}
	return &pb.NeighborKey{Kind: k.Kind, Node: k.Node, Via: k.Via, Port: k.Port, Vlan: k.VLAN, Ordinal: k.Ordinal}
}

// An AdjacencyKey says which adjacency is meant, whatever it is called. It is stored as JSON.
type AdjacencyKey struct {
	Link    Key        `json:"link"` // or, as the only field, the name of an adjacency that gives no link
	Encap   bier.Encap `json:"encap,omitempty"`
	Push    string     `json:"push,omitempty"` // as text, since a list could not be compared
	ToProxy bool       `json:"to_proxy,omitempty"`
}

// AdjacencyKeyOf returns an adjacency's key.
func AdjacencyKeyOf(a *pb.Adjacency) AdjacencyKey {
	key := AdjacencyKey{Link: keyOr(a.GetLink(), a.GetName())}
	if key.Link.Kind != pb.NeighborKind_NEIGHBOR_KIND_UNSPECIFIED {
		key.Encap, key.Push, key.ToProxy = bier.EncapOf(a.NonMpls), fmt.Sprint(a.PushLabels), a.ToProxy
	}
	return key
}
