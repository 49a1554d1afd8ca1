// Package frr computes BIER forwarding tables with fast-reroute backups, by draft-ietf-bier-frr-05.
// Section numbers in this package are that draft's. It does no I/O.
//
// Nodes and links are known by their index in the topology.Network. Results share their slices
// and backups with one another, so copy before changing any.
package frr

import (
	"encoding/binary"
	"slices"

	"github.com/biernic/biernic/internal/bier"
)

// A Plan is one router's extended BIFT (section 3.2), all sets together. Without its masks it is the BIRT.
type Plan struct {
	Router  int
	BSL     int
	Entries []Entry  // one for each other reachable BFER, by BFR-id
	Absent  []Absent // by BFR-id; a BFER that is out of reach and has no stand-in is in neither list
}

// An Entry leads to one BFER.
type Entry struct {
	BFRID int
	Node  int
	Paths []Path // one for each equal-cost first link, by link number
}

// A Path is a primary forwarding entry and its backup.
type Path struct {
	Hop
	FBM    []int   // ascending BFR-ids, all of the entry's set
	Backup *Backup // nil if there is none
	Reason Reason

	// The rest is for when the BFR-NBR itself is dead. Under NoBackup there is none of it.
	Behind bool    // the BFER is then lost: it is the BFR-NBR, or every path to it passes that
	Egress *Egress // if so, and it has a backup egress that can be reached
	Rescue *Hop    // round the BFR-NBR, if Backup is not: for CutLAN, or if a BFER that is then lost is switched to this one
}

// A Hop takes a packet out on Link, and from the link's far end along Segments to Nbr.
type Hop struct {
	Nbr      int
	Link     int
	Action   Action
	Segments []Segment
}

// A Segment takes a packet to Node: across Link, or by any shortest path if Link is ShortestPaths.
type Segment struct {
	Node, Link int
}

// ShortestPaths is the Link of a node segment.
const ShortestPaths = -1

// A Backup is a backup forwarding entry. Whatever it is said to avoid, every equal-cost path
// avoids: those of each segment, and those from Nbr to the BFER.
type Backup struct {
	Hop
	FBM      []int // the BF-BM
	Protects Level // ProtectNode if it avoids the primary BFR-NBR; it always avoids the primary link

	// SRLG is set if the primary link is in shared-risk groups and the backup avoids all their links.
	SRLG bool

	// LAN is how much it avoids of the LAN that the primary link crosses.
	LAN LANCover

	// Bypasses lists the non-BFR nodes of a tunnelled primary that the backup avoids.
	Bypasses []int
}

// Equal reports whether packets for the two hops can travel as one copy.
func (h *Hop) Equal(other *Hop) bool {
	return h.Nbr == other.Nbr && h.Link == other.Link && h.Action == other.Action && slices.Equal(h.Segments, other.Segments)
}

// key is the same for hops that are Equal.
func (h *Hop) key() string {
	b := append(make([]byte, 0, 32), byte(h.Action))
	b = binary.AppendVarint(binary.AppendVarint(b, int64(h.Nbr)), int64(h.Link))
	for _, s := range h.Segments {
		b = binary.AppendVarint(binary.AppendVarint(b, int64(s.Node)), int64(s.Link))
	}
	return string(b)
}

// Entry returns the one for a BFR-id, or nil.
func (p *Plan) Entry(bfrID int) *Entry {
	if i, ok := slices.BinarySearchFunc(p.Entries, bfrID, func(e Entry, id int) int { return e.BFRID - id }); ok {
		return &p.Entries[i]
	}
	return nil
}

// Set returns the set identifier (SI) of a BFR-id (RFC 8279 section 3).
func (p *Plan) Set(bfrID int) int {
	return bier.BFRID(bfrID).Set(p.BSL)
}
