package edge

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

// Counters reads the counters.
func (e *Edge) Counters() (Counters, error) {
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
	for k, slot := range e.slots {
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
