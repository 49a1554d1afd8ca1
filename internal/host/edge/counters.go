package edge

import (
	"fmt"
	"net/netip"
)

// Counters count from when a flow, a delivery or the edge was first made, through every Apply and restart.
type Counters struct {
	Flows      map[Channel]FlowCounters
	Deliveries map[Match]Traffic // always with Own's default
	Drops      map[string]uint64 // by reason, such as "too_big"; every reason is there
}

// Traffic counts IP packets, once each however many copies are made.
type Traffic struct {
	Packets, Bytes uint64
}

// FlowCounters count what a flow sent, and what was too big for it.
type FlowCounters struct {
	Traffic
	TooBig                  uint64
	TooBigSize, TooBigLimit int // the length of the last such IP packet, and the most that was allowed then
}

// reasons are in the order of enum reason.
var reasons = []string{
	"no_flow", "no_receiver", "too_big", "no_port", "congested",
	"unknown_bift", "truncated", "bad_header", "expired", "not_ip", "bad_payload", "not_multicast", "wrong_bit",
	"no_delivery", "own_packet", "customer_ttl", "customer_too_big", "customer_down", "kernel",
}

// Counters reads the drops, and the counters of these groups; without any, of all.
func (e *Edge) Counters(groups map[netip.Addr]bool) (Counters, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.objects == nil {
		return Counters{}, errClosed
	}
	all := Counters{Flows: map[Channel]FlowCounters{}, Deliveries: map[Match]Traffic{}, Drops: map[string]uint64{}}
	for slot, reason := range reasons {
		c, err := e.objects.counter(uint32(slot))
		if err != nil {
			return Counters{}, err
		}
		all.Drops[reason] = c.Packets
	}
	for k, slot := range e.slots.of {
		if len(groups) > 0 && !groups[k.channel().Group] {
			continue
		}
		c, err := e.objects.counter(slot)
		if err != nil {
			return Counters{}, err
		}
		if traffic := (Traffic{c.Packets, c.Bytes}); k.Kind == flowKind {
			all.Flows[k.channel()] = FlowCounters{traffic, c.TooBig, int(c.TooBigSize), int(c.TooBigLimit)}
		} else {
			all.Deliveries[Match{k.Which, k.channel()}] = traffic
		}
	}
	return all, nil
}

// slots say which counter each flow and delivery has.
type slots struct {
	of    map[key]uint32
	taken [numSlots]bool
	kinds [proxyKind + 1]int // how many keys of each kind have one
	next  uint32             // where the search for a free one goes on, counted from the end of the home slots
}

func counted(k key) bool { return k.Kind == flowKind || k.Kind == deliveryKind }

// take gives a key its home slot if that is free.
func (s *slots) take(k key) uint32 {
	n := homeSlot(k)
	for ; s.taken[n]; s.next++ {
		n = firstSlot + (homeSlots+s.next)%(numSlots-firstSlot)
	}
	s.set(k, n)
	return n
}

func (s *slots) set(k key, n uint32) {
	if s.of == nil {
		s.of = map[key]uint32{}
	}
	s.of[k], s.taken[n] = n, true
	s.kinds[k.Kind]++
}

func (s *slots) release(k key) {
	if n, has := s.of[k]; has {
		delete(s.of, k)
		s.taken[n] = false
		s.kinds[k.Kind]--
	}
}

// checkRoom refuses a change that would leave more flows or deliveries than a Config may have.
func (s *slots) checkRoom(change ruleSet) error {
	n := s.kinds
	for k, rows := range change {
		_, has := s.of[k]
		n[k.Kind] += int(flag(rows != nil)) - int(flag(has))
	}
	if n[flowKind] > MaxFlows || n[deliveryKind] > MaxDeliveries+1 { // the built-in one is extra
		return fmt.Errorf("the edge holds %d flows and %d deliveries, and no more", MaxFlows, MaxDeliveries)
	}
	return nil
}
