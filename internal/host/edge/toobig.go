package edge

import (
	"slices"
	"time"
)

// tooBigInterval is the least time between two lines of the log about one flow.
const tooBigInterval = time.Minute

// A tooBigLog remembers what has been said of packets that were too big.
type tooBigLog struct {
	total uint64
	flows map[Channel]tooBigEntry
}

type tooBigEntry struct {
	count  uint64
	logged time.Time
}

// update reads the flows' counters only if their sum has changed.
func (l *tooBigLog) update(e *Edge) error {
	total, err := e.drops("too_big")
	if err != nil || total == l.total {
		return err
	}
	counters, err := e.Counters(nil)
	if err != nil {
		return err
	}
	flows := map[Channel]tooBigEntry{}
	for channel, c := range counters.Flows {
		if c.TooBig == 0 {
			continue
		}
		entry := l.flows[channel]
		if c.TooBig != entry.count && time.Since(entry.logged) >= tooBigInterval {
			entry = tooBigEntry{c.TooBig, time.Now()}
			e.log.Warn("packets are too big for BIER, and are dropped; send them on "+e.name+", or raise the ports' MTU",
				"flow", channel.String(), "packets", c.TooBig, "size", c.TooBigSize, "limit", c.TooBigLimit)
		}
		flows[channel] = entry
	}
	l.total, l.flows = total, flows
	return nil
}

func (e *Edge) drops(reason string) (uint64, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.objects == nil {
		return 0, errClosed
	}
	c, err := e.objects.counter(uint32(slices.Index(reasons, reason)))
	return c.Packets, err
}
