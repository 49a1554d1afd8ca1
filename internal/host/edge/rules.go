package edge

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/biernic/biernic/internal/bier"
)

const mplsNibble = 5

// A customer is what the programs know of a customer interface: nothing, while there is none of its name.
type customer struct {
	index, mtu int
	mac        [6]byte
}

// A ruleSet is a Config as the programs read it.
type ruleSet struct {
	rules      []rule
	bitStrings map[key][]byte
	bsl        int

	slots map[key]uint32
	fresh []uint32 // the slots that the former rules did not have
}

// compile keeps each flow and delivery on the counter that it has in former.
func compile(c Config, customers map[string]customer, former map[key]uint32) *ruleSet {
	s := &ruleSet{bitStrings: map[key][]byte{}, slots: map[key]uint32{}}
	taken, next := make([]bool, numSlots), uint32(firstSlot)
	for _, slot := range former {
		taken[slot] = true
	}
	slot := func(k key) uint32 {
		n, ok := former[k]
		if !ok {
			for n = homeSlot(k); taken[n]; next++ {
				n = next
			}
			taken[n] = true
			s.fresh = append(s.fresh, n)
		}
		s.slots[k] = n
		return n
	}

	for _, t := range c.Tables {
		s.addTable(t, c.BFIRID)
	}
	for _, f := range c.Flows {
		k := channelKey(flowKind, 0, f.Channel)
		s.addFlow(k, slot(k), f, c.BFIRID)
	}
	deliveries := c.Deliveries
	if !slices.ContainsFunc(deliveries, func(d Delivery) bool { return d.Match == Match{} }) {
		deliveries = append(slices.Clip(deliveries), Delivery{Local: true})
	}
	for _, d := range deliveries {
		k := channelKey(deliveryKind, d.Egress, d.Channel)
		s.addDelivery(k, slot(k), d, customers)
	}
	return s
}

func (s *ruleSet) add(k key, r rule) {
	r.Key = k
	s.rules, s.bsl = append(s.rules, r), max(s.bsl, 8*int(r.Length))
}

func (s *ruleSet) addTable(t Table, bfirID uint16) {
	r := rule{Length: uint16(t.BSL / 8)}
	native.PutUint16(r.Body[0:], uint16(t.OwnBit))
	if !t.Foreign {
		native.PutUint16(r.Body[2:], bfirID)
	}
	s.add(biftKey(tableKind, 0, t.BIFT), r)
	for bit, egress := range t.Proxied {
		var r rule
		native.PutUint16(r.Body[:], egress)
		s.add(biftKey(proxyKind, bit, t.BIFT), r)
	}
}

// addFlow leaves zero what depends on the packet: TC, entropy, DSCP and Proto.
func (s *ruleSet) addFlow(k key, slot uint32, f Flow, bfirID uint16) {
	if len(f.Headers) == 0 {
		s.add(k, rule{Counter: slot})
	}
	for i, h := range f.Headers {
		r := rule{Counter: slot, Copies: uint16(len(f.Headers)), Length: uint16(h.BSL / 8)}
		second := uint32(bits.TrailingZeros(uint(h.BSL))-5) << 20
		native.PutUint32(r.Body[0:], flag(h.NonMPLS))
		if !h.NonMPLS {
			second |= mplsNibble << 28
		}
		binary.BigEndian.PutUint32(r.Body[4:], h.ID<<12|1<<8|uint32(f.TTL))
		binary.BigEndian.PutUint32(r.Body[8:], second)
		binary.BigEndian.PutUint32(r.Body[12:], uint32(bfirID))
		k.Copy = uint8(i)
		s.bitStrings[k] = bier.Pack(h.BSL, h.Bits)
		s.add(k, r)
	}
}

func (s *ruleSet) addDelivery(k key, slot uint32, d Delivery, customers map[string]customer) {
	r := rule{Counter: slot, Copies: uint16(len(d.Interfaces))}
	native.PutUint32(r.Body[0:], flag(d.Local))
	if len(d.Interfaces) == 0 {
		s.add(k, r)
	}
	for i, name := range d.Interfaces {
		to := customers[name]
		native.PutUint32(r.Body[4:], uint32(to.index))
		native.PutUint32(r.Body[8:], uint32(to.mtu))
		copy(r.Body[12:], to.mac[:])
		k.Copy = uint8(i)
		s.add(k, r)
	}
}

func flag(set bool) uint32 {
	if set {
		return 1
	}
	return 0
}
