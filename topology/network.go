// Package topology describes a network of routers and links, and reads it from YAML, JSON, GML or GraphML.
package topology

import (
	"net/netip"
	"time"
)

// A Network is a routing underlay with one BIER sub-domain on it.
// Nodes and links are known by their index.
type Network struct {
	BSL       int // BitString length in bits
	SubDomain int
	Nodes     []Node
	Links     []Link
	LANs      []LAN // Complete adds a link for each two members of each
}

// A Node is a router.
type Node struct {
	Name   string
	BFRID  int  // 0 unless the node is a BFER
	NoBIER bool // the node switches labels only

	Address   netip.Addr // loopback address, the BFR-prefix
	Label     uint32     // SR-MPLS node label, the same throughout the network
	BIERLabel uint32     // BIER-MPLS label of set 0; set n has this label plus n

	BackupEgress *BackupEgress
	TEBit        int       // BIER-TE local_decap bit; 0 if none is given
	Position     *Position // nil if the file gives none
}

// A BackupEgress names the BFER that stands in for a dead one.
type BackupEgress struct {
	Node  int
	Proxy bool // Proxy Backup rather than Bit Protection Switching
}

// ProxySets is added to a set's number to find a backup egress's proxy BIFT for that set, both in its BIER-MPLS
// label and in the SI of its BIFT-id.
const ProxySets = 128

// A Position is a place on the earth, in degrees.
type Position struct {
	Longitude, Latitude float64
}

// A Link joins two nodes in both directions.
type Link struct {
	A, B  End
	SRLGs []uint32      // shared-risk groups that the link is in
	VLAN  uint16        // 0 for untagged
	Delay time.Duration // one way
	LAN   int           // 1 + the index of the LAN that Complete made the link for, or 0; see [Network.LANOf]
}

// An End is one node's side of a link.
type End struct {
	Node    int
	Cost    uint32 // of leaving Node by this link
	Port    int    // links of one node may share a port
	MAC     [6]byte
	Address netip.Addr
	Label   uint32 // SR-MPLS adjacency label with which Node sends across this link
	TEBit   int    // BIER-TE forward_connected bit for leaving Node; 0 if none is given
}

// Ends returns the link's end at node, and then the other end.
func (l *Link) Ends(node int) (near, far *End) {
	if l.A.Node == node {
		return &l.A, &l.B
	}
	return &l.B, &l.A
}

// A Failure is a set of links and nodes that are out of service.
type Failure struct {
	Links, Nodes []int

	// Detached says which ports on LANs have lost their signal. Their links are among Links as well.
	Detached []Attachment
}
