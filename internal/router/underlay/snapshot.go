// Package underlay puts what an IGP has learnt in force, whichever IGP that is. It merges a snapshot of the database
// into the network of a topology file, waits for the database to settle, and commits in an order that makes no loop.
package underlay

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"
)

// A Snapshot is an IGP's database at one moment, less the routers that cannot be reached. Each list is sorted, so that
// equal databases give equal snapshots.
type Snapshot struct {
	Learnt
	Halves  []string // what only one end advertises, and so may be on its way up or down
	Ignored []string // what else is left out, and why
}

// Learnt is the part of a snapshot that the tables follow from.
type Learnt struct {
	Nodes []Node // those that advertise BIER or segment routing
	Links []Link // those that both ends advertise
}

// Equal also compares the order.
func (l Learnt) Equal(other Learnt) bool {
	return slices.Equal(l.Nodes, other.Nodes) && slices.Equal(l.Links, other.Links)
}

// A Node is what a router advertises of itself. A zero is not advertised, and leaves the file's value as it is.
type Node struct {
	Address   netip.Addr // the BFR-prefix, by which the file and the links know it
	Name      string     // for a router that the file lacks
	BFRID     int
	BIERLabel uint32 // of set 0
	Label     uint32 // of its node SID
}

// A Link joins two routers. A LAN is a link for each pair of its members.
type Link struct {
	A, B End
	LAN  netip.Prefix // not valid for a point-to-point link
	Way  Way          // for this router's own links that the file does not list
}

// An End is one router's side of a link.
type End struct {
	Router  netip.Addr
	Address netip.Addr // not valid for an unnumbered interface
	Index   uint32     // of an unnumbered interface
	Cost    uint32     // of leaving by this link; at least 1
	Label   uint32     // of its adjacency SID, or 0
}

// A Way is how this router sends across a link.
type Way struct {
	Known    bool
	Port     int
	VLAN     uint16
	Src, Dst [6]byte
}

// Interface tells a router's interfaces apart. That of an unnumbered one is its index, as in 0.0.0.7.
func (e End) Interface() netip.Addr {
	return cmp.Or(e.Address, netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, e.Index))))
}

// source returns the address that the router's packets have on the link.
func (e End) source() netip.Addr { return cmp.Or(e.Address, e.Router) }

// from returns the link's end at a router and then the other, if it has one there.
func (l *Link) from(router netip.Addr) (near, far End, ok bool) {
	if l.B.Router == router {
		return l.B, l.A, true
	}
	return l.A, l.B, l.A.Router == router
}
