package edge

import "github.com/biernic/biernic/internal/bier"

// A customer is what the programs know of a customer interface: nothing, while there is none of its name.
type customer struct {
	index, mtu int
	mac        [6]byte
}

// A row is a rule, less its counter and what it takes from a customer interface.
type row struct {
	rule
	bits     []byte // a flow's BitString
	customer string // a delivery's interface
}

func (r *row) cells() uint32 { return uint32(1 + (len(r.bits)+cellSize-1)/cellSize) }

// A ruleSet has the rows of each table, flow and delivery, by the key of the first. In a change, no rows mean that it
// is deleted. It shares no memory with what it was compiled from.
type ruleSet map[key][]row

// builtIn is the delivery of what matches no other.
var builtIn = Delivery{Local: true}

func compile(c Config) ruleSet {
	s := Patch{Flows: c.Flows, Deliveries: c.Deliveries, DeleteDeliveries: []Match{{}}}.compile(c.BFIRID)
	for _, t := range c.Tables {
		s.addTable(t, c.BFIRID)
	}
	return s
}

func (p Patch) compile(bfirID uint16) ruleSet {
	s := make(ruleSet, len(p.Flows)+len(p.Deliveries))
	for _, c := range p.DeleteFlows {
		s[channelKey(flowKind, 0, c)] = nil
	}
	for _, m := range p.DeleteDeliveries {
		if s[channelKey(deliveryKind, m.Egress, m.Channel)] = nil; m == builtIn.Match {
			s.addDelivery(builtIn)
		}
	}
	for _, f := range p.Flows {
		s.addFlow(f, bfirID)
	}
	for _, d := range p.Deliveries {
		s.addDelivery(d)
	}
	return s
}

func (s ruleSet) set(k key, rows ...row) {
	for i := range rows {
		rows[i].Key = k
		rows[i].Key.Copy = uint8(i)
	}
	s[k] = rows
}

func (s ruleSet) addTable(t Table, bfirID uint16) {
	r := row{rule: rule{Length: uint16(t.BSL / 8)}}
	native.PutUint16(r.Body[0:], uint16(t.OwnBit))
	if !t.Foreign {
		native.PutUint16(r.Body[2:], bfirID)
	}
	s.set(biftKey(tableKind, 0, t.BIFT), r)
	for bit, egress := range t.Proxied {
		var r row
		native.PutUint16(r.Body[:], egress)
		s.set(biftKey(proxyKind, bit, t.BIFT), r)
	}
}

// addFlow leaves zero what depends on the packet: TC, entropy, DSCP and Proto.
func (s ruleSet) addFlow(f Flow, bfirID uint16) {
	rows := make([]row, max(1, len(f.Headers)))
	for i, h := range f.Headers {
		header := (&bier.Header{Encap: h.Encap, BIFTID: h.ID, TTL: f.TTL, BFIRID: bier.BFRID(bfirID), BitString: bier.Pack(h.BSL, h.Bits)}).Append(nil)
		r := &rows[i]
		r.Copies, r.Length, r.bits = uint16(len(f.Headers)), uint16(h.BSL/8), header[bier.HeaderSize:]
		native.PutUint32(r.Body[0:], flag(h.Encap == bier.NonMPLS))
		copy(r.Body[4:], header[:bier.HeaderSize])
	}
	s.set(channelKey(flowKind, 0, f.Channel), rows...)
}

func (s ruleSet) addDelivery(d Delivery) {
	rows := make([]row, max(1, len(d.Interfaces)))
	for i := range rows {
		rows[i].Copies = uint16(len(d.Interfaces))
		native.PutUint32(rows[i].Body[0:], flag(d.Local))
	}
	for i, name := range d.Interfaces {
		rows[i].customer = name
	}
	s.set(channelKey(deliveryKind, d.Egress, d.Channel), rows...)
}

// complete returns all rows, with their counters and what they take from their customer interfaces.
func (s ruleSet) complete(slots map[key]uint32, customers map[string]customer) []row {
	all := make([]row, 0, len(s))
	for k, rows := range s {
		for _, r := range rows {
			if r.Counter = slots[k]; r.customer != "" {
				to := customers[r.customer]
				native.PutUint32(r.Body[4:], uint32(to.index))
				native.PutUint32(r.Body[8:], uint32(to.mtu))
				copy(r.Body[12:], to.mac[:])
			}
			all = append(all, r)
		}
	}
	return all
}

func flag(set bool) uint32 {
	if set {
		return 1
	}
	return 0
}
