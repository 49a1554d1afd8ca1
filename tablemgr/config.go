// Package tablemgr compiles a router's BIFTs into rows, and keeps a device's tables equal to them.
package tablemgr

import "github.com/biernic/biernic/driver"

// A Config is all that one router forwards by.
type Config struct {
	NodeLabel uint32
	Ports     []driver.Port
	BIFTs     []BIFT
	Labels    []driver.Label

	// An adjacency's index is also that of its counter. Unless one is on driver.NoPort, compiling adds one that is.
	Adjacencies []driver.Adjacency

	// Spread, 0 to 3, picks the bits of the ECMP bucket that count most. Routers in a row need
	// different values, or the flows that one sends left would all go left at the next.
	Spread int
}

// A BIFT is the extended BIFT of one (sub-domain, set, BSL).
type BIFT struct {
	BSL     int
	Label   uint32 // this router's BIER-MPLS label; 0 for none
	BIFTID  uint32 // the non-MPLS BIFT-id; 0 for none
	Entries []Entry
	TE      *TE // instead of Entries
}

// An Entry forwards one bit. The router's own bit has one path, to an adjacency on driver.HostPort.
type Entry struct {
	Bit int // 1 to BSL

	// Paths are of equal cost. Of n, a packet takes number b*n/16, where b is its four-bit
	// ECMP bucket rotated left by Config.Spread (deterministic ECMP, RFC 8279 section 6.7.2).
	Paths []Path

	Takeover *Takeover // may be nil
}

// A Takeover sends a bit to one hop, whatever its paths say, while all of some down bits are set.
// A backup egress uses it to deliver for an egress that it knows to be dead.
type Takeover struct {
	Watches []int
	Hop     Hop
}

// A Path is a primary hop and then its backups. A packet takes the first hop whose down bit is clear,
// or else the last.
type Path []Hop

// A Hop is one way to send a copy.
type Hop struct {
	Adjacency int    // index into Config.Adjacencies
	BIFTID    uint32 // what the copy carries; the same in all of a BIFT's hops to one adjacency
	Watch     int    // down bit that disables the hop; unused in a path's last hop

	// SwitchTo, unless 0, stands for Adjacency and BIFTID. The entry's bit is replaced by this one, which goes the way
	// of its own entry, in one copy even if the packet had it already (Bit Protection Switching). A bit is switched
	// only once: where that entry switches too, it is dropped.
	SwitchTo int
}
