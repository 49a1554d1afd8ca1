package edge

import (
	"net/netip"

	"github.com/biernic/biernic/internal/bier"
)

// Limits of a Config.
const (
	MaxFlows      = 32768
	MaxDeliveries = 32768
	MaxHeaders    = 64 // for one flow; the core has no more tables
	MaxInterfaces = 64 // for one delivery
)

// Own stands for the router itself where an egress is named by its BFR-id.
const Own uint16 = 0

// A Config is all that the edge does. It has no MAC, since the core's host port accepts every address.
type Config struct {
	BFIRID     uint16 // the router's BFR-id; 0 if it has none
	Tables     []Table
	Flows      []Flow
	Deliveries []Delivery
}

// A Patch changes some flows and deliveries of a Config. It first deletes, and then adds or replaces.
type Patch struct {
	Flows            []Flow
	Deliveries       []Delivery
	DeleteFlows      []Channel
	DeleteDeliveries []Match
}

// A BIFT is one of the router's own tables, as a frame between the host and the core names it.
type BIFT struct {
	Encap bier.Encap
	ID    uint32 // the label, or the non-MPLS BIFT-id
	BSL   int    // 64 to 1024
}

// A Table says whom a copy from the core is for. Bits count from 1, the rightmost, within the table's set.
type Table struct {
	BIFT
	OwnBit  int            // the router's bit, or its local_decap bit in a BIER-TE table; 0 for none
	Proxied map[int]uint16 // for each bit that the router stands in for, that egress's BFR-id
	Foreign bool           // of a sub-domain in which the router sends nothing, and where BFIRID may be another's
}

// A Channel is (S,G), or (*,G) if Source is the zero Addr.
type Channel struct {
	Source, Group netip.Addr
}

func (c Channel) String() string {
	name := func(a netip.Addr) string {
		if !a.IsValid() {
			return "*"
		}
		return a.String()
	}
	return "(" + name(c.Source) + "," + name(c.Group) + ")"
}

// A Flow sends a channel's packets into the domain, once with each header. Without a header, as when no receiver
// can be reached, they are dropped and counted.
type Flow struct {
	Channel
	TTL     uint8    // of the BIER header; at least 1
	Headers []Header // all of one BSL
}

// A Header addresses the receivers of one set, or is a BIER-TE tree.
type Header struct {
	BIFT
	Bits []int // from 1, the rightmost
}

// A Match selects arriving packets. (S,G) is tried first, then (*,G), then the egress's default, which has the
// zero Channel.
type Match struct {
	Egress uint16 // Own, or the BFR-id of a proxied egress
	Channel
}

// A Delivery says where arriving packets go; one that names no place discards them. What matches none goes to the
// local stack if it is for Own, and is dropped if it is for a proxied egress.
type Delivery struct {
	Match
	Local      bool     // to the local stack, on Options.Interface
	Interfaces []string // to customers, with the TTL one less; they need not exist yet
}
