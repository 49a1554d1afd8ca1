package lab

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// mostLost returns the packets that a stream can send within the detection time. That runs on the NICs' clock, which
// pauses while the machine is too busy for them.
func mostLost(paused time.Duration) int { return int((detectionTime+paused)/period) + 1 }

// A tally is what one receiver got of one stream during an event.
type tally struct {
	event, stream, node    string
	sent, lost, duplicates int
}

func (c tally) outage() time.Duration { return time.Duration(c.lost) * period }

func (c tally) String() string {
	return fmt.Sprintf("%s: %s at %s: %d of %d lost (%v), %d duplicated", c.event, c.stream, c.node, c.lost, c.sent, c.outage(), c.duplicates)
}

// report prints the outage in Go's benchmark format, for docs/reference/performance.md.
func (m *meter) report(kind string, c tally) {
	test, _, _ := strings.Cut(strings.TrimPrefix(m.t.Name(), "Test"), "/")
	fmt.Printf("BenchmarkLab/%s/%s 1 %d outage-ms\n", test, kind, c.outage().Milliseconds())
}

// A meter accounts for every packet of some streams: each event starts with the packet at which the last one ended.
type meter struct {
	*lab
	streams []*stream
	next    []int
	paused  time.Duration // by the start of the event
}

func (l *lab) meter(streams ...*stream) *meter {
	m := &meter{lab: l, streams: streams, paused: l.status().Paused}
	for _, s := range streams {
		m.next = append(m.next, int(s.sent.Load()))
	}
	return m
}

// tally ends an event. No event may duplicate a packet.
func (m *meter) tally(event string) (all []tally) {
	m.t.Helper()
	var report strings.Builder
	for i, s := range m.streams {
		first, end := m.next[i], s.flush(m.lab)
		m.next[i] = end
		for _, r := range s.receivers {
			c := tally{event: event, stream: s.name, node: r.node, sent: end - first}
			count, _ := r.arrivals()
			for n := first; n < end; n++ {
				c.lost += max(0, 1-count[n])
				c.duplicates += max(0, count[n]-1)
			}
			if c.duplicates > 0 {
				m.t.Errorf("%v; want no duplicate", c)
			}
			fmt.Fprintf(&report, "\n%v", c)
			all = append(all, c)
		}
	}
	m.t.Log(report.String())
	return all
}

// lossless ends an event that may cost nothing.
func (m *meter) lossless(event string) {
	m.t.Helper()
	m.repaired(event)
}

// repaired ends an event that costs the receivers that it hits some packets, but no more than detection takes, and
// costs the others none. It returns the longest outage.
func (m *meter) repaired(event string, hit ...string) (longest time.Duration) {
	m.t.Helper()
	tallies, before := m.tally(event), m.paused
	if m.paused = m.status().Paused; m.paused != before {
		m.t.Logf("meanwhile the NICs' clock paused for %v", m.paused-before)
	}
	most := mostLost(m.paused - before)
	for _, c := range tallies {
		switch {
		case !slices.Contains(hit, c.node) && c.lost > 0:
			m.t.Errorf("%v; want no loss", c)
		case slices.Contains(hit, c.node) && (c.lost == 0 || c.lost > most):
			m.t.Errorf("%v; want 1 to %d lost", c, most)
		}
		if len(hit) == 0 {
			m.report("lossless", c)
		} else if slices.Contains(hit, c.node) {
			m.report("repaired", c)
		}
		longest = max(longest, c.outage())
	}
	return longest
}
